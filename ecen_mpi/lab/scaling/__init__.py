"""Speed-up against rank count, from real runs and simulated ones.

A `plan.py` lists the runs, which `study.py` starts, `slurm.py` queues, or `stored.py` reads back.
`likeness.py` refuses unlike ones. `measured.py`, `losses.py` and `laws.py` turn them into a report,
which `tables.py`, `remarks.py` and `page.py` show.
"""
