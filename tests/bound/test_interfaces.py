"""Bounds through the command and the API."""

import json
import math
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from processes import ECEN, ecen, finish, refusal, run, solved, started, wait_until

import ecen_mpi
from ecen_mpi.formats.labels import quality_text
from ecen_mpi.problem.generators import uniform

STOPS = Path(__file__).parents[2] / "examples" / "stops.csv"
ANGLES = np.random.default_rng(0).permutation(60) * math.tau / 60
CIRCLE, AROUND = np.column_stack((np.cos(ANGLES), np.sin(ANGLES))), 120 * math.sin(math.pi / 60)


def petersen(outer, step):
    """A generalised Petersen graph. With step 2 it has no tour if `outer` is 5 modulo 6."""
    matrix = np.full((2 * outer, 2 * outer), np.inf)
    for i in range(outer):
        for a, b in ((i, (i + 1) % outer), (i, outer + i), (outer + i, outer + (i + step) % outer)):
            matrix[a, b] = matrix[b, a] = 1 + (a * b) % 7
    return matrix


def test_a_few_stops_are_proved_without_highs():
    done = run(sys.executable, "-X", "importtime", "-m", "ecen_mpi", STOPS)
    assert "quality     proved shortest\n" in done.stdout
    assert "highspy" not in done.stderr


def test_the_default_proof_ends_at_fifty_cities():
    results = [ecen_mpi.solve(uniform(cities, 1), effort=1e-6) for cities in (50, 51)]
    assert [result.proved_optimal for result in results] == [True, False]
    assert results[0].length == pytest.approx(ecen_mpi.solve(uniform(50, 1), bound=0).length)
    assert results[0].length < results[0].cen_length
    assert results[1].lower_bound is None


@pytest.mark.parametrize(
    ("options", "is_kept"), [({}, False), ({"mode": "thesis"}, True)], ids=["fast", "thesis"]
)
def test_only_the_fast_mode_takes_the_proofs_tour(options, is_kept):
    result = ecen_mpi.solve(CIRCLE, effort=0, initial_tour=range(60), bound=60, **options)
    assert result.lower_bound == pytest.approx(AROUND, rel=1e-9)
    assert result.proved_optimal != is_kept
    assert (result.tour.tolist() == list(range(60))) == is_kept
    assert result.length == ecen_mpi.Instance(CIRCLE).length(result.tour)


def test_effort_zero_keeps_its_tour_by_default():
    result = ecen_mpi.solve(CIRCLE[:20], effort=0, initial_tour=range(20))
    assert result.tour.tolist() == list(range(20))
    assert not result.proved_optimal
    assert result.lower_bound == pytest.approx(ecen_mpi.solve(CIRCLE[:20]).length)


def test_progress_shows_the_gap_closing_and_can_stop_it():
    bounds = []

    def listen(progress):
        if progress.phase == "bound":
            bounds.append(progress.lower_bound)
        return len(set(bounds)) == 3

    result = ecen_mpi.solve("uniform:2000", effort=0, bound=600, progress=listen)
    assert result.stopped_by == "progress"
    assert bounds == sorted(bounds)
    assert bounds[-1] <= result.lower_bound < result.length


@pytest.mark.parametrize("outer", [5, 11])
def test_it_is_proved_that_there_is_no_tour(outer):
    with pytest.raises(ecen_mpi.InputError, match=r"there is no tour .* exact search proved"):
        ecen_mpi.solve(petersen(outer, 2), effort=0.01)
    with pytest.raises(ecen_mpi.InputError, match=r"found no tour .* there may be one"):
        ecen_mpi.solve(petersen(outer, 2), effort=0.01, bound=0)


def test_the_exact_method_finds_a_tour_that_the_search_misses():
    rng, matrix = np.random.default_rng(5), np.full((150, 150), np.inf)
    ring = rng.permutation(150)
    matrix[ring, np.roll(ring, 1)] = matrix[ring, rng.permutation(150)] = rng.integers(1, 99, 150)
    with pytest.raises(ecen_mpi.InputError, match="found no tour"):
        ecen_mpi.solve(matrix, effort=1e-6, bound=0)
    result = ecen_mpi.solve(matrix, effort=1e-6)
    assert result.length == matrix[result.tour, np.roll(result.tour, -1)].sum()
    assert result.length <= matrix[ring, np.roll(ring, 1)].sum()


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, "30", True])
def test_a_bad_bound_is_refused(value):
    with pytest.raises(ecen_mpi.InputError, match=r"^bound .* number"):
        ecen_mpi.solve("uniform:1000000", bound=value)


def test_the_command_names_a_bad_bound():
    assert "--bound: expected a number, 0 or more, not 1m" in refusal("--bound=1m")


@pytest.mark.parametrize(
    ("length", "lower", "text"), [(1006, 1000, "0.6"), (100_601, 100_000, "0.61"), (35, 10, "250")]
)
def test_the_share_is_rounded_up(length, lower, text):
    assert quality_text(length, lower).startswith(f"at most {text}% longer")


def test_score_says_that_a_shorter_tour_exists(write):
    square, crossed = write("x,y\n0,0\n3,4\n3,0\n0,4\n"), write("1 2 3 4", "crossed.tour")
    assert ecen("score", square, crossed, "--bound=9").stdout.splitlines() == [
        "18.0",
        "at most 29% longer than the shortest (lower bound 13.99999999)",
        "a shorter tour exists, of length 14",
    ]
    words = "score", square, crossed, "--bound=9", "--path", "--json"
    assert json.loads(ecen(*words).stdout)["shorter_length"] == 10
    assert json.loads(ecen(*words, "--keep=both").stdout)["shorter_length"] == 10
    assert json.loads(ecen("score", square, crossed, "--json").stdout)["lower_bound"] is None


def test_ranks_prove_the_tour_of_one_rank():
    words = "grid:49", "--effort=1e-6"
    together, alone = solved(*words, "--simulate=3"), solved(*words)
    assert together["tour"] == alone["tour"]
    assert together["proved_optimal"]
    assert together["length"] == pytest.approx(48 + math.sqrt(2))


def test_a_signal_leaves_the_bound_so_far_and_the_tour(mpirun, tmp_path):
    trace, tour = tmp_path / "trace", tmp_path / "out.tour"
    words = "uniform:3000", "--effort=0", "--bound=600", "--json", "--trace", trace, "--tour", tour
    with started(*mpirun(2), *ECEN, *words) as job:
        wait_until(lambda: trace.exists() and trace.read_text().count('"bound"') > 1)
        job.send_signal(signal.SIGUSR1)
        result = json.loads(finish(job).stdout)
    assert result["stopped_by"] == "signal"
    assert 0.8 * result["length"] < result["lower_bound"] < result["length"]
    assert float(ecen("score", "uniform:3000", tour).stdout) == result["length"]
