"""The objects of the usual libraries give the right route, or an error that says what to pass."""

import json
import math
from collections import namedtuple

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import polars
import pytest
import scipy.sparse
import shapely
from files import CASES, ROUND, ROUND_KM

from ecen_mpi import InputError, Instance, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POINTS = shapely.points(list(ROUND.values()))
COLUMNS = {"name": list(ROUND), "parcels": [4, 12, 2, 7, 9, 3, 15], "minutes": range(7)}
FRAME = geopandas.GeoDataFrame(COLUMNS, geometry=POINTS, crs=4326)
RECORDS = [{"name": name, "lon": lon, "lat": lat} for name, (lon, lat) in ROUND.items()]
NAMED = {
    "a GeoDataFrame": FRAME,
    "one without a CRS": FRAME.set_crs(None, allow_override=True),
    "a GeoSeries": FRAME.set_index("name").geometry,
    "a plain frame of points": pd.DataFrame(FRAME),
    "dicts": RECORDS,
    "named tuples": [namedtuple("Stop", RECORDS[0])(**record) for record in RECORDS],
    "columns": pd.DataFrame(RECORDS).to_dict("list"),
    "a Polars frame": polars.DataFrame(RECORDS),
    "names and points": dict(zip(ROUND, POINTS, strict=True)),
    "names and dicts": pd.DataFrame(RECORDS).set_index("name").to_dict("index"),
    "parsed GeoJSON": json.loads((CASES / "properties.geojson").read_text()),
    "a geo interface": FRAME.__geo_interface__,
}


def weighted(graph, **attributes):
    for name, value in (attributes or {"weight": 10}).items():
        nx.set_edge_attributes(graph, value, name)
    return graph


RING = weighted(nx.cycle_graph(6))
ADJACENCY = nx.to_numpy_array(RING)


@pytest.mark.parametrize("form", NAMED)
def test_named_places(form):
    result = solve(NAMED[form])
    assert result.length == pytest.approx(ROUND_KM) and sorted(result.stops) == sorted(ROUND)


@pytest.mark.parametrize("points", [shapely.MultiPoint(POINTS), POINTS, list(POINTS)])
def test_points_without_a_crs(points):
    result = solve(points)
    assert result.length == pytest.approx(ROUND_KM) and "--metric euclidean" in result.notes[0]


def test_a_projected_frame_is_measured_in_its_unit():
    assert solve(FRAME.to_crs(25832)).length == pytest.approx(1000 * ROUND_KM, rel=0.004)
    assert solve(FRAME.to_crs(3857)).length == pytest.approx(ROUND_KM)


@pytest.mark.parametrize(
    "links",
    [
        RING,
        nx.MultiGraph([*RING.edges(data=True), (0, 1, {"weight": 99})]),
        weighted(nx.cycle_graph(6, nx.DiGraph), length=10),
        np.ma.masked_equal(ADJACENCY, 0),
        list(np.ma.masked_equal(ADJACENCY.astype(int), 0)),
        scipy.sparse.csr_array(ADJACENCY),
        scipy.sparse.triu(scipy.sparse.coo_matrix(ADJACENCY)),
        {n: {(n + 1) % 6: 10} for n in range(6)},
    ],
    ids=lambda links: type(links).__name__,
)
def test_a_ring(links):
    result = solve(links)
    assert (result.length, len(result.tour)) == (60, 6)


def test_a_graph_keeps_its_nodes_and_directions():
    result = solve(weighted(nx.grid_2d_graph(4, 4)), start=(2, 1))
    assert result.length == 160 and result.stops[0] == "(2, 1)"
    one_way = weighted(nx.DiGraph([(3, 2), (2, 1), (1, 3)]))
    assert solve(one_way, start=1).stops == ["1", "3", "2"]
    assert Instance(weighted(nx.path_graph(3, nx.DiGraph))).length([2, 1, 0], path=True) == math.inf
    two_costs = weighted(nx.cycle_graph(3), length=1, time=2)
    assert solve(Instance(two_costs, columns="time")).length == 6


@pytest.mark.parametrize(
    ("data", "cause", "metric", "length"),
    [
        (ADJACENCY, "no link, write inf", "matrix", 0),
        (pd.DataFrame(ADJACENCY), "no link, write inf", "matrix", 0),
        (scipy.sparse.coo_array(([0, 4, 5], ([0, 1, 2], [1, 2, 0]))), "zeros", "matrix", 9),
        (pd.DataFrame({"kg": [0, 3], "minutes": [0, 4]}), "kg and minutes", "euclidean", 10),
        ({"x": (0, 0), "y": (3, 4)}, "columns or stops", "euclidean", 10),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_has_two_readings_needs_a_metric(data, cause, metric, length):
    with pytest.raises(InputError, match=cause):
        Instance(data)
    assert solve(data, metric=metric).length == length


@pytest.mark.parametrize(
    ("data", "length"),
    [
        (nx.cycle_graph(6), 6),
        ([(50.5, 7.25), (50.5, 7.75)], 1),
        ({"Depot": (0, 0), "DEPOT": (3, 4)}, 10),
        ([(0, 0), (0, 1000), (0, 1001), (0, 1002)], 2004),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_has_one_reading_is_taken(data, length):
    assert solve(data).length == length


def test_names_that_look_like_titles_stay_names():
    assert solve({"Long Beach": (0, 0), "Lat Krabang": (3, 4), "Ely": (0, 4)}).length == 12
    rows = dict(zip("wxyz", np.ones((4, 4)), strict=True))
    assert solve(rows, metric="matrix").stops[0] == "w"


def test_meant_zeros_get_no_warning():
    line = np.abs(np.subtract.outer(*[[0.0, 1, 1, 5, 9]] * 2))
    assert solve(line).length == 18
    line[:, 0] = 0  # the way back is free
    assert solve(line).length == 9


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (polars.DataFrame(RECORDS).lazy(), r"LazyFrame is not read; pass what its collect\(\)"),
        (iter(RECORDS), "pass points or a distance matrix"),
        ({(0, 1), (2, 3)}, "pass points or a distance matrix"),
        ([object(), object()], "pass points or a distance matrix"),
        ([(1, 2), (3,)], "rows of one length"),
        (np.ma.masked_equal([(1, 2), (3, 4), (5, 6)], 4), "row 1: a coordinate is masked"),
        (FRAME.set_geometry([*POINTS[:6], None]), "row 6: it has no geometry"),
        (FRAME.to_crs(25832).buffer(1), "row 0: a Polygon is not a point; .* centroid"),
        (weighted(nx.cycle_graph(3), length=1, time=2), "columns='length'.*columns='time'"),
        (nx.Graph([(0, 1, {"weight": 1}), (1, 2)]), "edge from 1 to 2 has the cost None"),
        (nx.union(RING, nx.empty_graph([9])), "no link leads from 9"),
        (scipy.sparse.csr_array(np.ones((5, 2))), "toarray"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(data, cause):
    with pytest.raises(InputError, match=cause):
        solve(data)
