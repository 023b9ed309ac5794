"""Proofs on several ranks, and across checkpoints, against the proof of one unbroken process."""

import itertools
import json
import random
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import Case, only_subtour_cuts, tightened
from processes import ECEN, ecen, signal_rank_one, solved

import ecen_mpi
from ecen_mpi.bound import dynamic, methods
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import explorers, prover, subproblems
from ecen_mpi.bound.terms import Allowance, ProofServices
from ecen_mpi.checking.checker import check_certificate
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.network import Network
from ecen_mpi.parallel.simulation import simulate
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform
from ecen_mpi.problem.options import Options

# Short whole distances give many shortest tours, of which every run must end on the same.
TIED = Problem(np.round(100 * uniform(80, 4)), "EUC_2D")


def proof_on(machine, problem=TIED, services=None, stop=None):
    bounds = Bounds(problem, Options(certificate=True), np.arange(len(problem)))
    report = methods.tighten(machine, bounds, Allowance(), stop or Stop(), lambda _: None, services)
    return bounds, report, machine.counters.work["subproblems"]


@pytest.fixture(scope="module")
def alone():
    with only_subtour_cuts():
        bounds, report, explored = proof_on(Machine())
    assert bounds.is_closed and explored == report.size.nodes > 15
    return bounds, report


@pytest.mark.parametrize("ranks", [2, 3, 16])
def test_the_ranks_share_the_tree_of_one_process(alone, ranks):
    noise = random.Random(ranks)
    with only_subtour_cuts():
        outcomes = simulate(ranks, Network(), proof_on, lambda _: noise.lognormvariate(0, 1))
    bounds, report, _ = outcomes[0]
    assert (bounds.tour.tolist(), report) == (alone[0].tour.tolist(), alone[1])
    shares = [explored for _, _, explored in outcomes]
    assert max(shares) < sum(shares) == report.size.nodes


def test_idle_ranks_take_parts_of_a_narrow_tree(monkeypatch):
    helpers = {"_make_call": set(), "_run_trial": set()}

    def note_ranks_of(name, task):
        def noted(team, part):
            helpers[name] |= {team.rank} - {team.leader}
            return task(team, part)

        noted.__module__, noted.__qualname__ = explorers.__name__, name  # as it is pickled
        monkeypatch.setattr(explorers, name, noted)

    for name in helpers:
        note_ranks_of(name, getattr(explorers, name))
    monkeypatch.setattr(prover, "_LEAST_NODES_TO_DIVIDE", 0)
    monkeypatch.setattr(subproblems, "_ITERATIONS_PER_TRIAL", 60)
    noise = random.Random(1)
    with only_subtour_cuts():
        one, report, _ = proof_on(Machine())
        for ranks in (2, 12):
            many = simulate(ranks, Network(), proof_on, lambda _: noise.lognormvariate(0, 1))[0]
            assert (many[0].tour.tolist(), many[1]) == (one.tour.tolist(), report)
    assert one.is_closed and all(len(ranks) > 1 for ranks in helpers.values())


def short_job(machine, run, saved, looks):
    """Run a proof from some arrays until it has looked at the clock so often; return its last."""
    stop, counter, written = Stop(), itertools.count(), [saved]

    def is_due():
        if next(counter) == looks:
            stop.ask()
        return False

    services = ProofServices(saved, is_due, lambda arrays, _: written.append(arrays()))
    return *run(machine, services, stop), written[-1]


def test_a_chain_of_short_jobs_on_other_ranks_ends_proved_and_verified(
    alone, monkeypatch, tmp_path
):
    monkeypatch.setattr(prover, "_SECONDS_PER_REPORT", 2e-4)
    saved, lower, explored = {}, [], []

    def job(machine):
        def run(machine, services, stop):
            return proof_on(machine, TIED, services, stop)[:2]

        return short_job(machine, run, saved, looks=2 + 4 * len(lower))

    for ranks in itertools.islice(itertools.cycle((1, 3, 2, 5)), 200):
        with only_subtour_cuts():
            bounds, report, saved = simulate(ranks, Network(), job)[0]
        (tmp_path / "proof").write_text(report.certificate)
        verdict = check_certificate(TIED, tmp_path / "proof")
        assert verdict.lower_bound == bounds.lower_bound <= alone[0].length
        lower.append(bounds.lower_bound)
        explored.append(report.size.nodes)
        if bounds.is_closed:
            break
    assert verdict.proved_optimal and bounds.length == alone[0].length
    assert lower == sorted(lower) and explored == sorted(explored)
    assert explored[0] == 0 and len(set(explored)) > 3  # so jobs ended in the root and in the tree


@settings(max_examples=40)
@given(st.integers())
def test_a_proof_of_any_kind_resumes_to_the_optimum(seed):
    case, saved = Case(12, seed), {}
    optimum = case.exact_length(tightened(case.bounds(), by_subsets=True).tour)

    def run(machine, services, stop):
        bounds = case.bounds()
        methods.tighten(machine, bounds, Allowance(), stop, lambda _: None, services)
        return (bounds,)

    with pytest.MonkeyPatch.context() as patch, only_subtour_cuts():
        patch.setattr(dynamic, "MOST_NODES", 0)
        patch.setattr(prover, "_SECONDS_PER_REPORT", 2e-4)
        for looks in (3, 9, 20, -1):
            bounds, saved = short_job(Machine(), run, saved, looks)
            case.verify(bounds, optimum)
    assert bounds.is_closed


HARD = "uniform:300:8", "--effort=0.01", "--bound=600"


def test_a_killed_proof_resumes_from_its_checkpoint(mpirun, tmp_path):
    state, certificate = tmp_path / "state", tmp_path / "proof.jsonl"
    words = [*HARD, "--checkpoint", state, "--resume"]
    job = [*mpirun(2), *ECEN, *words, "--checkpoint-every=0"]
    signal_rank_one(job, tmp_path / "trace", b'"bound"', signal.SIGUSR1)
    assert "proof_tree" in np.load(state)
    resumed = solved(*words, "--certificate", certificate, under=mpirun(3))
    assert resumed["proved_optimal"] and resumed["proof"]["open_nodes"] == 0
    verdict = json.loads(ecen("verify", HARD[0], certificate, "--json").stdout)
    assert verdict["proved_optimal"] and verdict["length"] == pytest.approx(resumed["length"])

    again = solved(*words)  # the checkpoint holds the finished proof
    assert (again["proved_optimal"], again["proof"]) == (True, resumed["proof"])
    assert not any(row["subproblems"] for row in again["profile"])


def test_the_result_and_the_profile_give_the_size_of_a_proof():
    result = ecen_mpi.solve(HARD[0], effort=0.01, bound=600)
    assert result.proof.nodes > 0 == result.proof.open_nodes and result.proof.cuts > 0
    done = ecen(*HARD, "--simulate=2", "--profile")
    assert f"The proof has {result.proof.nodes} subproblem" in done.stdout + done.stderr
    assert ecen_mpi.solve("uniform:60", effort=0.01).proof is None


def test_ranks_that_have_run_out_of_instances_join_a_proof(monkeypatch):
    ranks, explore = set(), prover.explore_assigned

    def noted(team, assignment):
        ranks.add(team.rank)
        return explore(team, assignment)

    noted.__module__, noted.__qualname__ = prover.__name__, "explore_assigned"  # as it is pickled
    monkeypatch.setattr(prover, "explore_assigned", noted)
    instances, options = [HARD[0], "grid:4", "grid:6"], {"effort": 0.01, "bound": 600}
    together = ecen_mpi.solve_many(instances, simulate=3, **options)[0]
    assert len(ranks) > 1 and together.proved_optimal
    assert together.tour.tolist() == ecen_mpi.solve(HARD[0], **options).tour.tolist()
