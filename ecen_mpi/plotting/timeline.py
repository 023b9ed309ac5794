"""Draw how each rank spent its time, as one row per rank."""

from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ecen_mpi.parallel.counters import ALL_PHASE_NAMES, ALL_PHASES, KINDS, UNRECORDED
from ecen_mpi.parallel.network import Network
from ecen_mpi.plotting import canvas
from ecen_mpi.support.arrays import Array, Floats, FloatTable
from ecen_mpi.support.words import counted

_COLUMNS = 1400  # of the picture. Each blends the colours of the uses of its time
_COLOURS = {use: canvas.USES[use] for use in ("computing", "waiting", "messages")}
_COLOURS["not recorded"] = "#d9dde3"


def plot_timeline(
    path: Path, ranks: list[list[Array]], title: str, network: Network | None
) -> None:
    """Save a picture of the ranks' timelines, which ran on a simulated `network` or for real.

    `ranks` holds, per rank, arrays of spans.
    """
    spans = [np.concatenate(batches) for batches in ranks]
    end = max(float(own["end"].max()) for own in spans) or 1.0
    shares = np.array([uses_of(own, np.linspace(0, end, _COLUMNS + 1)) for own in spans])
    picture = shares.transpose(0, 2, 1) @ np.array(list(map(to_rgb, _COLOURS.values())))

    count, kind = len(ranks), "simulated " if network else ""
    figure, (axes,) = canvas.new_figure(1, 12, 1.9 + min(6.0, 0.3 * count))
    extent = (0, end, count - 0.5, -0.5)
    axes.imshow(picture.clip(0, 1), aspect="auto", extent=extent, interpolation="nearest")
    if count <= 64:
        axes.hlines(np.arange(count - 1) + 0.5, 0, end, "white", linewidth=min(2.0, 40 / count))
    for name, begin, stop, _ in spans[0][np.isin(spans[0]["name"], ALL_PHASES)].tolist():
        axes.axvline(begin, color="white", linewidth=1)
        if stop - begin > end / 15:
            axes.text(
                (begin + stop) / 2,
                1.01,
                ALL_PHASE_NAMES[name],
                ha="center",
                va="bottom",
                transform=axes.get_xaxis_transform(),
            )
    axes.set(xlabel=f"{kind}seconds", ylabel="rank")
    axes.yaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1))
    title += f", on {counted(count, kind + 'rank')}"
    figure.suptitle(f"{title}\n{network}" if network else title, parse_math=False)
    totals = zip(_COLOURS.items(), shares.mean(axis=(0, 2)), strict=True)
    keys = [Patch(color=c, label=f"{use} {share:.0%}") for (use, c), share in totals if share > 0]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    canvas.save(figure, path)


def uses_of(spans: Array, edges: Floats) -> FloatTable:
    """Return the share of each interval between `edges` that goes to each use, in legend order."""
    calls, unknown = spans[np.isin(spans["name"], KINDS)], spans[spans["name"] == UNRECORDED]
    met = calls["begin"] + calls["waiting"]
    stretches = (calls["begin"], met), (met, calls["end"]), (unknown["begin"], unknown["end"])
    shares = [np.diff(_time_before(edges, b) - _time_before(edges, e)) for b, e in stretches]
    waiting, messages, unrecorded = np.array(shares) / np.diff(edges)
    unrecorded = unrecorded.clip(0, np.maximum(0, 1 - waiting - messages))
    return np.array([1 - waiting - messages - unrecorded, waiting, messages, unrecorded])


def _time_before(edges: Floats, moments: Floats) -> Floats:
    """Return, for each edge, the sum of the times since all the moments that are before it."""
    moments = np.sort(moments)
    passed = np.searchsorted(moments, edges)
    return passed * edges - np.append(0, moments.cumsum())[passed]
