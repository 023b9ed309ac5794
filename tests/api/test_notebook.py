"""Tests that run the example notebooks, and interrupt a solve, in a real Jupyter kernel."""

import base64
import io
import json
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from pictures import shows
from processes import TIMEOUT

from ecen_mpi.plotting.canvas import INK

pytest.importorskip("ipykernel")
EXAMPLES = Path(__file__).parents[2] / "examples"
ENDLESS = """
def announce(progress):
    if progress.phase == "nii" and progress.done == 0:
        print("searching", flush=True)
try:
    ecen_mpi.solve("uniform:2000", time_limit=600, ranks={}, progress=announce)
except KeyboardInterrupt as interrupt:
    print(interrupt.result.ranks, len(interrupt.result.tour), interrupt.result.stopped_by)
"""


def interrupted(manager, kernel, code):
    """Run `code` in the kernel, interrupt it at its first output, and return what it printed."""
    printed = []

    def hear(message):
        if message["msg_type"] == "stream":
            if not printed:
                manager.interrupt_kernel()
            printed.append(message["content"]["text"])

    kernel.execute_interactive(code, output_hook=hear, timeout=TIMEOUT)
    return "".join(printed)


@contextmanager
def kernel_in(folder):
    from jupyter_client.manager import start_new_kernel

    manager, kernel = start_new_kernel(cwd=str(folder), startup_timeout=TIMEOUT)
    try:
        yield manager, kernel
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel(now=True)


def outputs_of(name, kernel):
    """Run an example notebook's cells, and return the data that they show."""
    shown = []
    for cell in json.loads((EXAMPLES / name).read_text())["cells"]:
        if cell["cell_type"] == "code":
            hear = lambda message: shown.append(message["content"].get("data", {}))  # noqa: E731
            source = "".join(cell["source"])
            reply = kernel.execute_interactive(source, output_hook=hear, timeout=TIMEOUT)
            assert reply["content"]["status"] == "ok", reply["content"]
    return shown


def pictures_in(shown):
    """Return the PNG files among some outputs."""
    return [io.BytesIO(base64.b64decode(d["image/png"])) for d in shown if "image/png" in d]


@pytest.mark.one_mpi
def test_the_example_and_an_interrupt(mpirun, tmp_path):
    shutil.copy(EXAMPLES / "stops.csv", tmp_path)
    with kernel_in(tmp_path) as (manager, kernel):
        shown = outputs_of("route.ipynb", kernel)
        markup = "".join(data.get("text/html", "") for data in shown)
        assert "<progress" in markup and "1609.6" in markup and "2 ranks" in markup
        assert shows(pictures_in(shown)[0], INK)
        assert (tmp_path / "route.gpx").read_text().count("<rtept") == 8
        for ranks in (1, 2):
            printed = interrupted(manager, kernel, ENDLESS.format(ranks))
            assert printed.endswith(f"{ranks} 2000 signal\n")


def test_the_lesson_shows_its_six_pictures(tmp_path):
    with kernel_in(tmp_path) as (_, kernel):
        pictures = pictures_in(outputs_of("neural-machine.ipynb", kernel))
    *bands, wheel, idle_wheel, gaps, hardware = pictures
    ranks = "C0", "C1", "C2", "C4"  # their colours
    assert [all(shows(band, colour) for colour in ranks) for band in bands] == [True, True]
    assert all(any(shows(each, colour) for colour in ranks) for each in (wheel, idle_wheel))
    assert shows(gaps, "C0") and shows(gaps, "C1") and shows(hardware, INK)
