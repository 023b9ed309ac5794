"""Tests that many ranks give the same tour as one process, and really divide the work."""

import functools
import json
import sys
from pathlib import Path

import pytest
from processes import ecen, run, solved

RUNS = {
    "fast": ["clustered:2000", "--effort=0.05", "--check"],
    "thesis": ["uniform:120", "--mode=thesis", "--effort=0.05", "--seed=3"],
}


def total(result, counter):
    """Return the sum of a counter over all ranks and phases in a result's profile."""
    return sum(row[counter] for row in result["profile"])


@functools.cache
def solved_alone(mode):
    return solved(*RUNS[mode])


@pytest.mark.parametrize("mode", RUNS)
@pytest.mark.parametrize("ranks", [1, 2, 3, 4, 5, 8, 12, 15])
def test_the_tour_is_that_of_one_process(mode, ranks):
    alone, together = solved_alone(mode), solved(*RUNS[mode], "--simulate", ranks)
    assert together["ranks"] == ranks
    assert (together["tour"], together["length"]) == (alone["tour"], alone["length"])

    most_nodes = max(row["nodes_owned"] for row in together["profile"])
    assert most_nodes <= 1.25 * total(alone, "nodes_owned") / ranks + 2
    scored = [row["candidates_scored"] for row in together["profile"] if row["phase"] == "nii"]
    assert sum(scored) == total(alone, "candidates_scored") > 0
    assert min(scored) > 0
    # The fast mode shares by the clock, and thesis mode shares whole iterations.
    assert mode == "fast" or max(scored) - min(scored) <= alone["cities"]


@pytest.mark.parametrize("mode", RUNS)
def test_real_ranks_do_what_simulated_ones_do(mpirun, mode):
    words = *RUNS[mode], "--effort=0.015"  # before the start tours, whose messages follow the clock
    real, simulated = solved(*words, under=mpirun(4)), solved(*words, "--simulate=4")
    assert (real["tour"], real["ranks"], real["simulated"]) == (simulated["tour"], 4, False)
    assert total(real, "candidates_scored") == total(simulated, "candidates_scored")
    for ours, theirs in zip(real["profile"], simulated["profile"], strict=True):
        for key in ("rank", "phase", "messages", "bytes", "nodes_owned", "bands_grown"):
            assert ours[key] == theirs[key]


@pytest.mark.parametrize("ranks", [2, 3, 5, 8, 11, 16, 33])
def test_the_population_is_that_of_one_process(tmp_path, ranks):
    """EAX gives the same tour and trace on any rank count, and ranks share the start tours.

    The first population has eight tours, so some of eleven ranks own none.
    """
    words, runs = ["clustered:400", "--path", "--start=2", "--effort=0.7"], []
    for n, more in enumerate(([], ["--simulate", ranks])):
        result = solved(*words, "--trace", tmp_path / f"trace{n}", *more)
        events = map(json.loads, (tmp_path / f"trace{n}").read_text().splitlines())
        runs.append(
            (result["tour"], [event for event in events if event["event"] not in ("start", "wave")])
        )
    assert runs[0] == runs[1]

    generations = [event for event in runs[0][1] if event["event"] == "generation"]
    sizes = sorted({event["bands"] for event in generations})
    assert sizes[0] == 8 < sizes[1]
    assert total(result, "pairs_crossed") == sum(event["bands"] for event in generations)
    grown = [row["bands_grown"] for row in result["profile"] if row["phase"] == "nii"]
    assert max(grown) < 0.85 * sum(grown) and sum(grown) >= sizes[1]


def test_dividing_work_by_rank_speed_does_not_change_the_tour():
    words = ["uniform:3500", "--mode=thesis", "--effort=0.005", "--noise=0"]
    alone, together = solved(*words), solved(*words, "--simulate=3")
    assert together["tour"] == alone["tour"]
    assert alone["length"] < alone["cen_length"]
    assert total(together, "candidates_scored") == total(alone, "candidates_scored")


def test_collective_calls(mpirun):
    folder, ranks = Path(__file__).with_name("collective"), 3
    words = ["-m", "pytest", "--only-mpi", "-x", "-q", "-p", "no:cacheprovider", folder]
    done = run(*mpirun(ranks), sys.executable, *words)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count(" passed") == ranks
    assert "skipped" not in done.stdout


def test_lin318_on_eight_ranks(tsplib, tmp_path):
    instance, tour = tsplib / "lin318.tsp", tmp_path / "out.tour"
    result = solved(instance, "--mode=thesis", "--effort=0.02", "--tour", tour, "--simulate=8")
    assert int(ecen("score", instance, tour).stdout) == result["length"]


def test_only_rank_zero_needs_the_files(mpirun, write, tmp_path):
    write("0 0\n0 2\n1 2\n1 0\n")
    (tmp_path / "elsewhere").mkdir()
    move = 'test "${PMI_RANK:-$OMPI_COMM_WORLD_RANK}" = 0 || cd elsewhere; exec "$@"'
    words = ["cities.txt", "--tour=out.tour", "--checkpoint=state", "--trace=trace"]
    result = solved(*words, under=[*mpirun(3), "sh", "-c", move, "sh"], cwd=tmp_path)
    assert (result["length"], result["ranks"]) == (6, 3)
    assert (tmp_path / "out.tour").exists()
    assert list((tmp_path / "elsewhere").iterdir()) == []


@pytest.mark.parametrize("ranks", ["--simulate=2", pytest.param("-n2", marks=pytest.mark.ranks)])
def test_profile_and_timeline(ranks, tmp_path):
    timeline = tmp_path / "timeline.json"
    done = ecen(*RUNS["fast"], "--json", "--profile", "--timeline", timeline, ranks)
    assert "migration" in done.stderr
    events = json.loads(timeline.read_text())["traceEvents"]
    for rank in range(2):
        rows = [row for row in json.loads(done.stdout)["profile"] if row["rank"] == rank]
        spans = [
            event for event in events if event["pid"] == rank and event.get("cat") == "message"
        ]
        for kind in ("broadcast", "reduction", "halo", "migration", "gather"):
            counted = sum(row["messages"][kind] for row in rows)
            assert sum(span["name"] == kind for span in spans) == counted > 0
        assert all(row["compute"] > 0 and row["waiting"] >= 0 for row in rows)


def test_doctor(mpirun):
    findings = solved("doctor", under=["taskset", "-c", "0", *mpirun(2), "--bind-to", "none"])
    assert [placement["cpus"] for placement in findings["ranks"]] == [[0], [0]]
    assert "ranks 0-1 share cores" in findings["warnings"][0]
    assert findings["latency_seconds"] > 0 < findings["bytes_per_second"]
    assert "MPI" in findings["versions"]["MPI library"]
