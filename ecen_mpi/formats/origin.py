"""Errors and warnings that name the input, and the line or row, that caused them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ecen_mpi.problem.validation import CellError
from ecen_mpi.support.errors import InputError, SignalledError


class Origin:
    """The name of an input, which makes errors and warnings that point to that input.

    `unit` is the word for a position in the input: "line", "row" or "feature". `stem` names the
    instance, by default after the input.
    """

    def __init__(self, name: str, unit: str = "line", stem: str | None = None) -> None:
        self.name, self.unit, self.stem = name, unit, stem or Path(name).stem

    def counted_by(self, unit: str) -> "Origin":
        """Return the origin of the same input, with another word for a position in it."""
        return Origin(self.name, unit, self.stem)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return, without raising it, an InputError that reads "name, line 3: cause"."""
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return InputError(f"{place}: {cause}")

    def warn(self, cause: str) -> None:
        warnings.warn(f"{self.name}: {cause}", stacklevel=2)

    @contextmanager
    def blamed(
        self, lines: Sequence[int] | Callable[[int], int] | None = None, line: int | None = None
    ) -> Iterator[None]:
        """Re-raise an InputError from the `with` block with the input's name and `line` in front.

        `lines` gives the line of each row of data, for an error about one cell. An error caused by
        a signal passes unchanged.
        """
        try:
            yield
        except SignalledError:
            raise
        except InputError as error:
            if isinstance(error, CellError) and lines is not None:
                line = lines(error.row) if callable(lines) else int(lines[error.row])
                raise self.error(error.cause, line) from None
            raise self.error(str(error), line) from None

    @contextmanager
    def explaining(self, errors: tuple[type[Exception], ...], cause: str) -> Iterator[None]:
        """Turn a library's `errors` in the `with` block into an InputError with this `cause`.

        A {} in `cause` stands for the library's own message.
        """
        try:
            yield
        except InputError:
            raise
        except errors as error:
            raise self.error(cause.format(error)) from None
