"""Tests of signals, checkpoints and resuming."""

import hashlib
import json
import os
import random
import resource
import signal
import sys
import time

import numpy as np
import pytest
from processes import (
    ECEN,
    ecen,
    finish,
    kill_all,
    rank_pids,
    refusal,
    run,
    signal_rank_one,
    solved,
    started,
    wait_until,
)

from ecen_mpi import InputError, read_instance, solve
from ecen_mpi.checkpoint import files as checkpoint

RUNS = {
    "fast": ["uniform:2000", "--effort=0.2"],
    "thesis": ["uniform:200", "--mode=thesis"],
    "path": ["clustered:500", "--path", "--start=7", "--effort=0.3"],
}


def saving(path):
    """Return the options that checkpoint to `path` after every round, and resume from it."""
    return ["--checkpoint", path, "--checkpoint-every=0", "--resume"]


@pytest.mark.parametrize(
    ("target", "number"),
    [
        ("rank 0", signal.SIGINT),
        ("rank 1", signal.SIGTERM),
        ("rank 1", signal.SIGUSR1),
        ("launcher", signal.SIGINT),
        ("launcher", signal.SIGUSR1),
    ],
)
def test_a_signal_writes_the_best_tour(mpirun, tmp_path, number, target):
    state, tour = tmp_path / "state", tmp_path / "out.tour"
    words = ["uniform:2000", "--time-limit=600", "--tour", tour, "--json", *saving(state)]
    with started(*mpirun(2), *ECEN, *words) as process:
        wait_until(state.exists)
        is_launcher = target == "launcher"
        os.kill(process.pid if is_launcher else rank_pids(process.pid)[int(target[-1])], number)
        done = finish(process)
    length = float(ecen("score", "uniform:2000", tour).stdout)
    assert f"Length = {length}" in tour.read_text()
    if not is_launcher:  # a launcher that was signalled chooses its own status, and may drop output
        result = json.loads(done.stdout)
        assert (done.returncode, result["stopped_by"]) == (128 + number, "signal")
        assert solved("uniform:2000", f"--effort={result['effort']}")["length"] == length


def test_a_signal_writes_a_checkpoint_at_once(tmp_path):
    state, trace = tmp_path / "state", tmp_path / "trace"
    words = ["uniform:2000", "--time-limit=600", "--checkpoint", state, "--trace", trace, "--json"]
    with started(*ECEN, *words, "--checkpoint-every=600") as process:
        wait_until(lambda: trace.exists() and b"draw" in trace.read_bytes())
        assert not state.exists()
        process.terminate()
        result = json.loads(finish(process).stdout)
    assert np.load(state, allow_pickle=False)["tour"].tolist() == result["tour"]


@pytest.mark.parametrize("name", RUNS)
def test_resuming_on_other_ranks(tmp_path, name):
    state, unbroken = tmp_path / "state", solved(*RUNS[name])
    first = ecen(*RUNS[name], "--effort=0.05", *saving(state), "--simulate=2")
    assert "starting afresh" in first.stderr
    resumed = solved(*RUNS[name], "--checkpoint", state, "--resume", "--simulate=3")
    assert (resumed["tour"], resumed["cen_length"]) == (unbroken["tour"], unbroken["cen_length"])
    scored = [sum(row["candidates_scored"] for row in r["profile"]) for r in (resumed, unbroken)]
    assert 0 < scored[0] < scored[1]
    assert solved(*RUNS[name], *saving(state))["tour"] == unbroken["tour"]  # requeued once more


@pytest.mark.parametrize("name", ["fast", "thesis"])
def test_killed_runs_resume_to_the_unbroken_tour(tmp_path, name):
    unbroken, rng = solved(*RUNS[name]), random.Random(0)
    for attempt in range(3):
        state = tmp_path / f"state{attempt}"
        with started(*ECEN, *RUNS[name], *saving(state)) as process:
            if attempt:  # the first is killed before it has any checkpoint
                wait_until(state.exists)
            time.sleep(rng.uniform(0, unbroken["seconds"]["total"]))
            kill_all(process)
        assert solved(*RUNS[name], "--checkpoint", state, "--resume")["tour"] == unbroken["tour"]


@pytest.mark.parametrize(
    ("line", "number"),
    [
        (b'"growth", "bands": 8', signal.SIGKILL),
        (b'"unions": true', signal.SIGKILL),
        (b'"generation", "bands": 26', signal.SIGUSR1),
    ],
)
@pytest.mark.one_mpi
def test_a_job_killed_during_eax_resumes_on_other_ranks(mpirun, tmp_path, line, number):
    state, trace, words = tmp_path / "state", tmp_path / "trace", ["uniform:600", "--effort=0.9"]
    signal_rank_one([*mpirun(2), *ECEN, *words, *saving(state)], trace, line, number)
    resumed = solved(*words, "--checkpoint", state, "--resume", "--check", "--simulate=3")
    assert resumed["tour"] == solve(read_instance("uniform:600"), effort=0.9).tour.tolist()


@pytest.fixture
def state(tmp_path):
    """Return the path of a checkpoint from a short run on uniform:300."""
    solved("uniform:300", "--effort=0.1", "--checkpoint", tmp_path / "state")
    return tmp_path / "state"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["uniform:300:1"], "another instance"),
        (["uniform:300", "--metric=manhattan"], "another instance"),
        (["uniform:300", "--seed=1"], "another seed"),
        (["uniform:300", "--mode=thesis"], "another mode"),
        (["uniform:300", "--path"], "another path"),
        (["uniform:300", "--effort=0.05"], "more effort"),
    ],
)
def test_another_runs_checkpoint_is_refused(state, words, cause):
    before = state.read_bytes()
    assert cause in refusal(*words, *saving(state))
    assert state.read_bytes() == before


def test_damage_is_refused(state):
    whole, rng = state.read_bytes(), random.Random(0)
    for _ in range(100):
        n = rng.randrange(len(whole))
        for broken in (whole[:n], whole[:n] + bytes([whole[n] ^ 1]) + whole[n + 1 :]):
            state.write_bytes(broken)
            with pytest.raises(InputError, match="damaged"):
                checkpoint.read_checkpoint(state, {})
    assert "damaged" in refusal("uniform:300", *saving(state))
    assert state.read_bytes() == broken


def test_a_newer_format_is_refused(state, monkeypatch):
    monkeypatch.setattr(checkpoint, "FORMAT_VERSION", 0)
    with pytest.raises(InputError, match="newer"):
        checkpoint.read_checkpoint(state, {})


def test_no_time_on_resuming_keeps_the_saved_tour(state):
    saved = np.load(state)["tour"].tolist()
    assert solved("uniform:300", "--time-limit=0", *saving(state))["tour"] == saved
    assert np.load(state)["tour"].tolist() == saved


def test_a_full_disk_leaves_the_previous_checkpoint(state):
    def leave_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    before = hashlib.sha256(state.read_bytes()).digest()
    done = ecen("uniform:300", "--effort=0.2", *saving(state), preexec_fn=leave_little_room)
    assert (done.returncode, done.stderr.count("earlier checkpoint is kept")) == (0, 1)
    assert hashlib.sha256(state.read_bytes()).digest() == before
    assert list(state.parent.iterdir()) == [state]


def test_a_large_directed_run_resumes_at_its_own_effort(tmp_path):
    """Effort 1 is more work for a directed problem than for a symmetric one with as many sites."""
    np.save(tmp_path / "roads.npy", np.random.default_rng(0).integers(1, 999, (1000, 1000)))
    words = [
        tmp_path / "roads.npy",
        "--metric=matrix",
        "--effort=0.01",
        *saving(tmp_path / "state"),
    ]
    first = solved(*words, "--trace", tmp_path / "trace")
    last_round = json.loads((tmp_path / "trace").read_text().splitlines()[-1])
    assert 0.01 <= last_round["effort"] < 0.018
    assert solved(*words)["tour"] == first["tour"]


def test_starting_afresh_sets_the_checkpoint_aside(state):
    for kept in (state.with_name("state.1"), state.with_name("state.2")):
        before = state.read_bytes()
        done = ecen("uniform:300", "--effort=0.01", "--checkpoint", state)
        assert f"--checkpoint {kept} --resume" in done.stderr and kept.read_bytes() == before
    assert "resuming" in ecen("uniform:300", *saving(state.with_name("state.1"))).stderr


def test_a_small_run_saves_its_proved_tour(tmp_path):
    first = solved("uniform:30", *saving(state := tmp_path / "state"))
    assert np.load(state)["tour"].tolist() == first["tour"] == solved("uniform:30")["tour"]
    assert solved("uniform:30", *saving(state))["tour"] == first["tour"]


LETTING_GO = """
import sys, weakref
from ecen_mpi.cli import main
from ecen_mpi.search.plan.search import PlannedSearch
from ecen_mpi.parallel import windows

def restore(search, state, real=PlannedSearch.restore):
    loaded.extend(weakref.ref(state[name]) for name in ("awake", "stock_bands"))
    real(search, state)

def close(search):
    held = [array() is not None for array in loaded]
    print(f"held {held}", file=sys.stderr)  # in one write, which another rank's cannot split

loaded, windows.LEAST_BYTES = [], 256
PlannedSearch.restore, PlannedSearch.close = restore, close
main()
"""


@pytest.mark.one_mpi
def test_a_resumed_run_lets_go_of_its_checkpoint(mpirun, state):
    code = "import mpi4py; mpi4py.rc.initialize = False\n" + LETTING_GO
    words = ["uniform:300", "--effort=0.2", "--json"]
    done = run(*mpirun(2), sys.executable, "-c", code, *words, *saving(state))
    assert done.stderr.count("held [False, False]") == 2
    assert json.loads(done.stdout)["tour"] == solved(*words)["tour"]
