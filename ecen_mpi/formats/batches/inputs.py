"""The entries of a batch's inputs: folders, files of one instance or of many, and generators."""

import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ecen_mpi.formats.batches import lines, stacks
from ecen_mpi.formats.batches.entries import Case, Entries, Entry, ready, refused
from ecen_mpi.formats.instances import load_as_requested
from ecen_mpi.formats.labels import some_of
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.routes.tours import read_tour
from ecen_mpi.formats.text.source import Source
from ecen_mpi.problem.generators import is_generator, names_in_set
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.support.errors import InputError, SignalledError, require

_MOST_OPENED = 100  # inputs that are opened at the start, to count their instances
_TOUR_ENDINGS = (".opt.tour", ".tour", ".opt.tour.gz", ".tour.gz")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_NO_INSTANCES = (".tour", ".md", ".rst", ".html", ".pdf", ".png", ".svg", ".py", ".sh", ".log")


def entries_of(
    names: Sequence[str],
    request: Request,
    count: int | None,
    own: Collection[Path] = (),
    by_seeds: bool = False,
) -> Entries:
    """Return the entries of some inputs, in order. Each generator gives `count`, or else one.

    A file that cannot be read gives an entry that says why. In a folder, the files in `own` are
    left out. `by_seeds` is that of `names_in_set`. Raise InputError for a folder without
    instances, or a misplaced `count`.
    """
    require(count is None or any(map(_is_generated, names)), "--count is for generators")
    files, skipped = list[str](), list[str]()
    for name in names:
        if not Path(name).is_dir():
            files.append(name)
            continue
        paths = _listed(Path(name), own)
        is_skipped = [path.suffix.lower() in _NO_INSTANCES or path.is_dir() for path in paths]
        require(not all(is_skipped), f"{name}: the folder has no instance")
        for path, is_other in zip(paths, is_skipped, strict=True):
            (skipped if is_other else files).append(str(path))
    tours = _tours_of(files, {*files, *skipped})
    used = set(tours.values())
    files, skipped = ([n for n in part if n not in used] for part in (files, skipped))
    notes = [f"these were not taken for instances: {some_of(skipped)}"] if skipped else []

    def opened(name: str) -> Entries:
        if not _is_generated(name):
            return _opened(name, tours.get(name), request)
        generated = names_in_set(name, count or 1, by_seeds=by_seeds)
        each = (Entry(n, partial(_parse_file, n, b"", None)) for n in generated)
        return Entries(count or 1, each)

    if len(files) > _MOST_OPENED:
        return Entries(len(files), _joined(files, map(opened, files)), tuple(notes))
    parts = list(map(opened, files))
    notes += [note for part in parts for note in part.notes]
    return Entries(sum(part.expected for part in parts), _joined(files, parts), tuple(notes))


def _is_generated(name: str) -> bool:
    return is_generator(name) and not Path(name).exists()


def _listed(folder: Path, own: Collection[Path]) -> list[Path]:
    """Return what a folder holds but for hidden files, by name, with numbers in their own order."""

    def key(path: Path) -> tuple[list[str | int], str]:
        parts = re.split("([0-9]+)", path.name)
        return [int(part) if n % 2 else part for n, part in enumerate(parts)], path.name

    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from error
    paths = [path for path in paths if path.suffix.lower() not in _SHAPEFILE_PARTS]
    ours = set(map(os.path.realpath, own))
    kept = (path for path in paths if os.path.realpath(path) not in ours)
    return sorted(kept, key=key)


def _tours_of(files: list[str], present: set[str]) -> dict[str, str]:
    """Return the tour file for each instance that has one, as a280.tsp has a280.opt.tour."""
    found = {}
    for name in files:
        stem = name.removesuffix(".gz").rpartition(".")[0]
        beside = [stem + ending for ending in _TOUR_ENDINGS if stem + ending in present]
        if beside and not name.endswith(_TOUR_ENDINGS):
            found[name] = beside[0]
    return found


def _joined(names: list[str], parts: Iterable[Entries]) -> Iterator[Entry]:
    """Yield the entries of all inputs. Where one breaks off, a last entry says why."""
    for name, part in zip(names, parts, strict=True):
        try:
            yield from part.each
        except InputError as error:
            yield refused(name, error)


def _opened(name: str, tour: str | None, request: Request) -> Entries:
    """Return the entries of one file, with the file of its `tour` if it has one."""
    try:
        source = Source(name, request.encoding, most_bytes=math.inf)
        if source.is_zip or source.start.startswith(np.lib.format.MAGIC_PREFIX):
            many = stacks.entries_in(source, request)
        else:
            many = lines.entries_in(source, request)
        require(many is None or many.expected, f"{source.name}: it holds no instance")
    except SignalledError:
        raise
    except InputError as error:
        return Entries(1, [refused(name, error)])
    return many or Entries(1, _one_file(source, tour, request))


def _one_file(source: Source, tour: str | None, request: Request) -> Iterator[Entry]:
    """Yield the entry of a file with one instance, which carries the file's bytes."""
    name = source.name
    if name.lower().endswith(".shp"):  # it needs the files beside it
        case = _parse_file(name, b"", None, request)
        yield ready(name, case)._replace(content=(case.loaded.problem.data,))
        return
    content, stored = source.content(), None
    if tour:
        try:
            stored = tour, Source(tour).content()
        except InputError as error:
            source.warn(f"its tour is left out of the comparison: {error}")
    tour_content = stored[1] if stored else b""
    yield Entry(name, partial(_parse_file, name, content, stored), (content, tour_content))


def _parse_file(
    name: str, content: bytes, tour: tuple[str, bytes] | None, request: Request
) -> Case:
    """Parse a file's bytes, and measure its stored tour unless its optimum is known."""
    loaded = load_as_requested(name, request, content)
    length: float | None = optimum_of(loaded.problem) if content else None
    if length is None and tour:
        try:
            length = loaded.problem.length(read_tour(tour[0], *loaded, content=tour[1]).cities)
        except InputError as error:
            Origin(name).warn(f"its tour is left out of the comparison: {error}")
    return Case(loaded, length)
