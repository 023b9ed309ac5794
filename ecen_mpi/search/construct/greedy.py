"""The greedy edge construction, for instances with many fixed edges.

The elastic net (CEN) cannot see fixed edges, and forcing many into its tour adds as many long
edges. The greedy method starts from them instead, and joins the ends of fragments, shortest first.
"""

from typing import NamedTuple

import numpy as np

from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import kernel
from ecen_mpi.numerics.streams import fill_uniform
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.search.problem import SearchProblem
from ecen_mpi.support.arrays import Ints, IntTable

_NONE = -1
_FEWEST_EDGES, _SITES_PER_EDGE = 16, 50  # fewer fixed edges do no lasting harm to CEN's tour
_NEIGHBOURS = 5
_NOISE = 0.3  # the most by which an edge's cost is raised at random, as a share


class Fragments(NamedTuple):
    """Paths that together cover all sites."""

    links: IntTable  # each site's two neighbours, the first filled first, or _NONE
    other_end: Ints  # for the end of a path, its other end; for a lone site, itself


def has_many_fixed_edges(sites: int, fixed_edges: IntTable) -> bool:
    """Return whether an instance has so many fixed edges that its tours should start from them."""
    return len(fixed_edges) >= max(_FEWEST_EDGES, sites / _SITES_PER_EDGE)


def greedy_tour(problem: SearchProblem, key: int) -> Ints:
    """Return a tour with the fixed edges, by the greedy method on costs with noise from `key`.

    Each round finds the neighbours among the ends that are still free.
    """
    count = max(len(problem.space), problem.costs.depot + 1)
    fragments = Fragments(np.full((count, 2), _NONE), np.arange(count))
    add_edges(fragments, np.ascontiguousarray(problem.fixed_edges))
    while len(ends := np.flatnonzero(fragments.links[: len(problem.space), 1] == _NONE)) > 1:
        part, order = problem.subset(ends, problem.fixed_edges[:0])
        data = part.search_data(Machine(), Stop())
        assert data is not None
        others, costs = (table[:, :_NEIGHBOURS].ravel() for table in data.near)
        edges = ends[order][np.column_stack((np.arange(len(ends)).repeat(_NEIGHBOURS), others))]
        noise = np.empty(len(edges))
        fill_uniform(key, edges.min(axis=1) * count + edges.max(axis=1), noise)
        shortest_first = np.argsort(costs * (1 + _NOISE * noise), kind="stable")
        if add_edges(fragments, edges[shortest_first]) == 0:
            break
    tour = np.empty(count, np.int64)
    list_fragments(fragments, tour)
    return tour


@kernel
def add_edges(fragments: Fragments, edges: IntTable) -> int:
    """Add, in turn, each edge that joins the ends of two paths. Returns how many were added."""
    links, other_end, added = fragments.links, fragments.other_end, 0
    for n in range(len(edges)):
        a, b = edges[n, 0], edges[n, 1]
        if a != b and links[a, 1] == _NONE and links[b, 1] == _NONE and other_end[a] != b:
            links[a, int(links[a, 0] != _NONE)], links[b, int(links[b, 0] != _NONE)] = b, a
            far_a, far_b = other_end[a], other_end[b]
            other_end[far_a], other_end[far_b] = far_b, far_a
            added += 1
    return added


@kernel
def list_fragments(fragments: Fragments, tour: Ints) -> None:
    """Write the paths into `tour`, one after another."""
    links, position = fragments.links, 0
    for first in range(len(tour)):
        if links[first, 1] == _NONE and first <= fragments.other_end[first]:
            before, site = _NONE, first
            while site != _NONE:
                tour[position] = site
                position += 1
                before, site = site, links[site, int(links[site, 0] == before)]
