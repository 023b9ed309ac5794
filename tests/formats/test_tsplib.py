"""TSPLIB files give exact distances in every layout, and errors in them name the line."""

import gzip
import re

import numpy as np
import pytest
from inside import read_problem

from ecen_mpi import InputError
from ecen_mpi.formats.routes.tours import read_tour
from ecen_mpi.problem.optima import optimum_of

SAMPLE = """\
NAME : five
TYPE : TSP
DIMENSION : 5
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 30.5 0
3 30.5 40
4 15 60
5 0 40
EOF
"""
MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


def explicit(layout, numbers):
    """Return the text of a TSPLIB file of four cities, with a matrix in the given layout."""
    header = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{header}EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"


@pytest.mark.parametrize(
    ("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)]
)
def test_canonical_tours(tsplib, name, length):
    instance = read_problem(tsplib / f"{name}.tsp")
    assert instance.length(range(len(instance))) == length


def test_every_file_is_read_and_recognised(tsplib):
    optima = dict(line.split() for line in (tsplib / "optima.txt").read_text().splitlines())
    optima["linhp318"] = 41345 + 3869  # the list leaves out the fixed edge
    for path in tsplib.glob("*.tsp"):
        assert optimum_of(read_problem(path)) == int(optima[path.stem]), path.name


def test_optimal_tours_score_their_optima(tsplib):
    tours = list(tsplib.glob("*.opt.tour"))
    assert tours
    for path in tours:
        instance = read_problem(tsplib / path.name.replace(".opt.tour", ".tsp"))
        assert instance.length(read_tour(path, instance).cities) == optimum_of(instance), path.name


def test_recognition_goes_by_content(tsplib, write):
    text = (tsplib / "berlin52.tsp").read_text()
    assert optimum_of(read_problem(write(text.replace("berlin52", "mine")))) == 7542
    assert optimum_of(read_problem(write(text.replace("565.0 575.0", "566.0 575.0")))) is None


@pytest.mark.parametrize(
    ("kind", "a", "b", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),
        ("EUC_2D", "0 0", "1 1", 1),
        ("CEIL_2D", "0 0", "1 1", 2),
        ("CEIL_2D", "0 0", "3 4", 5),
        ("EUC_3D", "0 0 0", "2 3 6.2", 7),
        ("MAN_2D", "0 0", "1.3 -2.3", 4),
        ("MAN_3D", "0 0 0", "1 -2 3.4", 6),
        ("MAX_2D", "0 0", "1.3 -2.5", 3),
        ("MAX_3D", "0 0 0", "1 -2 7.4", 7),
        ("ATT", "0 0", "10 0", 4),
        # On a sphere of 6378.388 km, a degree is 111,323.87 m. Both types add one, and round down.
        ("GEO", "0 0", "0 1.30", 167),
        ("GEOM", "0 0", "0 1", 111324),
        ("GEOM", "0 179.5", "0 -179.5", 111324),
        ("GEOM", "89.5 0", "89.5 180", 111324),
    ],
)
def test_distances(write, kind, a, b, distance):
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 {a}\n2 {b}\n"
    assert read_problem(write(text)).length([0, 1], path=True) == distance


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3\n1 0 4 5\n2 4 0 6\n3 5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_layouts(write, layout, numbers):
    assert np.array_equal(read_problem(write(explicit(layout, numbers))).data, MATRIX)


@pytest.mark.parametrize(
    "variant",
    [
        gzip.compress(SAMPLE.encode()),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("utf-16-be"),
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.replace("five", "fünf").encode("cp1252"),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace("\n", " \n\n  "),
        SAMPLE.replace(" ", "\t"),
        SAMPLE.replace(" : ", ":"),
        SAMPLE.replace("EOF\n", ""),
        SAMPLE.replace("30.5", "3.05e+01"),
        SAMPLE.lower(),
        "My cities\n" + SAMPLE + "notes after the end 1 2 3\n",
    ],
)
def test_encodings_and_spacing_give_the_same_cities(write, variant):
    instance = read_problem(write(variant))
    assert instance.metric_name == "EUC_2D"
    assert instance.coordinates.tolist() == [[0, 0], [30.5, 0], [30.5, 40], [15, 60], [0, 40]]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (SAMPLE.replace("15 60", "nan 60"), 9, "NaN"),
        (SAMPLE.replace("15 60", "15 -inf"), 9, "infinity"),
        (SAMPLE.replace("15 60", "15 6o"), 9, "'6o' is not a number"),
        (SAMPLE.replace("15 60", "15 1,600"), 9, "'1,600' is not a number"),
        (SAMPLE.replace("15 60", "15 60 1"), 9, "found 4 numbers"),
        (SAMPLE[: SAMPLE.index(" 60")], 9, "truncated"),
        (SAMPLE[: SAMPLE.index("5 0 40")], 9, "truncated"),
        (SAMPLE.replace(": 5", ": 4"), 10, "DIMENSION 4"),
        (SAMPLE.replace(": 5", ": 6"), 10, "DIMENSION 6"),
        (SAMPLE.replace(": 5", ": five"), 3, "not a count"),
        (SAMPLE.replace(": 5", ": 0"), 3, "no cities"),
        (SAMPLE.replace(": 5", ": 99999999999"), 3, "limit of 100,000,000"),
        (SAMPLE.replace("4 15", "2 15"), 9, "id 2 is repeated"),
        (SAMPLE.replace("EUC_2D", "XRAY1"), 4, "XRAY1"),
        (SAMPLE.replace("EOF", "FIXED_EDGES_SECTION\n1 9\n-1"), 12, "no city 9"),
        (SAMPLE.replace("EOF", "DEMAND_SECTION\n1 9"), 11, "DEMAND_SECTION"),
        *((SAMPLE.replace(": TSP", f": {kind}"), 2, kind) for kind in ("CVRP", "HCP", "SOP")),
        (explicit("FULL_MATRIX", "0 1 2 3\n1 0 4 5\n2 9 0 6\n3 5 6 0"), 7, "TYPE: ATSP"),
        (explicit("LOWER_ROW", "1\n2 4\n-60.6 5 6"), 7, "distance -60.6 is negative"),
        (explicit("UPPER_ROW", "1 2 3\n4 5"), 6, "truncated"),
        (explicit("UPPER_ROW", "1").replace(": 4", ": 20001"), 1, "limit of 20,000"),
    ],
)
def test_refusals(write, text, line, cause):
    with pytest.raises(InputError, match=rf"bad\.tsp, line {line}: .*{re.escape(cause)}"):
        read_problem(write(text, "bad.tsp"))


def test_a_file_cut_in_its_last_number_gets_a_note(write):
    assert "no EOF" in read_problem(write(SAMPLE.removesuffix("0\nEOF\n"))).notes[-1]


def test_line_numbers_hold_past_the_first_block(write):
    rows = [f"{n} {n}.25 {n}.75" for n in range(1, 100_001)]
    rows[90_000] = "90001 x 1"
    text = SAMPLE.replace(": 5", ": 100000").partition("1 0 0")[0] + "\n".join(rows)
    with pytest.raises(InputError, match="line 90006: 'x'"):
        read_problem(write(text))


def test_gzip_faults(write):
    with pytest.raises(InputError, match="truncated or damaged"):
        read_problem(write(gzip.compress(SAMPLE.encode())[:-12]))
    with pytest.raises(InputError, match="expands past the limit"):
        read_problem(write(gzip.compress(b"1" * 2**20) * 300))
    with pytest.raises(InputError, match="rows are past the limit"):
        read_problem(write(gzip.compress(b"1,2\n" * 10**6) * 17))


@pytest.mark.parametrize(
    "text",
    [
        "TOUR_SECTION\n1 3\n2 5 4\n-1\nEOF\n",
        "1\n3\n2\n5\n4\n",
        "0 2 1 4 3",
        "1 3 2 5 4 1",
        "0 2 1 4 3 0",
        "5\n0 2 1 4 3\n",
    ],
)
def test_tour_files(write, text):
    tour = read_tour(write(text, "a.tour"), read_problem(write(SAMPLE)))
    assert tour.cities.tolist() == [0, 2, 1, 4, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("TOUR_SECTION\n1\n2\n2\n4\n5\n-1\n", "line 4: city 2 is visited twice"),
        ("TOUR_SECTION\n1\n2\n3\n4\n6\n-1\n", "line 6: the instance has no city 6"),
        ("TOUR_SECTION\n1\n2\n4\n5\n-1\n", "city 3 is missing"),
        ("DIMENSION : 6\nTOUR_SECTION\n", "line 1: DIMENSION is 6"),
        ("1 2 3.5 4 5", "3.5"),
        (SAMPLE, "not TOUR"),
        ('{"tour": [0, 1, 2]}', "3 cities"),
    ],
)
def test_invalid_tours(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_tour(write(text, "a.tour"), read_problem(write(SAMPLE)))
