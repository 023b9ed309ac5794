"""Tables in the documented forms of OSRM, openrouteservice and Valhalla give directed matrices."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

from ecen_mpi import InputError, Instance, read_instance, solve
from ecen_mpi.api.instance import problem_of

TIMES = [[0, 10, None], [11, 0, 20], [30, 21, 0]]
DISTANCES = [[0, 1.5, None], [1.25, 0, 2.5], [3.5, 2.25, 0]]
WAYPOINTS = [{"location": [7 + n / 10, 50.5]} for n in range(3)]
LOCATIONS = [{"lat": 50.5, "lon": 7 + n / 10} for n in range(3)]
CELLS = [
    [
        {"from_index": i, "to_index": j, "time": TIMES[i][j], "distance": DISTANCES[i][j]}
        for j in range(3)
    ]
    for i in range(3)
]
TABLES = {"durations": TIMES, "distances": DISTANCES}
OSRM = {"code": "Ok", **TABLES, "sources": WAYPOINTS, "destinations": WAYPOINTS}
ANSWERS = {
    "OSRM, m": OSRM,
    "OSRM without waypoints, m": {"code": "Ok", **TABLES},
    "openrouteservice, mi": {
        **TABLES,
        "sources": WAYPOINTS,
        "metadata": {"query": {"units": "mi"}},
    },
    "Valhalla, km": {"sources_to_targets": CELLS, "sources": LOCATIONS, "targets": LOCATIONS},
    "older Valhalla, mi": {"sources_to_targets": CELLS, "sources": [LOCATIONS], "units": "miles"},
    "concise Valhalla, km": {"sources_to_targets": TABLES, "units": "kilometers"},
}


@pytest.mark.parametrize("form", ANSWERS)
def test_forms(write, form):
    file = write(json.dumps(ANSWERS[form]))
    times, distances = read_instance(file), Instance(ANSWERS[form], columns="distances")
    assert "durations; for the distances, give --columns distances" in times.notes[0]
    assert [times.length(tour) for tour in ([0, 1, 2], [0, 2, 1])] == [60, np.inf]
    assert distances.length([0, 1, 2]) == 7.5
    assert (problem_of(times).unit, problem_of(distances).unit) == ("s", form.split()[-1])


def test_the_route_goes_on_a_map(tmp_path):
    solve(OSRM).save(tmp_path / "route.gpx")
    points = ElementTree.parse(tmp_path / "route.gpx").findall(".//{*}rtept")
    assert [point.get("lon") for point in points] == ["7", "7.1", "7.2", "7"]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"code": "TooBig", "message": "Too many coordinates"}, "TooBig: Too many"),
        ({"error": {"code": 6004, "message": "Too many routes"}}, "server's error.*Too many"),
        (OSRM | {"durations": TIMES[:2]}, "2 sources and 3 destinations"),
        (OSRM | {"destinations": WAYPOINTS[::-1]}, "sources are not the destinations"),
        (OSRM | {"durations": [[0, "1", 2]] * 3}, "no number"),
        ({"sources_to_targets": [CELLS[0], CELLS[2]]}, "some pairs of stops are not listed"),
        ({"sources_to_targets": [[1]]}, "not a table as OSRM"),
    ],
)
def test_refusals(write, answer, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(write(json.dumps(answer)))
