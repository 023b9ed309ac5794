"""Each input and output of a batch, against brute force and against `solve`."""

import csv
import gzip
import json
import shutil

import numpy as np
import pytest
from answers import brute_force, euclidean, length_of
from processes import ecen, refusal
from scipy.spatial.distance import cdist

import ecen_mpi

POINTS = np.random.default_rng(8).random((5, 7, 2))
OPTIMA = [brute_force(7, euclidean(points)) for points in POINTS]
IN_ORDER = " output 1 2 3 4 5 6 7 1"


def lines_of(stack, ending=IN_ORDER):
    return [" ".join(map(repr, points.ravel().tolist())) + ending for points in stack]


def batch(folder, *words, out="out.jsonl", status=0):
    """Run the command, and return its totals and the path of its output."""
    done = ecen("batch", *words, "--out", folder / out, "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout) | {"stderr": done.stderr}, folder / out


def rows_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def _files(folder):
    (folder / "many").mkdir()
    for n, points in enumerate(POINTS):  # 8, 9, 10, ... are not in the order of their text
        np.savetxt(folder / "many" / f"day{n + 8}.csv", points, delimiter=",", header="x,y")
    (folder / "many" / "README.md").write_text("Five days.")
    return folder / "many"


def _saved(save, name, *arrays, **named):
    def make(folder):
        save(folder / name, *arrays, **named)
        return folder / name

    return make


def _text(content):
    return _saved(lambda path: path.write_bytes(content), "in.txt")


TEXT = "\n".join(lines_of(POINTS))
INPUTS = {
    "a folder": _files,
    "lines": _text(TEXT.encode()),
    "lines without tours": _text("\n".join(lines_of(POINTS, " ")).encode()),
    "lines from Windows": _text(("# five\n\n" + TEXT).replace("\n", "\r\n").encode("utf-16")),
    "gzipped lines": _text(gzip.compress(TEXT.encode())),
    "a stack": _saved(np.save, "in.npy", POINTS),
    "a stack in Fortran's order": _saved(np.save, "in.npy", np.asfortranarray(POINTS)),
    "matrices": _saved(np.save, "in.npy", [cdist(points, points) for points in POINTS]),
    "an archive": _saved(np.savez_compressed, "in.npz", locs=POINTS, seeds=np.arange(5)),
    "an archive of tables": _saved(np.savez, "in.npz", *POINTS),
}


@pytest.mark.parametrize("form", INPUTS)
def test_inputs(tmp_path, form):
    rows = rows_in(batch(tmp_path, INPUTS[form](tmp_path))[1])
    assert [row["length"] for row in rows] == pytest.approx(OPTIMA)
    for row, points in zip(rows, POINTS, strict=True):
        assert length_of(row["tour"], euclidean(points)) == pytest.approx(row["length"])
        assert row["proved_optimal"] and row["lower_bound"] == pytest.approx(row["length"])


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "cosine", "correlation"])
def test_metrics(tmp_path, metric):
    np.save(tmp_path / "in.npy", stack := np.random.default_rng(1).random((3, 6, 5)))
    words = "--path", "--metric", metric.replace("cityblock", "manhattan")
    tables = [cdist(rows, rows, metric) for rows in stack]
    optima = [brute_force(6, lambda a, b, t=table: t[a, b], path=True) for table in tables]
    rows = rows_in(batch(tmp_path, tmp_path / "in.npy", *words)[1])
    assert [row["length"] for row in rows] == pytest.approx(optima)


@pytest.mark.parametrize(
    "options",
    [
        {"effort": 0.02, "seed": 4},
        {"bound": 60},
        {"mode": "thesis", "effort": 0.1},
        {"effort": 0.02, "path": True, "start": "5", "end": "9", "metric": "manhattan"},
    ],
)
def test_each_tour_is_that_of_solve(tmp_path, options):
    words = [f"--{name}={value}".removesuffix("=True") for name, value in options.items()]
    rows = rows_in(batch(tmp_path, "uniform:70:3", "clustered:90", "--count=2", *words)[1])
    names = ["uniform:70:3:0", "uniform:70:3:1", "clustered:90:0:0", "clustered:90:0:1"]
    assert [row["instance"] for row in rows] == names
    assert [row["tour"] for row in rows] == [
        ecen_mpi.solve(n, **options).tour.tolist() for n in names
    ]


def test_lines_keep_their_spelling(write, tmp_path):
    spelt = "0.10 -0.0 1E0 0 +1 1.00000000000000000001 0 1"
    totals, out = batch(tmp_path, write(f"{spelt} output 1 3 2 4 1 \n"), out="out.txt")
    assert out.read_text() == f"{spelt} output 1 2 3 4 1 \n"
    assert (totals["shorter"], totals["equal"], totals["longer"]) == (1, 0, 0)


@pytest.mark.parametrize("dtype", ["f4", ">f8", "i2"])
def test_arrays_come_back_as_they_went_in(tmp_path, dtype):
    np.save(given := tmp_path / "in.npy", stack := (POINTS * 1000).astype(dtype))
    lines = batch(tmp_path, given, out="out.txt")[1].read_text().splitlines()
    assert [list(map(float, x.split()[:14])) for x in lines] == stack.reshape(5, -1).tolist()
    saved = np.load(out := batch(tmp_path, given, out="out.npz")[1])
    assert saved["points"].tolist() == stack.tolist()
    assert saved["points"].dtype.name == stack.dtype.name
    assert [[int(n) - 1 for n in x.split()[15:-1]] for x in lines] == saved["tours"].tolist()
    assert saved["lengths"] == pytest.approx([brute_force(7, euclidean(p)) for p in stack.tolist()])
    assert batch(tmp_path, out)[0]["equal"] == 5


def test_instances_of_different_sizes_are_padded(tmp_path):
    out = batch(tmp_path, "grid:4", "grid:6", out="out.npz")[1]
    saved = np.load(out)
    assert saved["tours"][0].tolist() == [0, 1, 3, 2, -1, -1]
    assert np.isnan(saved["points"][0, 4:]).all() and saved["cities"].tolist() == [4, 6]
    assert [row["given_length"] for row in rows_in(batch(tmp_path, out)[1])] == [4, 6]


def test_given_tours_and_optima_are_compared(tsplib, tmp_path):
    np.savez(tmp_path / "in.npz", locs=POINTS, costs=np.add(OPTIMA, [0, 0, 0, 1, -1]).astype("f4"))
    totals = batch(tmp_path, tmp_path / "in.npz")[0]
    assert (totals["shorter"], totals["equal"], totals["longer"]) == (1, 3, 1)

    (folder := tmp_path / "mixed").mkdir()
    shutil.copy(tsplib / "berlin52.tsp", folder)
    (folder / "square.csv").write_text("x,y\n0,0\n3,4\n3,0\n0,4\n")
    (folder / "square.tour").write_text("1 2 3 4\n")
    for _ in range(2):  # the output is no input the second time
        out = batch(folder, folder, "--effort=0.1", out="out.csv")[1]
        rows = list(csv.DictReader(out.read_text().splitlines()))
        assert [(float(r["length"]), float(r["given_length"])) for r in rows] == [
            (7542, 7542),
            (14, 18),
        ]


DAMAGE = {
    "a letter": (lambda line: line.replace(" ", " x", 1), "city 1: 'x0"),
    "a NaN": (lambda line: "nan " + line.partition(" ")[2], "city 1: NaN"),
    "a lost number": (lambda line: line.partition(" ")[2], "not pairs"),
    "a lost city": (lambda line: line.split(" ", 2)[2], "6 cities, but 8 numbers"),
    "a lost end": (lambda line: " ".join(line.split()[:8]), "truncated"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_line_is_named_and_the_others_are_solved(write, tmp_path, damage):
    lines, (spoil, cause) = lines_of(POINTS), DAMAGE[damage]
    lines[2] = spoil(lines[2])
    totals, out = batch(tmp_path, write("\n".join(lines)), status=2)
    assert "line 3: " in totals["stderr"] and cause in totals["stderr"]
    rows = rows_in(out)
    assert cause in rows[2]["error"]
    assert [row["length"] for row in rows] == pytest.approx([*OPTIMA[:2], None, *OPTIMA[3:]])


def test_a_bad_instance_keeps_its_place_or_is_listed(write, tmp_path):
    np.save(cut := tmp_path / "cut.npy", POINTS[:2])
    cut.write_bytes(cut.read_bytes()[:-8])
    no_tour = write("from,to,cost\na,b,1\nb,c,1\nc,d,1\n", "line.csv")
    inputs = "grid:4", tmp_path / "absent.csv", cut, no_tour, "grid:6"
    totals, out = batch(tmp_path, *inputs, out="out.npz", status=2)
    assert np.load(out)["cities"].tolist() == [4, 0, 7, 0, 0, 6]
    for cause in ("absent.csv: cannot be read", "cut.npy: the file is truncated", "is no tour"):
        assert cause in totals["stderr"]
    totals, out = batch(tmp_path, *inputs, out="out.txt", status=2)
    assert len(out.read_text().splitlines()) == 3
    assert "3 of 6 instances are left out" in totals["stderr"]


def test_a_matrix_is_not_taken_for_lines(write, tmp_path):
    matrix = np.abs(np.arange(8)[:, None] - np.arange(8))
    file = write("\n".join(" ".join(map(str, row)) for row in matrix))
    assert [row["length"] for row in rows_in(batch(tmp_path, file)[1])] == [14]
    assert batch(tmp_path, write("\n".join(lines_of(POINTS, "") * 3)))[0]["notes"]


def test_an_empty_input_leaves_the_output_alone(write, tmp_path):
    out = write("earlier", "out.txt")
    np.save(tmp_path / "none.npy", POINTS[:0])
    (tmp_path / "nothing").mkdir()
    for empty in (
        write(""),
        write("\n\n", "blank.txt"),
        tmp_path / "none.npy",
        tmp_path / "nothing",
    ):
        done = ecen("batch", empty, "--out", out)
        assert done.returncode == 2 and empty.name in done.stderr
        assert out.read_text() == "earlier" and not list(tmp_path.glob("*.partial"))


def test_a_stop_may_be_called_output(write):
    file = write("10.5 20.5 output\n13.5 20.5 input\n13.5 24.5 store\n")
    assert ecen_mpi.solve(file).length == 12


def test_refusals(write, tmp_path):
    out, lines = tmp_path / "out.txt", write(TEXT)
    np.save(stack := tmp_path / "in.npy", POINTS)
    np.savez(archive := tmp_path / "in.npz", a=POINTS, b=POINTS[:2])
    assert ".npz" in refusal("batch", lines, "--out", tmp_path / "out.pkl")
    assert "overwrite the input" in refusal("batch", lines, "--out", lines)
    assert "round trips" in refusal("batch", lines, "--out", out, "--path")
    assert "generators" in refusal("batch", lines, "--out", out, "--count=2")
    assert "--sheet a or --sheet b" in ecen("batch", archive, "--out", out).stderr
    assert batch(tmp_path, archive, "--sheet=b")[0]["solved"] == 2
    for many in (lines, stack, archive):
        assert "ecen-mpi batch" in refusal(many)
