"""The task farm on an MPI communicator. These tests run under mpirun, with pytest-mpi."""

import numpy as np
import pytest

from ecen_mpi.parallel import farm
from ecen_mpi.parallel.machine import Machine

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture
def machine():
    from mpi4py import MPI

    return Machine(MPI.COMM_WORLD)


class Steps:
    """A task of so many steps, whose result is the size of its group at each of them."""

    def __init__(self, group, steps, state):
        self.group, self.steps, self.sizes = group, steps, state["sizes"].tolist() if state else []

    @property
    def result(self):
        return self.sizes if len(self.sizes) == self.steps else None

    @property
    def progress(self):
        return len(self.sizes) / self.steps

    def step(self):
        self.sizes.append(self.group.total(1))
        return True

    def state(self):
        return {"sizes": np.array(self.sizes * self.group.is_root, int)}


def results_of(machine, steps):
    tasks = farm.Farm(machine)
    for _ in range(2 * sum(steps)):
        tasks.work(range(len(steps)), lambda group, n, state: Steps(group, steps[n], state))
    tasks.close()
    return [tasks.results[n] for n in range(len(steps))]


@pytest.fixture(autouse=True)
def one_step_per_slice(monkeypatch):
    monkeypatch.setattr(farm, "_SLICE_SECONDS", 0)


def test_idle_ranks_join_the_last_task(machine):
    *short, long = results_of(machine, [2] * (machine.size - 1) + [5])
    assert short == [[1, 1]] * (machine.size - 1)
    assert long == [1, 1, *[machine.size] * 3]


def test_no_rank_joins_a_task_while_another_is_waiting(machine):
    first, *others = results_of(machine, [6] + [1] * 2 * (machine.size - 1))
    assert others == [[1]] * len(others)
    assert first == [1, 1, 1, *[machine.size] * 3]  # a task's set-up takes a slice too


def test_each_task_keeps_its_own_state_as_groups_grow(machine):
    steps = [1 + 2 * (5 * n % 8) for n in range(machine.size)]
    results = results_of(machine, steps)
    assert list(map(len, results)) == steps
    for step in range(max(steps)):
        sizes = [sizes[step] for sizes in results if step < len(sizes)]
        assert min(sizes) == machine.size // len(sizes) and sum(sizes) <= machine.size


def test_values_of_any_length_go_along_their_routes(machine):
    routes = {rank: rank + 1 for rank in range(machine.size - 1)}
    arrived = machine.send_pickled("x" * (1 + machine.rank), routes)
    assert arrived == ("x" * machine.rank or None)
