"""Inputs that are easily misread, each with its right value. The lengths are by brute force."""

import json
import warnings

import numpy as np
import pytest
from answers import brute_force, euclidean
from files import CASES
from hypothesis import given, settings
from hypothesis import strategies as st

from ecen_mpi import InputError, read_instance, solve

ROUNDS = [
    ("blank-diagonal.csv", {}, 7862),
    ("null-diagonal.json", {}, 7862),
    ("comma-space-x-y-name.csv", {}, 121.513641),
    ("comma-space-names.csv", {}, 74.942106),
    ("numeric-labels-reordered.csv", {}, 74942.11),
    ("position-as-dict.csv", {}, 74.942106),
    ("pgr-edges.csv", {}, 7862),
    ("pgr-edges.csv", {"columns": "2,3,4"}, 7862),
    ("graphhopper.json", {}, 7862),
    ("graphhopper.json", {"columns": "distances"}, 102252),
    ("google-routes-same-address.json", {}, 89167),
    ("google-routes-duration.json", {}, 7862),
    ("google-distance-matrix.json", {}, 7862),
    ("google-distance-matrix.json", {"columns": "distances"}, 102252),
    ("floor-plan.gpkg", {}, 302.324186),
    ("clock-times.xlsx", {}, 525),
]


@pytest.mark.parametrize(("name", "options", "length"), ROUNDS)
def test_lengths(name, options, length):
    with warnings.catch_warnings(action="error"):
        result = solve(read_instance(CASES / name, **options))
    assert result.length == pytest.approx(length, rel=1e-8) and result.proved_optimal


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("uncomputed-formulas.xlsx", "never computed"),
        ("valhalla-other-targets.json", "the sources are not the destinations"),
        ("geocentric.gpkg", "neither in degrees nor a plane"),
        ("square-features.npy", "its diagonal varies"),
        ("no-tour.txt", "there is no tour"),
    ],
)
def test_refusals(name, cause):
    with pytest.raises(InputError, match=cause):
        solve(CASES / name)


def test_a_zero_row_and_column_are_a_dummy_city():
    matrix = np.loadtxt(CASES / "zero-row.csv", delimiter=",")
    with warnings.catch_warnings(action="error"):
        assert solve(CASES / "zero-row.csv").length == brute_force(7, lambda a, b: matrix[a, b])


def test_huge_whole_costs_keep_their_directions():
    instance = read_instance(CASES / "nearly-symmetric.csv")
    result = solve(instance)
    assert result.length == instance.length(result.tour) == 400_000_000_000_000
    assert instance.length(result.tour[::-1]) == 400_000_000_000_036


def test_clock_times_state_their_unit(write):
    assert "525 min" in repr(solve(CASES / "clock-times.xlsx"))
    edges = write("from,to,time\nA,B,0:30\nB,C,1:05\nC,A,25:00:30\n")
    assert solve(edges).length == 30 + 65 + 1500.5


def test_a_path_over_few_links_is_found_without_a_search():
    result = solve(CASES / "one-path.npy", path=True, end=4, seed=1, effort=0)
    assert result.length == pytest.approx(4.318864)


def test_pgrouting_has_a_negative_cost_for_no_way(write):
    rows = "source,target,cost,reverse_cost\n1,2,5,-1\n3,2,-1,6\n3,1,7,1\n3,1,9,9\n"
    assert solve(write(rows)).length == 5 + 6 + 7


def test_googles_failed_elements_are_missing_links():
    elements = json.loads((CASES / "google-routes-duration.json").read_text())
    elements[1] = {"destinationIndex": 1, "condition": "ROUTE_NOT_FOUND"}
    answer = json.loads((CASES / "google-distance-matrix.json").read_text())
    answer["rows"][0]["elements"][1] = {"status": "ZERO_RESULTS"}
    for result in (solve(elements), solve(answer)):
        assert "1 missing link" in result.notes and result.tour[1] != 1
    with pytest.raises(InputError, match="REQUEST_DENIED: no key"):
        solve({"rows": [], "status": "REQUEST_DENIED", "error_message": "no key"})
    with pytest.raises(InputError, match="sources are not the destinations"):
        solve(answer | {"origin_addresses": answer["origin_addresses"][::-1]})


def test_gdal_reads_the_crs_and_the_ids_of_a_route_back(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    solve(CASES / "albers.gpkg").save(route := tmp_path / "route.geojson")
    assert geopandas.read_file(route).crs.equals(geopandas.read_file(CASES / "albers.gpkg").crs)
    solve(CASES / "big-ids.gpkg").save(route)
    features = json.loads(route.read_text())["features"]
    assert 2**60 + 3 in [value for f in features for value in f["properties"].values()]


def test_merged_cells_and_padded_codes_come_back(tmp_path):
    openpyxl, columns = pytest.importorskip("openpyxl"), {}
    for name in ("merged.xlsx", "postcodes.xlsx"):
        solve(CASES / name).save(tmp_path / name)
        columns[name] = list(
            openpyxl.load_workbook(tmp_path / name).active.iter_cols(values_only=True)
        )
    assert all(all(column) for column in columns["merged.xlsx"])
    assert any("01067" in column for column in columns["postcodes.xlsx"])


def test_columns_of_rules_get_a_note(write):
    (note,) = read_instance(CASES / "planner" / "stops.csv").notes
    assert note.endswith("service_min, tw_start, tw_end, after")
    rows = "x,y,Before,vehicle_id,afternoon tea\n0,0,,1,1\n1,5,,1,1\n7,1,,2,0\n"
    assert read_instance(write(rows)).notes[0].endswith(": Before, vehicle_id")


DIAGONALS = [0, np.nan, np.inf, -1, 9999, 1e300, "varied"]


@settings(max_examples=120)
@given(
    st.integers(2, 7),
    st.sampled_from(DIAGONALS),
    st.sampled_from([(1, 0), (1, 1), (1000, 1), (10**14, 9), (0.37, 1e-9), (0.37, 0), (1, 99)]),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_any_matrix_is_proved_at_its_optimum(count, diagonal, kind, path, seed):
    random, (scale, skew) = np.random.default_rng(seed), kind
    half = np.triu(random.integers(1, 10, (count, count)), 1) * scale
    matrix = (half + half.T + skew * random.integers(0, 2, (count, count))).astype(float)
    np.fill_diagonal(matrix, random.normal(size=count) if diagonal == "varied" else diagonal)
    result = solve(matrix, metric="matrix", path=path)
    best = brute_force(count, lambda a, b: matrix[a, b], path)
    assert result.proved_optimal and result.lower_bound <= best
    assert result.length == (best if scale % 1 == 0 else pytest.approx(best, rel=1e-9))


def test_directions_that_differ_by_rounding_are_proved_beyond_dynamic_programming():
    random = np.random.default_rng(1)
    points = random.random((25, 2)) * 1e4
    matrix = np.rint(np.linalg.norm(points[:, None] - points, axis=2)) + random.integers(
        0, 2, (25, 25)
    )
    np.fill_diagonal(matrix, np.nan)
    result = solve(matrix)
    assert "rounding noise" in result.notes[0] and result.proved_optimal
    assert result.length <= matrix[result.tour[::-1], np.roll(result.tour[::-1], -1)].sum()


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " "])
@pytest.mark.parametrize("space", ["", " "])
def test_any_separator_decimals_and_place_of_the_names(write, separator, space):
    random = np.random.default_rng(ord(separator))
    for decimals in range(7):
        points = np.vstack(([200, 900], [900, 200], random.uniform(200, 900, (4, 2))))  # no degrees
        points = np.round(points / 10 ** (decimals // 3), decimals)
        best = brute_force(6, euclidean(points))
        for place in range(3):
            rows = [["x", "y"], *([f"{v:.{decimals}f}" for v in point] for point in points)]
            for row, name in zip(rows, ["name", *"ABCDEF"], strict=True):
                row.insert(place, name if name == "name" or separator == " " else f"{name} Road")
            for first in (0, 1):
                text = "".join((separator + space).join(row) + "\n" for row in rows[first:])
                with warnings.catch_warnings(action="ignore"):
                    result = solve(read_instance(write(text)))
                assert result.length == pytest.approx(best), text
