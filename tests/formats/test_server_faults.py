"""A routing server's failure is no cost, and no missing road."""

import json

import pytest
from files import CASES

from ecen_mpi import InputError, Instance, read_instance, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def answer(name):
    return json.loads((CASES / f"{name}.json").read_text())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("graphhopper-unreached", "only zeros lead from or to stop 4"),
        ("osrm-off-map", "moved Col 0 / Row 0 to a road up to 155.5 km away"),
    ],
)
def test_a_stop_off_the_map_is_refused_unless_the_table_is_meant(name, cause):
    with pytest.raises(InputError, match=f"{cause}.*--metric matrix"):
        read_instance(CASES / f"{name}.json")
    assert len(read_instance(CASES / f"{name}.json", metric="matrix")) == 6


def test_a_free_way_back_is_meant():
    assert solve({"durations": [[0, 5, 9], [0, 0, 2], [0, 7, 0]]}).length == 7


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("google-joined", "pairs of stops repeat"),
        ("google-broken", "server's error.*Deadline exceeded"),
        ("google-failed", "failed from stop 0 to stop 1.*Resource exhausted"),
    ],
)
def test_googles_damaged_answers_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(CASES / f"{name}.json")


def test_an_answer_that_is_cut_short_without_a_word_is_refused():
    with pytest.raises(InputError, match="some pairs of stops are not listed"):
        Instance(answer("google-broken")[:-1])


@pytest.mark.parametrize("status", ["NOT_FOUND", "OVER_QUERY_LIMIT", "MAX_ROUTE_LENGTH_EXCEEDED"])
def test_a_failed_element_of_a_distance_matrix_is_refused(status):
    failed = answer("google-traffic")
    failed["rows"][1]["elements"][2] = {"status": status}
    with pytest.raises(InputError, match=f"from stop 2 to stop 3.*{status}"):
        Instance(failed)


def test_durations_in_traffic_come_first():
    traffic = answer("google-traffic")
    del traffic["rows"][0]["elements"][0]["duration_in_traffic"]
    assert solve(traffic).length == 4608
    assert solve(Instance(traffic, columns="durations")).length == 2842
