"""Compare the speed-up of thesis mode's CEN with one city per broadcast and with the default.

`--window 1` is the thesis's literal parallel machine; the default window broadcasts several cities.
"""

import argparse
from pathlib import Path

import harness

from ecen_mpi.plotting import canvas

PREDICTED = (2, 8, 64)
WINDOWS = {"--window 1": ["--window=1"], "the default window": []}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cities", type=int, nargs="*", default=[20_000])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--plot", type=Path, help="draw the curves of the first size")
    arguments = parser.parse_args()
    harness.warm_up()
    study = ["--mode=thesis", "--effort=0", "--seed=1", f"--repeats={arguments.repeats}"]
    study += [f"--predict={','.join(map(str, PREDICTED))}", "--latency=5", "--bandwidth=10"]
    figure, panels = canvas.new_figure(2, 9, 3.8)
    harness.header(
        "run", "1 rank, s", "2 ranks, s", "speed-up", *(f"{p}, simulated" for p in PREDICTED)
    )
    for cities in arguments.cities:
        for axes, (name, words) in zip(panels, WINDOWS.items(), strict=True):
            report, _ = harness.solve(1, "scale", f"uniform:{cities}", *study, *words)
            one, two = report["measured"]
            predicted = [row["speedup"] for row in report["predicted"]]
            figures = one["seconds"], two["seconds"], two["speedup"], *predicted
            harness.row(f"{cities:,}, {name}", *(f"{number:.2f}" for number in figures))
            if cities == arguments.cities[0]:
                axes.loglog((1, 64), (1, 64), ":", color=canvas.MUTED, label="ideal", base=2)
                axes.plot(PREDICTED, predicted, "--", color=canvas.ACCENT, label="simulated")
                axes.plot((1, 2), (1, two["speedup"]), "o-", color=canvas.INK, label="measured")
                axes.xaxis.set_major_formatter("{x:g}")
                axes.yaxis.set_major_formatter("{x:g}")
                axes.set_ylim(0.25, 64)
                axes.legend(frameon=False)
                canvas.style_chart(axes, "ranks", "speed-up", f"{cities:,} cities, {name}")
    if arguments.plot:
        canvas.save(figure, arguments.plot)


if __name__ == "__main__":
    main()
