"""The summaries of a batch, and of the score of a set. Each gap is worded, and has no sign."""

from collections.abc import Sequence
from typing import Any

from ecen_mpi.batch.tally import Tally
from ecen_mpi.cli.summary import aligned


def of_batch(tally: Tally, file: str, notes: Sequence[str], ranks: str, seconds: float) -> str:
    """Return the printed summary of a batch that has solved some instances."""
    proved = f"{tally.proved_optimal:,}" if tally.proved_optimal else "0 (see --bound)"
    lines = [
        ("solved", f"{tally.solved:,} of {tally.instances:,} instances"),
        ("proved", proved),
        ("mean length", f"{tally.total_length / tally.solved:.10g}"),
    ]
    if tally.compared:
        gap = _gap_text(tally.total_gap_percent / tally.compared)
        lines += [
            ("compared", f"on average, our tours are {gap} than the given tours and optima"),
            ("", f"of ours, {_counts_text(tally.shorter, tally.equal, tally.longer)}"),
        ]
    lines += [("wrote", file), *(("note", note) for note in notes)]
    return aligned([*lines, ("seconds", f"{seconds:.2f}, on {ranks}")])


def of_score(figures: dict[str, Any], notes: Sequence[str]) -> str:
    """Return the printed summary of the `figures` of a `Score`."""
    lines = [("tours", "{valid:,} valid, {invalid:,} invalid".format(**figures))]
    if figures["valid"]:
        lengths = "{mean_length:.10g}, against {mean_given_length:.10g} of the given tours"
        gap = _gap_text(figures["mean_gap_percent"])
        counts = _counts_text(figures["shorter"], figures["equal"], figures["longer"])
        lines += [
            ("mean length", lengths.format(**figures)),
            ("mean gap", f"the scored tours are {gap} than the given ones; {counts}"),
        ]
    if interval := figures["gap_interval_percent"]:
        low, high = map(_gap_text, interval)
        lines.append(("interval", f"{low} to {high}, with {figures['confidence']:.0%} confidence"))
    return aligned([*lines, *(("note", note) for note in notes)])


def _gap_text(percent: float) -> str:
    return f"{abs(percent):.4f}% {'shorter' if round(percent, 4) < 0 else 'longer'}"


def _counts_text(shorter: int, equal: int, longer: int) -> str:
    return f"{shorter:,} are shorter, {equal:,} equal and {longer:,} longer"
