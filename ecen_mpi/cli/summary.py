"""The text that the command prints about a run: its summary, and its profile."""

from typing import IO, Any

from ecen_mpi.cli.terminal import print_table
from ecen_mpi.formats.labels import SHORT_ROUTE, length_text, quality_text, route_text, some_of
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.parallel.counters import ALL_PHASES, KINDS, PHASE_NAMES, WORK
from ecen_mpi.parallel.network import Network
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.bounding import Assessment
from ecen_mpi.support.words import counted

_DISTANCES = {
    "euclidean": "straight-line distances",
    "haversine": "distances on the globe",
    "matrix": "distances as given",
}
_BESIDE = {"startup": "starting", "read": "reading", "kernels": "loading code", "bound": "bound"}
_INDENT = 12


def gap_text(length: float, optimum: int | None) -> str:
    """Return a remark on how far `length` is above the optimum, or "" if that is unknown."""
    if optimum is None:
        return ""
    if length == optimum:
        return "  (optimal)"
    return f"  ({100 * (length / optimum - 1):.2f}% above the optimum, {optimum})"


def bound_text(length: float, known: Solution | Assessment, unit: str) -> str:
    """Return how good a tour of this length is, with the lower bound unless it is a proof."""
    text = quality_text(length, known.lower_bound, known.proved_optimal)
    if known.proved_optimal or known.lower_bound is None:
        return text
    return f"{text} (lower bound {length_text(known.lower_bound, unit)})"


def of_run(facts: dict[str, Any], loaded: Loaded, solution: Solution, files: list[str]) -> str:
    """Return the printed summary of a run: the length and route first, then settings and times.

    `facts` is the result as --json prints it, less the tour. `files` are the files written.
    """
    (problem, table), seconds = loaded, facts["seconds"]
    length = length_text(solution.length, problem.unit)
    if solution.path:
        length += " (open path)"
    lines = [("length", length + gap_text(solution.length, facts["optimum"]))]
    if "bound" in seconds:
        lines.append(("quality", bound_text(solution.length, solution, problem.unit)))
    if len(problem) <= SHORT_ROUTE:
        names = loaded.names()
        lines.append(("route", route_text([names[city] for city in solution.tour], solution.path)))
    lines += [("wrote", file) for file in files]
    if not files:
        lines.append(
            ("files", "none; --tour route.csv writes the route, --plot route.png draws it")
        )
    if solution.stopped_by != "effort":
        lines.append(("stopped by", solution.stopped_by.replace("_", " ")))

    distances = _DISTANCES.get(problem.metric_name, f"{problem.metric_name} distances")
    if table and table.axes:
        axes = some_of([table.titles[c] for c in table.axes])
        distances += f", places from {axes}" if problem.points is None else f", from {axes}"
    ranks = ranks_text(solution.ranks, facts["network"] and Network(**facts["network"]))
    if facts["oversubscribed"]:
        ranks += " (oversubscribed)"
    simulated = " simulated" if solution.simulated else ""
    parts, beside = (
        ", ".join(f"{words} {seconds[key]:.2f}" for key, words in group.items() if key in seconds)
        for group in (PHASE_NAMES, _BESIDE)
    )
    lines += [
        ("instance", f"{problem.name}: {len(problem):,} cities, {distances}"),
        *(("left out", titles) for titles in _left_out(loaded)),
        *(("note", note) for note in facts["notes"]),
        ("run", "{mode} mode, seed {seed}, effort {effort:.15g}, ".format(**facts) + ranks),
        ("first tour", length_text(solution.cen_length, problem.unit)),
        ("seconds", f"{seconds['total']:.2f}{simulated} ({parts})"),
        ("", f"and beside that: {beside}"),
    ]
    return aligned(lines)


def _left_out(loaded: Loaded) -> list[str]:
    """Return the titles of the columns that were not used, in one line or none."""
    table = loaded.table
    if not (table and table.axes) or loaded.problem.points is None:
        return []
    used = {*table.axes, *(table.labels if loaded.problem.vectors is None else ())}
    titles = [" ".join(title.split()) for c, title in enumerate(table.titles) if c not in used]
    return [", ".join(titles)] if titles else []


def ranks_text(ranks: int, network: Network | None) -> str:
    """Return the number of ranks in words, with their `network` if they were simulated."""
    return f"{counted(ranks, 'simulated rank')} ({network})" if network else counted(ranks, "rank")


def aligned(lines: list[tuple[str, str]]) -> str:
    """Return pairs of a title and a text as lines, with the texts in one column."""
    return "\n".join(f"{title:<{_INDENT}}{text}" for title, text in lines)


def print_profile(solution: Solution, file: IO[str]) -> None:
    """Print a table of times, messages and work counts, with one row per phase and rank."""
    rows = [
        [
            row["phase"],
            str(row["rank"]),
            *(f"{1000 * s:.1f}" for s in (row["compute"], *row["message_seconds"].values())),
            f"{1000 * row['waiting']:.1f}",
            *(f"{sum(row[counter].values()):,}" for counter in ("messages", "bytes")),
            *(f"{row[counter]:,}" for counter in WORK),
        ]
        for row in sorted(solution.profile, key=lambda row: ALL_PHASES.index(row["phase"]))
        if row["seconds"]
    ]
    titles = ["phase", "rank", "compute", *KINDS, "waiting", "messages", "bytes"]
    heading = "Profile (simulated times in ms)" if solution.simulated else "Profile (times in ms)"
    work = ["nodes", "candidates", "tours", "pairs", "segments", "subproblems"]
    print_table(heading, [*titles, *work], rows, file)
    if proof := solution.proof:
        tree = f"{counted(proof.nodes, 'subproblem')} explored, {proof.open_nodes:,} open"
        print(f"The proof has {tree}, and {counted(proof.cuts, 'cut')}.", file=file)
