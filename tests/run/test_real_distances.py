"""Test directed problems, missing links, and distances that dwarf the others."""

import itertools
import math

import numpy as np
import pytest
from answers import is_permutation, length_of
from inside import read_problem

import ecen_mpi
from ecen_mpi import InputError, Instance
from ecen_mpi.checkpoint.files import identify, read_checkpoint, write_checkpoint
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import uniform
from ecen_mpi.problem.graphs.assignment import assignment_duals
from ecen_mpi.problem.optima import optimum_of
from ecen_mpi.problem.options import Options
from ecen_mpi.run.driver import run_job
from ecen_mpi.run.job import Job, Saver


def shortest(matrix, path=False, start=None, end=None, arcs=()):
    """Return the length of the shortest tour or path that uses all `arcs`, by brute force."""
    orders = np.array(list(itertools.permutations(range(len(matrix)))))
    here, there = orders, np.roll(orders, -1, axis=1)
    if path:
        here, there = here[:, :-1], there[:, :-1]
    allowed = ((orders[:, 0] == start) | (start is None)) & ((orders[:, -1] == end) | (end is None))
    for a, b in arcs:
        allowed &= ((here == a) & (there == b)).any(axis=1)
    return matrix[here, there].sum(axis=1)[allowed].min()


def random_case(seed):
    """Return a small random matrix, perhaps directed or with missing links, and solve options."""
    random = np.random.default_rng(seed)
    cities = int(random.integers(2, 9))
    span = random.choice([1, 30])
    matrix = 10 ** random.uniform(-span / 2, span / 2, (cities, cities))
    matrix[random.random(matrix.shape) < random.choice([0, 0.3])] = random.choice([math.inf, 1e18])
    if random.random() < 0.4:
        matrix = np.triu(matrix) + np.triu(matrix, 1).T
    ends = dict(zip(("start", "end"), random.permutation(cities).tolist(), strict=False))
    ends = {key: city for key, city in ends.items() if random.random() < 0.5}
    return matrix, {"path": True, **ends} if random.random() < 0.5 else {}


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_brute_force(first):
    for seed in range(first, first + 30):
        matrix, options = random_case(seed)
        best, instance = shortest(matrix, **options), Instance(matrix, "matrix")
        if best == math.inf:
            with pytest.raises(InputError, match=r"missing link from \d to \d"):
                ecen_mpi.solve(instance, effort=0.1, **options)
            continue
        result = ecen_mpi.solve(instance, check=seed % 5 == 0, **options)
        tour = result.tour.tolist()
        assert is_permutation(tour, len(matrix))
        assert (tour[0], tour[-1]) == (options.get("start", tour[0]), options.get("end", tour[-1]))
        travelled = length_of(tour, lambda a, b: matrix[a, b], result.path)  # noqa: B023
        assert result.length == pytest.approx(travelled, rel=1e-14, abs=0), seed
        assert result.length == pytest.approx(best, rel=1e-11, abs=0), seed


@pytest.mark.parametrize("options", [{}, {"path": True}, {"path": True, "start": 5, "end": 0}])
def test_fixed_edges_keep_their_direction(options):
    matrix, arcs = np.random.default_rng(1).random((7, 7)), [(5, 2), (2, 1), (3, 4)]
    result = ecen_mpi.solve(Instance(matrix, fixed_edges=arcs), **options)
    assert result.length == pytest.approx(shortest(matrix, arcs=arcs, **options))


def test_an_initial_tour_keeps_its_direction():
    matrix, tour = np.random.default_rng(1).random((7, 7)), [0, 6, 2, 4, 1, 3, 5]
    for given in (tour, [0, *tour[:0:-1]]):
        assert ecen_mpi.solve(matrix, initial_tour=given, effort=0).tour.tolist() == given
    with pytest.raises(InputError, match="thesis mode cannot solve a directed"):
        ecen_mpi.solve(matrix, "thesis")


@pytest.mark.parametrize(("name", "optimum"), [("br17", 39), ("ft53", 6905), ("rbg323", 1326)])
def test_atsp(tsplib, name, optimum):
    file = tsplib.parent / "atsp" / f"{name}.atsp"
    if not file.parent.is_dir():
        pytest.skip("there is no folder `atsp` beside that of the TSPLIB files")
    assert ecen_mpi.solve(ecen_mpi.read_instance(file)).length == optimum
    assert optimum_of(read_problem(file)) == optimum


@pytest.mark.parametrize("seed", range(5))
def test_the_duals_add_up_to_the_cheapest_assignment(seed):
    matrix = np.random.default_rng(seed).integers(0, 9, (6, 6)).astype(float)
    orders = (p for p in itertools.permutations(range(6)) if all(a != b for a, b in enumerate(p)))
    assert assignment_duals(matrix, 9.0).sum() == min(matrix[range(6), p].sum() for p in orders)


POINTS = uniform(200, 0)
PLAIN = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
EFFORTS = {"fast": 0.2, "thesis": 0.3}
SLACK = {"fast": 1.01, "thesis": 1.06}


@pytest.fixture(scope="module", params=EFFORTS)
def plain(request):
    """Return a mode, and the tour length that it must beat on variants of the matrix PLAIN."""
    mode = request.param
    return mode, SLACK[mode] * ecen_mpi.solve(PLAIN, mode, effort=EFFORTS[mode]).length


@pytest.mark.parametrize("huge", [99.0, 2147483647.0, 1e15, 1e60, math.inf])
@pytest.mark.parametrize("longer_than", [1.25, 0.5])
def test_huge_links_change_nothing(plain, huge, longer_than):
    mode, limit = plain
    matrix = np.where(longer_than < PLAIN, huge, PLAIN)
    assert ecen_mpi.solve(matrix, mode, effort=EFFORTS[mode]).length < limit


@pytest.mark.parametrize("far", [1e4, -1e12, 1e18])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_a_far_city_leaves_the_others_a_good_path(plain, far, as_matrix):
    mode, limit = plain
    points = np.vstack(((far, 0.3 * far), POINTS))
    data = np.linalg.norm(points[:, None] - points, axis=2) if as_matrix else points
    rest = ecen_mpi.solve(data, mode, effort=EFFORTS[mode]).tour[1:] - 1
    assert length_of(rest, lambda a, b: PLAIN[a, b], path=True) < 1.02 * limit


def test_a_run_that_rescales_its_costs_resumes_from_any_round(tmp_path):
    random = np.random.default_rng(2)
    problem, saved = Problem(10 ** random.uniform(0, 40, (12, 12))), []
    options = Options(effort=0.3)

    def keep(checkpoint):
        write_checkpoint(tmp_path / "state", checkpoint)
        saved.append(read_checkpoint(tmp_path / "state", identify(problem, options)))

    whole = run_job(Job(Machine(), problem, options, saver=Saver(lambda: len(saved) < 9, keep)))
    assert len({checkpoint.search["transform_ceiling"].item() for checkpoint in saved[1:]}) > 1
    for checkpoint in saved:
        resumed = run_job(Job(Machine(), problem, options, resume_from=checkpoint))
        assert resumed.tour.tolist() == whole.tour.tolist()
