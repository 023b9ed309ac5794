"""NII as published: one random 2-opt or point move an iteration.

Start with `search.py`, the loop and its messages. `kernels.py` has steps 2 to 4 of the thesis.
"""
