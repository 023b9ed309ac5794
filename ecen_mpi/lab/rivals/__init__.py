"""The TSP heuristics that the thesis surveys or compares ECEN with. The solver uses none of them.

Each method is a function of (problem, seed), which returns the 0-based cities in tour order, or
None if it failed to form a tour. The geometric methods expect cities in a plane. Numbers of
sections and equations are the thesis's. CCA, CCAO, GENI and GENIUS were written from general
knowledge of the methods, and not checked against their papers.
"""
