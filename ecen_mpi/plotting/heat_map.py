"""Draw the rows of a data matrix as a heat map, in the input's order or in a tour's."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from ecen_mpi.formats.labels import length_text
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.plotting import canvas
from ecen_mpi.problem.solution import Solution
from ecen_mpi.problem.vectors import as_compared
from ecen_mpi.support.arrays import Ints

_NAMED = 60  # the most rows, or columns, that get their names
_SHOWN = {
    "cosine": "rows scaled to length 1",
    "correlation": "rows centred, and scaled to length 1",
}


def plot_heat_maps(path: Path, loaded: Loaded, solution: Solution) -> None:
    """Save a picture of an instance's vectors before and after they were ordered."""
    problem = loaded.problem
    figure, (before, after) = canvas.new_figure(2, 12.5, 7.6)
    draw_heat_map(before, loaded, np.arange(len(problem)), solution.path, "as given")
    image = draw_heat_map(after, loaded, solution.tour, solution.path, "ordered")
    figure.colorbar(image, ax=[before, after], label=_SHOWN.get(problem.metric_name, "value"))
    canvas.save(figure, path)


def draw_heat_map(axes: Axes, loaded: Loaded, order: Ints, is_path: bool, what: str) -> AxesImage:
    """Draw an instance's vectors in this order from the top, as its metric compares them.

    The colours leave out the extreme 1% at each end, and diverge from 0 if the signs differ.
    """
    problem, table = loaded
    assert problem.vectors is not None
    rows = as_compared(problem.vectors, problem.metric_name)
    low, high = np.percentile(rows, (1, 99))
    if low == high:  # as in sparse data
        low, high = rows.min(), rows.max()
    colours, limits = "viridis", (low, high)
    if low < 0 < high:
        colours, limits = "RdBu_r", (min(low, -high), max(high, -low))
    rows, (height, width) = rows[order], rows.shape
    extent = 0.5, width + 0.5, height + 0.5, 0.5
    image = axes.imshow(rows, colours, aspect="auto", clim=limits, extent=extent)
    if height <= _NAMED:
        names = np.array(loaded.names())[order]
        axes.set_yticks(range(1, height + 1), names, fontsize=7, parse_math=False)
    if table and 0 < len(table.axes) <= _NAMED:
        titles = [table.titles[c] for c in table.axes]
        axes.set_xticks(range(1, width + 1), titles, fontsize=7, rotation=90, parse_math=False)
    length = length_text(problem.length(order, is_path), digits=7)
    axes.set_title(
        f"{problem.name}, {what}: {problem.metric_name} length {length}", parse_math=False
    )
    axes.set(xlabel="column", ylabel="row")
    return image
