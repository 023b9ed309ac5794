"""The arguments that say what to solve, which `solve` uses and `scale` passes on."""

import argparse
import dataclasses
from collections.abc import Callable

from ecen_mpi.cli.arguments import add_bound_argument, amount, count
from ecen_mpi.cli.reader_arguments import add_reader_arguments
from ecen_mpi.formats.labels import city_number
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.routes.tours import read_tour
from ecen_mpi.problem.generators import BUILT_IN
from ecen_mpi.problem.insertion import completed
from ecen_mpi.problem.options import MODES, Options, ThesisParameters

_SYMBOLS = {"learning_rate": "-L", "elasticity": "-A", "attraction": "-B"}


def _modes(text: str) -> list[str]:
    """Parse an argument such as fast,thesis as a list of distinct modes."""
    if not set(modes := text.split(",")) <= set(MODES):
        raise argparse.ArgumentTypeError(f"expected fast, thesis or fast,thesis, not {text!r}")
    return list(dict.fromkeys(modes))


def add_instance_argument(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    parser.add_argument(
        "instance",
        nargs="*" if several else "?",
        default=[BUILT_IN] if several else BUILT_IN,
        metavar="INSTANCE",
        help="a table or workbook of places, distances or edges; a map file, such as GeoJSON, "
        "GPX or KML; a routing server's table; TSPLIB; .npy; - for stdin; "
        "or uniform:N[:SEED], clustered:N[:SEED] or grid:N "
        f"(default: {BUILT_IN})",
    )


def add_problem_arguments(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    """Add the instance, and the options for reading it, for solving it and for the thesis mode.

    With `several`, the instance and the mode are lists.
    """
    add_instance_argument(parser, several=several)
    add = add_solver_arguments(parser, several=several)
    add("--initial-tour", metavar="FILE", help="start from this route; new stops are inserted")
    add_reader_arguments(parser)


def add_solver_arguments(
    parser: argparse.ArgumentParser, *, several: bool = False
) -> Callable[..., object]:
    """Add the options that suit any instance, and return the `add_argument` of their main group."""
    add = add_to_solving = parser.add_argument_group("solving").add_argument
    if several:
        add("--mode", type=_modes, default="fast", help="fast, thesis, or fast,thesis for both")
    else:
        add("--mode", choices=MODES, default="fast", help="thesis is the algorithm as published")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add(
        "--effort", type=amount, metavar="X", help="work, times the default; 0 keeps the first tour"
    )
    add("--time-limit", type=amount, metavar="S", help="seconds; alone, it lifts the effort limit")
    add_bound_argument(add)
    add("--path", action="store_true", help="find an open path instead of a round trip")
    add("--start", metavar="CITY", help="the first city: its id, name or row number")
    add("--end", metavar="CITY", help="the last city of an open path")

    add = parser.add_argument_group("parameters of --mode thesis").add_argument
    add(
        "--window",
        type=count,
        metavar="K",
        help="the most cities or iterations to a message; 1 is the literal machine",
    )
    add_parameter_arguments(add)
    return add_to_solving


def add_parameter_arguments(add: Callable[..., object]) -> None:
    """Add an option through `add` for each parameter of the published algorithm."""
    for field in dataclasses.fields(ThesisParameters):
        flags = [*_SYMBOLS.get(field.name, "").split(), "--" + field.name.replace("_", "-")]
        words = field.metadata["help"]
        if field.default is not None:
            words += " (default: %(default)s)"
        add(*flags, type=amount, default=field.default, metavar="X", help=words)


def parameters_of(arguments: argparse.Namespace) -> ThesisParameters:
    names = (field.name for field in dataclasses.fields(ThesisParameters))
    return ThesisParameters(**{name: getattr(arguments, name) for name in names})


def inputs_of(arguments: argparse.Namespace) -> list[str | None]:
    """Return the names of the files that the arguments ask to read."""
    return [arguments.instance, arguments.matrix, arguments.initial_tour]


def plain_options_of(arguments: argparse.Namespace) -> Options:
    """Convert parsed arguments to `Options`, but for those that name cities."""
    names = ("mode", "seed", "effort", "time_limit", "path", "window", "bound")
    plain = {name: getattr(arguments, name) for name in names}
    return Options(**plain, parameters=parameters_of(arguments))


def options_of(arguments: argparse.Namespace, loaded: Loaded) -> Options:
    """Convert parsed arguments to `Options`, reading any initial tour and looking up the ends."""
    given, first = arguments.initial_tour, city_number(arguments.start, loaded)
    last = city_number(arguments.end, loaded, last=arguments.path)
    options = dataclasses.replace(plain_options_of(arguments), start=first, end=last)
    if not given:
        return options
    tour = read_tour(given, *loaded, is_complete=False).cities
    return dataclasses.replace(options, initial_tour=completed(tour, loaded.problem, options))


def as_words(arguments: argparse.Namespace) -> list[str]:
    """Convert the problem options that differ from their defaults back to command-line words.

    The instance itself is left out.
    """
    parser = argparse.ArgumentParser()
    add_problem_arguments(parser)
    words = []
    for name, default in vars(parser.parse_args([])).items():
        value, flag = getattr(arguments, name), "--" + name.replace("_", "-")
        if name != "instance" and value != default:
            words.append(flag if value is True else f"{flag}={value}")
    return words
