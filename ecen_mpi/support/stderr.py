"""Messages on standard error, which may be closed or full without harm to a run."""

import sys
from contextlib import suppress


def say(text: str, end: str = "\n") -> None:
    """Print `text` on standard error at once, or drop it if that cannot be written."""
    with suppress(OSError, ValueError):
        if sys.stderr:
            print(text, end=end, file=sys.stderr, flush=True)


def is_terminal() -> bool:
    """Return whether standard error is open, and is a terminal."""
    with suppress(OSError, ValueError):
        return bool(sys.stderr and sys.stderr.isatty())
    return False
