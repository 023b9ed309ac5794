"""Studies from stored results: unlike runs, the Slurm jobs, the CSV and the page."""

import csv
import functools
import json
import os
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
from files import CASES
from processes import ecen, refusal, run, solved

STUDIES = CASES / "studies"
THESIS = "uniform:60", "--mode=thesis", "--effort=0.05"
NASTY = "<script>$(touch owned) `x` '\"$x$\n#SBATCH --mail-user=x.csv"


@functools.cache
def result(*words):
    return json.dumps(solved(*words))


@pytest.mark.parametrize(
    ("other", "difference"),
    [("same-size", "cities per rank is 60.0 and 30.0"), ("twice-the-work", "work per rank is")],
)
def test_released_results_that_are_no_weak_study(other, difference):
    files = STUDIES / "one-rank.json", STUDIES / f"{other}.json"
    assert difference in refusal("scale", "--weak", "--results", *files)


def test_released_results_of_two_windows_open_with_a_warning():
    done = ecen("scale", "--results", STUDIES / "one-rank.json", STUDIES / "other-window.json")
    assert done.returncode == 0 and "--window" in done.stderr and "POP metrics" in done.stdout


@pytest.mark.parametrize(
    ("words", "difference"),
    [
        ([*THESIS, "--window=1"], "window is the default and 1"),
        ([*THESIS, "--noise=0.1"], "noise is the default and 0.1"),
        ([*THESIS, "--check"], "check is False and True"),
        ([*THESIS, "--effort=0.1"], "effort is 0.05 and 0.1"),
        ([*THESIS, "--metric=manhattan"], "metric is euclidean and manhattan"),
        (["uniform:60:1", *THESIS[1:]], "the cities or their distances differ"),
        (["uniform:120", *THESIS[1:]], "give --weak"),
    ],
)
def test_unlike_runs_are_refused_with_the_difference(write, words, difference):
    files = write(result(*THESIS), "1.json"), write(result(*words, "--simulate=2"), "2.json")
    assert difference in refusal("scale", "--results", *files)


def test_runs_on_two_networks_give_two_curves_and_damaged_results_are_refused(write, tmp_path):
    write(result(*THESIS, "--simulate=2"), "2.json")
    write(result(*THESIS, "--simulate=4", "--latency=1"), "4.json")
    studies = solved("scale", "--results", tmp_path)["studies"]
    curves = [(s["network"]["latency"], [row["ranks"] for row in s["predicted"]]) for s in studies]
    assert curves == [(1e-6, [4]), (5e-6, [2])]
    write(result(*THESIS).replace('"waiting"', '"lost"'), "4.json")
    assert "4.json: this result or report is damaged" in refusal("scale", "--results", tmp_path)


def test_a_released_recording_of_the_grown_instance_predicts_a_weak_study():
    files = STUDIES / "recording.json", STUDIES / "grown-recording.json"
    report = solved("scale", "--weak", "--predict=2", "--results", *files)
    (one,), (two,) = report["measured"], report["predicted"]
    assert two["cities"] == 120 and two["efficiency"] == pytest.approx(
        one["seconds"] / two["seconds"]
    )


@pytest.mark.parametrize("name", ["recording.json", "one-rank.json"])
def test_a_released_recording_is_simulated_runs_on_a_network_without_costs(name):
    phases = json.loads((STUDIES / name).read_text())["recording"].values()
    report = solved("scale", "--results", STUDIES / name)
    assert report["network"] == {"latency": 0, "bandwidth": None} and len(report["predicted"]) == 3
    for row in report["predicted"]:
        seconds = sum(p["repeated"] + p["critical_path"][str(row["ranks"])] for p in phases)
        assert (row["seconds"], row["simulated"]) == (pytest.approx(seconds), True)
    done = ecen("scale", "--results", STUDIES / name, "--predict=8", "--latency=5")
    assert "a network without costs" in done.stdout and "without --latency" in done.stderr
    assert "--simulate 7" in refusal("scale", "--results", STUDIES / name, "--predict=7")


def test_a_released_report_and_folder_of_jobs_open(tmp_path):
    stored = json.loads((STUDIES / "report.json").read_text())
    outputs = "--report", tmp_path / "page.html", "--csv", tmp_path / "rows.csv"
    both = solved("scale", "--results", STUDIES / "report.json", STUDIES / "jobs", *outputs)
    report, jobs = both["studies"]
    assert report == stored and [row["ranks"] for row in jobs["predicted"]] == [4]
    base, row = stored["measured"][0], stored["predicted"][1]
    spread = f"{base['fastest'] / row['slowest']:.2f}-{base['slowest'] / row['fastest']:.2f}"
    assert f"<td>{spread}</td>" in (tmp_path / "page.html").read_text()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_study_goes_from_its_jobs_to_its_page(write, tmp_path):
    """Stand-ins for sbatch and srun run each job at once. The instance's name is hostile."""
    instance = write("".join(f"{n} {n * n % 17}\n" for n in range(12)), NASTY)
    for name, script in (("sbatch", 'bash "${@: -1}"'), ("srun", 'shift 4; exec "$@"')):
        write(f"#!/usr/bin/env bash\n{script}\n", name).chmod(0o755)
    words = "scale", instance.name, "--ranks=1", "--predict=3", "--repeats=2", "--slurm=my jobs"
    assert "wrote 4 jobs" in ecen(*words, cwd=tmp_path).stdout
    jobs = tmp_path / "my jobs"
    head = (jobs / "simulated3-repeat2.sbatch").read_text().partition("\nset ")[0]
    assert "--ntasks=1\n" in head and "--threads-per-core=1\n" in head and "mail" not in head
    assert "no result yet" in refusal("scale", "--results", jobs)
    done = run(jobs / "submit.sh", "--time=5", env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert done.returncode == 0 and not list(tmp_path.rglob("owned")), done.stderr

    report = solved(
        "scale", "--results", jobs, "--csv=runs.csv", "--report=page.html", cwd=tmp_path
    )
    rows = report["measured"] + report["predicted"]
    assert [(row["ranks"], row["repeats"], row["simulated"]) for row in rows] == [
        (1, 2, False),
        (3, 2, True),
    ]
    with (tmp_path / "runs.csv").open(newline="") as file:
        runs = [line for line in csv.DictReader(file) if line["phase"] == "run"]
    assert sorted((line["ranks"], line["repeat"]) for line in runs) == [
        (p, r) for p in "13" for r in "12"
    ]
    assert all(line["mode"] == "fast" and int(line["messages"]) > 0 for line in runs)
    page = Page((tmp_path / "page.html").read_text())
    assert "script" not in page.tags and all(link.startswith("data:") for link in page.links)
    assert "<script>$(touch owned)" in page.text and report["machine"]["processor"] in page.text
    assert "'--slurm=my jobs'" in page.text and len(page.links) == 3

    (jobs / "ranks1-repeat2.json").unlink()
    done = ecen("scale", "--results", jobs)
    assert done.returncode == 1 and "no result yet of ranks1-repeat2" in done.stderr
    assert "has results already" in refusal(*words, cwd=tmp_path)


def test_the_jobs_of_a_weak_study_in_two_modes(tmp_path):
    ecen("scale", "grid:50", "--weak", "--mode=fast,thesis", "--ranks=1,4", "--slurm", tmp_path)
    assert len(list(tmp_path.glob("*.sbatch"))) == 12
    job = (tmp_path / "2-grid-50-thesis-ranks4-repeat3.sbatch").read_text()
    assert re.search(
        r"--ntasks=4\n.* -n 4 .* grid:200 --mode=thesis --json --effort=0.25 ", job, re.DOTALL
    )


def test_a_weak_study_grows_the_instance_of_a_set_that_it_was_given(tmp_path):
    ecen("scale", "uniform:50:3:7", "--weak", "--ranks=4", "--repeats=1", "--slurm", tmp_path)
    assert " uniform:200:3:7 " in (tmp_path / "ranks4-repeat1.sbatch").read_text()


def test_saved_reports_share_a_figure(write, tmp_path):
    files = write(result(*THESIS), "1.json"), write(result(*THESIS, "--simulate=2"), "2.json")
    saved = write(json.dumps(solved("scale", "--results", *files)), "saved.json")
    released = Path(__file__).parents[1] / "stored" / "format1" / "scale.json"
    both = solved("scale", "--results", saved, released, "--plot", tmp_path / "both.svg")
    drawing = (tmp_path / "both.svg").read_text()
    assert (
        all(study["instance"] in drawing for study in both["studies"]) and len(both["studies"]) == 2
    )
    assert "simulated" in drawing and "modelled" in drawing
    assert solved("scale", "--results", write(json.dumps(both), "both.json")) == both
