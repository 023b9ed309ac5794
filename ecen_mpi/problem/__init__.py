"""What is asked and what is answered: problems, metrics, options and solutions.

Start with `definition.py`. `sites.py` is the problem as the two phases see it.
"""
