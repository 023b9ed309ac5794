"""Kernels with every feature that the solver's use, which compile in a moment."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecen_mpi.jit.kernels import cold_helper, helper, kernel, unchecked
from ecen_mpi.support.arrays import Array, Floats, Indices

RECORD = np.dtype([("x", "f4"), ("count", "i8")])


class State(NamedTuple):
    records: Annotated[NDArray[np.void], RECORD, 1]
    cities: Indices
    scale: float


@helper
def _last(values: Array) -> float:
    return float(values[len(values) - 1])


@cold_helper
def _count(state: State) -> None:
    state.records[0]["count"] = int(state.cities[0]) - 5  # below 0, from an unsigned number


@kernel
def ratio(a: float, b: float) -> float:
    return a / b


@kernel
def step(state: State, values: Floats) -> tuple[float, float, int]:
    _count(state)
    both = _last(values) + _last(state.cities)
    return both * state.scale, ratio(both, values[0]), state.records[0]["count"]


def main():
    state = State(np.zeros(1, RECORD), np.array([2, 7], np.uint32), 0.5)
    print(*step(state, np.array([0.0, 3.0])), *unchecked(step)(state, np.array([4.0, 1.0])))
