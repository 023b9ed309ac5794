"""The count of a batch's finished instances, and the time that the others are likely to take."""

from collections.abc import Callable

from ecen_mpi.parallel import clock

_SECONDS_PER_REPORT = 0.2


class Count:
    """Counts finished instances, and now and then passes words and a share done to `show`.

    `expected` is about how many there are, or 0 if that is unknown.
    """

    def __init__(self, expected: int, show: Callable[[str, float], None] | None) -> None:
        self.expected, self._show, self._now = expected, show, clock.current()
        self.finished = 0  # in this run
        self.resumed = 0  # in earlier ones
        self._began = self._due = self._now()

    def tick(self) -> None:
        if self._show and (now := self._now()) >= self._due:
            self._due = now + _SECONDS_PER_REPORT
            self.show()

    def show(self) -> None:
        done = self.finished + self.resumed
        total = max(self.expected, done)
        words = f"{done:,} of {total:,} instances" if self.expected else f"{done:,} instances"
        if self.finished and done < total:
            left = (self._now() - self._began) / self.finished * (total - done)
            words += f", about {_duration(left)} left"
        if self._show:
            self._show(words, done / total if self.expected else 0.0)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
