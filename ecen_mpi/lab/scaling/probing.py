"""The network of a study's simulated runs, as `ecen-mpi doctor` measures it on real ranks."""

import json

from ecen_mpi.parallel.launcher import Launcher
from ecen_mpi.parallel.network import Link, Network
from ecen_mpi.support.errors import require

_PLACES = {"local": "inside a host", "remote": "between hosts"}


class Probing:
    """The links that some probes have measured, and sentences on where each link came from."""

    def __init__(self, launcher: Launcher, ranks: int) -> None:
        """Probe until every link has been steady once, or three times.

        Many `ranks` may span hosts. The last probe is on two, in case that many lack the cores.
        """
        self._steady: dict[str, Link] = {}
        self._tries: dict[str, int] = {}  # for each kind of link that the ranks have
        self.notes: list[str] = []
        for count in (ranks, ranks, 2):
            printed = launcher.run(count, ["doctor", "--json"]).strip().splitlines()[-1]
            links = json.loads(printed)["links"]
            require(links, f"the launcher started 1 rank, not {count}")
            for kind in links.keys() - self._steady.keys():
                self._tries[kind] = self._tries.get(kind, 0) + 1
                if links[kind]["steady"]:
                    self._steady[kind] = Link(links[kind]["latency"], links[kind]["bandwidth"])
            if self._steady.keys() == self._tries.keys():
                break

    def link(self, kind: str) -> Link:
        """Return the "local" or the "remote" link, or else its default, and note which it is."""
        default = Network().local if kind == "local" else Network().remote
        return self._link_or(default, kind)

    def slowest_link(self) -> Link:
        """Do as `link` does, for a network without hosts: take the remote link if there is one."""
        return self._link_or(Network().remote, "remote" if "remote" in self._tries else "local")

    def _link_or(self, default: Link, kind: str) -> Link:
        place, tries = _PLACES[kind], self._tries.get(kind)
        if kind in self._steady:
            again = "" if tries == 1 else f", in try {tries}, as it was not steady before"
            self.notes.append(f"The link {place} was measured as {self._steady[kind]}{again}.")
        else:
            fault = f"was not steady in {tries} tries" if tries else "was not there to measure"
            self.notes.append(f"The link {place} {fault}, so what was not given is the default.")
        return self._steady.get(kind, default)
