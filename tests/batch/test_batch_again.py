"""A batch's files as others read them, as inputs again, and its journal after a wrong command."""

import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from answers import brute_force
from files import CASES
from processes import ecen, refusal, solved

import ecen_mpi
from ecen_mpi.cli import batch as command
from ecen_mpi.cli.arguments import Parser
from ecen_mpi.formats.batches import lines
from ecen_mpi.formats.request import Request
from ecen_mpi.formats.text.source import Source
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.run import pipeline
from ecen_mpi.support.errors import InputError

POINTS = np.random.default_rng(8).random((4, 7, 2)) * 60
RELEASED = CASES.with_name("batch1")


@pytest.fixture
def batch(monkeypatch, tmp_path):
    """Run the command in this process and a new folder, and return the names that it solves."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "catch_signals", lambda _: None)
    np.save("in.npy", POINTS)
    np.savetxt("in.txt", POINTS.reshape(4, -1))
    run_job = pipeline.run_job

    def run(*words, stop_at=None):
        names, parser = [], Parser("batch", None)

        def counted(job):
            names.append(job.problem.name)
            job.stop.signal = 15 if len(names) == stop_at else 0
            return run_job(job)

        monkeypatch.setattr(pipeline, "run_job", counted)
        command.add_arguments(parser)
        arguments = parser.read([*map(str, words), "--quiet"])
        if stop_at:
            with pytest.raises(InputError, match="interrupted"):
                command.run(arguments, Machine())
        else:
            command.run(arguments, Machine())
        return names

    return run


def text_of(name):
    return Path(name).read_bytes().decode()


def column(field, name="out.jsonl"):
    return [json.loads(line)[field] for line in text_of(name).splitlines()]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("matrix-lines-bare.txt", ["--metric=matrix"]),
        ("matrix-lines.txt", ["--metric=matrix"]),
        ("matrix-lines.txt", []),
    ],
)
def test_a_matrix_on_each_line(batch, name, words):
    batch(CASES / "batches" / name, *words, "--out=out.txt")
    batch("out.txt", "--out=out.jsonl")
    assert column("length") == column("given_length") == pytest.approx([1.814, 1.888, 1.577])


def test_bare_lines_that_may_be_matrices_or_points_are_refused(batch, capsys):
    with pytest.raises(InputError, match="no instance was solved"):
        batch(bare := CASES / "batches" / "matrix-lines-bare.txt", "--out=out.jsonl")
    assert "--metric matrix or --metric euclidean" in capsys.readouterr().err
    batch(bare, "--metric=euclidean", "--out=out.jsonl")
    assert column("cities") == [18] * 3


@pytest.mark.parametrize(
    ("count", "side", "diagonal", "words"),
    [
        (3, 5, 0, []),
        (1, 3, 9999, []),
        (16, 4, 0, ["--metric=matrix"]),
        (3, 4, None, ["--metric=matrix"]),
    ],
)
def test_matrices_of_other_shapes(batch, count, side, diagonal, words):
    matrices = np.random.default_rng(side).random((count, side, side))
    if diagonal is not None:
        matrices[:, range(side), range(side)] = diagonal
    np.savetxt("lines.txt", matrices.reshape(count, -1))
    batch("lines.txt", *words, "--out=out.jsonl")
    optima = [brute_force(side, lambda a, b, m=matrix: m[a, b]) for matrix in matrices]
    assert column("length") == pytest.approx(optima)


def test_a_symmetric_table_is_not_taken_for_lines_whatever_its_diagonal(batch):
    distances = abs(np.arange(8)[:, None] - np.arange(8)) + np.diag(np.arange(20, 28))
    np.savetxt("table.txt", distances)
    batch("table.txt", "--metric=matrix", "--out=out.jsonl")
    assert column("length") == [14]
    assert lines.entries_in(Source("table.txt"), Request()) is None


def test_a_journal_of_format_2_resumes(batch, tmp_path):
    shutil.copytree(RELEASED.with_name("batch2"), tmp_path, dirs_exist_ok=True)
    whole = (tmp_path / "out.npz").read_bytes()
    assert batch("uniform:6:1", "--count=3", "--path", "--out=out.npz", "--resume") == [
        "uniform:6:1:2"
    ]
    assert (tmp_path / "out.npz").read_bytes() == whole


def test_a_depot_beside_a_stack_is_not_dropped_unasked(batch, capsys):
    np.savez("in.npz", locs=POINTS, depot=POINTS[:, 0] / 2)
    with pytest.raises(InputError):
        batch("in.npz", "--out=out.csv")
    assert "depot would change the tours" in capsys.readouterr().err
    assert len(batch("in.npz", "--sheet=locs", "--out=out.csv")) == 4


@pytest.mark.parametrize("kind", ["uniform", "clustered"])
def test_sets_of_different_seeds_share_no_point_and_name_their_instances(batch, kind):
    batch(f"{kind}:5:1", f"{kind}:5:2", f"{kind}:5:2:20", "--count=20", "--out=out.npz")
    saved = np.load("out.npz")
    assert len(np.unique(saved["points"])) == 60 * 5 * 2
    for name, points in zip(saved["instances"], saved["points"], strict=True):
        assert (ecen_mpi.read_instance(str(name)).coordinates == points).all()
    assert (saved["points"][0] == ecen_mpi.read_instance(f"{kind}:5:1").coordinates).all()


def test_public_readers_get_every_city(batch, write):
    def fields_of_tour():
        fields = text_of("out.txt").splitlines(keepends=True)[0].split(" ")
        return fields[fields.index("output") + 1 :]

    for source in ("uniform:7", "in.npy", "in.txt"):
        batch(source, "--out=out.txt")
        assert sorted(fields_of_tour()[:-2]) == list("1234567")
    for ending, dropped in ((" \n", 2), ("\n", 1), (" \r\n", 2)):
        batch(write("0 0 1 1 0 1 1 0 output 1 2 3 4 1" + ending), "--out=out.txt")
        assert sorted(fields_of_tour()[:-dropped]) == list("1234")


@pytest.mark.parametrize(
    "words",
    [
        ["--metric=haversine"],
        ["--metric=manhattan"],
        ["--path"],
        ["--path", "--start=3", "--end=5"],
    ],
)
def test_an_output_is_the_same_problem_again_or_is_not_written(batch, words):
    batch("in.npy", *words, "--out=first.npz")
    batch("first.npz", "--out=second.npz")
    batch("second.npz", "--out=out.jsonl")
    lengths = np.load("first.npz")["lengths"]
    assert column("length") == pytest.approx(lengths) == column("given_length")
    with pytest.raises(InputError, match=r"write \.npz or \.jsonl"):
        batch("in.npy", *words, "--out=out.txt")
    with pytest.raises(InputError, match="no instance was solved"):
        batch("first.npz", "--out=out.txt")


def test_a_released_output_of_another_problem_needs_its_options(batch, capsys):
    for name, words in (
        ("paths", ["--metric=euclidean", "--path"]),
        ("globe", ["--metric=haversine"]),
    ):
        with pytest.raises(InputError):
            batch(file := RELEASED / f"{name}.npz", "--out=out.jsonl")
        assert "give that --metric" in capsys.readouterr().err
        batch(file, *words, "--out=out.jsonl")
        assert column("length") == pytest.approx(np.load(file)["lengths"])


def test_a_released_journal_gives_its_own_file(batch, tmp_path):
    shutil.copy(RELEASED / "in.npy", tmp_path)
    shutil.copytree(RELEASED / "globe.npz.partial", "globe.npz.partial")
    assert batch("in.npy", "--metric=haversine", "--out=globe.npz", "--resume") == ["in.npy[2]"]
    assert (tmp_path / "globe.npz").read_bytes() == (RELEASED / "globe.npz").read_bytes()


def test_points_of_two_and_three_dimensions_and_long_doubles_are_read_again(batch):
    np.savez("mixed.npz", POINTS[0], np.random.default_rng(0).random((5, 3)))
    np.save("long.npy", POINTS.astype(np.longdouble) / 7)
    for source, out in (("mixed.npz", "out.npz"), ("long.npy", "out.txt"), ("long.npy", "out.npz")):
        batch(source, "--out=first.jsonl")
        batch(source, "--out", out)
        batch(out, "--out=out.jsonl")
        assert column("given_length") == pytest.approx(column("length", "first.jsonl"))


@pytest.mark.parametrize("name", ["b\r=1+1.csv", "b\n=1+1.csv"])
def test_a_name_stays_in_its_cell(batch, write, name):
    write("x,y\n0,0\n300,0\n300,400\n", name)
    batch(name, "--out=out.csv")
    rows = list(csv.reader(text_of("out.csv").splitlines(keepends=True)))
    assert [row[2] for row in rows] == ["instance", name]


@pytest.mark.parametrize("way", ["by name", "link to it", "hard link", "link in the folder"])
def test_an_instance_in_a_folder_is_not_overwritten(way, write, tmp_path):
    (rounds := tmp_path / "rounds").mkdir()
    day, other = write(text := "x,y\n0,0\n3,0\n3,4\n", "rounds/day2.csv"), tmp_path / "other.csv"
    write(text, "rounds/day1.csv")
    if way == "link in the folder":
        day.rename(other)
        day.symlink_to(other)
    elif way != "by name":
        (os.link if way == "hard link" else os.symlink)(day, other)
    out = day if way == "by name" else other
    assert "would overwrite the input" in refusal("batch", rounds, "--out", out)
    assert day.read_text() == out.read_text() == text


@pytest.mark.filterwarnings("ignore:.*(journal has|is kept)")
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("in.txt", "im.txt"),
        ("uniform:6 --count=4", "uniform:6"),
        ("uniform:6 --count=4", "uniform:6 --count=2"),
        ("in.txt in.npy", "in.txt"),
    ],
)
def test_a_resume_with_too_few_instances_is_refused_and_loses_nothing(
    batch, right, wrong, tmp_path
):
    total = len(batch(*right.split(), "--out=whole.csv"))
    batch(*right.split(), "--out=out.csv", stop_at=total)
    with pytest.raises(InputError, match="give the same inputs and --count"):
        batch(*wrong.split(), "--out=out.csv", "--resume")
    assert not (tmp_path / "out.csv").exists()
    assert len(batch(*right.split(), "--out=out.csv", "--resume")) == 1
    assert text_of("out.csv") == text_of("whole.csv")
    assert not (tmp_path / "out.csv.partial").exists()


def test_a_resume_with_other_instances_keeps_the_earlier_ones(batch):
    batch("uniform:6:1", "--count=4", "--out=out.csv", stop_at=4)
    with pytest.warns(UserWarning, match="in the place of|is kept"):
        assert len(batch("uniform:6:2", "--count=3", "--out=out.csv", "--resume")) == 3
    assert batch("uniform:6:1", "--count=4", "--out=out.csv", "--resume") == ["uniform:6:1:3"]
    batch("uniform:6:1", "--count=4", "--out=whole.csv")
    assert text_of("out.csv") == text_of("whole.csv")


@pytest.mark.parametrize("ending", ["txt", "npz", "jsonl", "csv"])
@pytest.mark.parametrize("name", ["in.txt", "in.npy"])
def test_a_resume_knows_its_input_by_another_name(batch, name, ending, tmp_path):
    batch(name, f"--out=out.{ending}", stop_at=4)
    assert len(batch(f"./{name}", f"--out=out.{ending}", "--resume")) == 1
    batch(f"./{name}", f"--out=whole.{ending}")
    assert (tmp_path / f"out.{ending}").read_bytes() == (tmp_path / f"whole.{ending}").read_bytes()
    assert not list(tmp_path.glob("*.partial"))


def test_options_may_precede_the_command(tmp_path):
    out = tmp_path / "out.csv"
    assert solved("--quiet", "--seed", "3", "-n1", "batch", "grid:4", "--out", out)["solved"] == 1
    assert "batch" in ecen("--start", "batch", "grid:4").stderr  # where it is a stop's name
