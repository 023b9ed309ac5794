"""Coordinates for the cities of any problem, for the steps that need more than distances."""

from functools import cached_property

import numpy as np

from ecen_mpi.cen import order
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.sites import Sites
from ecen_mpi.problem.space import geometry
from ecen_mpi.problem.space.outliers import with_outliers_moved_in
from ecen_mpi.support.arrays import FloatTable, Ints


class Projection:
    """Supplies coordinates for any problem's cities, in space and in the unit square.

    Rank 0 projects once for all ranks, so the methods are collective.
    """

    def __init__(self, machine: Machine, problem: Problem) -> None:
        self._machine, self._problem = machine, problem
        self._is_flat = geometry.is_flat(problem)
        self._plane_of_sites: FloatTable | None = None

    def in_kd_order(self, twins: Ints | None) -> Ints:
        """Return the cities in the order of a k-d tree, which keeps near cities close together.

        `twins` gives for each city the one that stands for it, and only those are returned.
        """
        machine, space = self._machine, self._space

        def distinct() -> Ints:
            cities = np.arange(len(space))
            return cities if twins is None else np.flatnonzero(twins == cities)

        count = len(space) if twins is None else machine.from_root(lambda: len(distinct()))
        if count > order.MOST_COPIED:
            return order.shared_kd_order(machine, space, count, distinct)
        cities = distinct()
        return cities[order.kd_order(machine, space.take(cities, axis=0))]

    def space_of(self, sites: Sites) -> FloatTable:
        """Return three coordinates per site, in which nearest neighbours are looked for."""
        if self._is_flat:
            return sites.metric.points
        space = self._space
        if self._problem.links.directed:  # two sites per city; the depot may lie anywhere
            return np.resize(space[sites.cities].repeat(2, axis=0), sites.metric.points.shape)
        return self._machine.shared_from_root(
            lambda: space.take(sites.cities, axis=0), wipe_source=True
        )

    def plane_of(self, sites: Sites) -> FloatTable:
        """Return two coordinates per site, in the unit square, for the elastic net (CEN).

        The first call's result is kept, so every call must pass the same sites.
        """
        if self._plane_of_sites is None:
            sketch = self._space[:, :2] if self._problem.metric.is_matrix else None

            def project() -> FloatTable:
                plane = (
                    geometry.cen_plane_of(self._problem)
                    if sketch is None
                    else with_outliers_moved_in(sketch)
                )
                return geometry.in_unit_square(plane.take(sites.cities, axis=0))

            self._plane_of_sites = self._machine.shared_from_root(project, wipe_source=True)
        return self._plane_of_sites

    @cached_property
    def _space(self) -> FloatTable:
        """Three coordinates per city, in which near points are near in the problem's metric."""
        if self._is_flat:
            return self._problem.metric.points
        return self._machine.shared_from_root(
            lambda: geometry.space_of(self._problem), wipe_source=True
        )
