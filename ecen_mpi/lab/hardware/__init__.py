"""A model of the thesis's machine of neuron processors, in cycles.

`counts.py` counts the work and the messages of a real run, for any number of processors, and
`cycles.py` prices them on a machine.
"""
