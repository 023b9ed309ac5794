"""No output of `scale` overwrites an input or another output."""

import os
import shutil

import pytest
from files import CASES
from processes import ECEN, ecen, refusal, run


@pytest.fixture
def folder(tmp_path):
    """A folder with a result, an instance and a launcher, and with links to them."""
    (tmp_path / "res").mkdir()
    shutil.copy(CASES / "studies" / "one-rank.json", tmp_path / "res" / "a.json")
    (tmp_path / "soft.csv").symlink_to("res/a.json")
    os.link(tmp_path / "res" / "a.json", tmp_path / "hard.html")
    (tmp_path / "alias").symlink_to("res")
    (tmp_path / "linked").mkdir()
    (tmp_path / "linked" / "b.json").symlink_to("../soft.csv")
    (tmp_path / "later.html").symlink_to("new.csv")
    (tmp_path / "stops.csv").write_text("0,0\n3,0\n3,4\n0,4\n")
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs" / "submit.sh").symlink_to("../stops.csv")
    (tmp_path / "launch").write_text("#!/bin/sh\n")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--results res --csv res/a.json", "overwrite the input"),
        ("--results res --csv soft.csv", "overwrite the input"),
        ("--results res --report hard.html", "overwrite the input"),
        ("--results alias --csv res/a.json", "overwrite the input"),
        ("--results linked --csv res/a.json", "overwrite the input"),
        ("--results res --csv res/study.plan", "overwrite the input"),
        ("--results res --csv alias/pending.json", "taken for a result"),
        ("--results res --csv new.csv --report later.html", "overwrite the file of --csv"),
        ("stops.csv --csv stops.csv", "overwrite the input"),
        ("stops.csv --slurm jobs", "overwrite the input"),
        ("stops.csv --launcher ./launch --csv launch", "overwrite the input"),
    ],
)
def test_an_output_that_would_destroy_a_file_is_refused(folder, words, cause):
    before = contents(folder)
    assert cause in refusal("scale", *words.split(), cwd=folder)
    assert contents(folder) == before


def test_an_output_is_not_where_the_json_goes(folder):
    words = "scale", "--results=res", "--json", "--csv=out"
    done = run("sh", "-c", '"$@" >out', "sh", *ECEN, *words, cwd=folder)
    assert done.returncode == 2 and "what --json prints" in done.stderr


def test_a_report_may_be_written_beside_the_results_again(folder):
    for _ in range(2):
        assert ecen("scale", "--results=res", "--csv=res/all.csv", cwd=folder).returncode == 0
