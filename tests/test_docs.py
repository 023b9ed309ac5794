"""The examples in the README and the docs run, and the links and cited files exist."""

import os
import re
import sys
from pathlib import Path

import pytest
from matplotlib import colormaps
from pictures import shows
from processes import ecen, run

from ecen_mpi.plotting.canvas import INK

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    """Return the text of each fenced code block of a language on a Markdown page."""
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize(
    ("page", "written"),
    [
        ("README.md", "best.tour proof.jsonl route.gpx route.png band.gif study.html study.png"),
        (
            "docs/recipes.md",
            "round.xlsx round.gpx round.png quickest.kml shortest.csv order.csv path.gpx "
            "hundred.tour job.state job.tour day.gpx updated.csv tsp100.txt quick.jsonl "
            "ordered.csv ordered.png",
        ),
        ("docs/machine.md", "hardware.png"),
        ("docs/proofs.md", "proof.jsonl"),
    ],
    ids=["readme", "recipes", "hardware", "proofs"],
)
@pytest.mark.one_mpi
def test_shell_examples(mpirun, page, written, tmp_path):
    environment = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    launcher = " ".join(mpirun(1)[:-2])
    for line in "".join(blocks(page, "sh")).splitlines():
        if not line.startswith(("scripts/", "source ")):  # these make the environment we run in
            line = re.sub(r"\b(uniform|clustered):\d{3,}", r"\1:60", line)  # to be quick
            line = line.replace(" scale ", " scale --repeats 1 --effort 0.1 ")
            line = line.replace("mpirun", launcher)
            if re.fullmatch(r"ecen-mpi [\w ./:-]+", line) and " -n " not in line:  # needs no shell
                done = ecen(*line.split()[1:], cwd=tmp_path)
            else:
                done = run("sh", "-c", line, env=environment, cwd=tmp_path)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
    assert set(written.split()) <= {p.name for p in tmp_path.iterdir()}
    for picture in tmp_path.glob("*.png"):  # a route or a curve, or else heat maps
        assert shows(picture, INK) or shows(picture, colormaps["RdBu_r"](0.9)), picture.name


@pytest.mark.parametrize(
    "page", ["README.md", "docs/api.md", "docs/machine.md", "docs/debugging.md", "docs/proofs.md"]
)
@pytest.mark.one_mpi
def test_python_examples(mpirun, page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for code in blocks(page, "python"):
        done = run(
            *(mpirun(2) if "mpi4py" in code else []), sys.executable, "-c", code, cwd=tmp_path
        )
        assert done.returncode == 0, done.stderr


def test_the_pictures_of_the_search_can_be_drawn_again(tmp_path):
    done = run(sys.executable, ROOT / "scripts/figures.py", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    taken_out, put_in, joining = "#d55e00", "#0072b2", "#009e73"
    assert all(shows(tmp_path / "crossover.png", edge) for edge in (taken_out, put_in, joining))
    assert all(shows(tmp_path / "lin-kernighan.png", edge) for edge in (taken_out, put_in))


def test_links():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
                assert anchor in [title.lower().replace(" ", "-") for title in titles]


def test_cited_python_files_exist():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path in re.findall(r"\w+/[\w/]+\.py\b", page.read_text()):
            assert (ROOT / path).exists() or (ROOT / "ecen_mpi" / path).exists(), f"{page}: {path}"
