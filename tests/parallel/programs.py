"""Programs for a group of ranks that check their own results, on real MPI and in simulation."""

from functools import partial

import numpy as np
import pytest
from inside import ended_stage, solve_subset, subproblem_of

from ecen_mpi import InputError
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.graph import Graph
from ecen_mpi.bound.trees import ascent
from ecen_mpi.bound.trees.complete import minimum_tree
from ecen_mpi.bound.trees.nearest import new_index
from ecen_mpi.bound.trees.sparse import SparseGraph
from ecen_mpi.cen.lookahead_kernels import BID
from ecen_mpi.control.stop import Stop
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.parallel.tasks.team import Task
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.generators import clustered, uniform
from ecen_mpi.problem.options import Options
from ecen_mpi.problem.space.boxes import boxes_over
from ecen_mpi.search.construct.thinning import representatives
from ecen_mpi.search.eax.context import EaxContext
from ecen_mpi.search.eax.start_tours import StartTours
from ecen_mpi.support.errors import require

SETTINGS = [
    (ascent, "MOST_STEPS", 12),
    (ascent, "_CITIES_PER_VOTE", 0),
]
PROGRAMS = []


def program(function):
    PROGRAMS.append(function)
    return function


@program
def broadcasts_and_reductions(machine):
    rank, size = machine.rank, machine.size
    machine.broadcast(sent := np.full((2, 3), rank + 0.5))
    machine.allreduce_min(least := np.array([rank, -rank]))
    machine.allreduce_sum(total := np.array([1, rank], np.int16))
    assert (sent == 0.5).all() and least.tolist() == [0, 1 - size]
    assert total.tolist() == [size, sum(range(size))]
    assert machine.minloc(float(rank == 0), 100 - rank) == (0, 101 - size)
    machine.minloc_each(bids := np.array([(rank, 7), (1, 100 - rank)], BID))
    assert bids.tolist() == [(0, 7), (1, 101 - size)]


@program
def halos_go_round_a_ring_of_the_first_ranks(machine):
    for ring in (1, 2, machine.size):
        padded = np.array([[-1], [10 * machine.rank], [10 * machine.rank + 1], [-1]])
        machine.exchange_halos(padded, ring)
        halos = [10 * ((machine.rank - 1) % ring) + 1, 10 * ((machine.rank + 1) % ring)]
        assert padded[[0, -1], 0].tolist() == (halos if machine.rank < ring else [-1, -1])


@program
def gathers(machine):
    rank, size = machine.rank, machine.size
    joined = machine.allgather(np.full((rank, 2), rank))
    assert joined[:, 1].tolist() == [n for n in range(size) for _ in range(n)]
    assert machine.gather_objects({rank}) == [{n} for n in range(size)] * machine.is_root


@program
def shared_arrays_and_errors_from_the_root(machine):
    shared = machine.shared_array((2**20,), np.int64)
    shared[slice(*machine.block(2**20))] = np.arange(*machine.block(2**20))
    machine.allgather_in_place(shared)
    assert (shared == np.arange(2**20)).all() and machine.total(machine.owns_copy(shared)) == 1
    (copy,) = machine.shared_from_root(lambda: [np.ones(2**20)], wipe_source=True)
    assert copy.sum() == 2**20
    with pytest.raises(InputError, match="on the root"):
        machine.from_root(lambda: require(False, "on the root"))


@program
def groups_of_ranks_search_subsets_of_their_own(world):
    machine, group = world, world.rank % 2
    task = subproblem_of(uniform(60, 0)), np.arange(group, 60, 2), [(3, 4)], 0
    with machine.split(group) as half:
        assert half.size == (world.size + 1 - group) // 2
        assert solve_subset(half, *task) == solve_subset(Machine(), *task)


def repeated(team, word, times):
    return word * times


@program
def tasks_and_results_of_any_length_arrive(machine):
    session, sizes = Session(machine, None), [0, 1, 7, 9, 5000, 300_000] * machine.size

    def lead():
        for number, size in enumerate(sizes):
            session.scheduler.submit(Task(number, repeated, ("x" * size, 3)), order=number)
        return [session.scheduler.take(number) for number in range(len(sizes))]

    results = session.lead(lead)
    session.close()
    if machine.is_root:
        assert [each.value for each in results] == ["xxx" * size for size in sizes]
        assert {each.rank for each in results} == set(range(machine.size))


@program
def a_session_ends_with_long_messages_under_way(machine):
    for _ in range(2):
        session = Session(machine, None)
        task = Task("unheard", repeated, ("x" * 300_000, 2))
        session.lead(lambda: session.scheduler.assign(task, range(machine.size)))  # noqa: B023
        session.close()
    assert machine.transport.receive(0.01) is None


def start_tours_on(machine, problem, ahead):
    session = Session(machine, EaxContext(problem, problem.search_data(machine, Stop()), 5))
    builder, built = StartTours(session.scheduler), []

    def build(numbers):
        builder.order(range(numbers.start, numbers.stop + ahead))
        built.extend((tour.tolist(), work) for (tour, _), work in map(builder.take, numbers))

    for numbers in (range(3), range(3, 4), range(4, 21)):
        session.lead(partial(build, numbers))
        machine.barrier()
    session.close()
    return built


@program
def start_tours_are_those_of_one_process_however_early_they_are_built(world):
    problem = subproblem_of(uniform(900, 1))
    together = start_tours_on(world, problem, ahead=9)
    if world.is_root:
        assert together == start_tours_on(Machine(), problem, ahead=0)


@program
def a_population_of_fewer_tours_than_ranks_is_that_of_one_process(world):
    results = []
    for machine in (Machine(), world):
        tour, work = ended_stage(
            machine, subproblem_of(uniform(300, 1)), np.arange(300), 5, tours=2
        )
        results.append((tour.tolist(), work))
    assert results[0] == results[1]


@program
def ranks_thin_as_one_process_does(world):
    problem = subproblem_of(uniform(13_000, 1))
    alone, together = (representatives(machine, problem, 2, 7) for machine in (Machine(), world))
    assert alone.tolist() == together.tolist()


@program
def ranks_find_the_sparse_and_the_complete_tree_of_one_process(world):
    problem, results = Problem(clustered(700, 2), fixed_edges=[(0, 699), (5, 6)]), []
    rng, required = np.random.default_rng(0), np.array([699, 5 * 700 + 6])
    points, penalty = problem.metric.points, rng.integers(2**40, size=700)
    costs = Graph(Bounds(problem, Options(), np.arange(700))).costs
    names = np.flatnonzero(np.triu(rng.random((700, 700)) < 0.01 + np.eye(700, k=1), 1))
    for machine in (Machine(), world):
        first, end = machine.block(700)
        degrees, own = np.zeros(1 + end - first, np.int64), np.append(0.0, penalty[first:end])
        SparseGraph(machine, costs, names, required).degrees(own, degrees)
        index = new_index(costs, points, boxes_over(points), penalty)
        tree = minimum_tree(machine, index, np.zeros((0, 3), np.int64), Stop())
        results.append((machine.allgather(degrees[1:]).tolist(), tree.weight))
    assert results[0] == results[1]
    assert sum(results[0][0]) == 2 * 699


@program
def ranks_climb_to_the_bound_of_one_process(world):
    bounds, problem = [], Problem(clustered(600, 3))
    for machine in (Machine(), world):
        gap = Bounds(problem, Options(), np.arange(600))
        ascent.Ascent(machine, Graph(gap)).run(Stop(), np.inf, lambda: None)
        bounds.append(gap.lower_bound)
    assert bounds[1] == pytest.approx(bounds[0], rel=1e-6)
