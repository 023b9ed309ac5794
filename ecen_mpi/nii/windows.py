"""NII as published, but with a window of many iterations per message. The draws are the same.

Only a pair of cities that are near each other can be on the wheel (`reach.py`), and the pairs of
later iterations are known in advance.

                each rank goes through the candidates of its share of the window's iterations. It
                lists the near pairs, and marks those that may shorten the tour as it stands
    allgather   the lists
                all ranks make the draws and the moves in order. They score only the marked pairs,
                and those with a city whose edges a move of this window has changed

If an edge outgrows its city's reach, every rank adds that city's new near pairs to the remaining
lists. If a list overflows, every rank scores all of its iteration. So no window ends early.
"""

import math

import numpy as np

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.jit.kernels import unchecked
from ecen_mpi.nii.reach import POINT, Sketch, measured
from ecen_mpi.nii.search import ThesisSearch
from ecen_mpi.nii.wheel import Wheel
from ecen_mpi.nii.window_kernels import BLOCK, HEADER, LISTED, DrawWindow, replay, survey
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import hops
from ecen_mpi.parallel.speeds import rate_of
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import invariant

# A wide window shares its message among many draws, but has more changed cities to score again.
_WIDTH = 100  # iterations, and so many more for each hop of the message
_WIDTH_PER_HOP = 60
_MOST_BYTES = 2**18  # of a window's lists
_CANDIDATES_PER_RANK = 2**23  # in a round: some milliseconds of work, so that a run stops promptly
_TIMED_CANDIDATES = 2**20  # per rank; the time that fewer take says little of a core's speed
_LONGEST_ROUND = 2**14  # iterations
_CITIES_PER_FIRST_DRAW = 4  # which keeps the first rounds short, since an animation shows them
# A list has room for its mean size and so many standard deviations, and a few pairs besides.
_DEVIATIONS, _SPARE = 4.5, 4
# Windows pay if the near pairs are a small part of all, or cost less to score than a message.
_MOST_NEAR_SHARE, _PAIRS_PER_MESSAGE = 0.25, 200


class WindowedSearch(ThesisSearch):
    """The thesis's search, with a window of iterations per message and the same result.

    `widest` limits the window. While most pairs are near, as in a random tour, the rounds are those
    of the literal machine.
    """

    def __init__(
        self,
        machine: Machine,
        wheel: Wheel,
        callbacks: Callbacks,
        sketch: Sketch,
        widest: int | None,
    ) -> None:
        super().__init__(machine, wheel, callbacks)
        self._sketch = sketch
        usual = _WIDTH + _WIDTH_PER_HOP * hops(machine.size)
        self._width = min(widest or usual, usual)
        self._near: float | None = None  # pairs per iteration, while the sketch is up to date
        self._window = DrawWindow(
            rows=np.zeros((1, HEADER), np.uint32),
            keys=np.zeros(self._width, np.int64),
            is_changed=np.zeros(self.cities, np.bool_),
            changed=np.zeros(self.cities, np.uint32),
            changed_count=np.zeros(1, np.int64),
            partners=np.zeros(max(BLOCK, self.cities), np.uint32),
            points=np.zeros(BLOCK, POINT),
            found=np.zeros(self.cities, np.uint32),
        )
        self._survey, self._replay = unchecked(survey), unchecked(replay)

    def run_round(self, budget: float) -> None:
        """Run some windows of iterations or, if windows would not pay, a literal round."""
        near = self._count_near_pairs() if self._near is None else self._near
        if near > _MOST_NEAR_SHARE * self.cities + _PAIRS_PER_MESSAGE:
            self._near = None
            super().run_round(budget)
            return

        columns = HEADER + min(self.cities, int(near + _DEVIATIONS * math.sqrt(near)) + _SPARE)
        row_bytes = columns * self._window.rows.itemsize
        width = min(self._width, max(self.machine.size, _MOST_BYTES // row_bytes))
        width = _whole_multiple(width, self.machine.size)  # so that the shares are even
        size = int(min(self._round_size(width), budget - self.done))
        windows, rest = divmod(size, width)

        surveyed, seconds = 0, 0.0
        for count, rows in ((windows, width), (1, rest)):
            if count and rows:
                self._window = self._window._replace(rows=np.zeros((rows, columns), np.uint32))
                shares = self.speeds.counts(rows)
                seconds += self._run_windows(count, shares)
                surveyed += count * int(shares[self.machine.rank]) * self.cities
        self._near = float(self._window.rows[:, LISTED].mean())
        self.machine.counters.work["candidates_scored"] += surveyed
        if self.cities * windows * width >= _TIMED_CANDIDATES * self.machine.size:
            self.speeds.update(self.machine.allgather_int(rate_of(surveyed, seconds)))

    def _round_size(self, width: int) -> int:
        """Return the next round's iterations: whole windows, or else even shares of one."""
        ranks = self.machine.size
        longest = min(_LONGEST_ROUND, ranks * max(1, _CANDIDATES_PER_RANK // self.cities))
        shortest = min(width, longest, self.cities // _CITIES_PER_FIRST_DRAW)
        size = max(shortest, self.round_size(longest))
        return _whole_multiple(size, width if size > width else ranks)

    def _count_near_pairs(self) -> int:
        """Bring the sketch up to date, and return the next iteration's number of near pairs."""
        self._sketch = measured(self.wheel, self._sketch)
        probe = self._window._replace(rows=np.zeros((1, HEADER), np.uint32))
        self._survey(self.wheel, self._sketch, probe, self.done + 1, 0, 1)
        return int(probe.rows[0, LISTED])

    def _run_windows(self, count: int, shares: Ints) -> float:
        """Run so many windows, of which each rank surveys its share of iterations. Collective.

        Returns the seconds that this rank's surveys took.
        """
        machine, wheel, sketch, window = self.machine, self.wheel, self._sketch, self._window
        start = int(shares[: machine.rank].sum())
        stop, width, seconds = start + int(shares[machine.rank]), len(window.rows), 0.0
        for _ in range(count):
            began = machine.now()
            self._survey(wheel, sketch, window, self.done + 1, start, stop)
            seconds += machine.now() - began
            machine.allgather_in_place(window.rows, shares)
            if self.is_reporting:
                self._replay_and_report()
            else:
                self._replay(wheel, sketch, window, self.done + 1, 0, width)
            self.done += width
        return seconds

    def _replay_and_report(self) -> None:
        """Make the window's draws one by one, and report each. Collective.

        A check compares each with the draw from all candidates.
        """
        wheel, sketch, window, first = self.wheel, self._sketch, self._window, self.done + 1
        for turn in range(len(window.rows)):
            iteration = first + turn
            literal = self.spin(wheel, iteration, 0, self.cities) if self.callbacks.check else None
            city, i, k, change = self._replay(wheel, sketch, window, first, turn, turn + 1)
            invariant(
                literal is None or city == literal[1],
                f"the window has missed the winning candidate of iteration {iteration}",
            )
            self.report(iteration, i, k, change)


def _whole_multiple(count: int, unit: int) -> int:
    """Return `count` rounded down to a multiple of `unit`, or as it is if it is less than one."""
    return count if count < unit else count - count % unit
