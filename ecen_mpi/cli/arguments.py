"""Argument parsing that raises instead of printing, so that all ranks parse and only one prints."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from ecen_mpi.support.errors import InputError, did_you_mean
from ecen_mpi.support.version import __version__


class EarlyExit(Exception):
    """An exception that carries the text to print instead of running: the help, or the version."""


class Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` or `EarlyExit` instead of printing and exiting."""

    def __init__(self, command: str, description: str | None) -> None:
        super().__init__(
            prog="ecen-mpi" if command == "solve" else f"ecen-mpi {command}",
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        self.add_argument("--version", action="store_true", help="print the version")

    def read(self, words: list[str]) -> argparse.Namespace:
        """Parse the command line `words`. The error for an unknown option suggests a known one."""
        if "--version" in words:
            raise EarlyExit(f"ecen-mpi {__version__}")
        arguments, unknown = self.parse_known_args(words)
        flags = re.findall(r"(?<= )--[\w-]+(?=[ ,])", self.format_help())
        for word in unknown:
            if word.startswith("-") and len(word) > 1:
                self.error(f"unknown option {word}{_suggestion_for(word.partition('=')[0], flags)}")
        if unknown:
            self.error(f"unexpected argument: {unknown[0]}")
        return arguments

    def print_help(self, file: Any = None) -> NoReturn:
        raise EarlyExit(self.format_help().rstrip())

    def error(self, message: str) -> NoReturn:
        if choice := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            message += did_you_mean(choice[1], re.findall(r"\w+", choice[2]))
        raise InputError(f"{message} (see {self.prog} --help)")


def _suggestion_for(flag: str, flags: list[str]) -> str:
    """Return a " (did you mean ...?)" hint for an unknown flag, or "" if no known one is close.

    The shortest known flag that begins with `flag` is preferred to one that is spelt alike.
    """
    flags = [known for known in flags if known != flag]  # the help may cite another command's
    longer = [known for known in flags if known.startswith("--" + flag.lstrip("-"))]
    return f" (did you mean {min(longer, key=len)!r}?)" if longer else did_you_mean(flag, flags)


def amount(text: str) -> float:
    """Parse an argument as a finite number, 0 or more."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number, 0 or more, not {text}")
    return value


def amounts(text: str) -> list[float]:
    """Parse an argument such as 1,5,50 as a sorted list of distinct finite numbers, 0 or more."""
    return sorted({amount(part) for part in text.split(",")})


def count(text: str) -> int:
    """Parse an argument as a whole number, 1 or more."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number, 1 or more, not {text!r}")
    return int(text)


def counts(text: str) -> list[int]:
    """Parse an argument such as 1,2,4,8 as a sorted list of distinct whole numbers, 1 or more."""
    return sorted({count(part.strip()) for part in text.split(",")})


def add_output_argument(add: Callable[..., object], flag: str, words: str) -> None:
    """Add through `add` an option for a file to write. It may be repeated, and gives a list."""
    add(flag, type=Path, action="append", default=[], metavar="FILE", help=words)


def add_ranks_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-n", "--ranks", type=count, metavar="P", help="start P ranks, as mpirun would"
    )


def add_network_arguments(add: Callable[..., object], *, several: bool = False) -> None:
    """Add the options of the simulated network through `add`.

    With `several`, as in a study, the first three are lists, and the links are measured by default.
    """
    number, whole, more = (amounts, counts, ",...") if several else (amount, count, "")
    default = "default: measured, or else" if several else "default:"
    add("--latency", type=number, metavar=f"US{more}", help=f"microseconds per hop ({default} 5)")
    add("--bandwidth", type=number, metavar=f"GBS{more}", help=f"GB/s ({default} 10)")
    words = "form hosts of N ranks, which share their memory and one such link"
    add("--ranks-per-host", type=whole, metavar=f"N{more}", help=words)
    add("--local-latency", type=amount, metavar="US", help=f"inside a host ({default} 0.5)")
    add("--local-bandwidth", type=amount, metavar="GBS", help=f"inside a host ({default} 10)")


def add_simulation_arguments(parser: argparse.ArgumentParser) -> Callable[..., object]:
    """Add the group of --simulate and its network, and return that group's `add_argument`."""
    add = parser.add_argument_group("simulated ranks").add_argument
    add("--simulate", type=count, metavar="P", help="run P ranks in this process, without MPI")
    add_network_arguments(add)
    return add


def add_bound_argument(add: Callable[..., object]) -> None:
    """Add --bound through `add`, the `add_argument` of a parser or of one of its groups."""
    words = "then spend at most S seconds on a lower bound, and on a proof if one is in reach"
    add("--bound", type=amount, metavar="S", help=words)


def add_certificate_argument(add: Callable[..., object]) -> None:
    """Add --certificate through `add`, the `add_argument` of a parser or of one of its groups."""
    add_output_argument(
        add, "--certificate", "write the bound's proof, for ecen-mpi verify: .jsonl"
    )
