"""Speed-up against rank count, from real runs and simulated ones.

A `plan.py` lists the runs, which `study.py` starts, `slurm.py` queues, or `stored.py` reads back.
`likeness.py` refuses unlike ones. `measured.py` and `losses.py` turn them into a report, which
`tables.py` and `page.py` show. `recording.py` and `model.py` predict from one stored result.
"""
