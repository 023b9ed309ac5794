"""Titles, labels and the order of the rows never change the answer for vectors or for --matrix."""

import itertools

import numpy as np
import pytest

from ecen_mpi import read_instance, solve

HEADERS = {
    "words": ["liver", "lung", "skin", "heart", "brain", "gut", "bone"],
    "numbers": ["104", "101", "117", "109", "102", "131", "120"],
    "times": ["0", "15", "30", "60", "120", "240", "480"],
    "halves": ["0.5", "1.0", "1.5", "2.0", "2.5", "3.0", "3.5"],
    "clock": ["8:00", "8:30", "9:00", "10:00", "12:00", "15:00", "18:00"],
    "dates": [f"2024-01-0{day}" for day in range(1, 8)],
    "mixed": ["0", "20min", "1h", "4h", "12h", "24", "48"],
}
CORNERS = ["gene", "GeneID", "name", "", None]  # None for R's short header


def text_of(rows, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("kind", HEADERS)
@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("has_names", [False, True])
def test_vectors_give_the_clean_tour_under_any_header(write, kind, corner, has_names):
    for seed, delimiter in enumerate(",\t; " * 2):
        if delimiter == " " and corner == "":
            continue
        random = np.random.default_rng(seed)
        data = random.normal(5, 1, (random.integers(5, 10), random.integers(4, 8))).round(2)
        ids = random.choice(9000, len(data), replace=False)
        labels = [f"G{n}" if has_names else str(n) for n in ids]
        header = ([] if corner is None else [corner]) + HEADERS[kind][: data.shape[1]]
        rows = [header, *([label, *row] for label, row in zip(labels, data.tolist(), strict=True))]
        metric = ["correlation", "euclidean"][seed // 4]
        instance = read_instance(write(text_of(rows, delimiter)), metric=metric)
        assert instance.coordinates.tolist() == data.tolist(), rows
    clean = solve(data, metric=metric, path=True)
    assert solve(instance, path=True).stops == [labels[city] for city in clean.tour]


@pytest.mark.parametrize("title", ["id", "name", "customer_id", "Kunde", "Ref. 2", None])
@pytest.mark.parametrize("labels", [[1, 2, 3, 4, 5], [0, 1, 2, 3, 4], [70, 4, 19, 230, 8], "VWQRS"])
@pytest.mark.parametrize("above", ["", "Monday round\n", "# 5 stops, 1 van\n", "sep=,\n"])
def test_a_matrix_gives_one_route_in_any_order_of_the_rows(write, title, labels, above):
    random = np.random.default_rng(len(above))
    costs = random.integers(1, 1000, (5, 5)) * (1 - np.eye(5, dtype=int))
    square = [["", *labels], *([label, *row] for label, row in zip(labels, costs, strict=True))]
    matrix = write(text_of(square, ","), "costs.csv")
    tours = ([0, *rest] for rest in itertools.permutations(range(1, 5)))
    best = min(tours, key=lambda tour: costs[tour, np.roll(tour, -1)].sum())
    others = [
        {},
        {"street": [f"{n} Long Road" for n in range(5)], "parcels": [3, 3, 12, 1, 7]},
        {"lat": 50.1 + random.random(5), "lon": 6.1 + random.random(5)},
    ]
    if "Monday" in above and title in (None, "Kunde", "Ref. 2"):
        del others[0]  # in a single column, a line of other words may be a stop
    for columns in others:
        order, place = random.permutation(5), random.integers(len(columns) + 1)
        table = [[name, *np.array(cells)[order]] for name, cells in columns.items()]
        table.insert(place, [title, *(labels[n] for n in order)])
        rows = list(zip(*table, strict=True))[0 if title else 1 :]
        stops = write(above + text_of(rows, ","))
        result = solve(stops, matrix=matrix, start=order.tolist().index(0))
        assert order[result.tour].tolist() == best, rows
