"""Many instances in one run. `solver.py` solves them, and `journal.py` keeps what is finished."""
