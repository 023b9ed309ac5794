import json

import numpy as np
import pytest
from files import CASES, ROUND
from inside import solution_of
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from pictures import is_scaled_copy, longest_line, shows
from PIL import Image
from processes import solved

from ecen_mpi import solve
from ecen_mpi.formats.instances import load
from ecen_mpi.lab.scaling.losses import with_losses
from ecen_mpi.plotting import canvas
from ecen_mpi.plotting.curves import plot_lengths
from ecen_mpi.plotting.film import Reel
from ecen_mpi.plotting.hardware import plot_hardware
from ecen_mpi.plotting.heat_map import plot_heat_maps
from ecen_mpi.plotting.outline import plot_outline
from ecen_mpi.plotting.scaling import scaling_figure
from ecen_mpi.plotting.tours import draw_history, plot_run
from ecen_mpi.plotting.view import view_of
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import grid, uniform


@pytest.fixture
def figures(monkeypatch):
    """The figures that are to be saved, in place of their files."""
    kept = []
    monkeypatch.setattr(canvas, "save", lambda figure, *_, **__: kept.append(figure))
    return kept


def curves_of(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def bars_of(axes):
    """The bottom and top of each part of the stacked bars, by colour and then from the left."""
    return [[(bar.get_y(), bar.get_y() + bar.get_height()) for bar in c] for c in axes.containers]


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_drawing_has_the_route_and_the_first_tour(tmp_path, suffix, start):
    points, path = uniform(30, 0), tmp_path / f"run.{suffix}"
    solution = solution_of(points, effort=0.1)
    plot_run(path, load("uniform:30:0"), solution)
    assert path.read_bytes().startswith(start) and solution.length < solution.cen_length
    for tour, colour in ((solution.tour, canvas.INK), (solution.cen_tour, canvas.ACCENT)):
        assert is_scaled_copy(longest_line(path, colour), points[[*tour, tour[0]]])


def test_the_pixels_of_a_bare_route_follow_its_legs(tmp_path):
    corners = [(0, 0), (4, 0), (4, 3)]
    plot_outline(tmp_path / "route.png", Problem(corners), solution_of(corners))
    rows, columns = np.nonzero(np.asarray(Image.open(tmp_path / "route.png").convert("L")) < 128)
    x, y = (columns - columns.min()) / np.ptp(columns), (rows.max() - rows) / np.ptp(rows)
    on_legs = np.abs([y, 1 - x, x - y]) < 0.02
    assert on_legs.any(axis=0).all() and on_legs.mean(axis=1).min() > 0.2


def test_a_png_has_the_route_and_the_first_tour(tmp_path):
    plot_run(path := tmp_path / "run.png", load("grid:30"), solution_of(grid(30), effort=0))
    with Image.open(path) as picture:
        assert picture.format == "PNG"
        width, height = picture.size
        assert shows(picture.crop((0, 0, width // 2, height)), canvas.INK)
        assert shows(picture.crop((width * 3 // 4, 0, width, height // 2)), canvas.ACCENT)


def test_heat_maps_have_the_rows_as_given_and_as_ordered(figures, write):
    rows = np.random.default_rng(0).random((9, 5)).round(2)
    loaded = load(
        str(write("\n".join(",".join(map(str, row)) for row in rows))), metric="euclidean"
    )
    solution = solution_of(rows[:, :2])
    plot_heat_maps(None, loaded, solution)
    given, ordered = (axes.images[0].get_array().tolist() for axes in figures[0].axes[:2])
    assert (given, ordered) == (rows.tolist(), rows[solution.tour].tolist())


def test_a_study_has_its_speed_ups_and_the_uses_of_its_time():
    stored = json.loads((CASES / "studies" / "report.json").read_text())
    report = with_losses(stored)
    speedup, *_, improving = scaling_figure([report]).axes
    for kind in ("measured", "predicted"):
        assert [[row["ranks"], row["speedup"]] for row in stored[kind]] in curves_of(speedup)
    rows = stored["measured"] + stored["predicted"]
    tops = [top for _, top in bars_of(improving)[-1]]
    assert tops == pytest.approx([r["ranks"] * r["phases"]["nii"]["seconds"] for r in rows])
    assert [bool(bar.get_hatch()) for bar in improving.containers[0]] == [
        row["predicted"] for row in rows
    ]


def test_the_hardware_has_its_speed_ups_and_the_shares_of_its_cycles(figures):
    def row(processors, speedup, *parts):
        cycles = dict(
            zip(("divided_cycles", "serial_cycles", "messages_cycles"), parts, strict=True)
        )
        figures = {"speedup": speedup, "use": speedup / processors, "cycles": sum(parts)}
        return {"processors": processors, "phases": {}, **figures, **cycles}

    plot_hardware(None, "a model", [row(1, 1, 6, 2, 0), row(4, 2, 1, 2, 1)])
    speedup, use, parts = figures[0].axes
    assert (curves_of(speedup)[-1], curves_of(use)[-1]) == ([[1, 1], [4, 2]], [[1, 1], [4, 0.5]])
    assert bars_of(parts) == [
        [(0, 0.75), (0, 0.25)],
        [(0.75, 1), (0.25, 0.75)],
        [(1, 1), (0.75, 1)],
    ]


def test_mean_lengths_are_drawn_as_they_are_and_over_the_root_of_the_cities(figures):
    plot_lengths(None, "", {"ours": ({4: 2, 16: 6}, {16: 8})}, {4: (1, 2), 16: (3, 4)})
    plain, divided = map(curves_of, figures[0].axes)
    assert (plain[:2], divided[:2]) == (
        [[[4, 2], [16, 6]], [[16, 8]]],
        [[[4, 1], [16, 1.5]], [[16, 2]]],
    )


@pytest.mark.parametrize(("latency", "most"), [(0, "computing"), (1e6, "messages")])
def test_a_timeline_has_the_colour_of_what_takes_the_time(tmp_path, latency, most):
    words = "uniform:3000", "--mode=thesis", "--effort=0.01", "--simulate=2", f"--latency={latency}"
    solved(*words, "--timeline", tmp_path / "ranks.png")
    pixels = np.asarray(Image.open(tmp_path / "ranks.png").convert("RGB"), float) / 255
    areas = {
        use: (np.abs(pixels - to_rgb(c)).max(axis=2) < 0.2).mean() for use, c in canvas.USES.items()
    }
    assert max(areas, key=areas.get) == most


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
