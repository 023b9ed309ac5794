"""A batch whose results go through a journal into one file, and which can be resumed."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from ecen_mpi.batch.journal import Journal
from ecen_mpi.batch.progress import Count
from ecen_mpi.batch.solver import Outcome, Settings, Task, Unfinished
from ecen_mpi.batch.tally import Tally
from ecen_mpi.formats.batches import outputs
from ecen_mpi.formats.batches.entries import Entries
from ecen_mpi.formats.batches.outputs import Facts, Record, Writer
from ecen_mpi.support import stderr
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import explained, replacing, set_aside, sole_writer

_IDENTITY = "metric columns decimal sheet encoding mode seed effort time_limit bound path start end"


def folder_of(out: Path) -> Path:
    """Return the folder of the journal for an output file."""
    out = out.resolve() if out.is_symlink() else out
    return out.with_name(f"{out.name}.partial")


class FileBatch:
    """A `Batch` for the file `out`. No other job can write that until `stack` closes.

    With `resume` it goes on from the file's journal, and otherwise it sets any such aside. `report`
    gets each instance's facts in order.
    """

    def __init__(
        self,
        entries: Entries,
        settings: Settings,
        out: Path,
        resume: bool,
        count: Count,
        report: Callable[[Facts], None],
        stack: ExitStack,
    ) -> None:
        self._entries, self._out, self._ending = entries, out, out.suffix.lower()
        self.settings = settings._replace(
            conclude=partial(_record_of, self._ending),
            require_suitable=partial(outputs.require_suitable, self._ending),
            has_checkpoints=True,
        )
        is_line = self._ending == ".txt"
        require(not (is_line and settings.options.path), "a .txt file has only round trips")
        stack.enter_context(sole_writer(out))
        if (folder := folder_of(out)).exists() and not resume:
            warnings.warn(
                f"starting afresh; the earlier work is now in {set_aside(folder)}. To go on "
                f"from that, call it {folder.name} again, and give --resume",
                stacklevel=1,
            )
        elif resume:
            words = "resuming from" if folder.exists() else "starting afresh, since there is no"
            stderr.say(f"ecen-mpi: {words} {folder}")
        self._journal = Journal(folder, _identity_of(settings))
        stack.callback(self._journal.close)
        self._draft = stack.enter_context(ExitStack())
        self._writer = Writer(self._draft.enter_context(replacing(out, folder)), self._ending)
        self.count, self.tick, self.tally, self._report = count, count.tick, Tally(), report
        self._early: set[int] = set()  # the instances that are finished before their turn
        self._total: int | None = None  # of the entries, once all have been seen

    def tasks(self) -> Iterator[Task]:
        """Yield a task for each entry that the journal has no result for."""
        number = -1
        for number, entry in enumerate(self._entries.each):
            if self._journal.has_solved(number, entry.digest):
                self.count.resumed += 1
                self._pass_on(number)
            else:
                yield Task(number, entry, self._journal.saved(number, entry.digest))
        self._total = self.count.expected = number + 1

    def collect(self, value: Unfinished | tuple[str, Record]) -> None:
        if isinstance(value, Unfinished):
            self._journal.save(*value)
        else:
            self._journal.add(*value)
            self.count.finished += 1
            self._pass_on(value[1].facts.index)

    def _pass_on(self, number: int) -> None:
        """Note that an instance is finished, and give the writer all that are now next in order."""
        self._early.add(number)
        while (number := self.tally.instances) in self._early:
            self._early.remove(number)
            record = self._journal.record(number)
            self.tally.add(record.facts)
            self._report(record.facts)
            with explained(self._out):
                self._writer.add(record)

    @property
    def is_complete(self) -> bool:
        return self.tally.instances == self._total

    def finish(self) -> None:
        """Replace the file by that of the complete batch, and remove the journal.

        Raise InputError instead, and leave the file as it is, if no instance was solved.
        """
        try:
            with self._draft:
                require(self.tally.solved, f"no instance was solved, so {self._out} is not written")
                self._writer.finish(lambda: map(self._journal.record, range(self.tally.instances)))
        except InputError:
            if not self.tally.solved:
                self._journal.remove()
            raise
        self._journal.remove()


def _identity_of(settings: Settings) -> dict[str, Any]:
    """Return the options that a resumed batch must share with the one that it goes on from."""
    request, options = settings.request._asdict(), asdict(settings.options)
    given = request | options | {"start": settings.start, "end": settings.end}
    return {name: given[name] for name in _IDENTITY.split()} | options["parameters"]


def _record_of(ending: str, outcome: Outcome) -> tuple[str, Record]:
    """Return the digest of a task's entry, and its record in the format of an ending."""
    (number, entry, _), case, solution, error, remarks = outcome
    facts = Facts(number, entry.name, error=error, warnings=remarks)
    if case is None or solution is None:
        return entry.digest, outputs.record_of(ending, facts, None, None)
    given = case.given_length
    facts = facts._replace(
        cities=len(solution.tour),
        length=solution.length,
        lower_bound=solution.lower_bound,
        proved_optimal=solution.proved_optimal,
        given_length=None if given is None or solution.path or not given < math.inf else given,
        notes=(*case.loaded.problem.notes, *solution.notes),
    )
    return entry.digest, outputs.record_of(ending, facts, case, solution.tour)
