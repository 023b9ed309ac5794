"""Test the parallel thesis mode against a plain serial reference, step by step."""

import functools
import json

import numpy as np
import pytest
import reference
from answers import edges_of
from processes import solved

from ecen_mpi.control.callbacks import Callbacks
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options, ThesisParameters
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job

CITIES = np.random.default_rng(5).integers(0, 10_000, (30, 2)).tolist()


def compare(tmp_path, ranks, seed, *options, **parameters):
    """Run the command on simulated ranks, and assert that its trace matches the reference.

    Returns the trace's presentation events.
    """
    np.save(tmp_path / "cities.npy", CITIES)
    trace = tmp_path / "trace.jsonl"
    words = ["--mode=thesis", "--metric=EUC_2D", "--effort=0.1", f"--seed={seed}", "--check"]
    result = solved(
        tmp_path / "cities.npy", *words, "--trace", trace, *options, "--simulate", ranks
    )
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
    compare(tmp_path, 1, seed)


@pytest.mark.parametrize("ranks", [2, 3, 4, 5, 8])
def test_ranks_agree(tmp_path, ranks):
    shown = compare(tmp_path, ranks, ranks)
    assert {event["owner"] for event in shown} == set(range(ranks))


def test_the_node_limit_deletes_nodes_on_other_ranks(tmp_path):
    options = "-L", "0.1", "--threshold=0.001", "--decay=0.02"
    shown = compare(tmp_path, 3, 0, *options, rate=0.1, threshold=0.001, decay=0.02)
    last_owner, across = {}, 0
    for event in shown:
        last_owner[event["winner"]] = event["owner"]
        if event["deleted"] is not None:
            across += last_owner[event["deleted"]] != event["owner"]
    assert across >= 5


@pytest.mark.parametrize("window", [1, 2, None])
@pytest.mark.parametrize("slow", [False, True])
def test_a_window_changes_no_presentation(window, slow):
    """Use enough cities for wide windows. With slow learning, the band reaches its 2N nodes."""
    points = np.random.default_rng(6).integers(0, 10_000, (70 if slow else 300, 2)).tolist()
    ours = {"learning_rate": 0.1, "threshold": 0.001, "decay": 0.02} if slow else {}
    options = Options("thesis", effort=0, parameters=ThesisParameters(**ours), window=window)
    events = []
    run_job(Job(Machine(), Problem(points), options, Callbacks(trace=events.append)))
    fields = ("city", "winner", "created", "caught", "deleted")
    assert [tuple(event[field] for field in fields) for event in events] == serial(
        str(points), slow
    )
    assert any(event["deleted"] is not None for event in events) == slow


@functools.cache
def serial(points, slow):
    """Return the serial reference's presentations for `points`, a JSON string so that it caches."""
    parameters = {"rate": 0.1, "threshold": 0.001, "decay": 0.02} if slow else {}
    return reference.ecen(json.loads(points), 0, 0, **parameters)[1]


def test_a_window_changes_no_line_of_the_trace(tmp_path):
    words = ["uniform:1500", "--mode=thesis", "--effort=0", "--trace"]
    solved(*words, tmp_path / "narrow", "--window=1", "--simulate=3")
    solved(*words, tmp_path / "wide", "--check", "--simulate=3")
    assert (tmp_path / "narrow").read_text() == (tmp_path / "wide").read_text()
