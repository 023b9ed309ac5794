"""The fast mode's tour data structure, and how edges are exchanged in it.

Start with `ring.py`, which draws ports, places and splices. `overlay.py` and `trial.py` try moves
without changing the ring, `apply.py` makes many permanently, and `costs.py` gives edge costs.
"""
