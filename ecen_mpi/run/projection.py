"""Where the cities lie, for the steps that need a picture of them and not only distances."""

from functools import cached_property

from ecen_mpi.cen.order import kd_order
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem import geometry
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.sites import Sites
from ecen_mpi.support.arrays import FloatTable, Ints


class Projection:
    """Hosts may round linear algebra differently, so rank 0 projects for all, and only once."""

    def __init__(self, machine: Machine, problem: Problem) -> None:
        self._machine, self._problem = machine, problem
        self._is_flat = geometry.is_flat(problem)

    def in_kd_order(self, cities: Ints) -> Ints:
        return cities[kd_order(self._machine, self._space.take(cities, axis=0))]

    def space_of(self, sites: Sites) -> FloatTable:
        """Three coordinates a site, to find neighbours in."""
        return sites.metric.points if self._is_flat else self._space.take(sites.cities, axis=0)

    def plane_of(self, sites: Sites) -> FloatTable:
        """The sites in the unit square, for the band."""
        points = sites.metric.points if self._is_flat else self._plane.take(sites.cities, axis=0)
        return geometry.in_unit_square(points)

    @cached_property
    def _space(self) -> FloatTable:
        if self._is_flat:
            return self._problem.metric.points
        return self._machine.from_root(lambda: geometry.space_of(self._problem))

    @cached_property
    def _plane(self) -> FloatTable:
        return self._machine.from_root(lambda: geometry.plane_of(self._problem))
