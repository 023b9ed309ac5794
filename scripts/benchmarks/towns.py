"""Generate instances like a national map: towns of very unequal size, on a coarse lattice."""

import numpy as np

from ecen_mpi.support.arrays import IntTable

_SPACING = 17  # as in maps that give places to a minute of arc, in thousandths of a degree


def towns(cities: int, seed: int) -> IntTable:
    """Return the integer coordinates of distinct random cities, clustered into towns.

    Town sizes follow Zipf's law. A large town is wider, and denser too.
    """
    random = np.random.Generator(np.random.PCG64(seed))
    count, side = max(1, cities // 40), 6 * np.sqrt(cities)
    sizes = 1 / np.arange(1, count + 1)
    sizes *= cities / sizes.sum()
    centres = side * random.random((count, 2))
    town = random.choice(count, 3 * cities, p=sizes / cities)
    scatter = random.standard_normal((len(town), 2)) * (2 + 0.6 * sizes[town, None] ** 0.47)
    points = np.rint(centres[town] + scatter).astype(np.int64)
    firsts = np.sort(np.unique(points, axis=0, return_index=True)[1])
    return _SPACING * points[firsts[:cities]]
