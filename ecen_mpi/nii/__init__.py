"""Non-deterministic Iterative Improvement: score moves in parallel, draw by roulette.

    thesis/   the search as published
    tour/     the fast mode's tour structure, which knows no search
    chains/   the fast mode's search on one band: chains and kicks
    bands/    the fast mode's search on many bands, which leads that one

Start with `search.py`, which is all that a run knows of any of them.
"""
