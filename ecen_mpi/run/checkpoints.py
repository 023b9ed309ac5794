"""A run's checkpoint file: whether to resume from it, and when to write it."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter

from ecen_mpi.checkpoint.files import Checkpoint, identify, read_checkpoint, write_checkpoint
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.modes import budget_of
from ecen_mpi.support import stderr
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import require_writable, set_aside
from ecen_mpi.support.locks import sole_writer

_DEFAULT_SECONDS = 60.0


class CheckpointFile:
    """The `CheckpointStore` at `path`, which is written `every` so many seconds.

    `is_written` says whether the latest attempt to write it succeeded.
    """

    saves_at_the_end = True

    def __init__(self, path: Path, every: float | None, *, resume: bool) -> None:
        self.path, self._resume = path, resume
        self._interval = _DEFAULT_SECONDS if every is None else every
        self._last_write, self.is_written = 0.0, False

    def open(self, problem: Problem, options: Options, stack: ExitStack) -> Checkpoint | None:
        """Return the checkpoint to resume from, or None to start afresh.

        No other job can use the file until `stack` closes. Raises `InputError` if it is damaged,
        is from a different run or, if it is to resume, is from a run with more effort, so that such
        a file is never overwritten. Otherwise this run's own checkpoint is set aside.
        """
        require_writable(self.path)
        stack.enter_context(sole_writer(self.path))
        self._last_write = perf_counter()
        if not self.path.exists():
            if self._resume:
                stderr.say(f"ecen-mpi: no checkpoint at {self.path}; starting afresh")
            return None
        saved = read_checkpoint(self.path, identify(problem, options))
        if not self._resume:
            kept = set_aside(self.path)
            warnings.warn(
                f"starting afresh; the earlier checkpoint is now {kept}, "
                f"and --checkpoint {kept} --resume would go on from it",
                stacklevel=1,
            )
            return None
        require(
            saved.least_budget <= budget_of(len(saved.cen_tour), options, problem.links.directed),
            f"{self.path} is from a run with more effort than this one; it is left untouched",
        )
        stderr.say(f"ecen-mpi: resuming from {self.path}")
        return saved

    def is_due(self) -> bool:
        return perf_counter() - self._last_write >= self._interval

    def write(self, checkpoint: Checkpoint) -> None:
        """Write the checkpoint, or only warn if that fails, and restart the interval."""
        try:
            write_checkpoint(self.path, checkpoint)
            self.is_written = True
        except (InputError, MemoryError) as error:  # the run is still worth finishing
            cause = error if isinstance(error, InputError) else f"no memory to write {self.path}"
            warnings.warn(f"{cause}; any earlier checkpoint is kept", stacklevel=1)
            self.is_written = False
        self._last_write = perf_counter()
