"""The fast mode's search on large instances, which solves the tour one region at a time.

Each region is a problem of its own, against the frozen rest of the tour, as in POPMUSIC (É. D.
Taillard and K. Helsgaun, European Journal of Operational Research 272(2), 2019). A clustered
instance is first solved with most of its cities left out, to get the order of the clusters right.

Start with `search.py`, which runs the passes that `schedule.py` plans. A pass (`passes.py`) divides
the cities (`partition.py`), cuts the tour (`paths.py`), solves each region (`solver.py`), and puts
it back (`joins.py`). `levels.py` thins an instance, and `descent.py` prepares a user's tour.
"""
