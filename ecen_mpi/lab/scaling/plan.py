"""The runs that a scaling study asks for, and the command line of each."""

from typing import NamedTuple

from ecen_mpi.parallel.network import Network
from ecen_mpi.problem import generators
from ecen_mpi.run.modes import MODES


class StudyRun(NamedTuple):
    """One run of a study."""

    ranks: int
    network: Network | None  # the simulated one, or None for real ranks
    repeat: int  # from 1

    @property
    def processes(self) -> int:
        return 1 if self.network else self.ranks


class StudyPlan(NamedTuple):
    """A study of one instance in one mode."""

    instance: str
    mode: str
    effort: float | None
    words: list[str]  # the solver's options, as the user gave them
    weak: bool  # whether the instance grows with the rank count
    ranks: list[int]
    predict: list[int]  # the rank counts to simulate
    repeats: int
    networks: list[Network]  # on each of which they are simulated
    time_limit: float | None  # with which each repeat has a seed of its own
    seed: int

    def trials(self) -> list[StudyRun]:
        """Return the runs, with the rank counts taking turns, so a slow spell hits all alike.

        Simulated runs are compared with one rank, so that is simulated unless it is measured.
        """
        kinds: list[tuple[int, Network | None]] = [(ranks, None) for ranks in self.ranks]
        if 1 in self.predict or (self.predict and 1 not in self.ranks):
            kinds.append((1, self.networks[0]))
        kinds += [(n, network) for network in self.networks for n in self.predict if n > 1]
        return [StudyRun(*kind, repeat) for repeat in range(1, self.repeats + 1) for kind in kinds]

    def effort_at(self, ranks: int) -> float:
        effort = 1.0 if self.effort is None else self.effort
        return grown(self.instance, self.mode, effort, ranks)[1] if self.weak else effort

    def arguments(self, trial: StudyRun) -> list[str]:
        """Return the command's arguments for one run."""
        instance, words = self.instance, [*self.words, "--json"]
        if self.weak:
            instance = grown(instance, self.mode, 1.0, trial.ranks)[0]
            words.append(f"--effort={self.effort_at(trial.ranks)}")
        if self.time_limit is not None:
            words.append(f"--seed={self.seed + trial.repeat - 1}")
        if trial.network:
            words += [f"--simulate={trial.ranks}", *_options_for(trial.network)]
        return ["solve", f"./{instance}" if instance.startswith("-") else instance, *words]


def _options_for(network: Network) -> list[str]:
    words = [f"--latency={network.latency * 1e6:.6g}", f"--bandwidth={network.bandwidth / 1e9:.6g}"]
    if network.ranks_per_host:
        words += [
            f"--ranks-per-host={network.ranks_per_host}",
            f"--local-latency={network.local_latency * 1e6:.6g}",
            f"--local-bandwidth={network.local_bandwidth / 1e9:.6g}",
        ]
    return words


def work_of(mode: str, cities: int, effort: float) -> float:
    """Return how many candidate moves the improvement phase evaluates."""
    work = effort * MODES[mode].default_budget(cities)
    return work * cities if mode == "thesis" else work  # whose unit is an iteration


def grown(instance: str, mode: str, effort: float, ranks: int) -> tuple[str, float]:
    """Return the instance name and effort to run on `ranks` ranks in a weak-scaling study.

    The generated instance gets `ranks` times the cities, and the effort is set so that each rank
    does as much of the improvement phase as one rank does on the original.
    """
    kind, cities, _ = generators.parse(instance)
    name = ":".join([kind, str(cities * ranks), *instance.split(":")[2:]])
    return name, ranks * work_of(mode, cities, effort) / work_of(mode, cities * ranks, 1)
