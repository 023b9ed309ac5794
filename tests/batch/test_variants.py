"""`solve_many` with rules, seeds and initial tours, and what started ranks are sent."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from processes import run
from scipy.spatial.distance import cdist

import ecen_mpi
from ecen_mpi import BatchError, InputError, Instance, Rules, solve, solve_many

STACK = np.random.default_rng(3).random((3, 20, 2))
QUIET = Rules(noise=lambda u, d_max, iteration: 0.01 * d_max * (2 * u - 1))
THESIS = {"mode": "thesis", "effort": 0.05}


def tours(results):
    return [result.tour.tolist() for result in results]


@pytest.mark.parametrize(
    "where",
    [{}, {"simulate": 2}, {"simulate": 7}, pytest.param({"ranks": 2}, marks=pytest.mark.ranks)],
)
def test_each_instance_has_its_seed_and_initial_tour_and_the_rules(where):
    firsts = [range(20), None, np.random.default_rng(0).permutation(20)]
    each = [
        solve(STACK[0], seed=seed, initial_tour=first, rules=QUIET, **THESIS)
        for seed, first in enumerate(firsts, 5)
    ]
    options = {"seed": range(5, 8), "initial_tour": firsts, **THESIS}
    results = solve_many([STACK[0]] * 3, rules=QUIET, **options, **where)
    assert tours(results) == tours(each) != tours(solve_many([STACK[0]] * 3, **options))
    assert [result.seed for result in results] == [5, 6, 7]


def test_one_initial_tour_serves_all():
    results = solve_many(STACK, initial_tour=range(20), effort=0, bound=0)
    assert tours(results) == [list(range(20))] * 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"seed": [1, 2]}, "one for each of the 3"),
        ({"seed": [1, 2, -3]}, "whole number"),
        ({"initial_tour": [range(20)] * 4}, "one for each of the 3"),
        ({"initial_tour": [None, [0, 1], None]}, "instance 1: "),
        ({"rules": QUIET}, "thesis"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve_many(STACK, **options)


@pytest.mark.ranks
def test_a_rule_that_fails_on_a_real_rank_gives_its_traceback():
    with pytest.raises(BatchError, match=r"(?s)rule noise failed.*ZeroDivisionError"):
        solve_many(STACK, rules=Rules(noise=lambda *_: 1 / 0), ranks=2, **THESIS)


class Loader:
    """Like a data loader, it has a length, and yields one buffer again and again."""

    def __init__(self, arrays, wrap):
        self.arrays, self.wrap = arrays, wrap

    def __len__(self):
        return len(self.arrays)

    def __iter__(self):
        buffer = np.empty_like(self.arrays[0])
        for array in self.arrays:
            buffer[:] = array
            yield self.wrap(buffer)


@pytest.mark.parametrize(
    ("wrap", "where"),
    [
        (np.asarray, {"simulate": 3}),
        (Instance, {"simulate": 3}),
        (memoryview, {"simulate": 3}),
        pytest.param(np.asarray, {"ranks": 2}, marks=pytest.mark.ranks),
    ],
)
def test_an_iterable_may_refill_one_buffer(wrap, where):
    matrices = [cdist(points, points) for points in STACK]
    assert tours(solve_many(Loader(matrices, wrap), **where)) == tours(map(solve, matrices))


OWN_RULES = """
import settings
SHARE = 0.0
def noise(u, d_max, iteration):
    return SHARE * settings.FACTOR * d_max * (2 * u - 1)
def importing(u, d_max, iteration):
    import settings
    return settings.FACTOR * u
"""
CALLER = """
import ecen_mpi, my_rules, settings
def tour(rule, **options):
    rules = ecen_mpi.Rules(noise=rule)
    options |= {"effort": 0.01, "initial_tour": range(20), "rules": rules}
    return ecen_mpi.solve("uniform:20", "thesis", **options).tour.tolist()
unchanged = tour(my_rules.noise)
my_rules.SHARE, settings.FACTOR = 0.01, 5
assert tour(my_rules.noise, ranks=2) == tour(my_rules.noise) != unchanged
try:
    tour(my_rules.importing, ranks=2)
except ecen_mpi.InputError as error:
    print(error)
"""


@pytest.mark.ranks
def test_started_ranks_run_the_callers_rules_as_they_are_now(write, tmp_path):
    (tmp_path / "code").mkdir()
    write(OWN_RULES, "code/my_rules.py")
    write("FACTOR = 0", "code/settings.py")
    for name in ("my_rules", "settings", "numpy"):
        write("raise SystemExit('the working folder is imported')", f"{name}.py")
    done = run(sys.executable, write(CALLER, "code/main.py"), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "would import settings anew" in done.stdout


def test_steps_say_why_another_thread_cannot_take_one_and_go_on():
    steps, unbroken = (ecen_mpi.steps(STACK[0], ranks=2, effort=0) for _ in range(2))
    cities = [next(steps).city]
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="can go on only there"):
        pool.submit(next, steps).result()
    assert cities + [step.city for step in steps] == [step.city for step in unbroken]


def test_steps_may_be_made_in_one_thread_and_taken_in_another():
    steps, taken = ecen_mpi.steps(STACK[0], ranks=2, effort=0.01), []
    thread = threading.Thread(target=taken.extend, args=[steps])
    thread.start()
    thread.join()
    assert taken[-1].kind == "draw"
