"""A scaling study: launch timed runs or take existing results, and report their speed-ups."""

import csv
import io
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ecen_mpi.formats.results import parse_result
from ecen_mpi.lab.scaling.measured import (
    Run,
    measured_rows,
    slimmed,
    tours_agree,
    without_recording_time,
)
from ecen_mpi.lab.scaling.model import predicted_row
from ecen_mpi.parallel.launcher import Launcher
from ecen_mpi.parallel.probe import Network
from ecen_mpi.problem import generators
from ecen_mpi.run.modes import MODES
from ecen_mpi.support.errors import require

FORMAT_VERSION = 1
Report = dict[str, Any]

_COLUMNS = (
    *("seconds", "fastest", "slowest", "speedup", "efficiency", "karp_flatt"),
    *("communication", "waiting", "imbalance"),
)


@dataclass
class Study:
    """The settings and results of a scaling study, kept so that a later failure loses no run."""

    weak: bool = False  # whether the instance grows with the rank count
    predict: list[int] = field(default_factory=list)  # the rank counts to predict
    runs: list[Run] = field(default_factory=list)
    recorded: Run | None = None  # the one-rank run that predictions are made from
    network: Network | None = None
    failure: str | None = None  # why the study ended early

    def measure(
        self,
        launcher: Launcher,
        arguments: Callable[[int], list[str]],
        rank_counts: list[int],
        repeats: int,
        say: Callable[[str], None],
    ) -> None:
        """Launch `repeats` timed solves at each rank count, and add their results to `runs`.

        `arguments(ranks)` gives a solve's command-line arguments, and `say` shows progress. A
        warm-up comes first, and a recorded one-rank run if predictions are wanted. Rank counts take
        turns, so that a slow spell of the machine hits them all alike.
        """

        def solve(ranks: int, *more: str) -> Run:
            """Launch one solve with `more` arguments, and return its result, the tour hashed."""
            printed = launcher.run(ranks, ["solve", *arguments(ranks), "--json", *more])
            run = slimmed(parse_result(printed, f"the run on {ranks} ranks"))
            require(
                run["ranks"] == ranks, f"the launcher started {run['ranks']} ranks, not {ranks}"
            )
            return run

        say("warming up")
        solve(rank_counts[0], "--effort=0")
        if self.predict:
            say("recording on one rank")
            self.recorded = solve(1, "--record-for=" + ",".join(map(str, self.predict)))
        for repeat in range(1, repeats + 1):
            for ranks in rank_counts:
                self.runs.append(run := solve(ranks))
                crowded = " (oversubscribed)" * run["oversubscribed"]
                say(f"repeat {repeat}, ranks {ranks}{crowded}: {run['seconds']['total']:.3f} s")

    def adopt(self, runs: list[Run]) -> None:
        """Use the JSON results of separately launched jobs as the study's runs.

        Refuse results whose settings differ, or that lack the recording needed for predictions.
        """
        self.runs = [without_recording_time(slimmed(run)) for run in runs]
        for key in ("mode", "seed") if self.weak else ("mode", "seed", "cities", "effort"):
            values = sorted({run[key] for run in runs})
            require(len(values) == 1, f"the results are of different runs: {key} is {values}")
        for run in self.runs:
            paths = run.get("recording", {}).get("nii", {}).get("critical_path", {})
            if all(str(ranks) in paths for ranks in self.predict):
                self.recorded = run
        flag = "--record-for " + ",".join(map(str, self.predict))
        require(self.recorded, f"--predict needs the result of a one-rank run with {flag}")

    def report(self) -> Report:
        """Return the study's settings and its measured and predicted rows, ready for JSON."""
        measured, predicted = measured_rows(self.runs, self.weak), []
        if self.recorded and self.network:
            one_rank = next((row["seconds"] for row in measured if row["ranks"] == 1), None)
            predicted = [
                predicted_row(self.recorded, n, self.network, one_rank) for n in self.predict
            ]
        first = self.runs[0] if self.runs else self.recorded or {}
        return {
            "format_version": FORMAT_VERSION,
            **{key: first.get(key) for key in ("instance", "mode", "seed", "effort")},
            "weak": self.weak,
            "identical_tours": tours_agree(self.runs),
            "failure": self.failure,
            "network": self.network._asdict() if self.network and predicted else None,
            "measured": measured,
            "predicted": predicted,
        }


def measure_network(launcher: Launcher) -> Network:
    """Return the latency and bandwidth that `ecen-mpi doctor` measures between two ranks."""
    findings = json.loads(launcher.run(2, ["doctor", "--json"]).strip().splitlines()[-1])
    return Network(findings["latency_seconds"], findings["bytes_per_second"])


def grown(instance: str, mode: str, effort: float, ranks: int) -> tuple[str, float]:
    """Return the instance name and effort to run on `ranks` ranks in a weak-scaling study.

    The generated instance gets `ranks` times the cities, and the effort is set so that each rank
    does as much of the improvement phase (NII) as one rank does on the original.
    """
    require(generators.is_generator(instance), "--weak needs a generator, such as uniform:10000")
    kind, cities, seed = generators.parse(instance)

    def candidates(cities: int) -> int:
        """Return how many candidate moves the mode evaluates at effort 1 on this many cities."""
        return MODES[mode].default_budget(cities) * (cities if mode == "thesis" else 1)

    name = f"{kind}:{cities * ranks}" + ("" if seed is None else f":{seed}")
    return name, effort * ranks * candidates(cities) / candidates(cities * ranks)


def as_csv(report: Report) -> str:
    """Return a scaling report as CSV: a line of totals per rank count, then a line per phase."""
    text, rows = io.StringIO(), report["measured"] + report["predicted"]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["ranks", "phase", "kind", "oversubscribed", *_COLUMNS, "format_version"])
    totals = [(row, "total", row) for row in rows]
    phases = [(row, *phase) for row in rows for phase in row["phases"].items()]
    for row, phase, figures in totals + phases:
        labels = ["predicted" if row["predicted"] else "measured", row["oversubscribed"]]
        values = [None if figures.get(c) is None else f"{figures[c]:.6g}" for c in _COLUMNS]
        writer.writerow([row["ranks"], phase, *labels, *values, FORMAT_VERSION])
    return text.getvalue()
