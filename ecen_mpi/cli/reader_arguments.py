"""The options that say how to read an instance, which `solve`, `score` and `scale` share."""

import argparse
from collections.abc import Callable
from functools import partial

from ecen_mpi.formats.instances import load_as_requested
from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.request import Request, admit_any, request_of
from ecen_mpi.support.errors import require


def add_reader_arguments(parser: argparse.ArgumentParser, *, with_matrix: bool = True) -> None:
    """Add the options for an instance's metric, columns, sheet and so on, and for its matrix."""
    add = parser.add_argument_group("reading a table").add_argument
    add(
        "--metric",
        metavar="NAME",
        help="in any dimension: euclidean, manhattan, chebyshev, cosine or correlation; "
        "haversine, matrix, or a TSPLIB type such as EUC_2D; "
        "for rows of from, to and cost: edges, or else one-way or two-way. "
        "With a metric, the numbers are taken as they stand",
    )
    add(
        "--columns",
        metavar="A,B,...",
        help="coordinates, or from,to,cost, by title, number from 1, or range such as 2-40; "
        "in a routing server's table, durations or distances",
    )
    add("--sheet", metavar="NAME", help="a sheet, layer or stack, by name or number from 1")
    add("--decimal", metavar="point|comma", help="the decimal mark, if in doubt")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    if not with_matrix:
        return
    add("--matrix", metavar="FILE", help="take the costs between the instance's stops from FILE")
    add("--matrix-columns", metavar="A,B,C", help="as --columns, for that file")
    add("--matrix-sheet", metavar="NAME", help="as --sheet, for that file")


def request_in(arguments: argparse.Namespace) -> Request:
    """Return the checked options for reading an instance."""
    request = request_of(arguments.metric, arguments.columns, arguments.decimal)
    return request._replace(sheet=arguments.sheet, encoding=arguments.encoding)


def load_as_asked(
    arguments: argparse.Namespace, admit: Callable[[int, bool], None] = admit_any
) -> Loaded:
    """Load the instance as its options say. `admit` may refuse its size, as in `load`."""
    request = request_in(arguments)._replace(admit=admit)
    read = partial(load_as_requested, arguments.instance)
    if not arguments.matrix:
        has_options = arguments.matrix_columns or arguments.matrix_sheet
        require(not has_options, "--matrix-columns and --matrix-sheet need --matrix FILE")
        return read(request)
    from ecen_mpi.formats.costs.pairing import load_with_costs

    options = request_of(None, arguments.matrix_columns)._replace(sheet=arguments.matrix_sheet)
    read_costs = partial(load_as_requested, arguments.matrix)
    return load_with_costs(read, request, read_costs, options, arguments.matrix)
