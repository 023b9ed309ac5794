"""The simulation's clocks, failures and interfaces. Times are set by the test, never measured."""

import itertools
import json
import signal
import sys
import time

import numpy as np
import pytest
from PIL import Image
from processes import ECEN, ecen, finish, refusal, run, solved, started, wait_until

import ecen_mpi
from ecen_mpi.lab.scaling.measured import summary_of
from ecen_mpi.lab.scaling.study import Study
from ecen_mpi.parallel.counters import PHASES, SPAN
from ecen_mpi.parallel.network import FREE, Network
from ecen_mpi.parallel.simulation import core, simulate
from ecen_mpi.plotting.timeline import uses_of
from ecen_mpi.support.errors import DivergenceError


def test_a_call_ends_at_the_latest_arrival_plus_its_cost(work):
    def program(machine):
        work(machine.rank)
        times = [machine.now()]
        machine.allreduce_sum(np.zeros(1000, np.int64))  # 14,000 bytes, in 6 steps
        times.append(machine.now())
        work(machine.rank)
        machine.broadcast(np.zeros(125))  # 3 steps, which wait for the root alone
        return [*times, machine.now()]

    ends = [[r, 7 + 0.6 + 14, 21.6 + max(r, 3 * 1.1)] for r in range(8)]
    assert np.allclose(simulate(8, Network(0.1, 1000), program), ends)


TWO_HOSTS = Network(10, 100, ranks_per_host=2, local_latency=1, local_bandwidth=1000)
MIB = 1 << 20


def to_the_other_host(machine):
    held, wanted = np.array([0, 1, 2, 2, 2]), np.array([0, 0, 0, 1, 2])
    rows, into = np.zeros((int(machine.rank < 2), 50)), np.zeros((int(machine.rank >= 2), 50))
    machine.migrate(rows, held, wanted, into)


def shared_allgather(machine):
    machine.allgather_in_place(machine.shared_array((4 * MIB,), np.uint8))


@pytest.mark.parametrize(
    ("call", "seconds"),
    [
        # A step inside each host, and then both of its ranks send 800 bytes over its one link.
        (lambda m: m.allreduce_sum(np.zeros(100, np.int64)), (1 + 0.8) + (10 + 2 * 8)),
        # Halves inside the hosts and quarters between them, to scatter and again to gather.
        (lambda m: m.allreduce_sum(np.zeros(1000, np.int64)), 2 * ((1 + 4) + (10 + 2 * 20))),
        # Rank 0 sends to rank 2, and then each to its host's other rank.
        (lambda m: m.broadcast(np.zeros(100)), (10 + 8) + (1 + 0.8)),
        # One block of 200 bytes inside a host, and then two from each of its ranks to the other.
        (lambda m: m.allgather_in_place(np.zeros(100)), (1 + 0.2) + (10 + 2 * 2 * 2)),
        # A ring of three steps, in each of which one block leaves each host.
        (lambda m: m.allgather_in_place(np.zeros(MIB, np.uint8)), 3 * (10 + MIB / 4 / 100)),
        # The allocation; a fence; each host's half goes once to the other; a fence.
        (shared_allgather, (1 + 10) + 1 + 2 * (10 + 2 * MIB / 100) + 1),
        # Each rank has one neighbour on its host, and one on the other.
        (lambda m: m.exchange_halos(np.zeros((3, 25)), 4), (1 + 0.2) + (10 + 2)),
        # Both ranks of one host send their 400 bytes to the other host at once.
        (to_the_other_host, 10 + 2 * 4),
    ],
)
def test_a_call_over_two_hosts_takes_the_time_on_paper(work, call, seconds):
    def program(machine):
        call(machine)
        return machine.now()

    assert simulate(4, TWO_HOSTS, program) == pytest.approx([seconds] * 4)


def test_a_long_broadcast_is_scattered_and_gathered(work):
    def program(machine):
        machine.broadcast(np.zeros(80_000, np.uint8))
        return machine.now()

    scatter = gather = 3 * 1 + (40_000 + 20_000 + 10_000) / 1000
    assert simulate(8, Network(1, 1000), program) == pytest.approx([scatter + gather] * 8)


def test_a_group_inside_a_host_keeps_off_its_link(work):
    def program(machine):
        with machine.split(machine.rank // 2) as host:
            began = host.now()
            host.broadcast(np.zeros(125))
            return host.now() - began

    assert simulate(4, TWO_HOSTS, program) == pytest.approx([1 + 1] * 4)


def test_only_the_ranks_of_a_host_share_memory():
    def program(machine):
        array = machine.shared_array((1,), np.int64)
        if machine.owns_copy(array):
            array[0] = machine.rank
        machine.synchronise(array)
        whole = machine.shared_array((5,), np.int64)
        whole[machine.rank] = array[0]
        machine.allgather_in_place(whole)
        return whole.tolist()

    assert simulate(5, TWO_HOSTS, program) == [[0, 0, 2, 2, 4]] * 5


@pytest.mark.parametrize(("size", "receiver", "leaves"), [(9, 2, 0), (9000, 1, 0), (9000, 2, 500)])
def test_a_long_message_to_another_host_waits_for_its_senders_next_call(
    work, size, receiver, leaves
):
    def program(machine):
        if machine.rank == 0:
            machine.transport.send(bytes(size), receiver)
            work(500)
            machine.transport.receive(0)
        elif machine.rank == receiver:
            assert machine.transport.receive(1e6) == bytes(size)
        return machine.now()

    link = TWO_HOSTS.remote if receiver == 2 else TWO_HOSTS.local
    on_the_way = link.latency + size / link.bandwidth
    assert simulate(3, TWO_HOSTS, program)[receiver] == pytest.approx(leaves + on_the_way)


def test_a_halo_waits_only_for_the_neighbours(work):
    def program(machine):
        work(10 * (machine.rank == 0))
        machine.exchange_halos(np.zeros((3, 1)), 5)
        return machine.now()

    assert simulate(5, Network(1, np.inf), program) == [12, 12, 2, 2, 12]


def test_a_senders_messages_leave_one_after_another(work):
    def program(machine):
        if machine.is_root:
            machine.transport.send(bytes(800), 1)
            machine.transport.send(bytes(400), 2)
        else:
            machine.transport.receive(1e6)
        return machine.now()

    assert simulate(3, Network(1, 100), program) == [0, 1 + 8, 1 + 8 + 4]


def test_a_rank_receives_only_what_has_arrived_by_its_own_time(work):
    def program(machine):
        arrived = []
        for turn in range(3):
            work((10, 4)[machine.rank])
            if (machine.rank, turn) in ((0, 0), (1, 1)):  # at 10, and at 8
                machine.transport.send(b"", 1 - machine.rank)
            arrived.append(machine.transport.receive(0) is not None)
        return arrived

    assert simulate(2, Network(1.5, np.inf), program) == [[1, 0, 0], [0, 0, 1]]


@pytest.mark.parametrize("has_circles", [False, True])
def test_a_circle_takes_longer_turns_and_never_hears_too_soon(work, has_circles):
    turns = []

    def program(machine):
        machine.transport.expect_messages_in(machine.rank if has_circles else None)
        heard = None
        for step in range(1, 300):
            work(0.001)
            turns.append(machine.rank)
            if (machine.rank, step) == (0, 100):
                machine.transport.send(b"", 1)
            if machine.transport.receive(0) is not None:
                heard = machine.now()
        return heard

    heard = simulate(3, FREE, program)[1]
    assert 0.1 - 1e-9 < heard < (0.162 if has_circles else 0.102)
    changes = sum(before != after for before, after in itertools.pairwise(turns))
    assert changes < 400 if has_circles else changes > 400


def test_a_rank_is_not_charged_for_time_without_a_core():
    def program(machine):
        time.sleep(0.2)
        return machine.now()

    assert max(simulate(2, FREE, program)) < 0.1


def test_a_rank_is_not_charged_for_reading_its_clock(work, monkeypatch):
    stopped = core.thread_time
    monkeypatch.setattr(core, "thread_time", lambda: work(0.25) or stopped())

    def program(machine):
        for _ in range(10):
            work(1)
            machine.barrier()
        return machine.now()

    assert simulate(3, FREE, program) == [10, 10, 10]


@pytest.mark.parametrize(("extra", "delay"), [(150e-6, 0), (500e-6, 300e-6)])
def test_no_rank_waits_for_one_that_only_warms_up_after_another_process(
    work, monkeypatch, extra, delay
):
    cpu_time, absences = core.thread_time, []
    monkeypatch.setattr(core, "perf_counter", lambda: cpu_time() + sum(absences))

    def program(machine):
        work(1e-3)
        if machine.rank == 3:
            absences.append(0.01)
            work(extra)
        before = machine.now()
        machine.barrier()
        assert machine.now() >= before
        work(1e-3)
        return machine.now()

    assert simulate(4, FREE, program) == pytest.approx([2e-3 + delay] * 4)


def test_a_slow_core_takes_longer(work):
    def program(machine):
        work(3)
        return machine.now()

    assert simulate(3, FREE, program, slowdown=lambda rank: 1 + rank) == [3, 6, 9]


def report_on(program, counts, network=FREE):
    """Return the scaling report on a program that is timed as a solve's first phase would be."""

    def timed(machine):
        program(machine)
        machine.barrier()
        machine.counters.switch_to("nii")
        return [
            {"rank": machine.rank, "phase": p, **machine.counters.accounts[p].row()} for p in PHASES
        ]

    study = Study()
    for ranks in counts:
        profile = [row for rows in simulate(ranks, network, timed) for row in rows]
        seconds = dict.fromkeys(PHASES, 0) | dict.fromkeys(("total", "cen"), profile[0]["seconds"])
        facts = {"cities": 9, "effort": 1, "length": 1, "tour": [], "hosts": [], "simulated": True}
        facts |= {"ranks": ranks, "oversubscribed": False, "seconds": seconds, "profile": profile}
        study.runs.append(summary_of(facts | {"network": network.as_json()}))
    return study.reports()[0]


def assert_figures(row, **expected):
    assert {name: row[name] for name in expected} == {
        k: pytest.approx(v) for k, v in expected.items()
    }


def test_a_serial_delay_shows_as_the_serial_fraction(work):
    def program(machine):
        machine.from_root(lambda: work(10))
        work(90 / machine.size)

    report = report_on(program, (1, 2, 10, 30))
    assert [row["karp_flatt"] for row in report["predicted"][1:]] == pytest.approx([0.1] * 3)
    assert_figures(report["amdahl"]["predicted"], serial_fraction=0.1, limit=10)
    uses = {"computing": 10, "repeated": 0, "waiting": 9, "messages": 0}
    assert_figures(report["predicted"][2], speedup=100 / 19, computation_scalability=1, uses=uses)


def test_an_uneven_share_shows_as_load_balance(work):
    def program(machine):
        work(100 if machine.size == 1 else (20, 20, 40, 20)[machine.rank])

    row = report_on(program, (1, 4))["predicted"][1]
    assert_figures(row, load_balance=25 / 40, communication_efficiency=1, computation_scalability=1)
    assert_figures(row, global_efficiency=25 / 40, efficiency=25 / 40, imbalance=0.6)


def test_repeated_work_and_latency_show_in_the_other_two_metrics(work):
    row = report_on(lambda m: work(20 + 80 / m.size), (1, 4), Network(5, np.inf))["predicted"][1]
    closing = 10  # the counters' own last message, which counts as waiting
    assert_figures(row, load_balance=1, computation_scalability=100 / 160)
    assert_figures(row, communication_efficiency=40 / (40 + 10 + closing))
    assert_figures(row, uses={"computing": 25, "repeated": 15, "waiting": closing, "messages": 10})


def test_ranks_that_make_different_calls_are_named():
    def program(machine):
        if machine.rank == 1:
            machine.minloc(0.0, 0)
        elif machine.rank < 5:
            machine.broadcast(np.zeros(1 + (machine.rank == 4)))

    with pytest.raises(DivergenceError) as caught:
        simulate(6, Network(), program)
    lines = [
        line.partition(", from program (")[0].strip() for line in str(caught.value).splitlines()
    ]
    assert lines[1:] == [
        "ranks 0,2-3: waiting in broadcast of 8 bytes",
        "rank 1: waiting in minloc",
        "rank 4: waiting in broadcast of 16 bytes",
        "rank 5: finished",
    ]


def test_ranks_that_wait_in_different_groups_are_named():
    def program(machine):
        with machine.split(0) as group:
            (group if machine.rank else machine).barrier()

    with pytest.raises(DivergenceError, match="ranks 0-1: waiting in barrier"):
        simulate(2, Network(), program)


def test_an_exception_ends_every_rank():
    ended = []

    def program(machine):
        try:
            machine.total(1 // (machine.rank != 2))
        finally:
            ended.append(machine.rank)

    with pytest.raises(ZeroDivisionError) as caught:
        simulate(3, Network(), program)
    assert sorted(ended) == [0, 1, 2] and caught.value.__notes__ == ["on simulated rank 2 of 3"]


def test_seconds_and_the_time_limit_are_simulated():
    """At 100 s per hop, a run that took its simulated time would pass the test's time-out."""
    words = "uniform:200", "--simulate=4", "--latency=1e8"
    whole = solved(*words, "--effort=0.05")
    messages = sum(sum(row["messages"].values()) for row in whole["profile"] if row["rank"] == 0)
    assert whole["seconds"]["total"] == pytest.approx(messages * 2 * 100, rel=0.05)
    timed = solved(*words, "--time-limit", whole["seconds"]["total"])
    assert timed["stopped_by"] == "time_limit" and timed["effort"] == pytest.approx(0.05, rel=0.3)
    assert timed["tour"] == solved("uniform:200", f"--effort={timed['effort']}")["tour"]


def test_every_output_says_that_it_is_simulated(tmp_path):
    files = (
        "--timeline=t.json",
        "--timeline=t.svg",
        "--timeline=t.png",
        "--trace=trace",
        "--plot=p.svg",
    )
    done = ecen("uniform:80", "--effort=.1", "--simulate=3", "--profile", *files, cwd=tmp_path)
    for said in (
        "3 simulated ranks (5 us per hop, 10 GB/s)",
        " simulated (first",
        "simulated times",
    ):
        assert said in done.stdout
    for name in ("t.json", "t.svg", "trace", "p.svg"):
        assert "simulated" in (tmp_path / name).read_text()
    assert "5 us per hop" in (tmp_path / "t.svg").read_text()
    assert Image.open(tmp_path / "t.png").format == "PNG"
    assert "on 3 simulated ranks" in repr(ecen_mpi.solve("grid:9", simulate=3))


def test_a_timeline_is_cut_into_shares_of_time():
    spans = np.array([("nii", 0, 4, 0), ("gather", 0.5, 2, 1), ("unrecorded", 3.5, 4, 0)], SPAN)
    shares = [[0.5, 0, 1, 0.5], [0.5, 0.5, 0, 0], [0, 0.5, 0, 0], [0, 0, 0, 0.5]]
    assert uses_of(spans, np.arange(5.0)).tolist() == shares


def test_no_mpi_is_loaded():
    code = "import sys, ecen_mpi; print(ecen_mpi.solve('grid:16', simulate=4).ranks, *sys.modules)"
    printed = run(sys.executable, "-c", code).stdout
    assert printed.startswith("4 ") and "mpi4py" not in printed


def test_a_bound():
    alone, together = (
        ecen_mpi.solve("uniform:1100", effort=0, bound=b, simulate=n) for b, n in ((0, 1), (0.3, 4))
    )
    assert 0.75 * alone.length < together.lower_bound < together.length


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--simulate=100000000"], "would fit"),
        (["uniform:20000", "--simulate=4000"], "simulating 4,000 ranks needs"),
        (["--simulate=0"], "1 or more"),
        (["--latency=3"], "need --simulate"),
        (["--ranks-per-host=3"], "need --simulate"),
        (["--simulate=2", "--local-latency=3"], "need --ranks-per-host"),
        (["--simulate=2", "--bandwidth=0"], "above 0"),
        (["missing.csv", "--simulate=3"], "missing.csv"),
    ],
)
def test_refusals(words, cause, monkeypatch):
    monkeypatch.setenv("ECEN_MPI_MEMORY_GIB", "16")
    assert cause in refusal(*words)


@pytest.mark.parametrize(
    "options", [{"ranks": 2}, {"simulate": 2.5}, {"latency": -1}, {"simulate": True}]
)
def test_refusals_of_solve(options):
    with pytest.raises(ecen_mpi.InputError):
        ecen_mpi.solve("grid:4", **{"simulate": 2} | options)


def test_a_signal_saves_a_run_that_one_rank_resumes(tmp_path):
    words = "uniform:300", "--checkpoint", tmp_path / "state", "--resume", "--json"
    with started(*ECEN, *words, "--simulate=5", "--time-limit=60", "--checkpoint-every=0") as job:
        wait_until((tmp_path / "state").exists)
        job.send_signal(signal.SIGTERM)
        done = finish(job)
    effort = f"--effort={json.loads(done.stdout)['effort'] + 0.1}"
    assert done.returncode == 143
    assert solved(*words, effort)["tour"] == solved("uniform:300", effort)["tour"]


def test_pdb_stops_on_each_rank():
    commands = ["from ecen_mpi.cen.band import Band", "break Band.read_out, self.machine.rank > 0"]
    commands += ["continue", "p 'rank', self.machine.rank"] * 2 + ["quit"]
    words = "-m", "pdb", "-m", "ecen_mpi", "grid:9", "--simulate=3"
    printed = run(sys.executable, *words, stdin="\n".join(commands)).stdout
    assert "('rank', 1)" in printed and "('rank', 2)" in printed
