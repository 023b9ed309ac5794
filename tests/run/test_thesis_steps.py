"""The machine against the plain serial version, step by step."""

import json

import numpy as np
import pytest
import reference
from answers import edges_of
from processes import solved

CITIES = np.random.default_rng(5).integers(0, 10_000, (30, 2)).tolist()


def compare(tmp_path, under, seed, *options, **parameters):
    np.save(tmp_path / "cities.npy", CITIES)
    trace = tmp_path / "trace.jsonl"
    words = ["--mode=thesis", "--metric=EUC_2D", "--effort=0.1", f"--seed={seed}", "--check"]
    result = solved(tmp_path / "cities.npy", *words, "--trace", trace, *options, under=under)
    events = [json.loads(line) for line in trace.read_text().splitlines()]
    shown = [event for event in events if event["event"] == "presentation"]
    drawn = [event for event in events if event["event"] == "draw"]

    tour, presentations, draws = reference.ecen(CITIES, seed, 300, **parameters)
    fields = ("city", "winner", "created", "caught", "deleted")
    assert [tuple(event[field] for field in fields) for event in shown] == presentations
    assert [(event.get("i"), event.get("k"), event["length"]) for event in drawn] == draws
    assert edges_of(result["tour"]) == edges_of(tour)
    return shown


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_one_process_agrees(tmp_path, seed):
    compare(tmp_path, (), seed)


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_ranks_agree(tmp_path, mpirun, ranks):
    shown = compare(tmp_path, mpirun(ranks), ranks)
    assert {event["owner"] for event in shown} == set(range(ranks))


def test_the_cap_deletes_across_ranks(tmp_path, mpirun):
    options = "-L", "0.1", "--threshold=0.001", "--decay=0.02"
    shown = compare(tmp_path, mpirun(3), 0, *options, rate=0.1, threshold=0.001, decay=0.02)
    last_owner, across = {}, 0
    for event in shown:
        last_owner[event["winner"]] = event["owner"]
        if event["deleted"] is not None:
            across += last_owner[event["deleted"]] != event["owner"]
    assert across >= 5
