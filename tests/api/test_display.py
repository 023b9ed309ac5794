"""The progress display on a terminal, in a pipe and in a notebook, fed by hand without a solver."""

import io
import re
import sys
import threading
from types import SimpleNamespace

import pytest
from processes import run

from ecen_mpi.api.display import ProgressDisplay
from ecen_mpi.api.progress import Progress

HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"
EAX = "EAX on 30 tours"


@pytest.fixture(scope="session")
def compiled_kernels():
    """Replace the fixture that compiles the kernels, since these tests need none."""


class Terminal(io.StringIO):
    """A fake terminal that records what is written to it."""

    def isatty(self):
        return True

    def screen(self):
        """Return the lines on the screen, once cursor moves and erasures have been applied."""
        lines, row = [""], 0
        for piece in re.split(r"(\x1b\[[\d;?]*[A-Za-z]|[\r\n])", self.getvalue()):
            if piece == "\n":
                row += 1
                lines += [""] * (row == len(lines))
            elif piece == "\x1b[1A":
                row -= 1
            elif piece == "\x1b[2K":
                lines[row] = ""
            elif not piece.startswith(("\x1b", "\r")):
                lines[row] += piece
        return [line for line in lines if line]

    def has_cursor(self):
        return self.getvalue().rfind(SHOW_CURSOR) >= self.getvalue().rfind(HIDE_CURSOR)


@pytest.fixture
def open_terminal(monkeypatch):
    """Return a function that makes stderr a fake terminal. Pytest resets stderr after set-up."""

    def open_(columns=80, term="xterm"):
        monkeypatch.setenv("TERM", term)
        monkeypatch.setenv("COLUMNS", str(columns))
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return open_


@pytest.fixture
def report(monkeypatch):
    """Return a function that reports a method to a display at a chosen time."""

    def report_at(seconds, display, method=EAX, done=0.5, length=1234.5):
        monkeypatch.setattr("ecen_mpi.api.display.perf_counter", lambda: seconds)
        display.show_method(method, done, length)

    return report_at


def test_the_command_waits_then_draws_then_erases(open_terminal, report):
    terminal, threads, stdout = open_terminal(), threading.active_count(), sys.stdout
    with ProgressDisplay(transient=True) as display:
        report(0, display)
        report(1.9, display)
        assert terminal.getvalue() == ""
        report(2, display, "CEN", length=None)
        assert "50% making the first tour (CEN), 2.0 s" in terminal.screen()[0]
        report(3, display)
        report(3.1, display, done=0.9)  # too soon to be drawn
        (line,) = terminal.screen()
        assert f"50% improving ({EAX}), 3.0 s, length 1,234.5" in line
        assert (threading.active_count(), sys.stdout, sys.stderr) == (threads, stdout, terminal)
    assert terminal.screen() == []


@pytest.mark.parametrize(("finished", "percent"), [(True, "100%"), (False, " 40%")])
def test_the_api_draws_at_once_and_leaves_a_line(open_terminal, finished, percent):
    terminal, display = open_terminal(), ProgressDisplay()
    display.show_progress(Progress("cen", 0.0, None, 0.0))
    assert "0% making the first tour" in terminal.screen()[0]
    display.show_progress(Progress("nii", 0.1, 16, 0.4))
    display.close(finished=finished)
    print("next", file=terminal)
    line, following = terminal.screen()
    assert f"{percent} improving, 0.1 s, length 16" in line and following == "next"


def test_the_cursor_is_never_left_hidden(open_terminal, report):
    terminal = open_terminal()
    with pytest.raises(ZeroDivisionError), ProgressDisplay() as display:
        report(0, display)
        assert terminal.screen() and terminal.has_cursor()  # the process may be killed here
        raise ZeroDivisionError
    assert terminal.has_cursor()


@pytest.mark.parametrize("columns", [20, 70])
def test_a_narrow_terminal_gets_one_line(open_terminal, report, columns):
    terminal = open_terminal(columns)
    with ProgressDisplay() as display:
        report(0, display)
    (line,) = terminal.screen()
    assert len(line) <= columns and "50% improving" in line
    assert columns == 20 or "length 1,234.5" in line


def test_a_dumb_terminal_gets_plain_lines(open_terminal):
    terminal = open_terminal(term="dumb")
    ProgressDisplay().show_activity("RUNS", 0.5, None)
    assert terminal.getvalue() == "     0 s  RUNS  50%\n"


def test_a_pipe_gets_a_plain_line_now_and_then(capsys, report):
    with ProgressDisplay(transient=True) as display:
        for seconds in range(3600):
            report(seconds, display, done=1.5)
    out, err = capsys.readouterr()
    assert err.startswith(f"     2 s  improving ({EAX}) 100%  length 1,234.5\n     4 s  ")
    assert (out, "\x1b" in err, "\r" in err) == ("", False, False)
    assert 60 < err.count("\n") < 90


def test_a_notebook_gets_one_updated_cell(monkeypatch, capsys):
    updates = []
    cells = [SimpleNamespace(update=lambda data, raw: updates.append(data["text/html"]))]
    ipython = SimpleNamespace(
        get_ipython=lambda: SimpleNamespace(kernel=None), display=lambda *_, **__: cells.pop()
    )
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    monkeypatch.setitem(sys.modules, "IPython.display", ipython)
    display = ProgressDisplay()
    display.show_progress(Progress("nii", 0.0, 16, 0.25))
    display.close(finished=True)
    assert [markup[:24] for markup in updates] == [f'<progress value="{x:.3f}">' for x in (0.25, 1)]
    assert capsys.readouterr() == ("", "")


def test_rich_is_not_imported_until_a_bar_is_drawn():
    code = (
        "import sys; from ecen_mpi.api.display import ProgressDisplay\n"
        "sys.stderr.isatty = lambda: True\n"
        "with ProgressDisplay(transient=True) as display: display.show_activity('CEN', 0, None)\n"
        "print('rich' in sys.modules)"
    )
    done = run(sys.executable, "-c", code)
    assert (done.stdout, done.stderr) == ("False\n", "")
