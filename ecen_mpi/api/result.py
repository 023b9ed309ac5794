"""The public `Result`, which wraps the internal `Solution`, and the exception that carries one."""

import html
from collections.abc import Callable
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ecen_mpi.formats.labels import length_text, quality_text, route_text
from ecen_mpi.formats.loaded import Loaded, Table, names_of
from ecen_mpi.formats.routes import writers as tour_writers
from ecen_mpi.problem.solution import ProofSize, Solution
from ecen_mpi.support.arrays import Ints
from ecen_mpi.support.errors import InputError
from ecen_mpi.support.words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Reader = Callable[[], Loaded]  # parses an instance again


class Cities(NamedTuple):
    """The small part of an instance that every rank's result keeps, to name stops and units."""

    numbers: Ints  # the number of each city in tour files
    table: Table | None  # the rows of the input, with any names
    unit: str  # of lengths, such as "km", or ""
    notes: list[str]  # what was assumed in reading the instance


def cities_of(loaded: Loaded, solution: Solution) -> Cities:
    problem = loaded.problem
    return Cities(problem.numbers, loaded.table, problem.unit, [*problem.notes, *solution.notes])


class _Background(NamedTuple):
    """The data that a `Result` keeps outside its fields, for its properties, `save` and `plot`."""

    solution: Solution
    cities: Cities
    loaded: Loaded | Reader | None  # the whole instance on rank 0, and None on other ranks


@dataclass(frozen=True, eq=False)
class Result:
    """The tour that `solve` found, and the facts of the run. Every rank gets the same result.

    Attributes:
        tour: The 0-based cities, numbered in input order, as an array in visiting order. A round
            trip starts at `start`, or else at city 0.
        length: The tour's length, which is an int if all distances are whole.
        cen_length: The length before improvement: of the Convex-Elastic Net's tour, or of
            `initial_tour` if one was given.
        mode: "fast" or "thesis".
        seed: The random seed.
        ranks: The number of MPI ranks that did the work.
        effort: The work done. Passing it as `effort` repeats the run, even one that was cut short.
        path: Whether the tour is an open path.
        stopped_by: What ended the run: "effort", "time_limit", "progress" or "signal".
        seconds: The run's time under "total", and its parts under "cen", "neighbours" and "nii".
            The total leaves out "kernels", the time to load or compile code, and "bound".
        lower_bound: A length that no tour is shorter than, or None if none was sought or found.
        proved_optimal: Whether no tour is shorter. Unless all distances are whole, this means
            shorter by more than one part in 10**9.
        simulated: Whether the ranks were simulated, and so all the seconds.
        noise: The noise that thesis mode's NII used, as a fraction of d_max. It is None if NII did
            not run, or a rule gave its noise.
    """

    tour: Ints
    length: float
    cen_length: float
    mode: str
    seed: int
    ranks: int
    effort: float
    path: bool
    stopped_by: str
    seconds: dict[str, float]
    lower_bound: float | None = None
    proved_optimal: bool = False
    simulated: bool = False
    noise: float | None = None

    @property
    def stops(self) -> list[str]:
        """The cities in visiting order, as text: each one's name, or id, or else number from 1.

        Raises:
            InputError: If this result was not made by `solve`.
        """
        numbers, table, *_ = self._background().cities
        names = names_of(numbers, table)
        return [names[city] for city in self.tour.tolist()]

    @property
    def history(self) -> list[tuple[float, float]]:
        """A list of (seconds since the start, length), for the first tour and each shorter one.

        Raises:
            InputError: If this result was not made by `solve`.
        """
        return list(self._background().solution.history)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading the instance, or left out of the run, as a tuple of strings.

        Raises:
            InputError: If this result was not made by `solve`.
        """
        return tuple(self._background().cities.notes)

    @property
    def proof(self) -> ProofSize | None:
        """The `nodes`, `open_nodes` and `cuts` of branch-and-cut, or None if it has not run.

        Raises:
            InputError: If this result was not made by `solve`.
        """
        return self._background().solution.proof

    def save(self, path: str | PathLike[str]) -> None:
        """Write the tour to a file, in the format that the file name's suffix selects.

        Args:
            path: The file to write or replace: .tour (TSPLIB), .csv, .tsv, .xlsx, .geojson, .gpx,
                .kml or .kmz.

        Raises:
            InputError: If the file cannot be written, the suffix is that of an unsupported format,
                a map's format is asked for without latitudes and longitudes, or this result was
                not returned by `solve` on rank 0.
        """
        tour_writers.require_suitable(Path(path), loaded := self._loaded())
        tour_writers.write_tour(Path(path), loaded, self._background().solution)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the route with Matplotlib; or for vectors, a heat map of the rows in its order.

        Args:
            ax: The axes to draw on. By default a new figure is made.

        Returns:
            The axes that were drawn on.

        Raises:
            InputError: If this result was not returned by `solve` on rank 0.
        """
        from ecen_mpi.plotting.heat_map import draw_heat_map
        from ecen_mpi.plotting.route import draw_route

        loaded = self._loaded()
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(figsize=(7, 6), layout="constrained")
        if loaded.problem.vectors is None:
            draw_route(ax, loaded, self.tour, self.path)
        else:
            draw_heat_map(ax, loaded, self.tour, self.path, "ordered")
        return ax

    def __repr__(self) -> str:
        return f"<Result: {self._headline()}>"

    def _repr_html_(self) -> str:
        run = f"{self.mode} mode, seed {self.seed}, {counted(self.ranks, 'rank')}"
        lines = [f"{run}, {self.seconds.get('total', 0):.2f} s"]
        if self.simulated:
            lines[0] += ", simulated"
        if "_behind" in vars(self):
            lines = [route_text(self.stops, self.path, "\u2192"), *self.notes, *lines]
        details = "".join(f"<br>{html.escape(line)}" for line in lines)
        return f'<div class="tex2jax_ignore"><b>{html.escape(self._headline())}</b>{details}</div>'

    def _headline(self) -> str:
        """Return a one-line summary: the kind of tour, its size and length, and any early stop."""
        unit = self._background().cities.unit if "_behind" in vars(self) else ""
        kind = "open path through" if self.path else "round trip of"
        cut = "" if self.stopped_by == "effort" else f", stopped by {self.stopped_by}"
        text = f"{kind} {len(self.tour):,} cities, length {length_text(self.length, unit)}{cut}"
        if self.simulated:
            text += f", on {counted(self.ranks, 'simulated rank')}"
        if self.lower_bound is None:
            return text
        return f"{text}, {quality_text(self.length, self.lower_bound, self.proved_optimal)}"

    def _background(self) -> _Background:
        """Return the data that `solve` attached to this result, or raise `InputError` if none.

        The data is not a field, so that `dataclasses.asdict` gives plain values.
        """
        if "_behind" not in vars(self):
            raise InputError("this result was not made by solve, so it does not know its cities")
        return vars(self)["_behind"]

    def _loaded(self) -> Loaded:
        """Return the whole instance, or raise `InputError` on a rank other than 0."""
        if (loaded := self._background().loaded) is None:
            raise InputError("only rank 0 keeps the instance, so save or plot there")
        return loaded() if callable(loaded) else loaded


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `solve` raises after Ctrl-C, with the best tour so far.

    Args:
        result: The result of the interrupted run.
        results: Those of an interrupted `solve_many`.

    Attributes:
        result: That `Result`. Its `stopped_by` is "signal". From `solve_many`, it is the last
            of the finished `results`.
        results: From `solve_many`, a list for the instances that were begun, in order, with None
            for those that are unfinished or bad. From `solve`, it is None.
    """

    def __init__(self, result: Result, results: list[Result | None] | None = None) -> None:
        super().__init__(result)
        self.result, self.results = result, results

    def __str__(self) -> str:
        if self.results:
            return "the finished instances are in this exception's .results"
        return f"the best tour so far is in this exception's .result: {self.result!r}"


class BatchError(InputError):
    """The `InputError` that `solve_many` raises for bad instances, once the others are solved.

    Args:
        errors: The message for each bad instance, by its place in the batch, counted from 0.
        results: A `Result` for each instance in order, and None for each bad one.

    Attributes:
        errors: Those messages.
        results: Those results.
    """

    def __init__(self, errors: dict[int, str], results: list[Result | None]) -> None:
        super().__init__(errors, results)
        self.errors, self.results = errors, results

    def __str__(self) -> str:
        count = f"{len(self.errors):,} of {len(self.results):,} instances were not solved"
        head = f"{count}; the others are in this exception's .results"
        return "\n".join([head, *list(self.errors.values())[:10]])


def result_of(solution: Solution, cities: Cities, loaded: Loaded | Reader | None) -> Result:
    """Return the public `Result` for a solution. `loaded` is None on every rank but 0."""
    result = Result(**{field.name: getattr(solution, field.name) for field in fields(Result)})
    vars(result)["_behind"] = _Background(solution, cities, loaded)
    return result
