"""Experiments on the solver: the scaling study and the reproduction of the thesis."""
