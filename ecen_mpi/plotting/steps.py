"""Draw one step of thesis mode, from a `Presentation` or a `Draw` of the API."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ecen_mpi.plotting import canvas
from ecen_mpi.support.arrays import Floats, Ints

_RANKS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#17becf", "#bcbd22", "#e377c2")
_BLACK = "#1c2430"
_ARROW = {"arrowstyle": "-|>", "linewidth": 2, "shrinkA": 0, "shrinkB": 0}
_MOST_RANKS_LISTED = 8
_LEAST_LABELLED = 0.04  # of a slice of the wheel
_PULLED_OUT = 0.12  # the drawn slice, as a share of the radius


def _colour(rank: int) -> str:
    return _RANKS[rank % len(_RANKS)]


def _legend(axes: Axes, keys: list[Any], columns: int = 2) -> None:
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
    axes.legend(handles=keys, ncols=columns, frameon=False, fontsize=9, **place)


def _mark(label: str, marker: str, colour: str, **style: Any) -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, color=colour, label=label, **style)


def draw_presentation(both: tuple[Axes, Axes], step: Any) -> tuple[Axes, Axes]:
    """Draw the whole band on the first axes, and the winning node's move on the second."""
    whole, close = both
    _draw_band(whole, step, 1.0)
    _draw_band(close, step, 1.8)
    _label_bids(whole, step)
    whole.add_patch(_draw_move(close, step))
    return both


def _label_bids(whole: Axes, step: Any) -> None:
    owner, ranks = int(step.owners[step.winner]), len(step.bids)
    whole.set_title(f"Epoch {step.epoch}: city {step.city} is presented, and rank {owner} wins")
    whole.set_axis_off()
    listed = np.sort(np.argsort(step.bids)[:_MOST_RANKS_LISTED]).tolist()
    bids = (f"bids {step.bids[r]:.3f}" if step.bids[r] < np.inf else "has no bid" for r in listed)
    keys = [
        Line2D([], [], color=_colour(r), label=f"rank {r} {bid}")
        for r, bid in zip(listed, bids, strict=True)
    ]
    if ranks > 1:
        keys.append(_mark("a halo, in its holder's colour", "s", _BLACK, markerfacecolor="none"))
    _legend(whole, keys, 3)


def _draw_move(close: Axes, step: Any) -> Rectangle:
    """Draw the forces on the winning node from close by, and return the frame of that view."""
    moved = step.nodes[step.winner]
    arrows = [("the rule's move", moved - step.origin, _BLACK)]
    if step.pull is not None:
        arrows = [
            ("the city's pull", step.pull, canvas.ACCENT),
            ("the tension", step.tension, _BLACK),
        ]
    shown = np.array([moved, step.origin, *(step.origin + vector for _, vector, _ in arrows)])
    reach = max(0.02, 2 * np.ptp(shown, axis=0).max())
    left, bottom = (shown.min(axis=0) + shown.max(axis=0)) / 2 - reach
    for _, vector, colour in arrows:
        if np.abs(vector).max() > reach / 100:
            style = _ARROW | {"color": colour}
            close.annotate("", step.origin + vector, step.origin, arrowprops=style, zorder=7)
    close.plot(*step.origin, "o", color=_BLACK, markerfacecolor="white", zorder=6)
    close.set(xlim=(left, left + 2 * reach), ylim=(bottom, bottom + 2 * reach))
    close.set(xticks=[], yticks=[])
    outcome = "is pinned on the city" if step.caught else "moves towards the city"
    close.set_title(f"{'A new node' if step.created else 'The nearest node'} {outcome}")
    keys = [
        Line2D([], [], color=c, linewidth=2, label=f"{name}: {np.hypot(*v):.4f}")
        for name, v, c in arrows
    ]
    start = _mark("where the node was", "o", _BLACK, markerfacecolor="white")
    _legend(close, [*keys, start, _mark("the city", "*", canvas.ACCENT, markersize=12)])
    return Rectangle((left, bottom), 2 * reach, 2 * reach, fill=False, color=canvas.MUTED)


def _draw_band(axes: Axes, step: Any, size: float) -> None:
    """Draw the cities, each rank's arc and halos, the presented city and the winning node."""
    axes.plot(*step.cities.T, ".", color=canvas.MUTED, markersize=5 * size)
    for rank in np.unique(step.owners).tolist():
        own, colour = step.nodes[step.owners == rank], _colour(rank)
        axes.plot(*np.vstack((own, step.halos[rank, 1])).T, color=colour, linewidth=1.3 * size)
        axes.plot(*own.T, "o", color=colour, markersize=3.5 * size)
        if len(step.bids) > 1:
            axes.plot(
                *step.halos[rank].T, "s", color=colour, markerfacecolor="none", markersize=9 * size
            )
    axes.plot(*step.cities[step.city], "*", color=canvas.ACCENT, markersize=11 * size, zorder=4)
    winner, colour = step.nodes[step.winner], _colour(int(step.owners[step.winner]))
    axes.plot(*winner, "o", color=colour, markeredgecolor=_BLACK, markersize=5 * size, zorder=5)
    axes.set_aspect("equal")


def draw_draw(both: tuple[Axes, Axes], step: Any) -> tuple[Axes, Axes]:
    """Draw the roulette wheel on the first axes, and the tour with its move on the second."""
    wheel, tour = both
    _draw_wheel(wheel, step)
    before, after = _edges_of(step.before), _edges_of(step.tour)
    kinds = (
        ("kept", before & after, canvas.MUTED, "-", 1.3),
        ("removed", before - after, canvas.ACCENT, "--", 1.8),
        ("added", after - before, _BLACK, "-", 2.4),
    )
    for _, edges, colour, style, width in kinds:
        for edge in edges:
            tour.plot(*step.cities[list(edge)].T, style, color=colour, linewidth=width)
    canvas.style_map(tour, step.cities)
    _legend(tour, [tour.plot([], style, color=c, label=n)[0] for n, _, c, style, _ in kinds], 3)
    if step.chosen is None:
        tour.set_title(f"No move; the length stays {step.length:.6g}")
    else:
        (i, k), change = step.candidates[step.chosen], step.changes[step.chosen]
        effect = f"length {step.length:.6g} ({change:+.4g})"
        if step.same_cycle:
            effect = f"the same cycle, of length {step.length:.6g}"
        tour.set_title(f"{step.move} move ({i}, {k}): {effect}")
    return both


def _edges_of(tour: Ints) -> set[tuple[int, int]]:
    pairs = zip(tour.tolist(), np.roll(tour, -1).tolist(), strict=True)
    return {(min(pair), max(pair)) for pair in pairs}


def _draw_wheel(axes: Axes, step: Any) -> None:
    """Draw a slice per candidate that has a chance, with the chosen one pulled out."""
    on_it = np.flatnonzero(step.probabilities)
    axes.set_title(
        f"Iteration {step.iteration}: {len(on_it)} of {len(step.scores)} candidates have a chance"
    )
    if not len(on_it):
        axes.pie([1], colors=["#e3e6ea"])
        return
    chances: Floats = step.probabilities[on_it]
    labels = []
    for (i, k), chance in zip(step.candidates[on_it].tolist(), chances, strict=True):
        label = f"({i}, {k}): {chance:.0%}"
        if i == step.chosen:
            labels.append(f"{label}, drawn")
        else:
            labels.append(label if chance >= _LEAST_LABELLED else "")
    axes.pie(
        chances,
        explode=np.where(on_it == step.chosen, _PULLED_OUT, 0.0),
        labels=labels,
        colors=list(map(_colour, step.owners[on_it].tolist())),
        startangle=90,
        counterclock=False,
        wedgeprops={"edgecolor": "white"},
        textprops={"fontsize": 9},
    )
    ranks = np.unique(step.owners[on_it])[:_MOST_RANKS_LISTED].tolist()
    _legend(axes, [Patch(color=_colour(rank), label=f"scored by rank {rank}") for rank in ranks], 3)
