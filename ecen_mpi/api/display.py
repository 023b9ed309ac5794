"""The progress display of both the command and `solve(progress=True)`.

On a terminal it is a rich progress bar on stderr, in a pipe or log file a plain line now and then,
and in a Jupyter notebook an output that is updated in place.
"""

import html
import math
import os
import sys
from contextlib import closing, suppress
from time import perf_counter
from typing import Any, NamedTuple, Self

from ecen_mpi.api.progress import Progress
from ecen_mpi.formats.labels import quality_text
from ecen_mpi.parallel import clock
from ecen_mpi.support import stderr

_QUIET_SECONDS = 2.0
_SECONDS_PER_FRAME = 0.2
_BAR_WIDTH = 24
_LINES_PER_AGE, _LONGEST_SILENCE = 5, 60.0  # so that a day's log is short


class ProgressDisplay:
    """Shows a run's progress in the form that suits the terminal, pipe or notebook.

    By default the display starts at the first report and leaves a final line. A `transient` one
    is silent for the first 2 seconds, and is erased at the end unless it went to a pipe or file.
    Call `close` at the end, or use the display as a context manager.
    """

    def __init__(self, *, transient: bool = False, is_simulated: bool = False) -> None:
        self._transient, self._is_simulated = transient, is_simulated
        self._due = _QUIET_SECONDS if transient else 0.0  # the run's seconds at the next drawing
        self._made = perf_counter()
        self._began: float | None = None
        self._latest: _Status | None = None
        self._view: _View | None = None  # made at the first drawing

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def show_activity(self, activity: str, done: float, length: float | None) -> None:
        """Report an activity, its fraction done and any length, timed from the first report."""
        now = clock.current()() if self._is_simulated else perf_counter()
        if self._began is None:
            self._began = now
        self._update(_Status(activity, now - self._began, min(done, 1.0), length))

    def show_method(self, method: str, done: float, length: float | None) -> None:
        """Report the method that makes or improves the tour. This fits `Callbacks.progress`."""
        label = _phase_label(length)
        self.show_activity(f"{label} ({method})" if method else label, done, length)

    def show_bound(self, done: float, length: float, lower_bound: float) -> None:
        """Report the gap between a tour and its lower bound. This fits `Callbacks.bound`."""
        self.show_activity(_bound_label(length, lower_bound), done, length)

    def show_progress(self, progress: Progress) -> None:
        """Report a `Progress`, which carries its own time. This fits `solve`'s `progress`."""
        label = _phase_label(progress.length)
        if progress.lower_bound is not None and progress.length is not None:
            label = _bound_label(progress.length, progress.lower_bound)
        self._update(_Status(label, progress.seconds, progress.done, progress.length))

    def close(self, *, finished: bool = False) -> None:
        """End the display: erase it, or draw the latest report, at 100% if the run `finished`."""
        view, self._view = self._view, None
        if view is None:
            return
        with suppress(OSError), closing(view):
            if self._latest and not self._transient:
                view.draw(self._latest._replace(done=1.0) if finished else self._latest)

    def _update(self, status: "_Status") -> None:
        """Remember `status`, and draw it if enough time has passed since the last drawing."""
        seconds = status.seconds
        if self._is_simulated:  # drawing follows the user's time, not the run's
            status = status._replace(label=f"{status.label}, simulated")
            seconds = perf_counter() - self._made
        self._latest = status
        if seconds < self._due:
            return
        self._view = self._view or _new_view(self._transient)
        self._due = seconds + self._view.interval(seconds)
        with suppress(OSError):  # the terminal may be gone
            self._view.draw(status)


def _phase_label(length: float | None) -> str:
    return "making the first tour" if length is None else "improving"


def _bound_label(length: float, lower_bound: float) -> str:
    if 0 < lower_bound < length < math.inf:
        return f"bounding ({quality_text(length, lower_bound)})"
    return "bounding"


class _Status(NamedTuple):
    """One report of progress, ready to be drawn."""

    label: str  # what the run is doing
    seconds: float  # since the run began
    done: float  # the fraction of the phase, from 0 to 1
    length: float | None  # of the best tour, or None before the first

    def caption(self) -> str:
        """Return the text that stands beside a bar."""
        text = f"{self.done:4.0%} {self.label}, {self.seconds:.1f} s"
        return text if self.length is None else f"{text}, length {self.length:,.10g}"

    def log_line(self) -> str:
        """Return the report as a line of plain text, for output that has no bar."""
        text = f"{self.seconds:6.0f} s  {self.label} {self.done:4.0%}"
        return text if self.length is None else f"{text}  length {self.length:,.10g}"


class _View:
    """The base class of the ways to draw progress: on a terminal, in a log, or in a notebook."""

    def interval(self, seconds: float) -> float:
        """Return how long to wait before drawing again, when the run is `seconds` old."""
        return _SECONDS_PER_FRAME

    def draw(self, status: _Status) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """End the drawing, and erase it if the view is transient."""


class _LogView(_View):
    """Prints progress as plain lines on stderr, ever more rarely so that a day's log is short."""

    def interval(self, seconds: float) -> float:
        return min(_LONGEST_SILENCE, max(_QUIET_SECONDS, seconds / _LINES_PER_AGE))

    def draw(self, status: _Status) -> None:
        stderr.say(status.log_line())


class _TerminalView(_View):
    """Draws progress as a one-line rich bar on stderr, with no refresh thread."""

    def __init__(self, transient: bool) -> None:
        from rich import console, progress, table  # here, so that a short run never loads rich

        one_line = table.Column(no_wrap=True, overflow="crop")  # the bar shrinks before the text
        self._bar = progress.Progress(
            progress.BarColumn(_BAR_WIDTH),
            progress.TextColumn("{task.description}", markup=False, table_column=one_line),
            console=console.Console(
                file=sys.stderr, force_terminal=True, force_interactive=True, force_jupyter=False
            ),
            auto_refresh=False,
            transient=transient,
            redirect_stdout=False,  # rich would send the program's own output to stderr
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=1.0)

    def draw(self, status: _Status) -> None:
        self._bar.update(self._task, completed=status.done, description=status.caption())
        if self._bar.live.is_started:
            self._bar.refresh()
            return
        # rich hides the cursor until `stop`, which a killed or aborted rank never reaches. So it
        # is shown again at once, in the same buffered write.
        with self._bar.console:
            self._bar.start()
            self._bar.console.show_cursor(True)

    def close(self) -> None:
        self._bar.stop()


class _NotebookView(_View):
    """Draws progress as an HTML bar in a notebook's cell. Unlike rich's, it needs no ipywidgets."""

    def __init__(self, transient: bool) -> None:
        self._transient = transient
        self._cell: Any = sys.modules["IPython.display"].display({}, raw=True, display_id=True)

    def draw(self, status: _Status) -> None:
        markup = f'<progress value="{status.done:.3f}"></progress> {html.escape(status.caption())}'
        self._cell.update({"text/html": markup, "text/plain": status.log_line()}, raw=True)

    def close(self) -> None:
        if self._transient:
            self._cell.update({"text/plain": ""}, raw=True)


def _new_view(transient: bool) -> _View:
    """Return the view for this process: a notebook's cell, a terminal's bar, or else log lines."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _NotebookView(transient)
    is_dumb = os.environ.get("TERM", "").lower() in ("dumb", "unknown")  # rich draws nothing there
    return _TerminalView(transient) if stderr.is_terminal() and not is_dumb else _LogView()
