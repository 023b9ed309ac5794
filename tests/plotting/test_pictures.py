import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image
from processes import solved

from ecen_mpi.plotting.film import Reel


def shows(image, colour):
    pixels = np.asarray(image.convert("RGB"), float) / 255
    return (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.12).sum() > 20


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plot_formats(tmp_path, suffix, start):
    solved("grid:30", "--plot", tmp_path / f"run.{suffix}")
    assert (tmp_path / f"run.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_the_animation_shows_each_rank_and_changes_nothing(mpirun, tmp_path, mode):
    words = ["uniform:60", f"--mode={mode}", "--effort=0.1"]
    filmed = solved(*words, "--animate", tmp_path / "run.gif", under=mpirun(3))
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
