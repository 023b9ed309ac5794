"""Every documented form of input, below and above the size up to which tours are proved first.

The stops lie on a circle, in a shuffled order, so the shortest round is the circle's polygon.
"""

import gzip
import io
import json
import math

import numpy as np
import pytest
from files import zipped

from ecen_mpi import Instance, solve

pandas, geopandas = pytest.importorskip("pandas"), pytest.importorskip("geopandas")
networkx, scipy = pytest.importorskip("networkx"), pytest.importorskip("scipy")


class Circle:
    def __init__(self, count):
        self.order = np.random.default_rng(count).permutation(count)
        angles = 2 * math.pi * self.order / count
        self.points = np.column_stack((7 + np.cos(angles) / 9, 51 + np.sin(angles) / 9)).round(6)
        self.names = [f"S{n}" for n in range(count)]
        self.rows = list(zip(self.names, *self.points.T.tolist(), strict=True))
        self.costs = np.rint(scipy.spatial.distance_matrix(self.points, self.points) * 1e4).astype(
            int
        )
        self.frame = pandas.DataFrame(self.rows, columns=["name", "lon", "lat"])
        self.square = pandas.DataFrame(self.costs, self.names, self.names)
        self.pairs = [(i, j, int(c)) for (i, j), c in np.ndenumerate(self.costs)]
        self.blanked = np.where(self.costs, self.costs, np.nan)
        self.listed = [[cost or None for cost in row] for row in self.costs.tolist()]

    def lines(self, pattern, head="", tail=""):
        return head + "".join(pattern.format(*row) + "\n" for row in self.rows) + tail

    def layer(self):
        shapes = geopandas.points_from_xy(*self.points.T)
        return geopandas.GeoDataFrame({"name": self.names}, geometry=shapes, crs=4326)


def written(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def tsplib(c, kind, body):
    return f"TYPE: {kind}\nDIMENSION: {len(c.names)}\n{body}\nEOF\n"


def kml(c):
    mark = "<Placemark><name>{}</name><Point><coordinates>{},{}</coordinates></Point></Placemark>"
    return c.lines(mark, "<kml><Document>", "</Document></kml>")


def google(c):
    rows = [
        [{"status": "OK", "duration": {"value": v}, "distance": {"value": v}} for v in row]
        for row in c.costs.tolist()
    ]
    return {"status": "OK", "rows": [{"elements": row} for row in rows]}


EXPLICIT = "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
FILES = {
    "csv": lambda c: c.frame.to_csv(index=False),
    "gzip": lambda c: gzip.compress(c.frame.to_csv(index=False).encode()),
    "hemispheres": lambda c: c.lines("{0};{2}N;{1}E", "name;lat;lon\n"),
    "pairs": lambda c: c.lines('{0},"{2}, {1}"', "name,place\n"),
    "dicts": lambda c: c.lines("{0};{{'lng': {1}, 'lat': {2}}}", "name;place\n"),
    "wkt": lambda c: c.lines("{},POINT ({} {})", "name,geometry\n"),
    "xlsx": lambda c: written(c.frame.to_excel, index=False, engine="openpyxl"),
    "ods": lambda c: written(c.frame.to_excel, index=False, engine="odf"),
    "npy": lambda c: written(np.save, c.points * 1000),
    "records": lambda c: c.frame.to_json(orient="records"),
    "rows": lambda c: json.dumps((c.points * 1000).tolist()),
    "geojson": lambda c: c.layer().to_json(),
    "gpx": lambda c: c.lines('<wpt lon="{1}" lat="{2}"><name>{0}</name></wpt>', "<gpx>", "</gpx>"),
    "kml": kml,
    "kmz": lambda c: zipped({"doc.kml": kml(c)}),
    "geopackage": lambda c: written(c.layer().to_file, driver="GPKG"),
    "square": lambda c: c.square.to_csv(),
    "blank diagonal": lambda c: c.square.where(c.square > 0).to_csv(),
    "blank diagonal in a workbook": lambda c: written(c.square.where(c.square > 0).to_excel),
    "triangle": lambda c: "\n".join(" ".join(map(str, r[: n + 1])) for n, r in enumerate(c.costs)),
    "clock times": lambda c: c.square.map(lambda m: f"{m // 60}:{m % 60:02}").to_csv(),
    "edges": lambda c: "from,to,km\n" + "".join(f"S{i},S{j},{v}\n" for i, j, v in c.pairs if i < j),
    "osrm": lambda c: json.dumps({"code": "Ok", "durations": c.listed}),
    "valhalla": lambda c: json.dumps(
        {"sources_to_targets": [{"from_index": i, "to_index": j, "time": v} for i, j, v in c.pairs]}
    ),
    "graphhopper": lambda c: json.dumps({"times": c.costs.tolist()}),
    "google's distance matrix": lambda c: json.dumps(google(c)),
    "google's routes": lambda c: json.dumps(
        [{"originIndex": i, "destinationIndex": j, "duration": f"{v}s"} for i, j, v in c.pairs]
    ),
    "tsp": lambda c: tsplib(
        c,
        "TSP",
        "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        + "\n".join(f"{n} {x} {y}" for n, (x, y) in enumerate(c.points * 1e5, 1)),
    ),
    "atsp": lambda c: tsplib(
        c, "ATSP", EXPLICIT + " ".join(str(v + j if v else 99999) for _, j, v in c.pairs)
    ),
}
OBJECTS = {
    "array": lambda c: c.points * 1000,
    "NaN on the diagonal": lambda c: c.blanked,
    "masked": lambda c: np.ma.masked_equal(c.costs, 0),
    "condensed": lambda c: scipy.spatial.distance.squareform(c.costs),
    "sparse": lambda c: scipy.sparse.csr_array(c.costs),
    "frame": lambda c: c.frame,
    "square frame": lambda c: c.square,
    "mapping": lambda c: dict(zip(c.names, c.points * 1000, strict=True)),
    "geodataframe": lambda c: c.layer(),
    "graph": lambda c: networkx.from_numpy_array(c.costs),
}


@pytest.fixture(scope="module", params=[20, 52])
def circle(request):
    return Circle(request.param)


def assert_is_the_polygon(result, circle):
    steps = np.diff(circle.order[result.tour]) % len(circle.order)
    assert set(steps.tolist()) in ({1}, {len(circle.order) - 1})
    assert result.proved_optimal == (len(circle.order) <= 50)


@pytest.mark.parametrize("form", FILES)
def test_files(circle, form, write):
    effort = None if len(circle.order) <= 50 else 0.05
    assert_is_the_polygon(solve(write(FILES[form](circle)), effort=effort), circle)


@pytest.mark.parametrize("form", OBJECTS)
def test_objects(circle, form):
    effort = None if len(circle.order) <= 50 else 0.05
    assert_is_the_polygon(solve(Instance(OBJECTS[form](circle)), effort=effort), circle)


def test_shapefiles(circle, tmp_path):
    circle.layer().to_file(tmp_path / "stops.shp")
    assert_is_the_polygon(solve(tmp_path / "stops.shp"), circle)
