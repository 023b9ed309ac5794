"""The one real core on which all simulated ranks run, and on which their work is timed."""

from time import perf_counter, thread_time

# After another process has had the core, its caches are cold, and the next work is slower by up to
# about so many seconds.
WARM_UP_SECONDS = 200e-6
_LEAST_ABSENCE = 100e-6  # seconds without the core that show another process, not an interrupt


class Core:
    """A stopwatch of this thread's CPU time, which leaves out the cost of reading that.

    Reading the CPU time is a system call. The wall time between two such calls leaves their cost
    out, and is the shorter of the two unless the thread has lost its core meanwhile.
    """

    def __init__(self) -> None:
        self._cpu_time, self._wall_time = thread_time(), perf_counter()
        self._cold_until = self._cpu_time
        self.was_cold = False  # whether the last lap ran, in part, on cold caches

    def lap(self) -> float:
        """Return the seconds of work since the last call."""
        elapsed = perf_counter() - self._wall_time
        cpu_time = thread_time()
        on_core = cpu_time - self._cpu_time
        if perf_counter() - self._wall_time - on_core > _LEAST_ABSENCE:
            self._cold_until = cpu_time + WARM_UP_SECONDS
        self.was_cold = self._cpu_time < self._cold_until
        self._cpu_time = cpu_time
        self._wall_time = perf_counter()
        return min(elapsed, on_core)
