"""A batch whose results go through a journal into one file, and which can be resumed."""

import json
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ecen_mpi.batch.journal import Journal, digest_of, version_in
from ecen_mpi.batch.progress import Count
from ecen_mpi.batch.solver import BatchTask, Outcome, Settings, Unfinished
from ecen_mpi.batch.tally import Tally
from ecen_mpi.checkpoint.migrations import with_stored_noise
from ecen_mpi.formats.batches import outputs
from ecen_mpi.formats.batches.entries import Case, Entries, Entry, Question
from ecen_mpi.formats.batches.outputs import Facts, Record, Writer
from ecen_mpi.support import stderr
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import explained, replacing, set_aside
from ecen_mpi.support.locks import sole_writer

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
        if self._ending == ".txt":  # one message, in place of one for each instance
            is_lenient = resume and version_in(folder_of(out)) == 1
            metric = None if is_lenient else settings.request.metric
            _require_plain(Question(metric or "euclidean", settings.options.path))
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
        self.settings = settings._replace(
            options=with_stored_noise(settings.options, self._journal.noise),
            conclude=partial(_record_of, self._ending, self._journal.version),
            require_suitable=partial(_require_suitable, self._ending, self._journal.version),
            has_checkpoints=True,
        )
        self._draft = stack.enter_context(ExitStack())
        self._writer = Writer(self._draft.enter_context(replacing(out, folder)), self._ending)
        self.count, self.tick, self.tally, self._report = count, count.tick, Tally(), report
        self._early: set[int] = set()  # the instances that are finished before their turn
        self._total: int | None = None  # of the entries, once all have been seen
        self._unsolved: dict[int, Entry] = {}  # those that the ranks have been given
        self._has_other_work = False  # whether the journal has results that these inputs lack

    def tasks(self) -> Iterator[BatchTask]:
        """Yield a task for each entry that the journal has no result for."""
        number = -1
        for number, entry in enumerate(self._entries.each):
            if self._is_solved(number, entry):
                self._journal.drop_checkpoints(number, entry)
                self.count.resumed += 1
                self._pass_on(number)
            else:
                self._unsolved[number] = entry
                yield BatchTask(number, entry, self._journal.saved(number, entry))
        self._total = self.count.expected = number + 1

    def _is_solved(self, number: int, entry: Entry) -> bool:
        """Return whether the journal has an entry's result, and if so make that the latest.

        The entry may have had another name then, as `in.txt` has for `./in.txt`.
        """
        results = self._journal.results(number)
        for digest, record in results:
            if digest == digest_of(entry, record.facts.instance):
                if record.facts.instance != entry.name or record != self._journal.record(number):
                    renamed = _renamed(self._ending, record, entry.name)
                    self._journal.add(entry, renamed)
                return True
        is_edit = any(old.facts.instance == entry.name for _, old in results)
        if results and not is_edit and not self._has_other_work:
            self._has_other_work, earlier = True, results[0][1].facts.instance
            warnings.warn(f"the journal has {earlier} in the place of {entry.name}", stacklevel=1)
        return False

    def collect(self, value: Unfinished | Record) -> None:
        if isinstance(value, Unfinished):
            self._journal.save(*value)
            return
        number = value.facts.index
        entry = self._unsolved.pop(number)
        if value.facts.error and self._journal.results(number):
            self._has_other_work = True
        self._journal.add(entry, value)
        self._journal.drop_checkpoints(number, entry)
        self.count.finished += 1
        self._pass_on(number)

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
        """Replace the file by that of the complete batch, and remove the journal if it is spent.

        Raise InputError instead, and leave the file as it is, if no instance was solved, or if the
        batch is shorter than the one that it resumes.
        """
        folder, reach = folder_of(self._out), self._journal.reach
        try:
            with self._draft:
                require(
                    self.tally.instances >= reach,
                    f"{folder} has work up to instance {reach:,}, but these inputs end at "
                    f"{self.tally.instances:,}. It is kept, and {self._out} is not written; "
                    "give the same inputs and --count as before",
                )
                require(self.tally.solved, f"no instance was solved, so {self._out} is not written")
                self._writer.finish(lambda: map(self._journal.record, range(self.tally.instances)))
        except InputError:
            if not (self.tally.solved or reach):
                self._journal.remove()
            raise
        if self._has_other_work or self._journal.has_checkpoints:
            warnings.warn(f"{folder} is kept, since it has work for other inputs", stacklevel=1)
        else:
            self._journal.remove()


def _require_suitable(ending: str, journal_version: int, case: Case) -> None:
    """Raise InputError if the output would not be this instance when it is read again."""
    if ending != ".txt":
        return
    problem = case.loaded.problem
    is_plane = problem.points is not None and problem.points.shape[1] == 2
    require(is_plane or case.text, "a .txt file holds only x and y; write .jsonl or .npz")
    if journal_version > 1:
        require(not len(problem.fixed_edges), "a .txt file holds no fixed edges; write .jsonl")
        _require_plain(case.question)


def _require_plain(question: Question) -> None:
    require(not question.path, "a .txt file has only round trips; write .npz or .jsonl")
    require(
        question.metric in ("euclidean", "matrix"),
        f"a .txt file cannot say that the metric is {question.metric}; "
        "write .npz or .jsonl, or give --metric euclidean",
    )


def _renamed(ending: str, record: Record, name: str) -> Record:
    """Return the record that a solved instance would have had under another name."""
    old = record.facts.instance
    remarks = tuple(remark.replace(old, name, 1) for remark in record.facts.warnings)
    facts = record.facts._replace(instance=name, warnings=remarks)
    if ending in (".txt", ".npz"):  # whose bodies have no name
        return record._replace(facts=facts)
    tour = np.array(json.loads(record.body)["tour"]) if ending == ".jsonl" else None
    return outputs.record_of(ending, facts, None, tour)


def _identity_of(settings: Settings) -> dict[str, Any]:
    """Return the options that a resumed batch must share with the one that it goes on from."""
    request, options = settings.request._asdict(), asdict(settings.options)
    given = request | options | {"start": settings.start, "end": settings.end}
    return {name: given[name] for name in _IDENTITY.split()} | options["parameters"]


def _record_of(ending: str, journal_version: int, outcome: Outcome) -> Record:
    """Return a task's record in the format of an ending, like the others in its journal."""
    task, case, solution, error, remarks = outcome
    facts = Facts(task.number, task.entry.name, error=error, warnings=remarks)
    if case is None or solution is None:
        return outputs.record_of(ending, facts, None, None)
    if journal_version == 1:
        case = case._replace(line_end="\n", question=Question())
    given = case.given_length
    facts = facts._replace(
        cities=len(solution.tour),
        length=solution.length,
        lower_bound=solution.lower_bound,
        proved_optimal=solution.proved_optimal,
        given_length=None if given is None or not given < math.inf else given,
        notes=(*case.loaded.problem.notes, *solution.notes),
    )
    return outputs.record_of(ending, facts, case, solution.tour)
