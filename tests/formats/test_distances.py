"""Distance tables and edge lists in many layouts are read as the intended matrix."""

import io
import math
import re

import numpy as np
import pytest

from ecen_mpi import InputError, Instance, read_instance
from ecen_mpi.api.instance import loaded_of, problem_of

INF = math.inf
EVEN = [[0, 5.5, 7, 9], [5.5, 0, 6, 8], [7, 6, 0, 4], [9, 8, 4, 0]]
GAPS = [[0, 5.5, INF, 9], [5.5, 0, 6, INF], [INF, 6, 0, 4], [9, INF, 4, 0]]
ONE_WAY = [[0, 5.5, 7, INF], [1, 0, 6, 8], [2, 3, 0, 4], [9, 8, 4, 0]]
FORMS = {
    "directed": ("0,5.5,7,inf\n1,0,6,8\n2,3,0,4\n9,8,4,0\n", ONE_WAY),
    "a blank at the end of a row": ("0,5.5,7,\n1,0,6,8\n2,3,0,4\n9,8,4,0\n", ONE_WAY),
    "columns in another order": (
        ",D,A,B,C\nA,,0,5.5,7\nB,8,1,0,6\nC,4,2,3,0\nD,0,9,8,4\n",
        ONE_WAY,
    ),
    "cities called X and Y": (",W,X,Y,Z\nW,0,5.5,7,9\nX,5.5,0,6,8\nY,7,6,0,4\nZ,9,8,4,0\n", EVEN),
    "a varied diagonal": ("1,5.5,7,9\n5.5,-2,6,8\n7,6,30,4\n9,8,4,2\n", EVEN),
    "words on the diagonal": ("a 5.5 7 9\n5.5 b 6 8\n7 6 c 4\n9 8 4 d\n", EVEN),
    "an empty diagonal": (",5.5,7,9\n5.5,,6,8\n7,6,,4\n9,8,4,\n", EVEN),
    "remarks on the right": ("0,5.5,7,9,old\n5.5,0,6,8,new\n7,6,0,4,\n9,8,4,0,old\n", EVEN),
    "ids and names": ("1,A,0,5.5,7,9\n2,B,5.5,0,6,8\n3,C,7,6,0,4\n4,D,9,8,4,0\n", EVEN),
    "gaps": ("-;5,5;-;9\n5,5;-;6;\nNA;6;-;4\n9;\u221e;4;-\n", GAPS),
    "the largest float": ("0,5.5,1.797e308,9\n5.5,0,6,inf\ninf,6,0,4\n9,inf,4,0\n", GAPS),
    "lower, zeros": ("0,0,0,0\n5.5,0,0,0\n7,6,0,0\n9,8,4,0\n", EVEN),
    "upper, zeros": ("0,5.5,7,9\n0,0,6,8\n0,0,0,4\n0,0,0,0\n", EVEN),
    "upper, blanks": ("0,5.5,7,9\n,0,6,8\n,,0,4\n,,,0\n", EVEN),
    "upper, blanks, no diagonal": (",5.5,7,9\n,,6,8\n,,,4\n,,,\n", EVEN),
    "upper, blanks, labels": (",A,B,C,D\nA,,5.5,7,9\nB,,,6,8\nC,,,,4\nD,,,,\n", EVEN),
    "upper, shifted labels": (",B,C,D\nA,5.5,7,9\nB,,6,8\nC,,,4\n", EVEN),
    "upper, ragged": ("0 5.5 7 9\n0 6 8\n0 4\n0\n", EVEN),
    "upper, ragged, no diagonal": ("5.5 7 9\n6 8\n4\n", EVEN),
    "lower, ragged": ("0\n5.5,0\n7,6,0\n9,8,4,0\n", EVEN),
    "lower, ragged, 9999": ("9999\n5.5,9999\n7,6,9999\n9,8,4,9999\n", EVEN),
    "lower, ragged, no diagonal": ("5.5\n7\t6\n9\t8\t4\n", EVEN),
    "lower, blanks, no diagonal": (",,,\n5.5,,,\n7,6,,\n9,8,4,\n", EVEN),
    "lower, as R prints it": (",A,B,C\nB,5.5,,\nC,7,6,\nD,9,8,4\n", EVEN),
    "lower, as PHYLIP has it": ("4\nA\nB 5.5\nC 7 6\nD 9 8 4\n", EVEN),
    "lower, a word on the diagonal": (",A,B,C,D\nA,here\nB,5.5,0\nC,7,6,0\nD,9,8,4,0\n", EVEN),
    "lower, with gaps": (",A,B,C,D\nA,0,,,\nB,5.5,0,,\nC,-,6,0,\nD,9,,4,0\n", GAPS),
}
RING = [[0, 1, INF, 4], [1, 0, 2, INF], [INF, 2, 0, 3], [4, INF, 3, 0]]
ARCS = [[0, 1, INF, INF], [5, 0, 2, INF], [INF, INF, 0, 3], [4, INF, INF, 0]]
MIXED = [[0, 1, INF, 4], [5, 0, 2, INF], [INF, 2, 0, 3], [4, INF, 3, 0]]
BOTH_WAYS = "from,to,km\nA,B,1\nB,A,5\nB,C,2\nC,D,3\nD,A,4\n"
EDGE_LISTS = {
    "numbers": ("from,to,cost\n30,40,3\n10,20,1\n20,30,2\n40,10,4\n", {}, RING),
    "names": ("Source;Weight;Target\nA;1,0;B\nB;2,0;C\nC;3,0;D\nD;4,0;A\n", {}, RING),
    "names alone": ("A B 1\nB C 2\nC D 3\nD A 4\nA A 0\n", {}, RING),
    "told": ("0,1,1\n1,2,2\n2,3,3\n3,0,4\n", {"metric": "edges"}, RING),
    "some both ways": (BOTH_WAYS, {}, ARCS),
    "two-way": (BOTH_WAYS, {"metric": "two-way"}, MIXED),
    "a choice of costs": (
        "origin_id,destination_id,time,distance\n1,2,9,1\n2,3,9,2\n3,4,9,3\n4,1,9,4\n",
        {"columns": "1,2,distance"},
        RING,
    ),
}


def matrix_of(instance):
    """Return an instance's distance matrix as nested lists, with zeros on the diagonal."""
    matrix = problem_of(instance).data.copy()
    np.fill_diagonal(matrix, 0)
    return matrix.tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("title", ["", "Roads in km\n\n"])
def test_matrices(write, form, title):
    text, expected = FORMS[form]
    assert matrix_of(read_instance(write(title + text))) == expected


@pytest.mark.parametrize("form", ["upper, shifted labels", "lower, as R prints it"])
def test_a_city_without_a_row_keeps_its_name(write, form):
    assert loaded_of(read_instance(write(FORMS[form][0]))).names() == list("ABCD")


@pytest.mark.parametrize("size", [30, 260])
@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("blanks", [False, True])
@pytest.mark.parametrize("half", ["lower", "upper", "strictly lower", "strictly upper"])
def test_large_triangles(write, size, labels, blanks, half):
    matrix = np.random.default_rng(0).integers(1, 1000, (size, size))
    matrix = np.triu(matrix, 1) + np.triu(matrix, 1).T
    rows = [["", *(f"c{n}" for n in range(size))]] * labels
    for i, row in enumerate(matrix.tolist()):
        is_kept = [
            (j < i if "lower" in half else j > i) or (j == i and " " not in half)
            for j in range(size)
        ]
        cells = [
            str(d) if kept else "" for d, kept in zip(row, is_kept, strict=True) if kept or blanks
        ]
        rows.append([f"c{i}"] * labels + cells)
    assert matrix_of(read_instance(write("\n".join(map(",".join, rows))))) == matrix.tolist()


@pytest.mark.parametrize("form", EDGE_LISTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_edge_lists(write, form, encoding):
    text, options, expected = EDGE_LISTS[form]
    assert matrix_of(read_instance(write(text.encode(encoding)), **options)) == expected


def test_arrays(write):
    condensed = [5.5, 7, 9, 6, 8, 4]
    assert matrix_of(Instance(condensed)) == matrix_of(Instance(np.triu(EVEN))) == EVEN
    assert matrix_of(read_instance(write("\n".join(map(str, condensed))), metric="matrix")) == EVEN
    assert matrix_of(Instance([(1, 2, 1), (2, 3, 2), (3, 4, 3), (4, 1, 4)], "edges")) == RING
    given = np.where(np.isinf(GAPS), np.nan, GAPS)
    assert matrix_of(Instance(given)) == GAPS and np.isnan(given).sum() == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,5,7,9\n5,0,6\n7,6,0,4\n9,8,4,0\n", "line 2: expected 4 distances, but found 3"),
        ("0,5,7,9,1\n5,0,6,8\n7,6,0,4\n9,8,4,0\n", "line 1: expected 4 distances, but found 5"),
        ("0,5,7,9\n5,0,6,8\n7,6,0,4\n", "4 columns but 3 rows; is the file truncated?"),
        ("0,5,7,9\n5,0,6,8\n7,six,0,4\n9,8,4,0\n", "line 3: 'six' is not a number in column 2"),
        ("0,5,7,9\n5,0,6,-60.6\n7,6,0,4\n9,8,4,0\n", "line 2: the distance -60.6 is negative"),
        ("1,5,7,9,2\n2,0,6,8,2\n3,6,1,4,2\n4,8,4,0,2\n5,1,1,1,1\n", "give --metric matrix"),
        (
            "from,to,cost\nA,B,1\nB,C,2\nA,B,60.6\n",
            "line 4: the edge from A to B costs 60.6, but 1",
        ),
        ("from,to,time,distance\n1,2,3,4\n2,3,4,5\n", "--columns 1,2,3"),
        (",A,B,C\nA,0,1,2\nB,1,0,3\nC,2,3,0\nTotal,3,4,5\n", "line 5: no column is called 'Total'"),
        ("D,C,B,A,\n,,,0,A\n,,0,5,B\n,0,6,7,C\n0,4,8,9,D\n", "labels are on the right"),
        ("from,to\n1,2\n2,3\n3,1\n", "no column of costs"),
        ("1,2,.5\n1,3,.6\n2,3,.7\n2,4,.1\n3,4,.2\n", "give --metric edges"),
        ("5\n7\n9\n6\n8\n4\n", "give --metric matrix"),
    ],
)
def test_refusals(write, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read_instance(write(text))


@pytest.mark.parametrize(
    ("scale", "change", "is_noise"),
    [(1, 0.01, True), (1, 1e-6, True), (1, 0.02, False), (100, 1, True), (100, 2, False)],
)
def test_rounding_noise(scale, change, is_noise):
    matrix = np.rint(np.array(EVEN) * 1001) / 100 if scale == 1 else np.array(EVEN) * scale
    matrix[1, 2] += change
    assert problem_of(Instance(matrix)).links.directed != is_noise
    assert ("rounding noise" in Instance(matrix).notes[0]) == is_noise


def test_small_whole_numbers_are_never_noise():
    matrix = 2 * np.array(EVEN)
    matrix[1, 2] += 1
    assert problem_of(Instance(matrix)).links.directed


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\n1,0.5,2\n2,3.25,1\n3,7,0.125\n",
        "name,demand,lon,lat\nA,5,18.1,59.3\nB,6,24.9,60.2\nC,7,10.4,63.4\n",
        "city,A,B,C,D\nA,0,5.5,7,\nB,1,0,6,8\nC,2,3,-,4\nD,9,8,4,0\n",
        BOTH_WAYS,
    ],
)
def test_a_frame_is_read_like_its_csv_file(write, text):
    pandas = pytest.importorskip("pandas")
    from_file = loaded_of(read_instance(write(text)))
    for index_col in (None, 0):
        from_frame = loaded_of(Instance(pandas.read_csv(io.StringIO(text), index_col=index_col)))
        assert from_frame.problem.fingerprint() == from_file.problem.fingerprint()
        assert from_frame.names() == from_file.names()


def test_frames_with_unknown_titles_are_points_by_a_metric():
    pandas = pytest.importorskip("pandas")
    points = np.random.default_rng(0).random((5, 3))
    assert np.array_equal(Instance(pandas.DataFrame(points)).coordinates, points)
    titled = pandas.DataFrame(points, columns=list("abc"))
    with pytest.raises(InputError, match="--metric euclidean"):
        Instance(titled)
    assert np.array_equal(Instance(titled, "euclidean").coordinates, points)
    with pytest.raises(InputError, match="row 1: a value is missing"):
        Instance(pandas.DataFrame({"x": [1, None, 2], "y": [1, 2, 3]}))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([[0, 3, 4], [3, 0, 5], [4, 5, 0]], "looks like a distance matrix"),
        ([[1, 2, 5], [1, 3, 6], [2, 3, 7], [3, 4, 1]], "list of edges"),
    ],
)
def test_points_that_look_like_costs_need_a_metric(data, cause):
    with pytest.raises(InputError, match=cause):
        Instance(data)
    assert Instance(data, "euclidean").coordinates.tolist() == data
