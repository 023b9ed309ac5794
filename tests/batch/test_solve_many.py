"""`solve_many`, against `solve`."""

import pickle
import signal
import sys

import numpy as np
import pandas as pd
import pytest
from processes import run

import ecen_mpi
from ecen_mpi import BatchError, InputError, Instance, solve, solve_many

STACK = np.random.default_rng(3).random((6, 60, 2))


def tours(results):
    return [result.tour.tolist() for result in results]


@pytest.fixture(scope="module")
def alone():
    return tours(solve(points, effort=0.02) for points in STACK)


@pytest.mark.parametrize(("ranks", "shares"), [(None, {1}), (4, {1}), (15, {2, 3})])
def test_ranks_share_instances_only_if_those_are_fewer(alone, ranks, shares):
    results = solve_many(STACK, effort=0.02, simulate=ranks)
    assert tours(results) == alone
    assert {result.ranks for result in results} == shares


def test_started_ranks_and_a_communicator(mpirun, alone, tmp_path):
    assert tours(solve_many(iter(STACK), effort=0.02, ranks=2)) == alone
    np.save(tmp_path / "stack.npy", STACK)
    code = f"""
import ecen_mpi
from mpi4py import MPI
comm = MPI.COMM_WORLD
results = ecen_mpi.solve_many(None if comm.rank else "stack.npy", effort=0.02, comm=comm)
assert [result.tour.tolist() for result in results] == {alone}
try:
    ecen_mpi.solve_many(["grid:4", [], "grid:6"], comm=comm)
except ecen_mpi.BatchError as error:
    print(list(error.errors), error.results[2].length)
"""
    done = run(*mpirun(3), sys.executable, "-c", code, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("[1]") == done.stdout.count("6.0") == 3


def test_any_input_of_solve_keeps_its_names_and_can_be_saved(tmp_path):
    frame = pd.DataFrame({"name": list("ABCD"), "x": [0, 1, 0, 1], "y": [0, 1, 1, 0]})
    items = [frame, STACK[0, :9], "grid:6", Instance(STACK[1, :8], "manhattan")]
    for item, result in zip(items, solve_many(items, start=2), strict=True):
        own = solve(item, start=2)
        assert result.stops == own.stops
        pickle.loads(pickle.dumps(result)).save(tmp_path / "many.csv")
        own.save(tmp_path / "one.csv")
        assert (tmp_path / "many.csv").read_text() == (tmp_path / "one.csv").read_text()


def test_an_iterator_may_reuse_its_array(alone):
    def refilled(array):
        for points in STACK:
            array[:] = points
            yield array

    assert tours(solve_many(refilled(np.empty((60, 2))), effort=0.02, simulate=3)) == alone


def test_bad_instances_are_raised_after_the_others_are_solved():
    with pytest.raises(BatchError, match="instance 1: row 0: NaN") as raised:
        solve_many(["grid:4", np.full((4, 2), np.nan), {1, 2}, "grid:6"], simulate=2)
    assert list(raised.value.errors) == [1, 2]
    assert [result and result.length for result in raised.value.results] == [4, None, None, 6]


def test_ctrl_c_keeps_the_finished_results(alone):
    def interrupting():
        yield from STACK[:3]
        signal.raise_signal(signal.SIGINT)
        yield from STACK[3:]

    with pytest.raises(ecen_mpi.Interrupted) as raised:
        solve_many(interrupting(), effort=0.02)
    assert tours(raised.value.results[:3]) == alone[:3] and not any(raised.value.results[3:])


@pytest.mark.parametrize("instances", [STACK[0], Instance(STACK[0]), {"a": STACK[0]}, 5, None])
def test_what_is_no_batch_is_refused(instances):
    with pytest.raises(InputError, match=r"call solve|values|rank 0"):
        solve_many(instances)


def test_counts():
    assert solve_many([]) == solve_many([], simulate=3) == []
    assert tours(solve_many("uniform:9:4", count=2)) == tours(
        map(solve, ["uniform:9:4", "uniform:9:4:1"])
    )
