"""Check and impose edges that every tour must hold. A directed edge (a, b) leads from a to b."""

from collections import defaultdict

import numpy as np

from ecen_mpi.support.arrays import Flags, Ints, IntTable
from ecen_mpi.support.errors import require


def chains_of(edges: IntTable, cities: int, *, directed: bool = False) -> list[list[int]]:
    """Return the paths that the fixed edges form, each as a list of cities.

    Raise InputError if no tour of `cities` cities can hold all the edges.
    """
    partners = defaultdict(list)
    for a, b in edges.tolist():
        require(a != b, "a fixed edge joins a city to itself")
        partners[a].append(b)
        partners[b].append(a)
    require(
        all(len(others) <= 2 for others in partners.values()),
        "no tour can hold the fixed edges: they give a city more than two neighbours",
    )
    require(
        not directed or all(len(set(ends)) == len(edges) for ends in edges.T.tolist()),
        "no tour can hold the fixed edges: two of them leave a city, or two come to one",
    )
    arcs = dict(edges.tolist()) if directed else {}
    chains, seen = [], set()
    for first in sorted(partners, key=lambda city: (len(partners[city]), city)):  # ends first
        if first in seen:
            continue
        chain, ahead = [], [first]
        while ahead:
            seen.add(ahead[0])
            chain.append(ahead[0])
            ahead = [city for city in partners[ahead[0]] if city not in seen]
        require(
            len(partners[first]) == 1 or len(chain) == cities,
            "no tour can hold the fixed edges: they close a loop that leaves cities out",
        )
        chains.append(chain[::-1] if directed and arcs.get(first) != chain[1] else chain)
    return chains


def held_by(tour: Ints, edges: IntTable, *, path: bool = False, directed: bool = False) -> Flags:
    """Return a flag per edge that says whether the tour, or the open path, contains that edge."""
    position = np.empty_like(tour)
    position[tour] = np.arange(len(tour))
    ahead = position[edges[:, 1]] - position[edges[:, 0]]
    steps = [1] if path else [1, 1 - len(tour)]
    return np.isin(ahead, steps) if directed else np.isin(np.abs(ahead), np.abs(steps))


def impose(tour: Ints, edges: IntTable, *, directed: bool = False) -> Ints:
    """Return the tour, reordered if need be so that it contains all the fixed edges.

    Each path of fixed edges moves to the place of whichever of its ends comes first in the tour or,
    if `directed`, to that of its first city. The argument is not changed.
    """
    if len(edges) == 0 or held_by(tour, edges, directed=directed).all():
        return tour
    position = np.argsort(tour)
    step = np.zeros_like(tour)
    for chain in chains_of(edges, len(tour), directed=directed):
        if not directed and position[chain[-1]] < position[chain[0]]:
            chain.reverse()
        position[chain] = position[chain[0]]
        step[chain] = np.arange(len(chain))
    return np.lexsort((step, position))
