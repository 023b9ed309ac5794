"""Tests of `solve`'s inputs other than arrays, its progress and ranks, and `Result`'s methods."""

import dataclasses
import os
import pickle
import signal
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from processes import TIMEOUT

import ecen_mpi
from ecen_mpi import InputError
from ecen_mpi.api.instance import problem_of
from ecen_mpi.formats.routes.tours import read_tour

STOPS = Path(__file__).parents[2] / "examples" / "stops.csv"
CORNERS = {"SW": (0, 0), "<NE>": (3, 4), "SE": (3, 0), "NW": (0, 4)}


def test_paths_generators_mappings_and_metrics():
    assert ecen_mpi.solve(STOPS).length == pytest.approx(1609.656)
    assert ecen_mpi.solve("grid:16").length == 16
    assert ecen_mpi.solve(CORNERS).stops == ["SW", "SE", "<NE>", "NW"]
    assert ecen_mpi.solve([(0, 0), (3, 4)], metric="manhattan").length == 14
    path = ecen_mpi.solve(CORNERS, path=True, start="nw", end="SW")
    assert (path.stops, path.length) == (["NW", "<NE>", "SE", "SW"], 10)
    with pytest.raises(InputError, match="did you mean 'Hamburg'"):
        ecen_mpi.solve(STOPS, path=True, start="Hambrug")
    with pytest.raises(InputError, match="was made with the metric euclidean"):
        ecen_mpi.solve(ecen_mpi.Instance(CORNERS), metric="manhattan")


@pytest.mark.parametrize("suffix", ["tour", "csv", "tsv", "geojson", "gpx"])
def test_save(tmp_path, suffix):
    result = pickle.loads(pickle.dumps(ecen_mpi.solve(STOPS)))
    result.save(tmp_path / f"route.{suffix}")
    stored = read_tour(tmp_path / f"route.{suffix}", problem_of(ecen_mpi.read_instance(STOPS)))
    assert stored.cities.tolist() == result.tour.tolist()


def test_a_result_shows_itself():
    result, axes = ecen_mpi.solve(CORNERS), Figure().add_subplot()
    assert repr(result) == "<Result: round trip of 4 cities, length 14, proved shortest>"
    assert "SE \u2192 &lt;NE&gt;" in result._repr_html_()
    assert result.plot(axes) is axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 0], [3, 0], [3, 4], [0, 4], [0, 0]]
    assert {text.get_text() for text in axes.texts} == set(CORNERS)
    assert repr(ecen_mpi.Result(**dataclasses.asdict(result))) == repr(result)


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_a_listener_stops_the_run_there(mode):
    heard = []

    def listen(progress):
        heard.append(progress)
        return sum(p.phase == "nii" for p in heard) == 6

    result = ecen_mpi.solve("uniform:300", mode, progress=listen)
    assert (heard[0].phase, heard[0].length, heard[-6].phase) == ("cen", None, "nii")
    assert (result.stopped_by, result.length) == ("progress", pytest.approx(heard[-1].length))
    assert [length for _, length in result.history] == sorted({p.length for p in heard[-6:]})[::-1]
    assert ecen_mpi.solve("uniform:300", mode, effort=result.effort).length == result.length


def test_progress_leaves_a_final_line(capsys):
    ecen_mpi.solve("grid:16", progress=True)
    assert capsys.readouterr().err.endswith("improving 100%  length 16\n")


def children():
    """Return the process ids of this process's children."""
    return [
        pid
        for task in Path("/proc/self/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]


def interrupt(progress):
    """Send this process SIGINT as the improvement phase begins. This is a progress listener."""
    if progress.phase == "nii" and progress.done == 0:
        os.kill(os.getpid(), signal.SIGINT)


def test_ctrl_c_keeps_the_tour():
    with pytest.raises(KeyboardInterrupt) as caught:
        ecen_mpi.solve("uniform:300", time_limit=TIMEOUT, progress=interrupt)
    assert caught.value.result.length == ecen_mpi.solve("uniform:300", effort=0).length
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ranks_that_solve_starts(mpirun):
    def enough(progress):
        return progress.done > 0.02 and progress.phase == "nii"

    before = children()
    alone, together = (ecen_mpi.solve("uniform:500", ranks=n, progress=enough) for n in (1, 2))
    assert (together.ranks, together.tour.tolist()) == (2, alone.tour.tolist())
    with pytest.raises(ecen_mpi.Interrupted) as caught:
        ecen_mpi.solve("uniform:500", time_limit=TIMEOUT, ranks=2, progress=interrupt)
    assert caught.value.result.seconds["total"] < TIMEOUT
    with pytest.raises(ZeroDivisionError):
        ecen_mpi.solve("uniform:500", time_limit=TIMEOUT, ranks=2, progress=lambda _: 1 / 0)
    assert children() == before


def test_ranks_without_mpi(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    with pytest.raises(InputError, match="pip install mpich"):
        ecen_mpi.solve(CORNERS, ranks=2)
