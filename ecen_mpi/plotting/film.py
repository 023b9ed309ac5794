"""Frames recorded during a run, thinned as they come so that memory stays bounded."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ecen_mpi.support.arrays import Array, FloatTable, Ints

Frame = TypeVar("Frame")


class BandFrame(NamedTuple):
    nodes: Array  # in the unit square
    owners: Array
    caught: float  # the part of the cities


class TourFrame(NamedTuple):
    tour: Array
    length: float


class Reel(Generic[Frame]):
    """Keeps every frame until it is full, then every second, then every fourth, and so on."""

    def __init__(self, capacity: int) -> None:
        self.frames: list[Frame] = []
        self._capacity, self._offered, self._stride = capacity, 0, 1

    def offer(self, make: Callable[[], Frame]) -> None:
        if self._offered % self._stride == 0:
            self.frames.append(make())
            if len(self.frames) > self._capacity:
                del self.frames[1::2]
                self._stride *= 2
        self._offered += 1


class Film:
    def __init__(self) -> None:
        self.bands: Reel[BandFrame] = Reel(48)
        self.tours: Reel[TourFrame] = Reel(36)
        self.last_band: BandFrame | None = None

    def add_band(self, nodes: FloatTable, owners: Ints, caught: float) -> None:
        frame = self.last_band = BandFrame(nodes.astype(np.float32), owners.astype("i4"), caught)
        self.bands.offer(lambda: frame)

    def add_tour(self, tour: Callable[[], Ints], length: float) -> None:
        self.tours.offer(lambda: TourFrame(tour().astype(np.int32), length))
