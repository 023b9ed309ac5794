"""A scaling study: launch timed runs or take existing results, and report their speed-ups."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median

from ecen_mpi.formats.results import parse_result
from ecen_mpi.lab.scaling.likeness import require_alike
from ecen_mpi.lab.scaling.losses import Report, with_losses
from ecen_mpi.lab.scaling.measured import Row, Run, ratios, rows_of, summary_of, tours_agree
from ecen_mpi.lab.scaling.model import predicted_row
from ecen_mpi.lab.scaling.plan import Plan, Trial
from ecen_mpi.lab.scaling.sampling import share_to_simulate
from ecen_mpi.parallel.launcher import Launcher
from ecen_mpi.parallel.network import Network
from ecen_mpi.support.errors import require

FORMAT_VERSION = 1


@dataclass
class Study:
    """The settings and results of a scaling study, kept so that a later failure loses no run."""

    weak: bool = False  # whether the instance grows with the rank count
    predict: list[int] = field(default_factory=list)  # the rank counts to predict
    command: str | None = None  # that asked for the runs
    network: Network = field(default_factory=Network)  # for predictions
    runs: list[Run] = field(default_factory=list)
    recorded: dict[int, Run] = field(default_factory=dict)  # the run that predicts a rank count
    failure: str | None = None  # why the study is incomplete

    def conduct(self, plan: Plan, launcher: Launcher, say: Callable[[str], None]) -> None:
        """Launch a warm-up and then the plan's runs, and add their results to `runs`."""

        def solve(trial: Trial, *more: str, share: float = 1.0) -> Run:
            printed = launcher.run(trial.processes, [*plan.arguments(trial, self.network), *more])
            run = summary_of(parse_result(printed, f"the run on {trial.ranks} ranks"), share)
            started = f"the launcher started {run['ranks']} ranks, not {trial.ranks}"
            require(run["ranks"] == trial.ranks, started)
            return run

        say(f"warming up on {plan.instance}, {plan.mode} mode")
        cities = solve(first := plan.trials()[0], "--effort=0")["cities"]
        for trial in plan.trials():
            size = cities * trial.ranks // first.ranks if plan.weak else cities
            effort = plan.effort_at(trial.ranks)
            share = (
                share_to_simulate(plan.mode, size, effort, trial.ranks) if trial.is_simulated else 1
            )
            more = [f"--effort={share * effort}"] * (share < 1)
            self.runs.append(run := solve(trial, *more, share=share))
            remark = " (simulated)" * run["simulated"] + " (oversubscribed)" * run["oversubscribed"]
            seconds = run["seconds"]["total"]
            say(f"repeat {trial.repeat}, ranks {trial.ranks}{remark}: {seconds:.3f} s")

    def adopt(self, runs: dict[str, Run]) -> None:
        """Take the results of separate jobs, by file name, as the study's runs.

        Refuse unlike ones, and a rank count to predict that none of them simulates or records. In
        a weak study, the recording for P ranks is that of a one-rank run on the grown instance.
        """
        least, runs = min(run["cities"] for run in runs.values()), dict(runs)
        for ranks in self.predict:
            fitting = [
                name
                for name, run in runs.items()
                if str(ranks) in run.get("recording", {}).get("nii", {}).get("critical_path", {})
                and run["cities"] == (least * ranks if self.weak else least)
            ]
            if not any(run["simulated"] and run["ranks"] == ranks for run in runs.values()):
                flags = f"--simulate {ranks}, or --record-for {','.join(map(str, self.predict))}"
                grown = f", on {ranks} times the cities" * self.weak
                require(
                    fitting, f"--predict needs the result of a one-rank run with {flags}{grown}"
                )
                self.recorded[ranks] = runs[fitting[-1]]
        counts = {id(run): ranks for ranks, run in self.recorded.items() if self.weak and ranks > 1}
        require_alike(
            {n: r | {"ranks": counts.get(id(r), r["ranks"])} for n, r in runs.items()}, self.weak
        )
        self.runs = [run for run in runs.values() if id(run) not in counts]
        if networks := [run["network"] for run in self.runs if run["simulated"]]:
            self.network = Network(**networks[0])

    def report(self) -> Report:
        """Return the study's settings, its measured and predicted rows and its runs, for JSON."""
        real, simulated = (
            [r for r in self.runs if r["simulated"] == kind] for kind in (False, True)
        )
        alone = [run for run in real if run["ranks"] == 1] or [
            r for r in simulated if r["ranks"] == 1
        ]
        predicted = rows_of(simulated, self.weak, alone) + self._from_recordings(alone)
        is_only_a_base = self.predict and 1 not in self.predict
        predicted = [row for row in predicted if row["ranks"] > 1 or not is_only_a_base]
        first = min(self.runs, key=lambda run: run["ranks"], default={})
        widest = max(real or simulated, key=lambda run: run["ranks"], default={})
        return with_losses(
            {
                "format_version": FORMAT_VERSION,
                **{key: first.get(key) for key in ("instance", "mode", "seed", "effort")},
                "weak": self.weak,
                "identical_tours": tours_agree(self.runs),
                "failure": self.failure,
                "network": self.network._asdict() if predicted else None,
                "measured": rows_of(real, self.weak),
                "predicted": sorted(predicted, key=lambda row: row["ranks"]),
                "command": self.command,
                **{key: first.get(key) for key in ("version", "settings")},
                "machine": widest.get("machine", {}) | {"hosts": widest.get("hosts")},
                "runs": _numbered(self.runs),
            }
        )

    def _from_recordings(self, alone: list[Run]) -> list[Row]:
        """Return the rows that recordings predict, relative to the one-rank runs `alone`."""
        rows = []
        for ranks, run in self.recorded.items():
            seconds = {p: median(r["seconds"][p] for r in alone) for p in run["seconds"]}
            rows.append(
                row := predicted_row(
                    run, ranks, self.network, None if self.weak else seconds["total"]
                )
            )
            for phase, figures in [("total", row), *row["phases"].items()] if self.weak else ():
                figures |= ratios(ranks * seconds[phase] / (figures["seconds"] or 1.0), ranks)
        return rows


def _numbered(runs: list[Run]) -> list[Run]:
    """Return the runs with the number of each repeat, and without what the report has once."""
    seen: Counter[tuple[int, bool]] = Counter()
    numbered = []
    for run in runs:
        seen[kind := (run["ranks"], run["simulated"])] += 1
        own = {
            k: v for k, v in run.items() if k not in ("settings", "machine", "recording", "network")
        }
        numbered.append({"repeat": seen[kind], **own})
    return numbered


def measure_network(launcher: Launcher) -> Network:
    """Return the latency and bandwidth that `ecen-mpi doctor` measures between two ranks."""
    findings = json.loads(launcher.run(2, ["doctor", "--json"]).strip().splitlines()[-1])
    require(findings["latency_seconds"], "the launcher started 1 rank, not 2")
    return Network(findings["latency_seconds"], findings["bytes_per_second"])
