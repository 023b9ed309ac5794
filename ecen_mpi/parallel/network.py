"""The cost of a message on a network, by Hockney's model: latencies, plus bytes over bandwidth."""

from numbers import Real
from typing import NamedTuple

from ecen_mpi.support.errors import require


class Network(NamedTuple):
    """The latency and bandwidth between ranks. The defaults are those of a modest InfiniBand."""

    latency: float = 5e-6  # seconds for one hop of a small message
    bandwidth: float = 1e10  # bytes per second that a rank can receive

    def __str__(self) -> str:
        return f"{self.latency * 1e6:.3g} us per hop, {self.bandwidth / 1e9:.3g} GB/s"

    def seconds(self, hops: int, size: float) -> float:
        """Return the time of a message that takes so many hops, and brings a rank `size` bytes."""
        return hops * self.latency + size / self.bandwidth

    def changed(self, microseconds: float | None, gigabytes: float | None) -> "Network":
        """Return this network with any latency and bandwidth that a user has given, checked."""
        for name, value in (("latency", microseconds), ("bandwidth", gigabytes)):
            is_sound = value is None or (isinstance(value, Real) and 0 <= float(value) <= 1e12)
            require(is_sound, f"the {name} must be a number from 0 to 1e12, not {value!r}")
        require(gigabytes is None or gigabytes >= 1e-9, "the bandwidth must be above 0")
        return Network(
            self.latency if microseconds is None else microseconds / 1e6,
            self.bandwidth if gigabytes is None else gigabytes * 1e9,
        )


def hops(ranks: int) -> int:
    """Return the depth of a collective call's binary tree over `ranks` ranks."""
    return (ranks - 1).bit_length()
