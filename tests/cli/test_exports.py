"""What maps, spreadsheets and servers export gives the right route, or advice that leads to it.

The data is invented, and the lengths come from brute force.
"""

import json
import re
import sys
import warnings

import pytest
from files import CASES, ROUND, ROUND_KM
from pictures import longest_line, shows
from processes import ecen, run, solved

from ecen_mpi import InputError, read_instance, solve
from ecen_mpi.plotting.canvas import INK

# A file, the options for reading it, and its length.
RIGHT = [
    *((name, {}, ROUND_KM) for name in ("wkt-and-numbers.csv", "wkt.csv", "orders.xlsx")),
    *((name, {}, ROUND_KM) for name in ("places.kml", "properties.geojson", "depot-twice.csv")),
    *((name, {}, 138.331175) for name in ("hemisphere-column.csv", "dms.csv", "letters.csv")),
    ("xy-degrees.csv", {"metric": "haversine"}, 161.793998),
    ("edges-accents.csv", {}, 81),
    ("four-costs.csv", {"columns": "1,2,6"}, 57_960.1),
    ("projected.geojson", {}, 45_217.14),
    ("projected.geojson", {"metric": "euclidean"}, 45_217.14),
    ("nad83.geojson", {}, 48.440837),
    ("osrm-table.json", {}, 4392.9),
    ("spaced-titles.txt", {}, 140),
    ("spaced-titles.txt", {"columns": "2,3"}, 140),
]
REFUSED = [
    ("xy-degrees.csv", {}, "look like degrees"),
    ("pointings.csv", {}, "azimuth and altitude.*--metric haversine --columns"),
    ("zero-waypoint.gpx", {}, "0, 0, far from the other stops: FNX003"),
    ("saved-places.json", {}, "0, 0, far from the other stops: stop 4"),
    ("edges-letter-case.csv", {}, "'DEPOT' and 'Depot'"),
    ("two-salesmen.tsp", {}, "line 4: SALESMEN is not part of a plain TSP"),
    ("four-costs.csv", {}, "1,2,6 for total_cost.* entry_cost.* network_cost.* exit_cost"),
    ("osrm-table.json", {"columns": "distances"}, "-3.2 from Tower to Chapel"),
    ("no-position.csv", {}, "line 5: .*'Kiosk' has no position; fill it in, or remove the row"),
]
ON_RANKS = """
import json, sys, warnings, ecen_mpi
from mpi4py.MPI import COMM_WORLD as comm
for file, options in json.loads(sys.argv[1]):
    with warnings.catch_warnings(record=True) as caught:
        try:
            given = ecen_mpi.read_instance(file, **options) if options else file
            said = ecen_mpi.solve(given, comm=comm).length
        except ecen_mpi.InputError as error:
            said = str(error)
    comm.rank or print(json.dumps([said, [str(warning.message) for warning in caught]]))
"""


@pytest.mark.parametrize(("name", "options", "length"), RIGHT)
def test_lengths(name, options, length):
    with warnings.catch_warnings(action="error"):
        assert solve(read_instance(CASES / name, **options)).length == pytest.approx(length, 1e-7)


@pytest.mark.parametrize(("name", "options", "cause"), REFUSED)
def test_refusals(name, options, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(CASES / name, **options)


@pytest.mark.one_mpi
def test_two_ranks_say_the_same(mpirun):
    runs = [case[:2] for case in RIGHT + REFUSED]
    listed = json.dumps([(str(CASES / name), options) for name, options in runs])
    said = map(
        json.loads, run(*mpirun(2), sys.executable, "-c", ON_RANKS, listed).stdout.splitlines()
    )
    for *_, length in RIGHT:
        assert next(said) == [pytest.approx(length, 1e-7), []]
    for *_, cause in REFUSED:
        assert re.search(cause, next(said)[0])


def test_the_advice_for_angles_gives_the_route_on_the_sphere():
    instance = read_instance(CASES / "pointings.csv", metric="haversine", columns="3,2")
    assert " ".join(solve(instance, path=True, start="P1").stops) == "P1 P2 P7 P3 P4 P5 P6"


def test_names_are_found_and_decoded():
    assert set(solve(CASES / "saved-places.json", metric="haversine").stops) > set(ROUND)
    with warnings.catch_warnings(action="error"):
        assert "Тверь" in solve(read_instance(CASES / "cp1251.csv", encoding="cp1251")).stops


def test_features_come_back_as_they_were(tmp_path):
    given = json.loads((CASES / "properties.geojson").read_text())["features"]
    result = solve(CASES / "properties.geojson")
    result.save(tmp_path / "route.geojson")
    _, *stops = json.loads((tmp_path / "route.geojson").read_text())["features"]
    for stop, city in zip(stops, result.tour, strict=True):
        assert stop["properties"].pop("input_row") == city + 1
        del stop["properties"]["leg_length"]
        assert json.dumps(stop, sort_keys=True) == json.dumps(given[city], sort_keys=True)


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_a_round_trip_starts_where_it_is_asked_to(mode):
    instance = read_instance(CASES / "depot-twice.csv")
    plain, result = solve(instance, mode), solve(instance, mode, start="Quay", end="quay")
    assert result.stops[0] == "Quay" and not result.path
    assert " ".join(plain.stops) in " ".join(result.stops * 2)
    assert result.length == instance.length(result.tour) == pytest.approx(plain.length)


def test_a_path_can_join_two_rows_of_one_stop():
    result = solve(CASES / "depot-twice.csv", path=True, start="Quay", end="Quay")
    assert result.stops[0] == result.stops[-1] == "Quay"
    assert result.length == pytest.approx(ROUND_KM)


def test_every_repeated_output_is_written(tmp_path):
    names = {"--tour": ["a.csv", "b.xlsx", "c.kmz", "a.csv"], "--plot": ["d.png", "e.svg"]}
    words = [f"{flag}={tmp_path / name}" for flag in names for name in names[flag]]
    result = solved(CASES / "depot-twice.csv", "--start=Quay", *words, "--simulate=2")
    assert result["tour"][0] == 1 and result["proved_optimal"]
    assert result["lower_bound"] <= result["length"] == pytest.approx(ROUND_KM)
    assert len(list(tmp_path.iterdir())) == 5 and shows(tmp_path / "d.png", INK)
    assert len(longest_line(tmp_path / "e.svg", INK)) == len(result["tour"]) + 1
    assert (
        float(ecen("score", CASES / "depot-twice.csv", tmp_path / "b.xlsx").stdout)
        == result["length"]
    )


def test_a_plain_run_imports_no_other_reader():
    code = f"""
import sys
from ecen_mpi.cli import reader_arguments, solve
reader_arguments.load_as_requested({str(CASES / "stops.csv")!r}, reader_arguments.Request())
print(*sys.modules)
"""
    modules = run(sys.executable, "-c", code).stdout
    assert "ecen_mpi.formats.tables.reading" in modules
    assert not re.search(r"calamine|xlsx|pyogrio|formats\.(maps|objects|routing|archives)", modules)
