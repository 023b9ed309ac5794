"""`solve` saves and resumes checkpoints, as the command does."""

import random
import sys
import time

import pytest
from processes import kill_all, solved, started, wait_until

import ecen_mpi
from ecen_mpi import InputError

RUNS = {"fast": ("uniform:1500", 0.2), "thesis": ("uniform:400", 1.0)}


def solve(mode, **options):
    name, effort = RUNS[mode]
    return ecen_mpi.solve(name, mode, **{"effort": effort} | options)


def stop_early(progress):
    return progress.phase == "nii" and progress.done > 0.05


@pytest.mark.parametrize("mode", RUNS)
def test_a_stopped_run_resumes_on_other_ranks_and_from_the_command(tmp_path, mode):
    state, unbroken = tmp_path / "state", solve(mode).tour.tolist()
    assert solve(mode, checkpoint=state, progress=stop_early).stopped_by == "progress"
    early, shares = state.read_bytes(), []

    def note(progress):
        shares.append(progress.done if progress.phase == "nii" else -1)

    resumed = solve(mode, checkpoint=str(state), resume=True, simulate=3, progress=note)
    assert resumed.tour.tolist() == unbroken
    assert min(shares) == 0 and min(filter(None, shares)) > 0.05

    state.write_bytes(early)
    words = RUNS[mode][0], f"--mode={mode}", f"--effort={RUNS[mode][1]}", "--resume"
    assert solved(*words, "--checkpoint", state)["tour"] == unbroken


def test_a_killed_program_resumes_to_the_unbroken_tour(tmp_path):
    state, unbroken = tmp_path / "state", solve("fast")
    code = (
        "import ecen_mpi, sys; "
        "ecen_mpi.solve('uniform:1500', effort=0.2, checkpoint=sys.argv[1], checkpoint_every=0)"
    )
    with started(sys.executable, "-c", code, state) as process:
        wait_until(state.exists)
        time.sleep(random.Random(0).uniform(0, unbroken.seconds["total"]))
        kill_all(process)
    assert solve("fast", checkpoint=state, resume=True).tour.tolist() == unbroken.tour.tolist()


@pytest.mark.ranks
def test_started_ranks_write_the_checkpoint(tmp_path):
    first = solve("fast", checkpoint=tmp_path / "state", effort=0.1, ranks=2)
    kept = solve("fast", checkpoint=tmp_path / "state", resume=True, time_limit=0)
    assert kept.tour.tolist() == first.tour.tolist()


def test_an_earlier_checkpoint_is_never_overwritten(tmp_path):
    solve("fast", checkpoint=(state := tmp_path / "state"), effort=0.01)
    before = state.read_bytes()
    with pytest.raises(InputError, match="another seed"):
        solve("fast", checkpoint=state, seed=1)
    assert state.read_bytes() == before
    with pytest.warns(UserWarning, match="starting afresh"):
        solve("fast", checkpoint=state, effort=0)
    assert before in [path.read_bytes() for path in tmp_path.iterdir()]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"resume": True}, "need a checkpoint"),
        ({"checkpoint": True}, "name of a file"),
        ({"checkpoint": "nowhere/state"}, "nowhere/state"),
        ({"checkpoint": "state", "checkpoint_every": -1}, "0 or more"),
        ({"checkpoint": "state", "rules": ecen_mpi.Rules(bid=max)}, "does not hold rules"),
    ],
)
def test_bad_arguments_are_refused(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        solve("thesis", **options)


def test_an_instance_that_cannot_fit_is_refused_before_it_is_made(monkeypatch):
    from ecen_mpi.formats import instances
    from ecen_mpi.run import footprint

    room = footprint.available_memory()._replace(free=2**28, mine=0)
    monkeypatch.setattr(footprint, "available_memory", lambda: room)
    monkeypatch.delattr(instances, "generate")
    with pytest.raises(InputError, match="50,000,000 cities need about"):
        ecen_mpi.solve("uniform:50000000")
