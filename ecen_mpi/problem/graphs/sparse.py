"""Find the links that every closed tour of a sparse graph must use.

A city with two links needs both. A city with two needed links can use no other, and that may leave
more cities with two. In a directed problem the same holds for one way out, and for one way in.
"""

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.support.arrays import IntTable

_SPARSE = 16  # the most links per city, on average, in a graph that counts as sparse


def needed_links(problem: Problem) -> IntTable:
    """Return the pairs of cities that every tour of a sparse matrix must join, judged by degrees.

    Links that dwarf the others count as missing, and a dense matrix gives no pairs. If no tour
    avoids the missing links, the pairs may contradict each other.
    """
    cities, links, pairs = len(problem), problem.links, []
    limit, count = problem.longest_ordinary or links.longest, 0
    for city, row in enumerate(problem.data):
        others = np.flatnonzero(row <= limit)
        others = others[others != city if links.directed else others > city]
        pairs.append(np.column_stack((np.full_like(others, city), others)))
        count += len(others)
        if count > _SPARSE * cities:
            return np.zeros((0, 2), np.int64)

    # In a directed problem, the way into city c is end number N + c.
    offset, wanted = ((0, cities), 1) if links.directed else ((0, 0), 2)
    ends = np.concatenate(pairs) + offset
    while True:
        choices = np.bincount(ends.ravel(), minlength=2 * cities)
        is_needed = (choices[ends] <= wanted).any(axis=1)
        is_served = np.bincount(ends[is_needed].ravel(), minlength=2 * cities) >= wanted
        is_possible = is_needed | ~is_served[ends].any(axis=1)
        if is_possible.all():
            return ends[is_needed] - offset
        ends = ends[is_possible]
