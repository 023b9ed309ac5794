"""Branch-and-cut (M. Padberg and G. Rinaldi, SIAM Review 33(1), 1991).

Start with `prover.py`, which has the ranks search the tree of `tree.py`, by the tasks of
`explorers.py`. It takes the LP of `root.py` through the work of `subproblems.py`. Both run
the loop of `cutting.py` on the LP of `relaxation.py`. A cut is the sets of nodes that define it
(`sets.py`), so it has a coefficient on any edge: `pricing.py` finds edges for the LP, and
`separation.py` cuts. The simplex method is that of `highs.py` or `tableau.py`. Its answers are
never trusted: any duals give a bound, which is computed in integers.
"""
