"""The solver's input and output: problems, metrics, options and solutions.

Start with `definition.py`. `sites.py` renumbers the problem for the solver.
"""
