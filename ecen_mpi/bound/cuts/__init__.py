"""Branch-and-cut (M. Padberg and G. Rinaldi, SIAM Review 33(1), 1991).

`subtour_lp.py` finds the Held-Karp bound over all edges, with `pricing.py`, and lists the edges
that a shorter tour could use. `branching.py` searches those, with the LP of `relaxation.py`. Cuts
come from `shrinking.py` and `parity.py`. The simplex method is that of `tableau.py` or
`highs.py`. Its answers are never trusted: any duals give a bound, which is computed in integers.
"""
