"""The fast mode's tour, and how edges are exchanged in it.

Start with `ring.py`, which draws ports, places and splices. `overlay.py` and `trial.py` try moves
without touching the ring, `settle.py` makes many for good, and `costs.py` prices edges.
"""
