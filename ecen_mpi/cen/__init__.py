"""The Convex-Elastic Net: a rubber band grows from the hull until it has caught every city.

Start with `thesis.py` or `fast.py`, each a driver that reads like the message diagram, beside its
kernels. `band.py` is the band in arcs, which both use.
"""
