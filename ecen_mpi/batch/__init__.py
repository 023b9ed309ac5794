"""Many instances in one run.

Start with `solver.py`, which solves them on the ranks. `to_file.py` is the command's side of that,
and keeps what is finished in `journal.py`.
"""
