import numpy as np
import pytest
from files import CASES, ROUND
from inside import solution_of
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image
from processes import solved

from ecen_mpi import solve
from ecen_mpi.formats.instances import load
from ecen_mpi.plotting.film import Reel
from ecen_mpi.plotting.tours import draw_history, plot_run
from ecen_mpi.plotting.view import view_of
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import grid


def shows(image, colour):
    pixels = np.asarray(image.convert("RGB"), float) / 255
    return (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.12).sum() > 20


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plot_formats(tmp_path, suffix, start):
    plot_run(tmp_path / f"run.{suffix}", load("grid:30"), solution_of(grid(30), effort=0))
    assert (tmp_path / f"run.{suffix}").read_bytes().startswith(start)


def test_the_length_axis_is_plain_when_nothing_was_gained():
    points, axes = [(0, 0), (300.1, 0), (0, 400.7), (300.1, 400.7)], Figure().add_subplot()
    draw_history(axes, Problem(points), solution_of(points))
    axes.figure.draw_without_rendering()
    assert axes.yaxis.get_offset_text().get_text() == ""
    assert "1400" in [label.get_text() for label in axes.get_yticklabels()]


def test_a_map_is_cut_where_it_has_no_places():
    pacific = view_of(Problem([(0, 170), (10, -170)], "haversine"))
    assert pacific.line(np.arange(2), True).tolist() == [[170, 0], [190, 10]]
    world = view_of(Problem([(n, lon) for n, lon in enumerate(range(-170, 180, 20))], "haversine"))
    home = world.line(np.arange(18), False)[-5:]
    expected = [[170, 17], [180, 8.5], [np.nan, np.nan], [-180, 8.5], [-170, 0]]
    assert np.array_equal(home, expected, equal_nan=True)


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_the_animation_shows_each_rank_and_changes_nothing(tmp_path, mode):
    words = ["uniform:60", f"--mode={mode}", "--effort=0.1"]
    filmed = solved(*words, "--animate", tmp_path / "run.gif", "--simulate=3")
    assert filmed["tour"] == solved(*words)["tour"]
    with Image.open(tmp_path / "run.gif") as film:
        assert film.n_frames > 10
        film.seek(5)
        assert [shows(film, f"C{rank}") for rank in range(4)] == [True, True, True, False]


def test_a_reel_thins_evenly():
    reel = Reel(8)
    for number in range(100):
        reel.offer(lambda number=number: number)
    assert reel.frames == list(range(0, 100, 16))


@pytest.mark.filterwarnings("ignore:.*exactly 0, 0")
def test_stops_that_a_far_one_squeezes_get_an_inset():
    assert not solve(CASES / "places.kml").plot(Figure().add_subplot()).child_axes
    axes = solve(CASES / "saved-places.json", metric="haversine").plot(Figure().add_subplot())
    (inset,) = axes.child_axes
    assert {text.get_text() for text in inset.texts} - {""} == set(ROUND)
    assert 6.7 < min(inset.get_xlim()) < 6.871 and 7.061 < max(inset.get_xlim()) < 7.2
