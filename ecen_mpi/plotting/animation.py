"""Animate a run as a GIF: CEN's band (ring) growing, coloured by rank, then the tour improving."""

from collections.abc import Iterator
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ecen_mpi.plotting import canvas
from ecen_mpi.plotting.film import BandFrame, Film, TourFrame
from ecen_mpi.plotting.view import View
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.solution import Solution
from ecen_mpi.problem.space.geometry import cen_plane_of, in_unit_square
from ecen_mpi.support.arrays import FloatTable
from ecen_mpi.support.files import replacing

_FRAME_MS, _PAUSE_MS, _END_MS = 140, 1200, 2400
_COLOURS = 48  # in a frame: enough for smooth lines, and few for a small file


def animate(path: Path, problem: Problem, solution: Solution, film: Film) -> None:
    """Save to `path` a GIF of the frames recorded in `film`, ending on the solution's tour."""
    plane = in_unit_square(cen_plane_of(problem))
    figure = Figure(figsize=(4.8, 5.1), dpi=100 if len(plane) <= canvas.MARKED_CITIES else 200)
    painter, axes = FigureCanvasAgg(figure), figure.add_axes((0.02, 0.01, 0.96, 0.91))
    images, durations = [], []
    for title, milliseconds in _scenes(axes, plane, solution, film):
        canvas.style_map(axes, plane)
        axes.set_title(title, fontsize=11)
        with mpl.rc_context(canvas.IN_CHUNKS):
            pixels, size = painter.print_to_buffer()  # type: ignore[no-untyped-call]
        picture = Image.frombytes("RGBA", size, pixels).convert("RGB")
        images.append(
            picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        )
        durations.append(milliseconds)
        axes.clear()
    with replacing(path) as file:
        options = {"append_images": images[1:], "duration": durations, "loop": 0}
        images[0].save(file, "GIF", save_all=True, **options)


def _scenes(
    axes: Axes, plane: FloatTable, solution: Solution, film: Film
) -> Iterator[tuple[str, int]]:
    """Draw each frame on `axes` in turn, and yield its title and its duration in milliseconds."""
    width = canvas.line_width(len(plane))
    kind = "simulated rank" if solution.simulated else "rank"
    ranks = f"{solution.ranks} {kind}s" if solution.ranks > 1 else f"1 {kind}"
    phase = "NII" if solution.mode == "thesis" else "Improving"
    bands = [frame for frame in film.bands.frames if frame is not film.last_band]
    for band in [*bands, film.last_band] if film.last_band else []:
        _draw_band(axes, band, 1.3 * width)
        pause = band is film.last_band or band is bands[0]
        yield f"CEN on {ranks}: {band.caught:.0%} caught", _PAUSE_MS if pause else _FRAME_MS
    final = TourFrame(solution.tour, solution.length)
    for frame in [*film.tours.frames, final]:
        line = View(plane, None).line(frame.tour, solution.path)
        axes.plot(*line.T, color=canvas.INK, linewidth=width)
        yield f"{phase}: length {frame.length:,.7g}", _END_MS if frame is final else _FRAME_MS


def _draw_band(axes: Axes, band: BandFrame, width: float) -> None:
    """Draw CEN's band, a ring of nodes, with each rank's arc in that rank's colour."""
    ring = np.vstack((band.nodes, band.nodes[:1]))
    owners, starts = np.unique(band.owners, return_index=True)
    for owner, start, stop in zip(owners, starts, [*starts[1:], len(band.nodes)], strict=True):
        axes.plot(*ring[start : stop + 1].T, color=f"C{owner % 10}", linewidth=width)
