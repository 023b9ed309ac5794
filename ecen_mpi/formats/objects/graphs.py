"""Readers of objects that list the links there are: graphs, and sparse and masked arrays."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ecen_mpi.formats.arrays import from_array
from ecen_mpi.formats.costs.links import TAKEN_BOTH_WAYS
from ecen_mpi.formats.labels import normal_form
from ecen_mpi.formats.loaded import Loaded, table_of_names
from ecen_mpi.formats.origin import Origin
from ecen_mpi.formats.request import EDGE_LISTS, Request
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.validation import as_numbers, require_size
from ecen_mpi.support.errors import require

_Edge = tuple[Any, Any, Any]  # two nodes and a cost


def is_graph(data: Any) -> bool:
    """Return whether an object is one of networkx's graphs."""
    return all(hasattr(type(data), name) for name in ("is_directed", "is_multigraph", "edges"))


def is_sparse(data: Any) -> bool:
    """Return whether an object is one of SciPy's sparse arrays or matrices."""
    return hasattr(type(data), "tocoo")


def from_graph(graph: Any, origin: Origin, request: Request) -> Loaded:
    """Convert a networkx graph to a loaded matrix instance, whose cities are its nodes in order."""
    edges = list(graph.edges(data=True))
    with origin.blamed():
        require(
            edges or len(graph) <= 1,
            "it has no edges; for places, pass a mapping of names to points",
        )
        key, notes = _cost_attribute([attributes for *_, attributes in edges], request)
    if key is None and edges:
        notes.append("the edges have no weights, so each has the length 1")
    costed = ((a, b, 1 if key is None else attributes.get(key)) for a, b, attributes in edges)
    loaded = _from_edges(list(graph), costed, graph.is_directed(), origin, request)
    if graph.is_multigraph():
        notes.append("of several edges between two nodes, the shortest counts")
    loaded.problem.notes += notes
    return loaded


def _cost_attribute(edges: list[Mapping[Any, Any]], request: Request) -> tuple[Any, list[str]]:
    """Return the attribute of the edges that is their cost, or None for none, and notes on it."""
    keys = list(dict.fromkeys(k for edge in edges for k, v in edge.items() if _is_cost(v)))
    choices = " or ".join(f"Instance(graph, columns={key!r})" for key in keys)
    if request.columns:
        is_known = len(request.columns) == 1 and request.columns[0] in keys
        require(is_known, f"its edges have no such numbers; pass {choices or 'no columns'}")
        return request.columns[0], []
    if any("weight" in edge for edge in edges):
        keys = ["weight", *(key for key in keys if key != "weight")]
    else:
        require(len(keys) <= 1, f"its edges have several numbers and no weight; pass {choices}")
    if keys in ([], ["weight"]):
        return keys[0] if keys else None, []
    return keys[0], [f"the costs are the edges' {keys[0]}; to choose, pass {choices}"]


def _is_cost(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def from_adjacency(costs: Mapping[Any, Any], origin: Origin, request: Request) -> Loaded:
    """Convert a mapping in which costs[a][b] is the cost from a to b to a loaded instance."""
    edges = [(a, b, cost) for a, row in costs.items() for b, cost in row.items()]
    nodes = list(dict.fromkeys([*costs, *(b for _, b, _ in edges)]))
    has_both_ways = any(a in costs.get(b, ()) for a, b, _ in edges if a != b)
    is_directed = has_both_ways or request.metric == "one-way"
    loaded = _from_edges(nodes, edges, is_directed, origin, request)
    if not is_directed and request.metric != "two-way":
        loaded.problem.notes.append(TAKEN_BOTH_WAYS)
    return loaded


def _from_edges(
    nodes: list[Any], edges: Iterable[_Edge], is_directed: bool, origin: Origin, request: Request
) -> Loaded:
    """Convert nodes and edges to a loaded matrix instance. Of parallel edges, the least counts.

    Nodes whose names are Unicode forms of one text are one city.
    """
    city_of: dict[Any, int] = {}
    forms = {node: normal_form(node) if isinstance(node, str) else node for node in nodes}
    cities = {node: city_of.setdefault(form, len(city_of)) for node, form in forms.items()}
    with origin.blamed():
        require(request.metric in (None, "matrix", *EDGE_LISTS), "it has costs, so give no metric")
        require_size(len(city_of), matrix=True)
    matrix = np.full((len(city_of),) * 2, math.inf)
    for a, b, cost in (edge for edge in edges if edge[0] != edge[1]):
        if not (_is_cost(cost) and cost >= 0):
            cause = f"the edge from {a} to {b} has the cost {cost!r}"
            raise origin.error(f"{cause}; give it a number of 0 or more, or remove it")
        matrix[cities[a], cities[b]] = min(matrix[cities[a], cities[b]], cost)
    if not is_directed:
        matrix = np.minimum(matrix, matrix.T)
    elif request.metric == "two-way":
        matrix = np.where(matrix < math.inf, matrix, matrix.T)
    np.fill_diagonal(matrix, 0.0)
    table = table_of_names(list(map(str, city_of)))
    table.has_node_names = True
    return Loaded(Problem(matrix, "matrix", literal=True), table)


def from_sparse(sparse: Any, origin: Origin, request: Request) -> Loaded:
    """Convert a SciPy sparse array to a loaded instance, whose links are the stored entries."""
    with origin.blamed():
        is_square = len(sparse.shape) == 2 and sparse.shape[0] == sparse.shape[1]
        is_plain = request.metric in (None, "matrix") and not request.columns
        require(
            is_square and is_plain,
            "it must be a square of distances; for points, pass its toarray()",
        )
        require_size(sparse.shape[0], matrix=True)
        require(sparse.dtype.kind in "biuf", f"it holds {sparse.dtype}, not real numbers")
        entries = sparse.tocoo(copy=True)
        entries.sum_duplicates()
        matrix = np.full(sparse.shape, math.nan)
        matrix[entries.row, entries.col] = entries.data
        np.fill_diagonal(matrix, 0.0)
        problem = Problem(matrix, "matrix")
    if not request.as_it_stands and (entries.data[entries.row != entries.col] == 0).any():
        cause = "its stored zeros may be free links or none; give --metric matrix if they are free"
        raise origin.error(f"{cause}, and else call eliminate_zeros()")
    return Loaded(problem)


def from_masked(data: Any, origin: Origin, request: Request) -> Loaded:
    """Convert a masked array, or a list of such rows, to a loaded instance.

    A masked distance is a missing link, and a masked coordinate raises InputError.
    """
    array = as_numbers(data)
    mask = np.ma.getmaskarray(np.ma.asarray(data))
    if not mask.any():
        return from_array(array, origin, request)
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1] and not request.columns
    if is_square or array.ndim == 1:
        request = request.for_costs()
    if request.metric not in ("matrix", *EDGE_LISTS) and not request.columns:
        row = int(np.argwhere(mask)[0].item(0)) if array.ndim else 0
        raise origin.error("a coordinate is masked; fill it in, or remove the row", row)
    return from_array(np.where(mask, math.nan, array), origin, request)
