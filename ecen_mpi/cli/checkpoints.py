"""The command's checkpoint options: whether to resume from the file, and when to write it."""

import argparse
import sys
import warnings
from contextlib import ExitStack
from time import perf_counter
from typing import Any

from ecen_mpi.checkpoint.files import Checkpoint, identify, read_checkpoint, write_checkpoint
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.run.job import Saver
from ecen_mpi.run.modes import budget_of
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import set_aside
from ecen_mpi.support.locks import sole_writer

_DEFAULT_SECONDS = 60.0


class Checkpoints:
    """Reads and writes the checkpoint as --checkpoint, --checkpoint-every and --resume ask.

    No other job can use the file from `open` until `stack` closes. `written` lists the file if the
    latest attempt to write it succeeded.
    """

    def __init__(self, arguments: argparse.Namespace, stack: ExitStack) -> None:
        self._stack = stack
        self.written: list[str] = []
        self._path: Any = arguments.checkpoint[-1] if arguments.checkpoint else None
        self._resume = arguments.resume
        every = arguments.checkpoint_every
        require(self._path or not self._resume, "--resume needs --checkpoint FILE")
        require(self._path or every is None, "--checkpoint-every needs --checkpoint FILE")
        self._interval = _DEFAULT_SECONDS if every is None else every
        self._last_write = perf_counter()

    def open(self, problem: Problem, options: Options) -> Checkpoint | None:
        """Return the checkpoint to resume from, or None to start afresh.

        Raises `InputError` if the file is damaged, is from a different run or, with --resume, is
        from a run with more effort, so that such a file is never overwritten. Without --resume,
        this run's own checkpoint is set aside.
        """
        if not self._path:
            return None
        self._stack.enter_context(sole_writer(self._path))
        if not self._path.exists():
            if self._resume:
                print(f"ecen-mpi: no checkpoint at {self._path}; starting afresh", file=sys.stderr)
            return None
        saved = read_checkpoint(self._path, identify(problem, options))
        if not self._resume:
            kept = set_aside(self._path)
            warnings.warn(
                f"starting afresh; the earlier checkpoint is now {kept}, "
                f"and --checkpoint {kept} --resume would go on from it",
                stacklevel=1,
            )
            return None
        require(
            saved.least_budget <= budget_of(len(saved.cen_tour), options, problem.links.directed),
            f"{self._path} is from a run with more effort than this one; it is left untouched",
        )
        print(f"ecen-mpi: resuming from {self._path}", file=sys.stderr)
        return saved

    def saver(self) -> Saver | None:
        """Return the callbacks by which a run writes checkpoints, or None without --checkpoint."""
        return Saver(self._is_due, self._write) if self._path else None

    def _is_due(self) -> bool:
        return perf_counter() - self._last_write >= self._interval

    def _write(self, checkpoint: Checkpoint) -> None:
        """Write the checkpoint, or only warn if that fails, and restart the interval."""
        try:
            write_checkpoint(self._path, checkpoint)
            self.written = [str(self._path)]
        except (InputError, MemoryError) as error:  # the run is still worth finishing
            cause = error if isinstance(error, InputError) else f"no memory to write {self._path}"
            warnings.warn(f"{cause}; any earlier checkpoint is kept", stacklevel=1)
            self.written = []
        self._last_write = perf_counter()
