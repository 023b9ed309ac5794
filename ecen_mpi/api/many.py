"""The Python entry point for many instances, `solve_many`."""

import copy
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from functools import partial
from itertools import islice, repeat, zip_longest
from numbers import Integral
from os import PathLike, fspath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.api.instance import Input, Instance, loaded_of
from ecen_mpi.api.many_task import InstanceAnswer, ManyTask, OwnOptions, conclude, perform_many
from ecen_mpi.api.progress import Progress
from ecen_mpi.api.ranks import Ranks
from ecen_mpi.api.result import BatchError, Interrupted, Result, result_of
from ecen_mpi.batch.solver import Settings, load_code
from ecen_mpi.control.rules import Rules, require_usable
from ecen_mpi.control.sent_rules import packed
from ecen_mpi.formats.batches.entries import Case, Entries, Entry, ready, refused
from ecen_mpi.formats.batches.inputs import entries_of
from ecen_mpi.formats.batches.stacks import parse_array
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request, request_of
from ecen_mpi.parallel.launch import abort_on_error
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.transport import Communicator
from ecen_mpi.problem.options import Options, ThesisParameters
from ecen_mpi.run.footprint import MemoryCheck
from ecen_mpi.support.errors import InputError, require

_MOST_WARNINGS = 10


def solve_many(
    instances: Iterable[Input] | str | PathLike[str] | None,
    mode: str = "fast",
    seed: int | Iterable[int] = 0,
    time_limit: float | None = None,
    comm: "Communicator | None" = None,
    *,
    count: int | None = None,
    effort: float | None = None,
    bound: float | None = None,
    path: bool = False,
    start: Hashable = None,
    end: Hashable = None,
    metric: str | None = None,
    parameters: ThesisParameters | None = None,
    window: int | None = None,
    check: bool = False,
    progress: bool = False,
    ranks: int | None = None,
    simulate: int | None = None,
    latency: float | None = None,
    bandwidth: float | None = None,
    initial_tour: ArrayLike | Sequence[ArrayLike | Sequence[str] | None] | None = None,
    rules: Rules | None = None,
) -> list[Result]:
    """Solve many instances, each on whichever rank is free, and return their results in order.

    Each gets the tour that `solve` gives it with the same options. Ranks share an instance only if
    there are fewer instances than ranks.

    Args:
        instances: An iterable of anything that `solve` takes, such as a list or an array of shape
            (count, N, 2); or one input of the command `batch`: a folder, a .npy or .npz stack, a
            file with an instance on each line, or a generator. With `comm`, ranks other than 0 may
            pass None.
        mode: As for `solve`.
        seed: One random seed for all instances, or one for each.
        time_limit: The seconds after which the search of each instance stops.
        comm: As for `solve`. All ranks get all results.
        count: How many instances a generator such as "uniform:100" gives.
        effort: As for `solve`.
        bound: The most seconds to spend on the bound and the proof of each instance.
        path: As for `solve`.
        start: The first city of each instance.
        end: The last city of each open path.
        metric: As for `solve`.
        parameters: As for `solve`.
        window: As for `solve`.
        check: As for `solve`.
        progress: Whether to show the count and the time left, on stderr or in a notebook's cell.
        ranks: The number of MPI ranks to start on this machine for the call.
        simulate: The number of ranks to simulate in this process.
        latency: As for `solve`.
        bandwidth: As for `solve`.
        initial_tour: One tour for all instances, as for `solve`, or a tour or None for each.
        rules: As for `solve`. On real ranks, an exception in one makes its instance a bad one.

    Returns:
        A `Result` for each instance. Its `ranks` are those that worked on that instance.

    Raises:
        BatchError: If some instances are bad, after all others are solved. It has their results.
        InputError: If the options are invalid.
        Interrupted: On Ctrl-C, if any instance is finished. Its `results` have those.
    """
    where, request, kept = (
        Ranks(comm, ranks, simulate, latency, bandwidth),
        Request(),
        list[Entry](),
    )

    def keep(entry: Entry) -> Entry:
        kept.append(entry)
        return entry

    def prepare(_: MemoryCheck) -> ManyTask:
        """Check the arguments, and return the task. Only rank 0 calls this."""
        nonlocal request
        where.require_consistent()
        require(progress in (None, True, False), "progress is True or False")
        request, thesis = request_of(metric, None), parameters or ThesisParameters()
        options = Options(
            mode,
            0 if isinstance(seed, Iterable) else seed,
            effort,
            time_limit,
            path=bool(path),
            parameters=thesis,
            window=window,
            bound=bound,
        )
        if rules is not None:
            require_usable(rules, options)
        expected, each, notes = _entries_of(instances, request, count)
        for note in notes:
            warnings.warn(note, stacklevel=1)
        entries: Iterable[Entry] = map(keep, each)
        own: Iterable[OwnOptions]
        if isinstance(seed, Iterable) or _has_several(initial_tour):
            entries = list(entries)
            own = _own_options(seed, initial_tour, len(entries))
        else:
            own = repeat(OwnOptions(seed, initial_tour))
        if ranks not in (None, 1):  # other processes need them at once
            entries = list(entries)
            own = list(islice(own, len(entries)))
        settings = Settings(request, options, start, end, check, conclude)
        sent = None if rules is None or is_one_process else packed(rules)
        return ManyTask(settings, entries, expected, own, sent)

    with abort_on_error(Machine(comm)) as machine:
        is_one_process = machine.size == 1 and ranks in (None, 1)
        perform = partial(perform_many, rules=rules if is_one_process else None)
        if simulate is not None:
            load_code(Options(mode, bound=bound))
        display = ProgressDisplay(is_simulated=simulate is not None)

        def show(report: Progress) -> None:
            display.show_activity(report.phase, report.done, None)

        with display:
            finished = where.run(machine, perform, prepare, show if progress else None)
        answers = machine.from_root(lambda: finished.answers)
    readers = [partial(_loaded_of, entry, request) for entry in kept]  # which only rank 0 has
    results = [
        result_of(answer.solution, answer.cities, reader)
        if answer and answer.solution and answer.cities
        else None
        for answer, reader in zip_longest(answers, readers)
    ]
    if machine.is_root:
        _warn(answers)
    if finished.stopped_by == "signal":
        solved = [result for result in results if result]
        raise Interrupted(solved[-1], results) if solved else KeyboardInterrupt
    if errors := {n: answer.error for n, answer in enumerate(answers) if answer and answer.error}:
        raise BatchError(errors, results)
    return [result for result in results if result]


def _has_several(initial_tour: Any) -> bool:
    """Return whether this is a tour or None for each instance, and not the stops of one tour."""
    if not isinstance(initial_tour, Iterable):
        return False
    require(isinstance(initial_tour, Sized), "initial_tour must be a list or an array")
    first = next(iter(initial_tour), None)
    return first is None or np.ndim(first) > 0


def _own_options(seed: Any, initial_tour: Any, count: int) -> list[OwnOptions]:
    """Return the options of each of `count` instances. Raise InputError if any has none."""
    seeds = list(islice(seed, count + 1)) if isinstance(seed, Iterable) else [seed] * count
    tours = list(initial_tour) if _has_several(initial_tour) else [initial_tour] * count
    for name, values in (("seed", seeds), ("initial_tour", tours)):
        require(
            len(values) == count, f"give one {name}, or one for each of the {count:,} instances"
        )
    return [OwnOptions(Options(seed=s).seed, tour) for s, tour in zip(seeds, tours, strict=True)]


def _entries_of(instances: Any, request: Request, count: int | None) -> Entries:
    """Return the entries of what the caller gave, or raise InputError if that is no batch."""
    is_count = count is None or (isinstance(count, Integral) and count >= 1)
    require(is_count, f"count must be a whole number, 1 or more, not {count!r}")
    if isinstance(instances, str | PathLike):
        return entries_of([fspath(instances)], request, count)
    require(instances is not None, "rank 0 must pass the instances")
    require(count is None, "count is for a generator's name, such as 'uniform:100'")
    require(not isinstance(instances, Mapping), "pass the mapping's values(), or a list")
    is_one = isinstance(instances, Instance) or len(getattr(instances, "shape", ())) == 2
    require(isinstance(instances, Iterable) and not is_one, "for one instance, call solve")
    expected = len(instances) if isinstance(instances, Sized) else 0
    may_change = type(instances) not in (list, tuple, np.ndarray)
    return Entries(expected, _each(instances, request, may_change=may_change))


def _each(instances: Iterable[Any], request: Request, *, may_change: bool) -> Iterator[Entry]:
    """Yield the entries of each item. Those that the iterable `may_change` later are copied."""
    for number, item in enumerate(instances):
        name = f"instance {number}"
        try:
            if isinstance(item, str | PathLike):
                yield from entries_of([fspath(item)], request, None).each
            elif type(item) is np.ndarray and item.dtype.kind in "iuf" and item.size:
                array = item.copy() if may_change else item
                yield Entry(name, partial(parse_array, name, array, None, None))
            else:  # other ranks may be unable to unpickle it
                with Origin(name).blamed():
                    loaded = loaded_of(item, request.metric)
                yield ready(name, Case(copy.deepcopy(loaded) if may_change else loaded))
        except InputError as error:
            yield refused(name, error)


def _loaded_of(entry: Entry, request: Request) -> Loaded:
    """Parse an instance again, for a result that is to be saved or drawn."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return entry.read(request).loaded


def _warn(answers: list[InstanceAnswer | None]) -> None:
    """Repeat the first few warnings of the instances in this process."""
    remarks = [remark for answer in answers if answer for remark in answer.warnings]
    if len(remarks) > _MOST_WARNINGS:
        remarks[_MOST_WARNINGS:] = [f"and {len(remarks) - _MOST_WARNINGS:,} more warnings"]
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
