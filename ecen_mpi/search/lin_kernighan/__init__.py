"""Iterated Lin-Kernighan on one tour: the fast mode's local search, by chains of moves and kicks.

Start with `search.py`, which runs one round. `scoring.py` divides the round's starts (cities to
search from, and kicks) among the ranks. `proposals.py` turns each start into a proposed move, with
the chains of `steps.py`, the kicks of `kicks.py` and the lists of `neighbours.py`. `draw.py` orders
the moves and applies them. `descent.py` runs the chains on one rank, without rounds.
"""
