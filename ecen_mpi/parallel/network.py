"""A cluster's network, by Hockney's model: a message takes a latency, plus bytes over bandwidth."""

import math
from numbers import Real
from typing import Any, NamedTuple

from ecen_mpi.support.errors import require


class Link(NamedTuple):
    """One kind of connection between two ranks."""

    latency: float  # seconds for one hop of a short message
    bandwidth: float  # bytes per second

    def __str__(self) -> str:
        return f"{_short(self.latency * 1e6)} us per hop, {_short(self.bandwidth / 1e9)} GB/s"

    def seconds(self, size: float) -> float:
        """Return the time that a message of `size` bytes takes."""
        return self.latency + size / self.bandwidth

    def changed(self, microseconds: float | None, gigabytes: float | None) -> "Link":
        """Return this link with any latency and bandwidth that a user has given, checked."""
        for name, value in (("latency", microseconds), ("bandwidth", gigabytes)):
            is_sound = value is None or (isinstance(value, Real) and 0 <= float(value) <= 1e12)
            require(is_sound, f"the {name} must be a number from 0 to 1e12, not {value!r}")
        require(gigabytes is None or gigabytes >= 1e-9, "the bandwidth must be above 0")
        return Link(
            self.latency if microseconds is None else microseconds / 1e6,
            self.bandwidth if gigabytes is None else gigabytes * 1e9,
        )


class Network(NamedTuple):
    """The links among simulated ranks. The defaults are those of a modest InfiniBand.

    Ranks fill hosts of `ranks_per_host` in order, and a host's ranks share its one link to the
    others. Without hosts, each rank has such a link of its own, and all share their memory.
    """

    latency: float = 5e-6
    bandwidth: float = 1e10
    ranks_per_host: int | None = None
    local_latency: float = 5e-7  # between two ranks of one host
    local_bandwidth: float = 1e10

    def __str__(self) -> str:
        if self == FREE:
            return "a network without costs"
        if self.ranks_per_host is None:
            return str(self.remote)
        return f"{self.remote} between hosts of {self.ranks_per_host}; {self.local} inside"

    @property
    def remote(self) -> Link:
        return Link(self.latency, self.bandwidth)

    @property
    def local(self) -> Link:
        return Link(self.local_latency, self.local_bandwidth)

    def host_of(self, rank: int) -> int:
        """Return the number of the host whose memory a rank shares."""
        return rank // self.ranks_per_host if self.ranks_per_host else 0

    def link_of(self, rank: int) -> int:
        """Return the number of the link by which a rank reaches other hosts."""
        return rank // (self.ranks_per_host or 1)

    def changed(self, microseconds: float | None, gigabytes: float | None) -> "Network":
        """Return this network with any latency and bandwidth that a user has given, checked."""
        latency, bandwidth = self.remote.changed(microseconds, gigabytes)
        return self._replace(latency=latency, bandwidth=bandwidth)

    def with_hosts(self, ranks_per_host: int | None, local: Link) -> "Network":
        """Return this network with hosts of so many ranks, if any, and the link inside each."""
        if ranks_per_host is None:
            return Network(*self.remote)
        return Network(*self.remote, ranks_per_host, *local)

    def as_json(self) -> dict[str, Any]:
        """Return the fields that apply. JSON has no infinity, so such a bandwidth is None."""
        if self.ranks_per_host:
            return self._asdict()
        bandwidth = self.bandwidth if self.bandwidth < math.inf else None
        return {"latency": self.latency, "bandwidth": bandwidth}

    @staticmethod
    def from_json(fields: dict[str, Any]) -> "Network":
        return Network(**fields)._replace(bandwidth=fields["bandwidth"] or math.inf)


FREE = Network(0.0, math.inf)


def hops(ranks: int) -> int:
    """Return the depth of a collective call's binary tree over `ranks` ranks."""
    return (ranks - 1).bit_length()


def _short(number: float) -> str:
    """Return a number with three significant digits, and no exponent below a million."""
    return f"{float(f'{number:.3g}'):g}"
