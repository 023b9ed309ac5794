"""The scheduler, on simulated ranks whose tasks take times that are known on paper."""

import numpy as np
import pytest

from ecen_mpi.parallel.network import FREE, Network
from ecen_mpi.parallel.simulation import simulate
from ecen_mpi.parallel.tasks.lane import TeamKind
from ecen_mpi.parallel.tasks.scheduler import Interruption
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.parallel.tasks.subteams import Subteam, with_helpers
from ecen_mpi.parallel.tasks.team import Paused, Task

STEP = 1 / 1024  # seconds


def led(work, ranks, program, network=FREE, slowdown=None, is_due=lambda machine: False):
    """Return a program's value and the time at its end. Each rank's context is `work`."""

    def on(machine):
        session = Session(machine, work)
        value = session.lead(lambda: program(session.scheduler), lambda: is_due(machine))
        ended = machine.now()
        session.close()
        return value, ended

    return simulate(ranks, network, on, slowdown)[0]


def steps(team, count, *needed):
    """A task of so many steps, which gives up its rank after 16 if it takes turns."""
    for done in range(1, count + 1):
        team.context(STEP)
        team.pause()
        if team.takes_turns and done == 16 < count:
            return Paused((count - done, *needed), (count - done) / 1024)
    return team.now(), *needed


def results_of(scheduler, tasks):
    for order, task in enumerate(tasks):
        scheduler.submit(task, order)
    return [scheduler.take(task.key) for task in tasks]


def tasks_of(counts):
    return [Task(number, steps, (count,)) for number, count in enumerate(counts)]


def same(context):
    return context


def leading(team, counts):
    """A task that has tasks of so many steps run by its helpers, and returns their ranks."""
    with with_helpers(team, same) as scheduler:
        return [result.rank for result in results_of(scheduler, tasks_of(counts))]


def test_a_slow_rank_gets_fewer_tasks(work):
    results, _ = led(
        work,
        3,
        lambda scheduler: results_of(scheduler, tasks_of([16] * 180)),
        slowdown=lambda rank: 4 if rank == 2 else 1,
    )
    assert np.bincount([result.rank for result in results]) == pytest.approx([80, 80, 20], abs=1.5)


def test_withdrawn_tasks_take_no_time_until_they_are_submitted_again(work):
    def program(scheduler):
        for order, task in enumerate([*tasks_of([64, 8]), Task(2, steps, (32,), needs=0)]):
            scheduler.submit(task, order)
        withdrawn = scheduler.withdraw({0, 2})
        (first,) = scheduler.take(1).value
        assert scheduler.unfinished == 0
        for task, order in withdrawn:
            scheduler.submit(task, order)
        return first, *scheduler.take(2).value

    (first, last, (needed,)), _ = led(work, 1, program)
    assert (first, needed, last) == pytest.approx((8 * STEP, 72 * STEP, 104 * STEP))


def test_three_tasks_take_two_ranks_the_time_of_one_and_a_half(work):
    _, ended = led(work, 2, lambda scheduler: results_of(scheduler, tasks_of([256] * 3)))
    assert ended == pytest.approx(384 * STEP, abs=16 * STEP)


def test_a_task_gets_the_result_that_it_needs_and_others_pass_it(work):
    tasks = [Task("a", steps, (15,)), Task("b", steps, (1,), needs="a"), Task("c", steps, (1,))]
    (a, b, c), _ = led(work, 3, lambda scheduler: results_of(scheduler, tasks))
    assert b.value[1] == a.value
    assert c.value[0] < a.value[0] < b.value[0]


def test_a_long_task_of_the_leader_holds_no_rank_up(work):
    tasks = tasks_of([8, 2000, *[8] * 200])
    results, _ = led(work, 2, lambda scheduler: results_of(scheduler, tasks))
    assert results[1].rank == 0
    assert results[150].value[0] == pytest.approx(150 * 8 * STEP, rel=0.02)


def test_a_long_message_holds_no_other_rank_up(work):
    tasks = [Task("long", repeated, (10**6,)), *tasks_of([8] * 10)]
    network = Network(0.0, 1e4)  # on which the long result takes 100 s

    def program(scheduler):
        for order, task in enumerate(tasks):
            scheduler.submit(task, order)
        return scheduler.take(9), "long" in scheduler.results

    (last, has_long_come), ended = led(work, 3, program, network)
    assert last.value[0] <= ended < 1 and not has_long_come


def repeated(team, count):
    return bytes(count)


def test_a_rank_that_runs_out_of_tasks_joins_another_at_once(work):
    tasks = [Task(0, leading, ([8] * 72,), most_helpers=1), Task(1, steps, (64,))]
    _, ended = led(work, 2, lambda scheduler: results_of(scheduler, tasks))
    assert ended == pytest.approx(320 * STEP, abs=24 * STEP)


def test_no_rank_joins_a_task_while_another_is_waiting(work):
    tasks = [Task("long", leading, ([8] * 40,), most_helpers=1), *tasks_of([16] * 8)]
    (long, *short), _ = led(work, 2, lambda scheduler: results_of(scheduler, tasks))
    assert short[-1].value[0] == pytest.approx(128 * STEP, abs=2 * STEP)
    assert set(long.value[:16]) == {1} and 0 in long.value[16:]


def test_idle_ranks_are_shared_evenly_and_up_to_each_tasks_limit(work):
    tasks = [Task(n, leading, ([16] * 60,), most_helpers=most) for n, most in enumerate((0, 9, 9))]
    results, _ = led(work, 9, lambda scheduler: results_of(scheduler, tasks))
    assert [len(set(result.value)) for result in results] == [1, 4, 4]


def counting(team, first):
    with with_helpers(team, same) as scheduler:
        for number in range(first, 40):
            scheduler.submit(Task(number, steps, (4,)), order=number)
            while number not in scheduler.results:
                try:
                    scheduler.wait(lambda: number in scheduler.results)  # noqa: B023
                except Interruption:
                    team.report_state(number)
    return 40 - first


def test_a_running_task_is_saved_and_goes_on(work):
    def program(scheduler):
        scheduler.submit(Task("count", counting, (0,)), order=0)
        scheduler.wait(lambda: scheduler.team.now() > 0.04)
        asked = scheduler.team.now()
        scheduler.save(["count", "unknown"])
        return asked, scheduler.states["count"], scheduler.take("count").value

    (asked, state, counted), _ = led(work, 2, program)
    assert (state, counted) == (pytest.approx(asked / (4 * STEP), abs=1), 40)


def test_an_urgent_task_goes_ahead_of_one_that_has_begun(work):
    def program(scheduler):
        urgent = Subteam(scheduler.team, same, bool, TeamKind.URGENT)
        urgent.invite([1])
        scheduler.submit(Task("long", steps, (500,)), order=0)
        scheduler.wait(lambda: scheduler.team.now() > 0.1)
        urgent.assign(Task("short", steps, (5,)), [1])
        return scheduler.team.now(), urgent.take_all("short", 1)[0], scheduler.take("long")

    (sent, short, long), _ = led(work, 2, program)
    assert short.rank == long.rank == 1
    assert short.value[0] == pytest.approx(sent + 5 * STEP, abs=STEP)
    assert long.value[0] == pytest.approx(505 * STEP)


def test_any_rank_can_interrupt_the_program(work):
    def is_due(machine):
        return machine.rank == 2 and machine.now() > 0.25

    tasks = tasks_of([5000] * 3)
    value, ended = led(work, 3, lambda scheduler: results_of(scheduler, tasks), is_due=is_due)
    assert value is None and 0.25 < ended < 0.3


def test_every_message_is_counted_at_both_ends(work):
    def on(machine):
        session = Session(machine, work)
        session.lead(lambda: session.scheduler.ask(Task(0, repeated, (5000,)), [1, 2]))
        session.close()
        account = machine.counters.accounts[machine.counters.phase]
        return account.messages["migration"], account.bytes["migration"] // 5000

    # A question, its answer, and the end of the program.
    assert simulate(3, FREE, on) == [(6, 2), (3, 1), (3, 1)]
