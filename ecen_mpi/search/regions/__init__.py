"""Steps on a large instance, which solve the tour one region at a time.

Each region is a problem of its own, against the frozen rest of the tour. The boxes and their seams
are what LKH calls Karp subproblems and their borders, after R. M. Karp (Mathematics of Operations
Research 2(3), 1977).

Start with `search.py`. A pass (`passes.py`) divides the cities (`partition.py`), cuts the tour
(`paths.py`), solves each region (`solver.py`), and puts it back (`joins.py`).
"""
