"""Draw a route on Matplotlib axes: its line, marks, title and frame, and perhaps an inset."""

import math

import numpy as np
from matplotlib.axes import Axes
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ecen_mpi.formats.labels import length_text
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.plotting import canvas
from ecen_mpi.plotting.marks import mark_direction, mark_ends, name_stops
from ecen_mpi.plotting.view import View, view_of
from ecen_mpi.problem.space.outliers import far_cities
from ecen_mpi.support.arrays import Floats, FloatTable, Ints

LARGE = 20_000  # cities, past which single edges are seen only in an inset
_MAGNIFIED = 600  # cities in that inset
_NAMED = 40  # the most stops that get names
_FAR, _FEWEST = 12, 3  # a stop so many times as far out squeezes the others, if there are so many
_INSET = 0.48  # the side of the inset for those others, as a share of the axes'
_MARGIN, _MARGIN_FOR_NAMES = 0.03, 0.14  # round the route, as shares of its extent
_WORLD_DEGREES = 120  # of longitude, beyond which no one scale bar would be true
_KM_PER_DEGREE = 111.195


def draw_route(axes: Axes, loaded: Loaded, tour: Ints, is_path: bool) -> View:
    """Draw a tour, or an open path, with its title and markers, and return the projection used.

    Small instances get the names of their stops. An inset magnifies the stops that a few far ones
    have squeezed together, or else the middle of a large instance.
    """
    problem = loaded.problem
    view, cities = view_of(problem), len(problem)
    line, ends = view.line(tour, is_path), view.plane[tour[[0, -1]]]
    names = loaded.names() if cities <= _NAMED else []
    far = far_cities(view.plane * (1, view.aspect), _FAR, _FEWEST)
    _draw_line(axes, view, line)
    mark_ends(axes, ends, is_path)
    if cities <= LARGE:
        mark_direction(axes, line, view.aspect, canvas.line_width(cities))
    elif not len(far):
        _magnify(axes, view, line)
    if names:
        near = np.delete(np.arange(cities), far)
        name_stops(axes, view, _without(names, near) if len(far) else names, tour)

    length = length_text(problem.length(tour, is_path), problem.unit, digits=7)
    title = f"{problem.name}: {'path through' if is_path else 'round trip of'} {cities:,} cities"
    remark = f"\n({view.remark})" if view.remark else ""
    axes.set_title(f"{title}, length {length}{remark}", parse_math=False)
    axes.margins(_MARGIN_FOR_NAMES if names else _MARGIN)
    _frame(axes, view, loaded)
    if len(far):
        inset = _inset_without(axes, view, line, far)
        mark_ends(inset, ends, is_path, legend=False)
        if names:
            name_stops(inset, view, _without(names, far), tour)
    return view


def _without(names: list[str], cities: Ints) -> list[str]:
    """Return the names, with those of some cities left empty."""
    return ["" if city in cities else name for city, name in enumerate(names)]


def _draw_line(axes: Axes, view: View, line: FloatTable) -> None:
    """Draw the route's line, and a dot per city unless there are many."""
    cities = len(view.plane)
    width = canvas.line_width(cities)
    axes.plot(*line.T, color=canvas.INK, linewidth=width, zorder=3)
    if cities <= canvas.MARKED_CITIES:
        size = 6 if cities <= _NAMED else 2 * width
        axes.plot(*view.plane.T, "o", color=canvas.MUTED, markersize=size, markeredgewidth=0)


def _inset_without(axes: Axes, view: View, line: FloatTable, far: Ints) -> Axes:
    """Add and return an inset with the route among all but the `far` cities, in a free corner."""
    near = np.delete(view.plane, far, axis=0)
    centre = (near.min(axis=0) + near.max(axis=0)) / 2
    margin = 1.5 if len(view.plane) <= _NAMED else 1.06
    reach = margin * (np.abs(near - centre) * (1, view.aspect)).max() / np.array([1, view.aspect])
    # Positions from 0 to 1 across a square frame, of the far cities, of the rest and between them.
    shown = np.linspace(centre, view.plane[far], 9).reshape(-1, 2) * (1, view.aspect)
    middle = (shown.min(axis=0) + shown.max(axis=0)) / 2
    shown = 0.5 + (shown - middle) / np.ptp(shown, axis=0).max()
    corners = np.array([(0, 1), (1, 0), (1, 1), (0, 0)])
    clearances = np.abs(shown - corners[:, None]).max(axis=2).min(axis=1)
    corner = corners[clearances.argmax()]
    left, bottom = 0.01 + corner * (0.98 - _INSET)
    inset = axes.inset_axes(
        (left, bottom, _INSET, _INSET), xticks=[], yticks=[], aspect=view.aspect
    )
    inset.set_anchor(tuple(corner))
    _draw_line(inset, view, line)
    _limit(axes, inset, view, line, centre, reach)
    return inset


def _magnify(axes: Axes, view: View, line: FloatTable) -> None:
    """Add an inset that magnifies the route around the most central city."""
    plane = view.plane
    centre = plane[np.abs(plane - np.median(plane, axis=0)).sum(axis=1).argmin()]
    reach = np.partition(np.abs(plane - centre).max(axis=1), _MAGNIFIED)[_MAGNIFIED] or 0.01
    side = 0.62 if line[0, 0] < centre[0] else 0.01  # so that it does not cover the start
    inset = axes.inset_axes((side, 0.01, 0.37, 0.37), xticks=[], yticks=[], aspect=view.aspect)
    inset.plot(*line.T, color=canvas.INK, linewidth=0.7)
    _limit(axes, inset, view, line, centre, np.full(2, reach))


def _limit(
    axes: Axes, inset: Axes, view: View, line: FloatTable, centre: Floats, reach: Floats
) -> None:
    """Limit an inset to a box, mark the route's direction there, and show the box on the axes."""
    (left, bottom), (right, top) = centre - reach, centre + reach
    inside = (np.abs(line - centre) / reach).max(axis=1) < 1
    shown = np.where(inside[:, None], line, math.nan)[inside | np.roll(inside, 1)]
    mark_direction(inset, shown, view.aspect, 0.4)
    inset.set(xlim=(left, right), ylim=(bottom, top))
    axes.indicate_inset_zoom(inset, edgecolor="black", alpha=1)


def _frame(axes: Axes, view: View, loaded: Loaded) -> None:
    """Set the axes' aspect, titles and ticks to suit the view; a regional map gets a scale bar."""
    is_world = view.seam is not None and np.ptp(view.plane[:, 0]) > _WORLD_DEGREES
    axes.set_aspect(view.aspect, "box" if is_world else "datalim")
    axes.spines[["top", "right"]].set_visible(False)
    if view.titles is None:
        axes.set_axis_off()
        return
    titles, table = view.titles, loaded.table
    if titles == ("x", "y") and table and len(table.axes) == 2:
        titles = table.titles[table.axes[0]], table.titles[table.axes[1]]
    axes.set_xlabel(titles[0], parse_math=False)
    axes.set_ylabel(titles[1], parse_math=False)
    if view.seam is None:
        axes.ticklabel_format(useOffset=False)
        return
    axes.xaxis.set_major_formatter(lambda x, _: f"{x - 360 if x > 180 else x:.8g}\u00b0")
    axes.yaxis.set_major_formatter(lambda y, _: f"{y:.8g}\u00b0")
    if not is_world:
        _scale_bar(axes, view)


def _scale_bar(axes: Axes, view: View) -> None:
    """Add to a map a scale bar in kilometres, which is true at the middle latitude."""
    km_per_degree = _KM_PER_DEGREE / view.aspect
    if most := (np.ptp(view.plane, axis=0) * (km_per_degree, _KM_PER_DEGREE)).max() / 4:
        power = 10.0 ** math.floor(math.log10(most))
        km = max(step * power for step in (1, 2, 5) if step * power <= most)
        bar = AnchoredSizeBar(
            axes.transData, km / km_per_degree, f"{km:g} km", "lower left", frameon=False, sep=4
        )
        axes.add_artist(bar)
