"""Points in any dimension: distances against SciPy's, and orders against brute force."""

import csv

import numpy as np
import pandas as pd
import pytest
from answers import brute_force
from PIL import Image
from processes import ecen, refusal, solved
from scipy.spatial.distance import cdist

import ecen_mpi
from ecen_mpi import InputError, Instance, read_instance
from ecen_mpi.api.instance import problem_of

METRICS = ["euclidean", "manhattan", "chebyshev", "cosine", "correlation"]
DATA = np.random.default_rng(5).normal(size=(7, 6)).round(3)
NAMES = [f"gene{n}" for n in range(7)]
FRAME = pd.DataFrame(DATA, NAMES, list("abcdef"))


def distances(data, metric):
    return cdist(data, data, metric.replace("manhattan", "cityblock"))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("shape", [(6, 4), (9, 9), (600, 37)])
def test_distances_are_scipys(metric, shape):
    data = np.random.default_rng(1).normal(3, size=shape)
    matrix = problem_of(Instance(data, metric)).data
    np.testing.assert_allclose(matrix, distances(data, metric), rtol=1e-11, atol=1e-14)
    assert np.array_equal(matrix, matrix.T)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("width", [1, 2, 3, 6])
@pytest.mark.parametrize("path", [False, True])
def test_orders_match_brute_force(metric, width, path):
    data = DATA[:, : max(width, 2 * (metric == "correlation"))]
    table = distances(data, metric)
    result = ecen_mpi.solve(data, metric=metric, path=path)
    best = brute_force(7, lambda a, b: table[a, b], path)
    assert result.proved_optimal and result.length == pytest.approx(best, abs=1e-12)


def test_rows_along_a_curve_come_back_in_its_order():
    times = np.random.default_rng(2).permutation(300)
    data = np.exp(-(((times[:, None] - np.linspace(0, 300, 40)) / 30) ** 2))
    for simulate in (None, 3):
        result = ecen_mpi.solve(data, metric="cosine", path=True, effort=0.2, simulate=simulate)
        assert times[result.tour].tolist() in (list(range(300)), list(range(300))[::-1])


def test_extreme_rows_keep_their_angles():
    data = DATA * np.array([1e-300, 1e99, 1, 1, 1, 1, 1])[:, None]
    for metric in ("cosine", "correlation"):
        matrix = problem_of(Instance(data, metric)).data
        np.testing.assert_allclose(matrix, distances(DATA, metric), atol=1e-14)


TABLES = {
    "names and titles": lambda: FRAME.to_csv(),
    "no titles": lambda: FRAME.to_csv(header=False),
    "numbers alone": lambda: FRAME.to_csv(header=False, index=False, sep=" "),
    "the index of pandas": lambda: FRAME.set_axis([9, 4, 70, 3, 12, 5, 8]).to_csv(),
    "its default titles": lambda: pd.DataFrame(DATA).to_csv(),
    "those without an index": lambda: pd.DataFrame(DATA).to_csv(index=False),
    "times for titles": lambda: FRAME.set_axis(range(0, 60, 10), axis=1).to_csv(index_label="gene"),
    "wave numbers": lambda: FRAME.set_axis([90, 85, 70, 40, 8, 5], axis=1).to_csv(index_label="id"),
    "a column of classes": lambda: FRAME.assign(label=[0, 1] * 3 + [2], kind="k").to_csv(),
    "decimal commas": lambda: FRAME.to_csv(sep=";", decimal=","),
}


@pytest.mark.parametrize("metric", ["euclidean", "correlation"])
@pytest.mark.parametrize("form", TABLES)
def test_tables(write, form, metric):
    assert read_instance(write(TABLES[form]()), metric=metric).coordinates.tolist() == DATA.tolist()


@pytest.mark.parametrize(
    "data", [FRAME, pd.DataFrame(DATA, NAMES), dict(zip(NAMES, DATA, strict=True))]
)
def test_objects_keep_their_names(data):
    result = ecen_mpi.solve(data, metric="cosine", start="gene3")
    assert result.stops[0] == "gene3"
    assert result.length == pytest.approx(ecen_mpi.solve(distances(DATA, "cosine")).length)


def test_more_than_three_columns_need_an_option(write, tmp_path):
    np.save(array := tmp_path / "rows.npy", DATA)
    for file, columns in ((write(FRAME.to_csv()), "b,4-6"), (array, "2,3-5")):
        message = refusal(file)
        assert "--metric euclidean" in message and "--columns" in message
        assert read_instance(file, columns=columns).coordinates.tolist() == DATA[:, 1:5].tolist()


@pytest.mark.parametrize("text", ["1 2 3 4\n2 9 0 5\n3 7 8 1\n", "2 3 4 3\n9 0 5 1\n7 8 1 2\n"])
def test_a_counter_beside_three_columns_is_no_fourth_coordinate(write, text):
    points = read_instance(write(text), metric="manhattan").coordinates
    assert points.tolist() == [[2, 3, 4], [9, 0, 5], [7, 8, 1]]


def test_titled_coordinates_still_choose_their_columns(write):
    instance = read_instance(
        write(FRAME.set_axis(list("xycdef"), axis=1).to_csv()), metric="manhattan"
    )
    assert instance.coordinates.tolist() == DATA[:, :2].tolist()
    assert "--columns" in instance.notes[-1]


@pytest.mark.parametrize(
    ("cells", "value", "metric", "cause"),
    [
        ((2, 3), np.nan, "euclidean", "missing|NaN"),
        ((slice(2, None), 3), np.nan, "manhattan", "missing|NaN"),
        ((2, 3), np.inf, "cosine", "infinity"),
        (2, 0, "cosine", "no direction"),
        (2, 0.1, "correlation", "no direction"),
    ],
)
def test_bad_rows_are_refused_by_name(write, cells, value, metric, cause):
    data = DATA.copy()
    data[cells] = value
    frame = pd.DataFrame(data, NAMES, list("abcdef"))
    texts = frame.to_csv(), frame.to_csv(na_rep="nan")
    files = [write(text, f"{n}.csv") for n, text in enumerate(texts)]
    for given in (frame, pd.DataFrame(data, NAMES), *files, data):
        with pytest.raises(InputError, match=cause) as refused:
            ecen_mpi.solve(given, metric=metric)
        assert ("row 2" if given is data else "'gene2'") in str(refused.value)


def test_limits_and_doubts():
    with pytest.raises(InputError, match="limit of 20,000"):
        Instance(np.broadcast_to(1.0, (20_001, 4)), "cosine")
    square = distances(DATA, "euclidean")
    assert np.array_equal(Instance(square, "euclidean").coordinates, square)


def test_the_command_writes_the_rows_back_and_draws_them(write, tmp_path):
    file, out, picture = write(FRAME.to_csv()), tmp_path / "out.csv", tmp_path / "out.png"
    result = solved(file, "--metric=correlation", "--path", "--tour", out, "--plot", picture)
    given, written = (list(csv.reader(f.read_text().splitlines()))[1:] for f in (file, out))
    assert [row[:7] for row in written] == [given[row] for row in result["tour"]]
    assert f"{result['length']:.10g}" in ecen("score", file, out, "--metric=correlation").stdout
    assert Image.open(picture).width > 1000

    ordered = ecen_mpi.solve(DATA, metric="manhattan", path=True)
    assert ordered.plot().images[0].get_array().tolist() == DATA[ordered.tour].tolist()
    ordered.save(out)
    assert pd.read_csv(out).iloc[:, 1:7].to_numpy().tolist() == DATA[ordered.tour].tolist()
