"""Conversion of a list of edges to a distance matrix, in which unlisted pairs are missing links."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecen_mpi.formats.labels import normal_form
from ecen_mpi.formats.loaded import Loaded, table_of_names
from ecen_mpi.formats.origin import Origin
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.graphs.matrices import is_negative_noise
from ecen_mpi.problem.validation import require_size, typed
from ecen_mpi.support.arrays import Floats, FloatTable, Ints, IntTable

TAKEN_BOTH_WAYS = "each edge was taken to go both ways; if it does not, give --metric one-way"
_WHOLE_FLOAT = re.compile(r"\d{1,15}(\.0+)?|\d(\.\d+)?[eE]\+?0?\d")


class Edges(NamedTuple):
    """A list of edges: the cities' names, and per edge its two ends, cost and input line."""

    names: list[str]
    ends: IntTable  # from, to: indices into `names`
    costs: Floats
    lines: Sequence[int] | Ints
    two_way: Sequence[bool] | bool = False  # whether each goes back too, where others are one-way


def problem_of_edges(origin: Origin, edges: Edges, reading: str | None) -> Loaded:
    """Convert a list of edges to a loaded matrix instance, with infinity for unlisted pairs.

    `reading` is "one-way", or "two-way" to add each unlisted reverse edge at the same cost. With
    any other value, edges are one-way if some pair is listed in both directions, and otherwise
    two-way. Cities whose names are all integers are sorted and numbered by them.
    """
    names = _plain_names(edges.names)
    by_number = all(name.isdecimal() and name == str(int(name[:15])) for name in names)
    cities = sorted(set(names), key=int) if by_number else list(dict.fromkeys(names))
    with origin.blamed():
        require_size(len(cities), matrix=True)
    city_of = {name: city for city, name in enumerate(cities)}
    edges = edges._replace(names=cities, ends=np.array([city_of[n] for n in names])[edges.ends])
    starts, ends = edges.ends.T
    listed = np.zeros((len(edges.names),) * 2, bool)
    listed[starts, ends] = starts != ends
    notes = []
    if reading not in ("one-way", "two-way"):
        reading = "one-way" if (listed & listed.T).any() else "two-way"
        if reading == "two-way":
            notes = [TAKEN_BOTH_WAYS]
        elif (listed != listed.T).any():
            notes = [
                "some edges are listed both ways, so the others were taken to be one-way; "
                "if they are not, give --metric two-way"
            ]
    matrix = _matrix_of(origin, edges)
    added = ~listed[ends, starts] & (reading == "two-way" or edges.two_way)
    matrix[ends[added], starts[added]] = matrix[starts[added], ends[added]]
    problem = Problem(matrix, "matrix", name=origin.stem)
    problem.notes += notes
    if by_number:
        problem.numbers = np.array(list(map(int, edges.names)))
    return Loaded(problem, table_of_names(edges.names, "id" if by_number else "name"))


def _plain_names(names: list[str]) -> list[str]:
    """Return names in one Unicode form, or if they are numbers such as "1.0" or "1e+00", as "1"."""
    if all(map(_WHOLE_FLOAT.fullmatch, names)) and not all(map(str.isdecimal, names)):
        return [typed(float(name)) for name in names]
    return list(map(normal_form, names))


def _matrix_of(origin: Origin, edges: Edges) -> FloatTable:
    """Return the directed cost matrix of the edges, with infinity for unlisted pairs.

    Raise InputError for a negative cost, or for an edge that is listed with two different costs.
    """
    (starts, ends), costs = edges.ends.T, np.where(np.isnan(edges.costs), math.inf, edges.costs)
    costs[(starts == ends) | is_negative_noise(costs)] = 0.0
    if (costs < 0).any():
        n = int((costs < 0).argmax())
        cause = f"the cost {typed(costs[n])} is negative; where there is no link, leave the row out"
        raise origin.error(cause, int(edges.lines[n]))
    matrix = np.full((len(edges.names),) * 2, math.inf)
    matrix[starts, ends] = costs
    overwritten = matrix[starts, ends] != costs
    if overwritten.any():
        n = int(overwritten.argmax())
        alike = np.flatnonzero((starts == starts[n]) & (ends == ends[n]))
        odd = int(alike[(costs[alike] != costs[alike[0]]).argmax()])
        cause = (
            f"the edge from {edges.names[starts[n]]} to {edges.names[ends[n]]} costs "
            f"{typed(costs[odd])}, but {typed(costs[alike[0]])} on {origin.unit} "
            f"{edges.lines[alike[0]]}; keep one of the two"
        )
        raise origin.error(cause, int(edges.lines[odd]))
    np.fill_diagonal(matrix, 0.0)
    return matrix
