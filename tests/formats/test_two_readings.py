"""A file with one sensible reading is read; one with two is refused, with what settles it.

The lengths are by brute force.
"""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from files import CASES, ROUND, ROUND_DEGREES
from processes import ecen, refusal

from ecen_mpi import InputError, Instance, read_instance, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TABLES, TWO_FILES = CASES / "tables", CASES / "two-files"
GENES = ["numeric-gene-ids", "r-numeric-row-names", "numeric-titles", "time-titles", "mixed-titles"]


@pytest.mark.parametrize("name", [*(f"{n}.tsv" for n in GENES), "gct13.gct", "series-matrix.txt"])
def test_titles_and_ids_are_no_data(name):
    result = solve(TABLES / name, metric="correlation", path=True)
    assert len(result.tour) == 7 and result.length == pytest.approx(3.362076, abs=1e-6)


def test_an_index_of_integers_is_no_coordinate():
    frame = pd.read_csv(TABLES / "numeric-gene-ids.tsv", sep="\t", index_col=0)
    for title in ("GeneID", "anything"):
        result = solve(frame.rename_axis(title), metric="correlation", path=True)
        assert result.length == pytest.approx(3.362076, abs=1e-6) and "7151" in result.stops


@pytest.mark.parametrize(
    ("name", "options", "length"),
    [
        ("growth.csv", {"metric": "euclidean"}, 9.671401),
        ("air.csv", {"metric": "euclidean"}, 1286.2177),
        ("rgb.csv", {"metric": "euclidean", "path": True}, 550.9056),
        ("negative-noise.csv", {"path": True}, 0.132068),
        ("one-way-column.csv", {}, 44),
        ("x-y-degrees.csv", {"metric": "haversine"}, 157.858),
        ("null-island.csv", {"metric": "haversine"}, 13611),
        ("adjacency.csv", {"metric": "matrix"}, 14),
    ],
)
def test_lengths(name, options, length):
    assert solve(TABLES / name, **options).length == pytest.approx(length, rel=4e-5)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("x-y-degrees.csv", "look like degrees.*--metric haversine.*--metric euclidean"),
        ("null-island.csv", "0, 0, far from the other stops: Yew.*--metric haversine"),
        ("adjacency.csv", "write inf.*--metric matrix"),
        ("correlations.csv", "similarities.*--metric matrix"),
        ("count-line.txt", "line 1: 8 may count the cities"),
        ("matrix-lines.txt", "ecen-mpi batch"),
    ],
)
def test_refusals(name, cause):
    assert re.search(cause, refusal(TABLES / name))


def test_the_edits_that_settle_a_refusal(write):
    adjacency = re.sub(r"\b0\b", "inf", (TABLES / "adjacency.csv").read_text())
    assert solve(write(adjacency)).length == 67
    cities = (TABLES / "count-line.txt").read_text().partition("\n")[2]
    assert solve(write(cities)).length == solve(write("8\n" + cities)).length
    assert solve(write(cities)).length == pytest.approx(1824.4146)
    likeness = pd.read_csv(TABLES / "correlations.csv", index_col=0)
    placeholders = write(likeness.replace(1.0, 9999).to_csv())
    assert solve(placeholders).length == solve(TABLES / "correlations.csv", metric="matrix").length


def test_matrices_are_checked_however_they_come(write):
    likeness = pd.read_csv(TABLES / "correlations.csv", index_col=0)
    covariances = likeness.to_numpy() + np.diag(np.arange(7))
    for data in (likeness, 100 * likeness.to_numpy(), covariances):
        with pytest.raises(InputError, match="similarities"):
            Instance(data)
    with pytest.raises(InputError, match="correlations"):
        Instance(np.corrcoef(np.random.default_rng(0).random((5, 4))))
    stops = write("name\nA\nB\nC\nD\nE\nF\n")
    with pytest.raises(InputError, match="write inf"):
        read_instance(stops, matrix=TABLES / "adjacency.csv")
    assert solve(stops, matrix=TABLES / "adjacency.csv", metric="matrix").length == 14


def test_a_dummy_city_and_a_shared_address_are_meant():
    places = [0, 10, 10, 50, 90]
    matrix = np.abs(np.subtract.outer(places, places))
    assert solve(np.pad(matrix, (0, 1))).length == solve(np.pad(matrix, (1, 0))).length == 90
    matrix[0, 3] = matrix[3, 0] = 0
    with pytest.raises(InputError, match="from row 0 to row 3"):
        Instance(matrix)


def test_degrees_are_refused_in_a_file_but_not_in_an_array(write, tmp_path):
    np.save(array := tmp_path / "degrees.npy", ROUND_DEGREES)
    text = write("".join(f"{lat},{lon}\n" for lat, lon in ROUND_DEGREES))
    for file in (array, text, write(json.dumps(ROUND_DEGREES), "rows.json")):
        with pytest.raises(InputError, match="look like degrees"):
            read_instance(file)
        assert solve(file, metric="euclidean").length == solve(ROUND_DEGREES).length
    assert read_instance(write("x (km),y (km)\n" + text.read_text())).metric == "euclidean"


def test_an_unknown_place_is_refused_on_a_map(write):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Point"}}
        for name in [*ROUND, "Lost"]
    ]
    for feature, point in zip(features, [*ROUND.values(), (0, 0)], strict=True):
        feature["geometry"]["coordinates"] = point
    with pytest.raises(InputError, match="far from the other stops: Lost"):
        read_instance(write(json.dumps({"type": "FeatureCollection", "features": features})))


@pytest.mark.parametrize(
    ("title", "yes", "no"),
    [
        ("One-Way", "TRUE", "FALSE"),
        ("directed", "1", "0"),
        ("oneway", "x", ""),
        ("bidirectional", "no", "yes"),
        ("direction", "forward", "both"),
    ],
)
def test_a_column_of_directions(write, title, yes, no):
    edges = pd.read_csv(TABLES / "one-way-column.csv")
    edges[title] = edges.pop("oneway").map({"yes": yes, "no": no})
    file = write(edges.to_csv(index=False))
    assert solve(file).length == 44 and solve(file, metric="two-way").length == 37


@pytest.mark.parametrize(
    ("text", "cause", "settled"),
    [
        ("from,to,km,oneway\nA,B,1,-1\nB,C,1,no\nC,A,1,no\n", "no direction", "two-way"),
        ("from,to,km\nA,B,1\nB,C,1\nC,a,1\n", "letter case", "edges"),
        ("name,parcels,minutes\nA,1,5\nB,7,2\nC,3,3\n", "parcels and minutes", "euclidean"),
        ("1,5,7,9\n2,3,6,8\n7,6,1,4\n2,8,4,0\n", "diagonal varies", "matrix"),
    ],
)
def test_a_metric_takes_the_numbers_as_they_stand(write, text, cause, settled):
    with pytest.raises(InputError, match=f"{cause}.*--metric {settled}"):
        read_instance(write(text))
    assert len(read_instance(write(text), metric=settled)) >= 3


def test_a_column_or_row_that_may_be_labels_is_refused(write):
    rows = "3750,39.1,18.7,1.5\n3800,39.5,17.4,2.5\n3250,40.3,18.1,0.5\n"
    file = write("mass,length,depth,age\n" + rows)
    with pytest.raises(InputError, match=r"ids or values.*--columns 1-4"):
        read_instance(file, metric="cosine")
    assert read_instance(file, metric="cosine", columns="1-4").coordinates.shape == (3, 4)
    with pytest.raises(InputError, match="line 1: these numbers may be titles or data"):
        read_instance(write("Thing,0,2,5,9\nA,4,0,9,1\nB,7,9,2,3\nC,1,8,0,9\n"), metric="cosine")


def test_whole_values_are_not_taken_for_labels(write):
    foods = write("food,protein,fat,sugar,salt\nA,12,30,4,1\nB,25,2,0,3\nC,7,11,56,0\n")
    assert read_instance(foods, metric="cosine").coordinates[0].tolist() == [12, 30, 4, 1]


@pytest.mark.parametrize("units", ["", "-,text,kg\n"])
def test_a_list_of_stops_may_have_semicolons_and_units(write, units):
    rows = "".join(f"{name},{n} Road,5\n" for n, name in enumerate(["inn", "Yard", "Dock", "Mill"]))
    stops = write(f"sep=,\nKunde,Ort,Last\n{units}{rows}Farm,9 Road,2\n".replace(",", ";"))
    result = solve(stops, matrix=TWO_FILES / "times.csv", start="Yard")
    assert (result.length, result.stops) == (55, ["Yard", "Farm", "Dock", "inn", "Mill"])


def test_a_servers_addresses_are_matched_by_order_and_its_table_is_checked(write):
    answer = CASES / "google-distance-matrix.json"
    stops = write("name\n" + "".join(f"S{n}\n" for n in range(len(read_instance(answer)))))
    assert solve(stops, matrix=answer).length == 7862
    with pytest.raises(InputError, match="the server moved"):
        read_instance(stops, matrix=CASES / "osrm-off-map.json")


def test_a_code_page_is_named():
    assert "cp1251" in read_instance(CASES / "cp1251.csv").notes[-1]


def test_the_summary_names_every_column_left_out(write):
    frame = pd.read_csv(TABLES / "numeric-gene-ids.tsv", sep="\t")
    texts = {f"text{n}": "words" for n in range(8)}
    summary = ecen(write(frame.assign(**texts).to_csv(index=False)), "--metric=cosine").stdout
    assert all(title in summary for title in ["GeneID", *texts])


def test_a_pickle_is_refused_as_one(write):
    assert "pickle" in refusal(write(pickle.dumps(np.ones((5, 2))), "points.pkl"))


def test_numbered_costs_are_matched_by_any_column():
    result = solve(TWO_FILES / "customers.csv", matrix=TWO_FILES / "numbered.csv")
    assert result.length == 5
    assert result.stops in (["Ann", "Bo", "Cy", "Di", "Ed"], ["Ann", "Ed", "Di", "Cy", "Bo"])


@pytest.mark.parametrize("name", ["remark-no-header.csv", "titled-sheet.csv"])
def test_stops_under_a_remark_or_title(name):
    result = solve(TWO_FILES / name, matrix=TWO_FILES / "times.csv", start="Yard")
    assert (result.length, result.stops) == (55, ["Yard", "Farm", "Dock", "Inn", "Mill"])


@pytest.mark.parametrize(
    ("stops", "costs", "cause"),
    [
        ("customer,name\n1,A\n3,B\n6,C\n2,D\n4,E\n", "numbered", "no costs for 6.*lacks 5"),
        ("customer,rank\n1,2\n3,1\n5,3\n2,4\n4,5\n", "numbered", "customer, rank.*different"),
        ("name\nA\nB\nC\nD\nE\n", "times", "no costs for A.*--metric matrix"),
        ("Kunde,Ort\nNew,a\nYard,b\nInn,c\nMill,d\nDock,e\nFarm,f\n", "times", "no costs for New"),
    ],
)
def test_labels_that_do_not_agree_are_refused(write, stops, costs, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(write(stops), matrix=TWO_FILES / f"{costs}.csv")
