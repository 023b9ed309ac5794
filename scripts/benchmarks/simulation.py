"""Check simulated ranks against real ones. Run it on an idle machine; each part prints a table."""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import harness

from ecen_mpi.parallel.counters import WORK

Result = dict[str, Any]
RUNS = (
    "uniform:1000:7 --effort=4",
    "usa13509",
    "uniform:1000:7 --mode=thesis",
    "uniform:10000:7 --mode=thesis --effort=0.2",
    "clustered:300000:7 --effort=0.2",
    "uniform:20000:7 --effort=0 --bound=600",  # whose 1-trees converge long before that
)
RUNS_UNDER_LOAD = ("uniform:3000:7", "uniform:5000:7 --mode=thesis --effort=0.1")
RUNS_ON_HOSTS = ("uniform:1000:7", "uniform:1000:7 --mode=thesis --effort=0.3")
COMPARED = ("real, s", "simulated, s", "error", "of the fastest")
TWO_HOSTS = Path(__file__).parents[1] / "two-hosts"


def words_of(run: str, arguments: argparse.Namespace) -> list[str]:
    instance, *options = run.split()
    return [harness.located(instance, arguments.tsplib), "--seed=1", *options]


def seconds_of(result: Result) -> float:
    return result["seconds"]["total"] + result["seconds"].get("bound", 0)


def in_turn(repeats: int, *runs: Callable[[], Any]) -> list[list[Any]]:
    """Call the functions by turns, so many times each, and return each one's values."""
    rounds = [[run() for run in runs] for _ in range(repeats)]
    return [list(values) for values in zip(*rounds, strict=True)]


def compare(label: str, repeats: int, real: Callable[[], Result], words: list[str]) -> None:
    """Print a row with the times of a real run, and of two simulated ranks with these words."""
    both = in_turn(repeats, real, lambda: harness.solve(1, *words, "--simulate=2")[0])
    times = [list(map(seconds_of, results)) for results in both]
    cells = (f"{median(t):.2f} ({min(t):.2f} to {max(t):.2f})" for t in times)
    errors = (f"{of(times[1]) / of(times[0]) - 1:+.1%}" for of in (median, min))
    harness.row(label, *cells, *errors)


def probed(doctor: Callable[[], Result]) -> list[str]:
    """Return the options for the median link of three probes."""
    findings = [doctor() for _ in range(3)]
    latency = median(each["latency_seconds"] for each in findings) * 1e6
    bandwidth = median(each["bytes_per_second"] for each in findings) / 1e9
    return [f"--latency={latency:.4g}", f"--bandwidth={bandwidth:.3g}"]


def on_one_host(*words: str) -> Result:
    return harness.solve(2, *words)[0]


def on_two_hosts(milliseconds: int, *words: str) -> Result:
    command = [TWO_HOSTS, milliseconds, *harness.command(1, *words, "--json")]
    return json.loads(harness.measure(command).stdout)


def accuracy(arguments: argparse.Namespace) -> None:
    """Compare the time of 2 simulated ranks with that of 2 real ones, at the measured network."""
    network = probed(partial(on_one_host, "doctor"))
    harness.header(f"run, {' '.join(network)}", *COMPARED)
    for run in arguments.runs or RUNS:
        words = words_of(run, arguments)
        compare(run, arguments.repeats, partial(on_one_host, *words), [*words, *network])


def hosts(arguments: argparse.Namespace) -> None:
    """Do as `accuracy` does for two hosts in network namespaces, whose link has a set delay."""
    for delay in arguments.delays:
        network = probed(partial(on_two_hosts, delay, "doctor"))
        harness.header(f"run, delayed by {delay} ms: {' '.join(network)}", *COMPARED)
        for run in arguments.runs or RUNS_ON_HOSTS:
            words = words_of(run, arguments)
            simulated = [*words, *network, "--ranks-per-host=1"]
            compare(run, arguments.repeats, partial(on_two_hosts, delay, *words), simulated)


@contextmanager
def busy_processes(count: int) -> Iterator[None]:
    """Keep so many processes computing, within the block."""
    with ExitStack() as stack:
        for _ in range(count):
            busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(busy.kill)
        yield


def load(arguments: argparse.Namespace) -> None:
    """Compare `scale`'s simulated speed-ups on the idle machine and beside four busy processes."""
    harness.header("run", "simulated ranks", "idle", "beside four busy processes", "change")
    study = "--ranks=1", "--predict=8,64", "--latency=5", "--bandwidth=10"

    def predicted(run: str) -> list[Result]:
        words = *words_of(run, arguments), *study, f"--repeats={arguments.repeats}"
        return harness.solve(1, "scale", *words)[0]["predicted"]

    for run in arguments.runs or RUNS_UNDER_LOAD:
        idle = predicted(run)
        with busy_processes(4):
            busy = predicted(run)
        for rows in zip(idle, busy, strict=True):
            cells = (
                "{:.2f} ({:.2f} to {:.2f})".format(r["speedup"], *r["speedup_range"]) for r in rows
            )
            change = rows[1]["speedup"] / rows[0]["speedup"] - 1
            harness.row(run, rows[0]["ranks"], *cells, f"{change:+.1%}")


def counts(arguments: argparse.Namespace) -> None:
    """Compare the messages, bytes and work of 4 and 8 simulated ranks with those of real ones."""

    def totals(result: Result) -> list[int]:
        rows = result["profile"]
        sent = [sum(sum(row[key].values()) for row in rows) for key in ("messages", "bytes")]
        return [*sent, sum(row[key] for row in rows for key in WORK if key != "nodes_owned")]

    harness.header("run", "ranks", "same tour", "messages", "bytes", "work")
    for run in arguments.runs or RUNS[:-1]:  # the counters end before a bound
        for ranks in (4, 8):
            words = words_of(run, arguments)
            real = harness.solve(ranks, *words)[0]
            simulated = harness.solve(1, *words, f"--simulate={ranks}")[0]
            pairs = zip(totals(simulated), totals(real), strict=True)
            cells = ("equal" if a == b else f"{a / b - 1:+.2%}" for a, b in pairs)
            harness.row(run, ranks, real["tour"] == simulated["tour"], *cells)


def cost(arguments: argparse.Namespace) -> None:
    """Compare the whole process's time for 8 and 64 simulated ranks with that for one rank."""
    harness.header("run", "1 rank, s", "8 simulated", "64 simulated", "MiB for 64")
    for run in arguments.runs or RUNS:
        options = (), ("--simulate=8",), ("--simulate=64",)
        runs = (partial(harness.solve, 1, *words_of(run, arguments), *more) for more in options)
        measured = [[m for _, m in own] for own in in_turn(arguments.repeats, *runs)]
        alone, *others = (median(m.seconds for m in own) for own in measured)
        ratios = (f"{seconds / alone:.2f} times" for seconds in others)
        harness.row(run, f"{alone:.1f}", *ratios, f"{measured[-1][0].peak_mib:,.0f}")


def widest(arguments: argparse.Namespace) -> None:
    """Measure the time and the memory that usa13509 takes on 512 simulated ranks."""
    result, measured = harness.solve(1, *words_of("usa13509", arguments), "--simulate=512")
    harness.header("simulated seconds", "whole process, s", "peak GiB")
    harness.row(
        f"{seconds_of(result):.2f}", f"{measured.seconds:.0f}", f"{measured.peak_mib / 1024:.1f}"
    )


def release(arguments: argparse.Namespace) -> None:
    """Compare the time of 2 real ranks with that of the checkout given as --release."""
    harness.warm_up(other := harness.release(arguments.release))
    harness.header("run", "this version, s", "the release, s", "same tour")
    for run in arguments.runs or RUNS:
        solve = partial(harness.solve, 2, *words_of(run, arguments))
        both = in_turn(arguments.repeats, solve, partial(solve, env=other))
        times = (f"{median(seconds_of(result) for result, _ in runs):.2f}" for runs in both)
        harness.row(run, *times, both[0][0][0]["tour"] == both[1][0][0]["tour"])


def main() -> None:
    functions = accuracy, hosts, load, counts, cost, widest, release
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--tsplib", type=Path, help="the folder with usa13509.tsp")
    parser.add_argument("--runs", nargs="+", help="each an instance with options")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--delays", type=int, nargs="+", default=[1, 3], metavar="MS")
    parser.add_argument("--release", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    harness.warm_up()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
