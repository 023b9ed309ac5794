"""Tests on small inputs modelled on situations in public bug reports. The data is invented.

The expected lengths come from brute force, except that of sparse200, which is LKH's.
"""

import numpy as np
import pytest
from files import CASES
from processes import ecen, refusal, solved

import ecen_mpi

LENGTHS = {
    "huge-link.csv": 252.7,
    "frame-id-x-y.csv": 3.0647,
    "frame-lat-lon.csv": 2265.848,
    "stops.csv": 1609.656,
    "roads.csv": 290.5,
    "free-return.csv": 210.87,
    "rounded.csv": 288.87,
    "float32.npy": 2.8887,
    "missing-link.csv": 288.87,
    "ring.csv": 85,
    "diagonal-dash.csv": 288.87,
    "diagonal-9999.csv": 288.87,
    "triangle.csv": 288.87,
    "condensed.npy": 3.0647,
    "edges.csv": 275,
    "points.geojson": 3286.572,
    "points.gpx": 3286.572,
    "sparse200.csv": 4670,
}


def result_of(name, **options):
    """Solve the stored case `name`, read with `options`, and return the result."""
    return ecen_mpi.solve(ecen_mpi.read_instance(CASES / name, **options))


@pytest.mark.parametrize("name", LENGTHS)
def test_lengths(name):
    assert result_of(name).length == pytest.approx(LENGTHS[name], rel=2e-5)


@pytest.mark.parametrize("name", LENGTHS)
def test_two_ranks_find_the_same_tours(name):
    assert ecen_mpi.solve(CASES / name, simulate=2).tour.tolist() == result_of(name).tour.tolist()


def test_a_large_number_for_no_link_is_avoided():
    starts, ends, costs = np.loadtxt(CASES / "sparse200.csv", int, delimiter=",", skiprows=1).T
    matrix = np.full((200, 200), 1e7)
    matrix[starts, ends] = matrix[ends, starts] = costs
    assert ecen_mpi.solve(matrix).length <= 4670


@pytest.mark.parametrize("name", ["frame-id-x-y.csv", "frame-lat-lon.csv"])
def test_frames(name):
    frame = pytest.importorskip("pandas").read_csv(CASES / name)
    assert ecen_mpi.solve(frame).length == pytest.approx(LENGTHS[name], rel=2e-5)


def test_the_advice_leads_to_the_right_answer():
    assert "--metric edges" in ecen(CASES / "edges-untitled.csv", "--effort=0").stderr
    assert result_of("edges-untitled.csv", metric="edges").length == 275
    summary = ecen(CASES / "lon-lat-untitled.csv", "--metric=haversine", "--effort=0").stdout
    assert "column 1 was taken for latitude" in summary and "--columns 2,1" in summary
    swapped = result_of("lon-lat-untitled.csv", metric="haversine", columns="2,1")
    assert swapped.length == pytest.approx(3286.572)


def test_files_and_scores_keep_the_direction(tmp_path, write):
    roads, tour = CASES / "roads.csv", tmp_path / "tour.csv"
    result = solved(roads, "--tour", tour)
    legs = [float(line.rpartition(",")[2]) for line in tour.read_text().splitlines()[1:]]
    assert result["directed"] and sum(legs) == pytest.approx(290.5)
    assert float(ecen("score", roads, tour).stdout) == pytest.approx(290.5)
    backwards = write(" ".join(str(city + 1) for city in result["tour"][::-1]))
    assert float(ecen("score", roads, backwards).stdout) > 290.6


def test_no_tour_is_a_failure_that_names_a_link(write, tmp_path):
    edges = write("from,to,cost\nA,B,1\nB,C,1\nC,A,1\nC,D,1\n")
    done = ecen(edges, "--tour", tmp_path / "best.tour")
    assert (done.returncode, done.stdout) == (3, "") and not (tmp_path / "best.tour").exists()
    assert "missing link from" in done.stderr and "only one link leads from D" in done.stderr
    assert "missing link from D to A" in refusal("score", edges, write("1 2 3 4", "t.txt"))
