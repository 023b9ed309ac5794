"""Generated instances: `uniform:N[:SEED[:INDEX]]`, `clustered:N[:SEED[:INDEX]]` and `grid:N`.

A seed stands for an endless set of instances, and the index, by default 0, for one of them.
"""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import require_size
from ecen_mpi.support.arrays import FloatTable
from ecen_mpi.support.errors import InputError, require

BUILT_IN = "uniform:1000"
_PER_CLUSTER = 100  # cities


def uniform(cities: int, seed: "int | np.random.SeedSequence") -> FloatTable:
    """Return random points, one per city, drawn uniformly from the unit square."""
    return np.random.Generator(np.random.PCG64(seed)).random((cities, 2))


def clustered(cities: int, seed: "int | np.random.SeedSequence") -> FloatTable:
    """Return random points in Gaussian clusters of about 100, centred in the unit square.

    A cluster's standard deviation is 1 / sqrt(cities).
    """
    random = np.random.Generator(np.random.PCG64(seed))
    centres = random.random((max(1, cities // _PER_CLUSTER), 2))
    scatter = random.standard_normal((cities, 2)) / math.sqrt(cities)
    return centres[random.integers(len(centres), size=cities)] + scatter


def grid(cities: int) -> FloatTable:
    """Return the points of a lattice with unit spacing, as square as can be, filled row by row."""
    row, column = np.divmod(np.arange(cities), math.isqrt(cities - 1) + 1)
    return np.column_stack((column, row)).astype(np.float64)


def is_generator(text: str) -> bool:
    """Return whether `text` begins like the name of a generated instance, such as "grid:100"."""
    return text.startswith(("uniform:", "clustered:", "grid:"))


def parse(text: str) -> tuple[str, int, int | None]:
    """Return the kind, city count and seed (or None) in a name such as "uniform:1000:7".

    Raise InputError if the name is malformed or the count is out of range.
    """
    number = ":([0-9]{1,30})"
    match = re.fullmatch(rf"(\w+){number}(?:{number})?(?:{number})?", text)
    if not match:
        raise InputError(
            f"{text}: expected uniform:N[:SEED[:INDEX]], clustered:N[:SEED[:INDEX]] or grid:N"
        )
    kind, cities, seed, _ = match.groups()
    require(kind != "grid" or seed is None, f"{text}: a grid takes no seed")
    require_size(int(cities), matrix=False)
    return kind, int(cities), None if seed is None else int(seed)


def _index_in(text: str) -> int:
    parts = text.split(":")
    return int(parts[3]) if len(parts) == 4 else 0


def names_in_set(text: str, count: int, *, by_seeds: bool = False) -> Iterator[str]:
    """Return the names of `count` instances of a seed's set, from the one called `text` on.

    `by_seeds` counts the seed up instead of the index, as the batches in journals of format 1 do.
    """
    kind, cities, seed = parse(text)
    seed, first = seed or 0, _index_in(text)
    if kind == "grid" or count == 1:
        return itertools.repeat(text, count)
    if by_seeds:
        return (f"{kind}:{cities}:{seed + n}" for n in range(count))
    return (f"{kind}:{cities}:{seed}:{first + n}" for n in range(count))


def generate(text: str, metric: str | None = None) -> Problem:
    """Return the problem that a name such as "uniform:1000:7" describes, Euclidean by default."""
    (kind, cities, seed), index = parse(text), _index_in(text)
    if kind == "grid":
        return Problem(grid(cities), metric or "euclidean", name=text)
    # A spawned stream is independent of its siblings, and of all streams of other seeds.
    stream = np.random.SeedSequence(seed or 0, spawn_key=(index,) if index else ())
    points = (uniform if kind == "uniform" else clustered)(cities, stream)
    return Problem(points, metric or "euclidean", name=text)
