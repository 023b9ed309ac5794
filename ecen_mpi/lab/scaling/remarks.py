"""The sentences that go with a scaling report: its laws, its doubts and its assumptions."""

from collections.abc import Iterator

from ecen_mpi.lab.scaling.laws import LEAST_POINTS
from ecen_mpi.lab.scaling.losses import KINDS, Report, base_ranks, is_fair
from ecen_mpi.parallel.network import Network

_NEARLY_ALL = 0.9  # of the seconds that a bound was given


def remarks_on(report: Report) -> list[str]:
    """Return sentences on a report that has its losses."""
    findings = _on_lengths(report) if report.get("reference") else _on_speedups(report)
    return [*findings, *_on_cores(report), *_on_the_simulation(report)]


def _on_lengths(report: Report) -> Iterator[str]:
    reference = report["reference"]
    name = "the optimum" if reference["is_optimum"] else "the shortest tour of this study"
    yield f"Gaps are above {name}, {reference['length']:.10g}."
    if any(run.get("stopped_by") == "effort" for run in report["runs"]):
        yield "Some runs ended before the time limit."
    if any(run["seconds"]["cen"] > report["time_limit"] for run in report["runs"]):
        yield "Some runs took longer than that for their first tour, which is always finished."


def _on_speedups(report: Report) -> Iterator[str]:
    for kind in KINDS:
        rows, fit = report[kind], report["amdahl"][kind]
        if fit:
            limit = f", which limits the speed-up to {fit['limit']:,.1f}" if fit["limit"] else ""
            yield (
                f"{fit['law']}'s law fits the {kind} speed-ups on {fit['ranks'][0]} to "
                f"{fit['ranks'][-1]} ranks within {fit['worst_error']:.1%}, with a serial fraction "
                f"of {fit['serial_fraction']:.2%}{limit}."
            )
        elif any(row["efficiency"] != 1 for row in rows):
            yield f"No law is fitted to the {kind} runs: that takes {LEAST_POINTS} rising points."
        base = base_ranks(rows)
        if base > 1:
            yield f"Speed-up takes the run on {base} ranks to be fully efficient."
    if not report["identical_tours"]:
        yield "The tours differ between runs, so the times do not compare equal work."
    elif report["measured"] or report.get("runs"):
        yield f"The tours are identical{' at each size' if report['weak'] else ''}."
    allowed = (report.get("settings") or {}).get("bound")
    spent = [run["seconds"].get("bound", 0.0) for run in report.get("runs", ())]
    if allowed and max(spent, default=0.0) >= _NEARLY_ALL * allowed:
        yield "The bound ran to its time limit, so that phase does not compare equal work."


def _on_cores(report: Report) -> Iterator[str]:
    rows = report["measured"]
    if disturbed := [str(row["ranks"]) for row in rows if row.get("disturbed")]:
        yield f"Disturbed: at rank count {', '.join(disturbed)}, no run had its cores to itself."
    if len(rows) > 1 and rows[0]["speedup"] and not is_fair(rows[0]):
        yield "The base lacked its cores, so no measured speed-up can be trusted."
    if left_out := sum(row.get("repeats_left_out", 0) for row in rows):
        yield f"Repeats that are left out, as they lacked their cores: {left_out}."


def _on_the_simulation(report: Report) -> Iterator[str]:
    if network := report["network"]:
        yield f"Predictions are for one core per rank, {Network.from_json(network)}."
        yield from report.get("network_notes", ())
    if any(row.get("extrapolated") for row in report["predicted"]):
        yield "Where a run is simulated in part, its first iterations stand for all."
