"""Saved routes on a sheet that has changed since, and sheets whose costs are in another file."""

import csv
import json
import warnings

import numpy as np
import pytest
from answers import euclidean, length_of
from files import CASES
from pictures import shows
from processes import ecen, refusal, solved

from ecen_mpi import InputError, read_instance, solve
from ecen_mpi.formats.instances import load
from ecen_mpi.formats.routes.tours import read_tour
from ecen_mpi.plotting.canvas import INK

PLANNER = CASES / "planner"
STOPS, SHUFFLED, MINUTES = (PLANNER / f"{name}.csv" for name in ("stops", "shuffled", "minutes"))
KM = 164.379387


def first_column(path):
    with path.open(encoding="utf-8-sig") as file:
        return [row[0] for row in csv.reader(file)][1:]


NAMES = first_column(PLANNER / "route.csv")


def names_in(route, sheet, **options):
    loaded = load(str(sheet))
    return [loaded.names()[city] for city in read_tour(route, *loaded, **options).cities]


def test_a_route_is_scored_on_a_sorted_sheet():
    done = ecen("score", SHUFFLED, PLANNER / "route.csv")
    assert float(done.stdout) == pytest.approx(KM) and "warning" not in done.stderr


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "geojson", "gpx", "kml", "kmz"])
def test_every_format_knows_its_stops(tmp_path, ending):
    solve(STOPS, initial_tour=NAMES, effort=0).save(route := tmp_path / f"route.{ending}")
    with warnings.catch_warnings(action="error"):
        assert names_in(route, SHUFFLED) == NAMES


@pytest.mark.parametrize("between", ["\n", ", ", " -> ", "\t"])
def test_a_bare_list_of_names(write, between):
    assert names_in(write(between.join([*NAMES, "Depot"])), SHUFFLED) == NAMES


def test_stops_are_known_by_position_or_id_alone(write, tmp_path):
    route, rows = tmp_path / "route.csv", ["0,0", "5,1", "4,7", "1,3", "9,9"]
    result = solve(write("\n".join(["x,y", *rows])))
    result.save(route)
    turned = load(str(write("\n".join(["x,y", *rows[::-1]]))))
    assert read_tour(route, *turned).cities.tolist() == (4 - result.tour).tolist()
    sheet = write("id,x,y\n" + "\n".join(f"{70 + n},{row}" for n, row in enumerate(rows)))
    assert names_in(write("72 70 71 74 73", "ids.txt"), sheet) == ["72", "70", "71", "74", "73"]


def test_row_numbers_alone_are_checked_against_the_saved_length(tmp_path):
    solve(STOPS, effort=0).save(tour := tmp_path / "route.tour")
    with pytest.warns(UserWarning, match="only by number"):
        names_in(tour, SHUFFLED)


def test_no_mismatch_is_silent(write):
    text, route = STOPS.read_text(), PLANNER / "route.csv"
    with pytest.warns(UserWarning, match="by name, but with another position: Cust01"):
        assert names_in(route, write(text.replace("50.812217", "50.9"))) == NAMES
    with pytest.warns(UserWarning, match="by position, but with another name: Baker"):
        names_in(route, write(text.replace("\nCust01", "\nBaker")))
    with pytest.raises(InputError, match=r"instance lacks Cust01.*route lacks Baker"):
        names_in(route, write(text.replace("\nCust01", "\nBaker").replace("50.812217", "50.9")))
    with pytest.raises(InputError, match="none of its stops"):
        names_in(route, CASES / "stops.csv", is_complete=False)


def test_a_printed_route_keeps_its_order_and_direction(tmp_path, write):
    day, out = first_column(PLANNER / "day.csv"), tmp_path / "x.csv"
    words = "--initial-tour", PLANNER / "day.csv", "--effort=0", "--start=Depot", "--tour", out
    assert not any("day.csv" in note for note in solved(STOPS, *words)["notes"])
    assert first_column(out) == day
    lines = [line for line in SHUFFLED.read_text().splitlines() if not line.startswith("Cust07")]
    notes = " ".join(solved(write("\n".join([*lines, "New,,50.9,7.0"])), *words)["notes"])
    assert "no such stop left: Cust07" in notes and "where they cost least: New" in notes
    assert [n for n in first_column(out) if n != "New"] == [n for n in day if n != "Cust07"]


@pytest.mark.parametrize("path", [False, True])
def test_a_new_stop_goes_where_it_costs_least(path):
    for seed in range(12):
        points = np.random.default_rng(seed).random((9, 2))
        stops, given = dict(zip("ABCDEFGHI", points, strict=True)), [0, 5, 2, 7, 1, 3, 6, 4]
        with pytest.warns(UserWarning, match="cost least: I"):
            result = solve(stops, initial_tour=["ABCDEFGH"[n] for n in given], effort=0, path=path)
        tours = ([*given[:n], 8, *given[n:]] for n in range(9))
        assert result.length == pytest.approx(
            min(length_of(t, euclidean(points), path) for t in tours)
        )
        assert [city for city in result.tour if city != 8] == given


@pytest.mark.parametrize("effort", ["0", "0.1"])
def test_a_result_is_never_longer_than_the_initial_tour(effort):
    words = "--initial-tour", CASES / "twins.tour", "--effort", effort, "--bound=0"
    result = solved(CASES / "twins.tsp", *words)
    assert result["length"] <= result["cen_length"] == 58


def test_a_sheet_with_a_matrix_gives_every_output(tmp_path):
    files = [tmp_path / f"route.{ending}" for ending in ("csv", "gpx", "kml", "png")]
    outputs = [f"--{'plot' if file.suffix == '.png' else 'tour'}={file}" for file in files]
    result = solved(SHUFFLED, "--matrix", MINUTES, "--bound=600", *outputs)
    assert result["length"] == pytest.approx(470.3) and result["proved_optimal"]
    assert "Hauptstr. 44" in files[0].read_text() and 'lat="50.941306"' in files[1].read_text()
    assert files[3].stat().st_size > 10_000 and shows(files[3], INK)
    assert float(ecen("score", STOPS, files[2], "--matrix", MINUTES).stdout) == pytest.approx(470.3)
    assert "would overwrite the input" in refusal(STOPS, "--matrix", files[0], "--tour", files[0])


SQUARE = ",A,B,C,D\nA,0,1,9,9\nB,9,0,2,9\nC,9,9,0,3\nD,4,9,9,0\n"
COSTS = [[0, 1, 9, 9], [9, 0, 2, 9], [9, 9, 0, 3], [4, 9, 9, 0]]


@pytest.mark.parametrize(
    "sheet",
    ["name,x,y\nC,0,0\nA,1,0\nD,1,1\nB,0,1", "name,phone\nC,1\nA,2\nD,3\nB,4", "C\nA\nD\nB"],
)
def test_costs_are_matched_by_label(write, sheet):
    edges = "from,to,km\nA,B,1\nB,C,2\nC,D,3\nD,A,4\nB,A,9\n"
    for costs in (SQUARE, edges):
        result = solve(write(sheet), matrix=write(costs, "costs.csv"))
        assert (result.stops, result.length) == (list("CDAB"), 10)


def test_costs_without_labels_are_matched_by_order(write):
    sheet = write("name,lat,lon\nP,50,7\nQ,50,8\nR,51,8\nS,51,7\n")
    server = write(json.dumps({"durations": COSTS}), "table.json")
    for costs in (np.array(COSTS), server):
        result = solve(read_instance(sheet, matrix=costs))
        assert result.stops == list("PQRS") and any("by order" in note for note in result.notes)
    with pytest.raises(InputError, match=r"no costs for P.*--metric matrix"):
        read_instance(sheet, matrix=write(SQUARE, "costs.csv"))
    assert solve(sheet, matrix=write(SQUARE, "costs.csv"), metric="matrix").stops == list("PQRS")
    places = [{"location": [7, 50]}] * 4
    with pytest.raises(InputError, match="other places for Q, R, S"):
        read_instance(sheet, matrix={"durations": COSTS, "sources": places})
    with pytest.raises(InputError, match="lacks S"):
        read_instance(sheet, matrix=np.array(COSTS)[:3, :3])


def test_a_stop_that_one_side_lacks_is_refused_by_name(write):
    with pytest.raises(InputError, match="no costs for E; the instance lacks D"):
        read_instance(write("name\nA\nB\nC\nE\n"), matrix=write(SQUARE, "costs.csv"))
