"""Lower bounds on the length of a tour, and proofs that one is the shortest.

Start with `methods.py`, which chooses a method by size. All methods report to `bounds.py`,
and work on the integer costs of `graph.py`, so that no bound rests on rounding. `dynamic.py` solves
the smallest problems, `cuts/` is branch-and-cut, and `trees/` bounds the largest by 1-trees.
"""
