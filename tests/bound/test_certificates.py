"""Certificates: each true one is verified, and no false one is."""

import copy
import itertools
import json
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import Case, only_subtour_cuts, run_methods, tightened
from processes import ecen, refusal

import ecen_mpi
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.checking.checker import check_certificate
from ecen_mpi.checking.model import checked_cut
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform
from ecen_mpi.problem.options import Options
from ecen_mpi.support.errors import InputError


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    path = tmp_path_factory.mktemp("certificates") / "proof.jsonl"

    def checked(problem, content):
        if isinstance(content, list):
            content = "".join(json.dumps(record) + "\n" for record in content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return check_certificate(problem, path)

    return checked


@pytest.fixture(scope="module")
def branched():
    """A problem, its optimum, and the lines of a proof that has branches."""
    problem = Problem(np.round(1000 * uniform(40, 3)), "EUC_2D")
    tour = tightened(Bounds(problem, Options(), np.arange(40))).tour
    bounds = Bounds(problem, Options(certificate=True), tour)
    with only_subtour_cuts():
        records = list(map(json.loads, run_methods(bounds).certificate.splitlines()))
    assert sum("branch" in record for record in records) > 1
    return problem, bounds.length, records


@settings(max_examples=150)
@given(st.integers(1, 12), st.integers(), st.sampled_from([300, 3000, math.inf, math.inf]))
def test_each_certificate_proves_the_bound_of_its_run(check, cities, seed, work):
    case = Case(cities, seed)
    best = tightened(case.bounds(), by_subsets=True).tour
    optimum = case.optimum() if cities <= 7 else case.exact_length(best)
    bounds = case.bounds(certificate=True)
    note, certificate, _ = run_methods(bounds, by_highs=seed % 2, work=work)
    verdict = check(case.problem, certificate)
    case.verify(bounds, optimum)
    assert verdict.lower_bound <= optimum or cities <= 2
    assert verdict.tour.tolist() == bounds.tour.tolist() and verdict.length == bounds.length
    if bounds.length < math.inf and not note:
        assert verdict.lower_bound == pytest.approx(min(bounds.lower_bound, bounds.length), 1e-9)
        assert verdict.proved_optimal == bounds.is_closed


def test_a_tree_is_verified_wherever_it_stops(check, branched):
    problem, optimum, records = branched
    assert check(problem, records).lower_bound == optimum
    lower = []
    for work in np.geomspace(1e4, 3e6, 8):
        bounds = Bounds(problem, Options(certificate=True), np.arange(len(problem)))
        with only_subtour_cuts():
            lower.append(check(problem, run_methods(bounds, work=work).certificate).lower_bound)
        assert lower[-1] == bounds.lower_bound <= optimum
    assert len(set(lower)) > 2


def _runs(is_in):
    return np.diff(is_in, prepend=0, append=0).nonzero()[0].tolist()


def _random_dominoes(rng, nodes):
    sets = [_runs(rng.random(nodes) < 0.5)]
    for _ in range(rng.choice([0, 1, 2, 3, 3, 3])):
        sides = rng.choice(nodes, (2, rng.integers(1, 3)))  # which may overlap
        sets += [_runs(np.isin(np.arange(nodes), side)) for side in sides]
    return {"cut": sets}


def _random_star(rng, nodes):
    """A star that is nearly valid: now and then a node is misplaced, or a weight too low."""
    teeth, depth = rng.choice([3, 3, 3, 2]), rng.integers(1, 3, nodes)
    tooth, depth[:6] = np.append(np.arange(6) // 2, rng.integers(4, size=nodes - 6)), (0, 3) * 3
    handles = [(depth <= k) ^ (rng.random(nodes) < 0.03) for k in range(rng.integers(1, 4))]
    sets = [(tooth == t) ^ (rng.random(nodes) < 0.03) for t in range(teeth)]
    sets = [*handles, *(each for each in sets for _ in range(rng.integers(1, len(handles) + 1)))]
    return {"cut": list(map(_runs, sets)), "handles": len(handles)}


@pytest.mark.parametrize("draw", [_random_dominoes, _random_star])
def test_every_cut_that_the_checker_takes_holds_for_every_tour(draw):
    rng, nodes, tight = np.random.default_rng(1), 8, 0
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, nodes))])
    for _ in range(800):
        try:
            cut = checked_cut(draw(rng, nodes), nodes)
        except InputError:
            continue
        values = cut.coefficients(tours.ravel(), np.roll(tours, 1, axis=1).ravel())
        least = values.reshape(tours.shape).sum(axis=1).min()
        assert least >= cut.least
        tight += least == cut.least and len(cut.sets) > 5
    assert tight > 10


def test_cities_along_lines_are_proved_by_stars(check):
    points = [(x, y) for x in range(13) for y in range(13) if x % 4 == 0 or y % 4 == 0]
    problem = Problem(100 * np.array(points), "EUC_2D")
    bounds = Bounds(problem, Options(certificate=True), ecen_mpi.solve(problem.data).tour)
    certificate = run_methods(bounds).certificate
    assert '"handles"' in certificate and check(problem, certificate).proved_optimal


def _first(records, kind):
    return next(record for record in records if kind in record)


def _with_cut(sets):
    return lambda records: records.insert(1, {"cut": sets})


def _changed(kind, key, change):
    def edit(records):
        values = _first(records, kind)[kind][key]
        values[-1] = change(values[-1])

    return edit


FORGERIES = {
    "below the bound": _changed("leaf", "nodes", lambda dual: dual - 2**50),
    "negative dual": _changed("root", "weights", lambda dual: -dual),
    "too large": _changed("root", "weights", lambda _: 2**60 - 1),
    '"nodes" must hold whole': _changed("root", "nodes", float),
    '"weights" must hold whole': _changed("root", "weights", lambda _: 2**64),
    '"cuts" must hold whole': _changed("leaf", "cuts", lambda _: -1),
    "divide the nodes$": _with_cut([[0, 40]]),
    "odd number": _with_cut([[0, 2], [0, 1], [2, 3], [1, 2], [3, 4]]),
    "into three": _with_cut([[0, 2], [0, 2], [1, 3]]),
    "must ascend": _with_cut([[3, 1]]),
    "ends before the proof": lambda records: records.remove(_first(records[::-1], "leaf")),
    "leaf is below|negative": lambda records: records.remove(_first(records, "branch")),
    "goes on after": lambda records: records.append(records[-1]),
    "this leaf is below": lambda records: records[0].update(bound=records[0]["bound"] + 2**48),
    "newer ecen-mpi": lambda records: records[0].update(format_version=2),
    "each city once": lambda records: records[0]["order"].__setitem__(0, records[0]["order"][1]),
}


@pytest.mark.parametrize("cause", FORGERIES)
def test_a_forgery_is_refused(check, branched, cause):
    problem, _, records = branched
    FORGERIES[cause](records := copy.deepcopy(records))
    with pytest.raises(InputError, match=rf"line \d+: .*({cause})"):
        check(problem, records)


def test_another_instance_is_refused_even_with_its_fingerprint(check, branched):
    problem, _, records = branched
    shrunk = Problem(np.round(0.99 * problem.data), "EUC_2D")
    with pytest.raises(InputError, match="line 1: the certificate is for another instance"):
        check(shrunk, records)
    with pytest.raises(InputError, match="below the bound"):
        check(shrunk, [records[0] | {"fingerprint": shrunk.fingerprint()}, *records[1:]])


def test_no_change_of_a_value_proves_too_much_or_breaks_the_checker(check, branched):
    (problem, optimum, records), rng = branched, random.Random(2)
    for _ in range(100):
        forged = copy.deepcopy(records)
        forged[0]["bound"] += 2 ** forged[0]["scale_bits"]
        holder, key = forged, rng.choice([0, -1, rng.randrange(len(forged))])
        while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.9:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice([None, True, "1", [], {}, [[]], -1, 0, 1, 2**59, -(2**59), 1e300])
        try:
            verdict = check(problem, forged)
        except InputError:
            continue
        assert verdict.lower_bound < optimum, "a bound above the optimum was taken"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "ends before"),
        (b"\xff\x00PK", "damaged or no certificate"),
        (b"[" * 50_000, "damaged or no certificate"),
        (b'{"tour": [1]}', "not a certificate"),
        (b" " * 10**6, "too long"),
    ],
    ids=range(5),
)
def test_a_damaged_file_is_refused(check, branched, content, cause):
    with pytest.raises(InputError, match=f"line 1: .*{cause}"):
        check(branched[0], content)


def test_solve_writes_what_verify_checks(tmp_path):
    points, file = uniform(150, 1), tmp_path / "proof.jsonl"
    result = ecen_mpi.solve(points, path=True, start=3, bound=60, certificate=file, simulate=2)
    verdict = ecen_mpi.verify(points, file)
    assert result.proved_optimal and verdict.proved_optimal
    assert (verdict.length, verdict.path, verdict.start) == (result.length, True, 3)
    with pytest.raises(InputError, match="needs seconds"):
        ecen_mpi.solve(points, certificate=file)
    with pytest.raises(InputError, match="would overwrite"):
        ecen_mpi.solve(points, bound=9, certificate=file, checkpoint=file)


def test_the_commands_write_and_check_certificates(write, tmp_path):
    square, file = write("x,y\n0,0\n3,4\n3,0\n0,4\n"), tmp_path / "proof.jsonl"
    assert f"wrote       {file}" in ecen(square, "--certificate", file).stdout
    assert ecen("verify", square, file).stdout.splitlines() == [
        "verified: no round trip is shorter than 13.99999999",
        "its round trip has length 14: proved shortest",
    ]
    ecen("score", square, write("1 2 3 4", "a.tour"), "--path", "--bound=9", "--certificate", file)
    verdict = json.loads(ecen("verify", square, file, "--json").stdout)
    assert (verdict["length"], verdict["path"], verdict["proved_optimal"]) == (10, True, True)
    assert "for another instance" in refusal("verify", "uniform:4", file)
    assert "would overwrite the input" in refusal(square, "--certificate", square)
