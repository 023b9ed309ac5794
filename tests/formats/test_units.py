"""A row of units below the labels of a matrix is no city, and no row of labels."""

import numpy as np
import pytest

from ecen_mpi.formats.instances import load

MATRIX = [[0, 7, 14, 11], [9, 0, 6, 12], [15, 8, 0, 5], [12, 10, 9, 0]]


def read(tmp_path, lines, metric=None):
    (tmp_path / "costs.csv").write_text("\n".join(lines))
    return load(str(tmp_path / "costs.csv"), metric)


@pytest.mark.parametrize("metric", [None, "matrix"])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 0, 3, 1)])
@pytest.mark.parametrize(
    "units",
    [
        ",min,min,min,min",
        "Unit,(km),(km),(km),(km)",
        ",-,-,-,-",
        "-,[s],[s],[s],[s]",
        "price,EUR,EUR,EUR,EUR",
        ",High St,Mill Rd,Quay,Green",
    ],
)
def test_units_below_the_labels_are_skipped(tmp_path, units, order, metric):
    header = ",".join(["", *("ABCD"[c] for c in order)])
    rows = [",".join([x, *(str(MATRIX[r][c]) for c in order)]) for r, x in enumerate("ABCD")]
    loaded = read(tmp_path, ["Travel times", header, units, *rows], metric)
    assert loaded.names() == list("ABCD")
    assert np.array_equal(loaded.problem.data, MATRIX)


def test_cities_that_are_called_like_units_stay(tmp_path):
    loaded = read(tmp_path, ["Costs", ",s,t,m,g", "s,-", "t,7,-", "m,14,6,-", "g,11,12,5,-"])
    assert loaded.names() == list("stmg")
    assert loaded.problem.data[0, 1:].tolist() == [7, 14, 11]
