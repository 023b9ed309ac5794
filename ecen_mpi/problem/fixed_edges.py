"""Edges that every tour must hold."""

from collections import defaultdict

import numpy as np

from ecen_mpi.support.arrays import Flags, Ints, IntTable
from ecen_mpi.support.errors import require


def chains_of(edges: IntTable, cities: int) -> list[list[int]]:
    """Join fixed edges into chains of cities, and refuse a set that no tour can hold."""
    partners = defaultdict(list)
    for a, b in edges.tolist():
        require(a != b, "a fixed edge joins a city to itself")
        partners[a].append(b)
        partners[b].append(a)
    require(
        all(len(others) <= 2 for others in partners.values()),
        "no tour can hold the fixed edges: they give a city more than two neighbours",
    )
    chains, seen = [], set()
    for first in sorted(partners, key=lambda city: (len(partners[city]), city)):  # ends first
        chain, ahead = [], [first]
        while ahead := [city for city in ahead if city not in seen]:
            seen.add(ahead[0])
            chain.append(ahead[0])
            ahead = partners[ahead[0]]
        if chain:
            require(
                len(partners[first]) == 1 or len(chain) == cities,
                "no tour can hold the fixed edges: they close a loop that leaves cities out",
            )
            chains.append(chain)
    return chains


def held_by(tour: Ints, edges: IntTable, *, path: bool = False) -> Flags:
    """Which of the edges a tour, or an open path, holds."""
    position = np.empty_like(tour)
    position[tour] = np.arange(len(tour))
    gap = np.abs(position[edges[:, 0]] - position[edges[:, 1]])
    return (gap == 1) | ((gap == len(tour) - 1) & (not path))


def impose(tour: Ints, edges: IntTable) -> Ints:
    """A tour that holds the edges: each chain takes the place of the first of its two ends."""
    if len(edges) == 0 or held_by(tour, edges).all():
        return tour
    position = np.argsort(tour)
    step = np.zeros_like(tour)
    for chain in chains_of(edges, len(tour)):
        if position[chain[-1]] < position[chain[0]]:
            chain.reverse()
        position[chain] = position[chain[0]]
        step[chain] = np.arange(len(chain))
    return np.lexsort((step, position))
