"""Amdahl's and Gustafson's laws, for a study whose base has any number of ranks.

Efficiency is relative to the base of b ranks. With a serial fraction f, it is on P ranks

    strong (Amdahl):    (1 + f (b - 1)) / (1 + f (P - 1))
    weak (Gustafson):   (1 - f (1 - 1/P)) / (1 - f (1 - 1/b))

Either can be rearranged to 1 - efficiency = f x, with an x that does not depend on f.
"""

from itertools import pairwise, takewhile
from typing import Any, NamedTuple

LEAST_POINTS = 3  # with the base. A law passes through the base and any one other point


class Law(NamedTuple):
    """Gustafson's law for a weak study, or else Amdahl's."""

    weak: bool
    base: int  # ranks

    def efficiency(self, serial: float, ranks: float) -> float:
        if self.weak:
            return (1 - serial * (1 - 1 / ranks)) / (1 - serial * (1 - 1 / self.base))
        return (1 + serial * (self.base - 1)) / (1 + serial * (ranks - 1))

    def _loss_per_serial_fraction(self, ranks: int, efficiency: float) -> float:
        """Return the x of 1 - efficiency = f x."""
        if self.weak:
            return (1 - 1 / ranks) - efficiency * (1 - 1 / self.base)
        return efficiency * (ranks - 1) - (self.base - 1)

    def serial_fraction(self, ranks: int, efficiency: float) -> float | None:
        """Return the serial fraction that explains one point, or None if there is none.

        For a strong study from one rank, this is the Karp-Flatt metric.
        """
        slope = self._loss_per_serial_fraction(ranks, efficiency)
        return (1 - efficiency) / slope if ranks > self.base and slope > 0 else None

    def fit(self, speedups: dict[int, float]) -> dict[str, Any] | None:
        """Return the serial fraction that best explains some speed-ups, by rank count.

        Both laws only rise, so the fit ends where the speed-up first fails to. With too few points
        up to there, the result is None. It is by least squares of the relative error.
        """
        points = sorted((speedups | {self.base: self.base}).items())
        rises = takewhile(lambda pair: pair[1][1] > pair[0][1], pairwise(points))
        efficiencies = {ranks: speedup / ranks for _, (ranks, speedup) in rises}
        if 1 + len(efficiencies) < LEAST_POINTS:
            return None
        products = squares = 0.0
        for ranks, efficiency in efficiencies.items():
            weight = efficiency**-2 if self.weak else 1.0  # Amdahl's residuals are relative already
            slope = self._loss_per_serial_fraction(ranks, efficiency)
            products += weight * slope * (1 - efficiency)
            squares += weight * slope**2
        serial = min(1.0, max(0.0, products / squares))
        errors = (self.efficiency(serial, ranks) / e - 1 for ranks, e in efficiencies.items())
        return {
            "law": "Gustafson" if self.weak else "Amdahl",
            "serial_fraction": serial,
            "limit": 1 / serial if serial and not self.weak else None,
            "ranks": [self.base, *efficiencies],
            "worst_error": max(map(abs, errors)),
        }
