"""From a random city, always go to the nearest one that is left."""

import numpy as np

from ecen_mpi.lab.rivals.common import distances
from ecen_mpi.problem.instance import Instance
from ecen_mpi.support.arrays import Ints


def tour(instance: Instance, seed: int) -> Ints | None:
    lengths, order = distances(instance), [int(np.random.default_rng(seed).integers(len(instance)))]
    while len(order) < len(instance):
        lengths[:, order[-1]] = np.inf
        order.append(int(lengths[order[-1]].argmin()))
    return np.array(order)
