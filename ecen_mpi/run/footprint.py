"""Estimate the memory that a run will take, and refuse the run if a host has too little."""

import warnings
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.memory import OVERRIDE, AvailableMemory, available_memory
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.validation import MAX_BAND_CITIES
from ecen_mpi.run.modes import MODES
from ecen_mpi.search.plan.parameters import Parameters
from ecen_mpi.support.errors import InputError
from ecen_mpi.support.words import counted

_LEAST_CHECKED = 64 << 20  # bytes of shared data, below which memory is not checked
_PROCESS = 90 << 20  # bytes per rank for Python, Numba and MPI
_POPULATION = 200 << 20  # bytes per rank for the largest population of a region
# Bytes per city, as `scripts/benchmarks/memory.py` measures them: once per host, and for each rank.
_INSTANCE = 150
_BAND = 25  # while CEN grows it
_SIMULATED, _SEARCH_PER_RANK = 1 << 20, 850  # for a simulated rank, and per city that it searches
_SPARSE_GRAPH, _TREE_PER_RANK = 520, 300  # for a lower bound


class Footprint(NamedTuple):
    """The bytes of data that a run needs, split into those that ranks can share and the rest."""

    common: int  # held once per host, as far as its shared memory has room
    private: int  # held by each rank

    def on(self, ranks: int, room: AvailableMemory) -> int:
        """Return the bytes that `ranks` ranks need on one host, whose memory `room` describes."""
        unshared = max(0, self.common - room.shared)
        return self.common + (ranks - 1) * unshared + ranks * (self.private + _PROCESS)


class MemoryCheck:
    """A check that each host has enough memory for a run.

    Constructing it is collective, and gathers each rank's available memory. Rank 0 then asks alone.
    """

    def __init__(self, machine: Machine) -> None:
        self._simulated = machine.size if machine.is_simulated else 0
        is_alone = machine.is_simulated or machine.size == 1  # and can then look when it must
        self._rooms = [] if is_alone else machine.gather_objects(available_memory())

    def admitting(self, mode: str, effort: float | None) -> Callable[[int, bool], None]:
        """Return the check that a reader makes on an instance's size, before it is read whole."""
        return partial(self.require_enough, options=Options(mode, effort=int(effort != 0)))

    def require_enough(self, cities: int, matrix: bool, options: Options) -> None:
        """Raise InputError if a host has too little memory to solve an instance of this size.

        `matrix` says whether it has a full distance matrix. If only the populations of a long run
        would not fit, this warns instead.
        """
        caught = min(cities, MAX_BAND_CITIES)
        common = cities * (_INSTANCE + 8 * cities if matrix else _INSTANCE)
        mode = MODES[options.mode]
        private, searches = mode.bytes_per_rank(cities), mode.has_populations(options)
        if self._simulated > 1 or (self._simulated and common >= _LEAST_CHECKED):
            searched = min(cities, Parameters().whole_sites) if not matrix else 2 * cities
            private += searched * _SEARCH_PER_RANK if searches else 0
            if options.bound:
                common, private = common + cities * _SPARSE_GRAPH, private + cities * _TREE_PER_RANK
            require_room_to_simulate(self._simulated, Footprint(common + caught * _BAND, private))
        if self._simulated or common < _LEAST_CHECKED:
            return
        if shortage := self._shortage(Footprint(common + caught * _BAND, private)):
            raise InputError(f"{cities:,} cities need {shortage}; to try anyway, set {OVERRIDE}")
        with_bound = Footprint(common + cities * _SPARSE_GRAPH, cities * _TREE_PER_RANK)
        if options.bound and (shortage := self._shortage(with_bound)):
            raise InputError(f"--bound needs {shortage}; to try anyway, set {OVERRIDE}")
        is_long = options.time_limit is not None if options.effort is None else options.effort > 1
        if searches and is_long and (shortage := self._shortage(Footprint(common, _POPULATION))):
            warnings.warn(f"well past effort 1, the populations need {shortage}", stacklevel=1)

    def _shortage(self, footprint: Footprint) -> str | None:
        """Return a message about the first host on which `footprint` does not fit, or None."""
        pools = defaultdict(list)
        for room in self._rooms or [available_memory()]:
            pools[room.pool].append(room)
        for memory in pools.values():
            room, ranks = memory[0], len(memory)
            free = min(r.free for r in memory) + sum(r.mine for r in memory)
            if (needed := footprint.on(ranks, room)) > free:
                fitting = [n for n in range(1, ranks) if footprint.on(n, room) <= free]
                advice = f"even one rank needs {_gib(footprint.on(1, room))}"
                if fitting:
                    advice = f"{counted(fitting[-1], 'rank')} per host would fit"
                return (
                    f"about {_gib(needed)} of memory for {counted(ranks, 'rank')} on "
                    f"{room.host}, where {_gib(free)} are available; {advice}"
                )
        return None


def require_room_to_simulate(ranks: int, footprint: Footprint | None = None) -> None:
    """Raise InputError unless this process has the memory for so many ranks, and their data."""
    (common, private), room = footprint or (0, 0), available_memory()

    def needed(count: int) -> int:  # each rank also has a few numbers for each other rank
        return _PROCESS + common + count * (_SIMULATED + private + 64 * count)

    if needed(ranks) > (free := room.free + room.mine):
        fitting = bisect_right(range(1, min(ranks, 2**40)), free, key=needed)
        advice = f"at most {fitting:,} would fit" if fitting else "not even one would fit"
        raise InputError(
            f"simulating {ranks:,} ranks needs about {_gib(needed(ranks))} of memory, where "
            f"{_gib(free)} are available; {advice}. To try anyway, set {OVERRIDE}"
        )


def _gib(size: float) -> str:
    return f"{size / 2**30:,.1f} GiB"
