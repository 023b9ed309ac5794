"""A scaling study: launch timed runs or take existing results, and report their speed-ups."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from ecen_mpi.formats.results import parse_result
from ecen_mpi.lab.scaling.likeness import require_alike
from ecen_mpi.lab.scaling.losses import Report, with_losses
from ecen_mpi.lab.scaling.measured import (
    Row,
    Run,
    by_ranks,
    lengths_of,
    on_cpu_clock,
    row_of,
    summary_of,
    tours_agree,
)
from ecen_mpi.lab.scaling.plan import StudyPlan, StudyRun
from ecen_mpi.lab.scaling.recorded import recorded_counts, recorded_run
from ecen_mpi.parallel.launcher import Launcher
from ecen_mpi.parallel.network import Network
from ecen_mpi.support.errors import require

FORMAT_VERSION = 1
_ONCE_PER_REPORT = ("settings", "machine", "recording", "network")
_MARKS = ("simulated", "oversubscribed", "disturbed")


@dataclass
class Study:
    """The settings and results of a scaling study, kept so that a later failure loses no run."""

    weak: bool = False  # whether the instance grows with the rank count
    predict: list[int] = field(default_factory=list)  # the rank counts to predict
    command: str | None = None  # that asked for the runs
    time_limit: float | None = None  # with which the study compares lengths, not times
    network_notes: list[str] = field(default_factory=list)  # where its figures came from
    runs: list[Run] = field(default_factory=list)
    failure: str | None = None  # why the study is incomplete

    def conduct(self, plan: StudyPlan, launcher: Launcher, say: Callable[[str], None]) -> None:
        """Launch a warm-up and then the plan's runs, and add their results to `runs`."""

        def solve(trial: StudyRun, *more: str) -> Run:
            printed = launcher.run(trial.processes, [*plan.arguments(trial), *more])
            run = summary_of(parse_result(printed, f"the run on {trial.ranks} ranks"))
            started = f"the launcher started {run['ranks']} ranks, not {trial.ranks}"
            require(run["ranks"] == trial.ranks, started)
            return run

        say(f"warming up on {plan.instance}, {plan.mode} mode")
        solve(plan.trials()[0], "--effort=0")
        for trial in plan.trials():
            run = solve(trial)
            self.runs.append(run)
            marks = "".join(f" ({mark})" for mark in _MARKS if run[mark])
            seconds = run["seconds"]["total"]
            say(f"repeat {trial.repeat}, ranks {trial.ranks}{marks}: {seconds:.3f} s")

    def adopt(self, runs: dict[str, Run]) -> None:
        """Take the results of separate jobs, by file name, as the study's runs.

        Refuse unlike ones, and a rank count to predict that none of them simulates or records.
        """
        for run in runs.values():
            if self.time_limit is None and run.get("stopped_by") == "time_limit":
                self.time_limit = run.get("settings", {}).get("time_limit")
        runs = self._with_recordings(runs)
        simulated = {run["ranks"] for run in runs.values() if run["simulated"]}
        for ranks in self.predict:
            require(
                ranks in simulated, f"--predict needs the result of a run with --simulate {ranks}"
            )
        require_alike(runs, self.weak, self.time_limit)
        self.runs = list(runs.values())

    def _with_recordings(self, runs: dict[str, Run]) -> dict[str, Run]:
        """Return the runs, and the simulated ones that they have recorded.

        In a weak study, the recording for P ranks is that of a one-rank run on the grown instance,
        which is itself no part of the study.
        """
        least, found = min(run["cities"] for run in runs.values()), dict(runs)
        for name, run in runs.items():
            for ranks in recorded_counts(run):
                is_wanted = ranks > 1 and ranks in (self.predict or [ranks])
                if is_wanted and run["cities"] == (least * ranks if self.weak else least):
                    found[f"{name}, recorded for {ranks}"] = recorded_run(run, ranks)
                    if self.weak:
                        del found[name]
        return found

    def reports(self) -> list[Report]:
        """Return a report for each simulated network, for JSON. The first has the real runs too."""
        real = [run for run in self.runs if not run["simulated"]]
        alone = [run for run in self.runs if run["simulated"] and run["ranks"] == 1]
        by_network = defaultdict(list)
        for run in self.runs:
            if run["simulated"] and run["ranks"] > 1:
                by_network[Network.from_json(run["network"])].append(run)
        if not by_network:
            return [self._report(real + alone, None)]
        first, *others = sorted(by_network, key=_fastest_first)
        reports = [self._report(real + alone + by_network[first], first)]
        return reports + [self._report(by_network[network], network) for network in others]

    def _report(self, runs: list[Run], network: Network | None) -> Report:
        """Return the study's settings, and the measured and predicted rows of some of its runs."""
        real = by_ranks([run for run in runs if not run["simulated"]])
        simulated = by_ranks([run for run in runs if run["simulated"]])
        alone = [on_cpu_clock(run) for run in self.runs if run["ranks"] == 1]
        if self.time_limit is None and self.predict and 1 not in self.predict:
            simulated.pop(1, None)  # it is only the base
        first = min(self.runs, key=lambda run: run["ranks"], default={})
        widest = max(runs, key=lambda run: (not run["simulated"], run["ranks"]), default={})
        return with_losses(
            {
                "format_version": FORMAT_VERSION,
                **{key: first.get(key) for key in ("instance", "mode", "seed", "effort")},
                "weak": self.weak,
                "time_limit": self.time_limit,
                "reference": self._reference(),
                "identical_tours": tours_agree(self.runs),
                "failure": self.failure,
                "network": network and network.as_json(),
                "network_notes": self.network_notes,
                "measured": self._rows(real, []),
                "predicted": self._rows(simulated, alone),
                "command": self.command,
                **{key: first.get(key) for key in ("version", "settings")},
                "machine": widest.get("machine", {}) | {"hosts": widest.get("hosts")},
                "runs": _numbered(runs),
            }
        )

    def _rows(self, groups: dict[int, list[Run]], base: list[Run]) -> list[Row]:
        """Return a row per rank count. Without a `base`, that is the smallest count's runs."""
        if reference := self._reference():
            return [
                row_of(runs, [], self.weak) | lengths_of(runs, reference["length"])
                for runs in groups.values()
            ]
        base = base or next(iter(groups.values()), [])
        return [row_of(runs, base, self.weak) for runs in groups.values()]

    def _reference(self) -> Row | None:
        """Return the length above which a study in a fixed time measures gaps; else None."""
        if self.time_limit is None or not self.runs:
            return None
        if optimum := self.runs[0].get("optimum"):
            return {"length": optimum, "is_optimum": True}
        return {"length": min(run["length"] for run in self.runs), "is_optimum": False}


def _fastest_first(network: Network) -> tuple[float, ...]:
    return network.latency, -network.bandwidth, network.ranks_per_host or 0, *network.local


def _numbered(runs: list[Run]) -> list[Run]:
    """Return the runs with the number of each repeat, and without what the report has once."""
    seen: Counter[tuple[int, bool]] = Counter()
    numbered = []
    for run in runs:
        kind = run["ranks"], run["simulated"]
        seen[kind] += 1
        own = {key: value for key, value in run.items() if key not in _ONCE_PER_REPORT}
        numbered.append({"repeat": seen[kind], **own})
    return numbered
