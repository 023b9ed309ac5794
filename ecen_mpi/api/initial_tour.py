"""The `initial_tour` of `solve` and `solve_many`."""

from typing import Any

from ecen_mpi.formats.loaded import Loaded
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.routes.matching import matched, route_of_labels
from ecen_mpi.problem.insertion import completed
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.validation import checked_tour
from ecen_mpi.support.arrays import Ints


def tour_of(given: Any, loaded: Loaded, options: Options) -> Ints:
    """Convert a list of 0-based cities, or of names, to a tour of all the cities."""
    is_flat = (
        hasattr(given, "__len__") and hasattr(given, "__iter__") and not isinstance(given, str)
    )
    if not (is_flat and len(given) and all(isinstance(stop, str) for stop in given)):
        return checked_tour(given, len(loaded.problem))
    route = route_of_labels(list(given), loaded)
    cities = matched(Origin("the initial tour"), route, loaded, is_complete=False)
    return completed(cities, loaded.problem, options)
