"""Tests of the `ecen-mpi` command's options, output and errors, mostly on one process."""

import csv
import json
import math
import re
import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest
from answers import is_permutation
from processes import ECEN, TIMEOUT, ecen, refusal, solved, started

PLACES = """\
name,lat,lon
=HYPERLINK("x"),-18.1,178.4
Apia,-13.8,-171.8
"Nuku'alofa, Tonga",-21.1,-175.2
@Nouméa,-22.3,166.5
007,-8.5,179.2
"""


def test_the_built_in_instance():
    result = solved("--effort=0.1")
    assert is_permutation(result["tour"], result["cities"])
    assert (result["format_version"], result["mode"], result["ranks"]) == (1, "fast", 1)
    assert result["length"] < result["cen_length"]
    assert {"total", "cen", "nii", "startup", "kernels", "read"} <= set(result["seconds"])


def test_the_summary_shows_the_gap(tsplib):
    printed = ecen("solve", tsplib / "linhp318.tsp", "--effort=0").stdout
    length, gap = re.search(
        r"length +(\d+) +\(([\d.]+)% above the optimum, 45214", printed
    ).groups()
    assert float(gap) == pytest.approx(100 * (int(length) / 45214 - 1), abs=0.005)


@pytest.mark.parametrize("options", [["--mode=thesis"], [], ["--path", "--start=3"]])
def test_the_interpreter_gives_the_same_tour(options):
    words = ["clustered:40", "--effort=0.05", "--check", *options]
    assert solved(*words, env={"NUMBA_DISABLE_JIT": "1"})["tour"] == solved(*words)["tour"]


def test_the_summary_leads_with_the_answer(tmp_path):
    stops, route = Path(__file__).parents[2] / "examples" / "stops.csv", tmp_path / "route.svg"
    length, quality, names, files, *rest = ecen(stops, "--plot-route", route).stdout.splitlines()
    assert quality.split() == ["quality", "proved", "shortest"]
    assert re.fullmatch(r"length +1609\.65\d+ km", length) and files.endswith(str(route))
    assert names.endswith("Berlin -> Leipzig -> Nuremberg -> Munich")
    assert not re.search("CEN|NII", "".join(rest))
    (line,) = ElementTree.parse(route).getroot()
    assert line.get("fill") == "none" and len(line.get("points").split()) == 8
    assert "did you mean 'lat'" in refusal(stops, "--columns=latt,lon")


def test_help():
    assert ecen("help").stdout.count("\n  ecen-mpi ") == 10
    assert "usage: ecen-mpi score" in ecen("help", "score").stdout


def test_the_command_starts_its_own_ranks(mpirun):
    result = solved("-n", "2", "-", "--effort=0", stdin="0 0\n0 2\n1 2\n1 0\n" * 9000)
    assert (result["ranks"], result["length"]) == (2, 6)
    assert "2 ranks already" in refusal("--ranks=3", under=mpirun(2))


def test_standard_input():
    assert solved("-", stdin="0 0\n0 2\n1 2\n1 0\n")["length"] == 6


PATH = ["--path", "--start=apia", "--end=007"]


@pytest.mark.parametrize(
    ("suffix", "options"), [("tour", PATH), ("csv", []), ("tsv", PATH), ("geojson", PATH)]
)
def test_each_tour_format_is_read_back(write, tmp_path, suffix, options):
    places, tour = write(PLACES), tmp_path / f"out.{suffix}"
    result = solved(places, "--tour", tour, *options)
    assert float(ecen("score", places, tour).stdout) == result["length"]
    assert not options or (result["tour"][0], result["tour"][-1]) == (1, 4)


def test_csv_holds_the_users_rows_and_no_formula(write, tmp_path):
    result = solved(write(PLACES), "--tour", tmp_path / "out.csv")
    given = list(csv.DictReader(PLACES.splitlines()))
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    for row, city in zip(rows, result["tour"], strict=True):
        name = given[city]["name"]
        assert row["name"] == ("'" + name if name[0] in "=@" else name)
        assert (row["lat"], row["lon"]) == (given[city]["lat"], given[city]["lon"])
    assert math.fsum(float(row["leg_length"]) for row in rows) == pytest.approx(result["length"])


def test_geojson_is_cut_at_the_date_line(write, tmp_path):
    solved(write(PLACES), "--tour", tmp_path / "out.geojson")
    route, first, *_ = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert first["geometry"]["coordinates"] == [178.4, -18.1]
    assert len(route["geometry"]["coordinates"]) == 3
    for line in route["geometry"]["coordinates"]:
        assert len({longitude > 0 for longitude, _ in line}) == 1


def test_tour_files_use_the_instances_own_ids(write, tmp_path):
    text = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n30 0 0\n10 3 0\n20 3 4\n"
    solved(write(text), "--tour", tmp_path / "out.tour")
    assert "TOUR_SECTION\n30\n10\n20\n-1\n" in (tmp_path / "out.tour").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nowhere.tsp"], "nowhere.tsp: cannot be read"),
        (["uniform:x"], "uniform:N"),
        (["uniform:99999999999"], "limit"),
        (["--effort=-1"], "--effort"),
        (["--timelimit=3"], "unknown option --timelimit=3 (did you mean '--time-limit'?)"),
        (["scroe", "a", "b"], "did you mean 'score'"),
        (["--mode=tesis"], "did you mean 'thesis'"),
        (["--resume"], "--checkpoint"),
        (["--path", "--start=0"], "1 to 1000"),
        (["--time-limit=999", "--tour=missing/out.tour"], "cannot write"),
        (["--time-limit=999", "--tour=out.geojson"], "latitudes"),
        (["--time-limit=999", "--plot=out.bmp"], ".png"),
        (["--tour=same", "--checkpoint=same"], "would overwrite"),
    ],
)
def test_bad_usage(tmp_path, words, cause):
    assert cause in refusal(*words, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_the_input_is_never_overwritten(write, tmp_path):
    places, alias = write(PLACES, "places.csv"), tmp_path / "alias.csv"
    alias.symlink_to(places)
    assert "would overwrite the input" in refusal(places, "--tour", alias)
    assert places.read_text() == PLACES


def test_a_failed_write_still_prints_the_result():
    done = ecen("grid:16", "--json", "--tour=/dev/full")
    assert (done.returncode, json.loads(done.stdout)["length"]) == (2, 16)
    assert "No space left" in done.stderr


def test_a_large_thesis_run_says_how_long_and_ends_on_a_signal(tmp_path):
    words = ["uniform:200000", "--mode=thesis", "--json"]
    with started(*ECEN, *words) as process:
        assert re.search(r"about \d\d+ minutes", process.stderr.readline())
        assert "CEN" in process.stderr.readline()  # progress, although this is a pipe
        threads = len(list(Path(f"/proc/{process.pid}/task").iterdir()))
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=TIMEOUT)[0])
    assert (process.returncode, result["stopped_by"], threads) == (130, "signal", 1)
    assert is_permutation(result["tour"], 200_000)
