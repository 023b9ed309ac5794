"""Record animation frames during a run, thinning them as they come so that memory is bounded."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ecen_mpi.support.arrays import Array, FloatTable, Ints

Frame = TypeVar("Frame")
_MOST_BAND_FRAMES, _MOST_TOUR_FRAMES = 48, 36  # some seconds of each


class BandFrame(NamedTuple):
    """A snapshot of CEN's band, the ring of nodes that grows into the first tour."""

    nodes: Array  # the nodes' positions in ring order, in the unit square
    owners: Array  # the rank that owns each node
    caught: float  # the fraction of the cities that are on the band


class TourFrame(NamedTuple):
    """A snapshot of the tour during its improvement: the cities in order, and the length."""

    tour: Array
    length: float


class Reel(Generic[Frame]):
    """An evenly spaced sample of at most `capacity` frames from a stream of unknown length.

    It keeps every frame until it is full, then every second, then every fourth, and so on.
    """

    def __init__(self, capacity: int) -> None:
        self.frames: list[Frame] = []
        self._capacity, self._offered, self._stride = capacity, 0, 1

    def offer(self, make: Callable[[], Frame]) -> None:
        """Count the stream's next frame, and build it by calling `make` only if it is kept."""
        if self._offered % self._stride == 0:
            self.frames.append(make())
            if len(self.frames) > self._capacity:
                del self.frames[1::2]
                self._stride *= 2
        self._offered += 1


class Film:
    """The frames for a run's animation: samples of CEN's growing band and of the improving tour."""

    def __init__(self) -> None:
        self.bands: Reel[BandFrame] = Reel(_MOST_BAND_FRAMES)
        self.tours: Reel[TourFrame] = Reel(_MOST_TOUR_FRAMES)
        self.last_band: BandFrame | None = None

    def add_band(self, nodes: FloatTable, owners: Ints, caught: float) -> None:
        """Record a snapshot of CEN's band. The latest is always kept, in `last_band`.

        `owners` holds each node's rank, and `caught` is the fraction of the cities on the band.
        """
        frame = self.last_band = BandFrame(nodes.astype(np.float32), owners.astype("i4"), caught)
        self.bands.offer(lambda: frame)

    def add_tour(self, tour: Callable[[], Ints], length: float) -> None:
        """Record a snapshot of the tour, calling `tour` to get it only if the frame is kept."""
        self.tours.offer(lambda: TourFrame(tour().astype(np.int32), length))
