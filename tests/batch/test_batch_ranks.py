"""A batch on several ranks, and through signals and kills."""

import os
import re
import signal

import numpy as np
import pytest
from processes import ECEN, ecen, finish, kill_all, rank_pids, refusal, started, wait_until

from ecen_mpi.batch import solver
from ecen_mpi.cli import batch as command
from ecen_mpi.cli.arguments import Parser
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.run import pipeline
from ecen_mpi.support.errors import SignalledError

MANY = "uniform:60", "--count=150", "--effort=0.02"


def output_of(path, *words, **options):
    done = ecen("batch", *words, "--out", path, **options)
    assert done.returncode == 0, done.stderr
    return path.read_bytes()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return output_of(tmp_path_factory.mktemp("batch") / "out.txt", *MANY)


@pytest.mark.parametrize("ranks", [2, 3])
def test_real_ranks_write_the_same_file(mpirun, ranks, unbroken, tmp_path):
    lines = tmp_path / "out.txt"
    assert output_of(lines, *MANY, under=mpirun(ranks)) == unbroken
    few = "uniform:3000", "--count=2", "--effort=0.01"  # messages are long, and 3 ranks share
    output_of(stack := tmp_path / "alone.npz", *few)
    assert output_of(lines, stack, few[-1], under=mpirun(ranks)) == output_of(lines, *few)


@pytest.mark.parametrize("ending", ["txt", "npz", "jsonl", "csv"])
def test_simulated_ranks_write_the_same_file(ending, tmp_path):
    words, out = ("uniform:90", "grid:5", "--count=5", "--bound=60"), tmp_path / f"out.{ending}"
    alone = output_of(out, *words)
    for ranks in (2, 3, 23):
        assert output_of(out, *words, f"--simulate={ranks}") == alone


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGKILL])
def test_a_signal_to_a_worker_or_a_kill_resumes_to_the_same_file(
    mpirun, number, unbroken, tmp_path
):
    out, journal = tmp_path / "out.txt", tmp_path / "out.txt.partial" / "journal"
    with started(*mpirun(2), *ECEN, "batch", *MANY, "--out", out) as process:
        wait_until(lambda: journal.exists() and journal.stat().st_size > 20_000)
        os.kill(rank_pids(process.pid)[1], number)
        done = finish(process)
    assert done.returncode != 0 and not out.exists()
    assert number == signal.SIGKILL or "--resume goes on" in done.stderr
    assert output_of(out, *MANY, "--resume") == unbroken
    assert [path.name for path in tmp_path.iterdir()] == ["out.txt"]


def test_a_second_job_is_refused_and_a_killed_one_resumes(unbroken, tmp_path):
    out, journal = tmp_path / "out.txt", tmp_path / "out.txt.partial" / "journal"
    with started(*ECEN, "batch", MANY[0], "--count=100000", MANY[2], "--out", out) as process:
        wait_until(lambda: journal.exists() and journal.stat().st_size > 20_000)
        assert "another job" in refusal("batch", *MANY, "--out", out)
        kill_all(process)
    assert output_of(out, *MANY, "--resume", "--simulate=3") == unbroken


@pytest.fixture
def in_process(monkeypatch):
    """Run the command here, with a signal at the start of solve number `last`; list the jobs."""
    monkeypatch.setattr(command, "catch_signals", lambda _: None)
    run_job = pipeline.run_job

    def run(*words, last=None, interrupt=lambda job: setattr(job.stop, "signal", signal.SIGTERM)):
        jobs, parser = [], Parser("batch", None)

        def counted(job):
            if not job.machine.is_root:
                return run_job(job)
            jobs.append((job.problem.name, bool(job.resume_from and job.resume_from.search)))
            if len(jobs) == last:
                interrupt(job)
            return run_job(job)

        monkeypatch.setattr(pipeline, "run_job", counted)
        command.add_arguments(parser)
        try:
            command.run(parser.read(list(map(str, words))), Machine())
        except SignalledError:
            assert last
        return jobs

    return run


def test_a_resumed_batch_solves_only_what_is_missing_or_has_changed(in_process, unbroken, tmp_path):
    given, out = tmp_path / "in.txt", tmp_path / "out.txt"
    lines = unbroken.splitlines(keepends=True)[:9]
    given.write_bytes(b"".join(lines))
    in_process(given, MANY[2], "--out", out, last=7)
    journal = tmp_path / "out.txt.partial" / "journal"
    journal.write_bytes(journal.read_bytes()[:-5])  # the sixth record is torn
    assert "another effort" in ecen("batch", given, "--out", out, "--resume").stderr

    lines[1] = lines[8]
    given.write_bytes(b"".join(lines))
    jobs = in_process(given, MANY[2], "--out", out, "--resume")
    assert [name[-1] for name, _ in jobs] == list("26789")
    assert out.read_bytes() == b"".join(lines)


def test_earlier_work_is_set_aside_without_resume(in_process, tmp_path):
    words = "grid:4", "--count=3", "--out", tmp_path / "out.csv"
    in_process(*words, last=3)
    with pytest.warns(UserWarning, match=r"out\.csv\.partial\.1"):
        assert len(in_process(*words)) == 3
    (tmp_path / "out.csv.partial.1").rename(tmp_path / "out.csv.partial")
    assert len(in_process(*words, "--resume")) == 1


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_a_long_solve_resumes_from_its_checkpoint(in_process, ranks, monkeypatch, tmp_path):
    def interrupt(job):
        rounds = iter(range(35, -1000, -1))  # of CEN, and then of the search
        job.callbacks.progress = lambda *_: setattr(job.stop, "signal", 15 * (next(rounds) < 0))

    monkeypatch.setattr(solver, "_SECONDS_PER_CHECKPOINT", 0.0)
    words, out = ("uniform:300", "--count=2", "--effort=0.15"), tmp_path / "out.txt"
    in_process(*words, "--out", out, f"--simulate={ranks}", last=1, interrupt=interrupt)
    monkeypatch.setattr(solver, "_SECONDS_PER_CHECKPOINT", 5.0)
    assert any(has_search for _, has_search in in_process(*words, "--out", out, "--resume"))
    assert out.read_bytes() == output_of(tmp_path / "unbroken.txt", *words)


def test_a_proof_resumes_from_its_checkpoint(in_process, monkeypatch, tmp_path):
    def interrupt(job):
        def once_bounded(_done, _length, lower_bound):
            if lower_bound > 0:
                job.stop.signal = signal.SIGTERM

        job.callbacks.bound = once_bounded

    monkeypatch.setattr(solver, "_SECONDS_PER_CHECKPOINT", 0.0)
    monkeypatch.setattr("ecen_mpi.bound.cuts.prover._SECONDS_PER_REPORT", 0.0)
    words = "uniform:250", "--count=1", "--effort=0.01", "--bound=600"
    in_process(*words, "--out", out := tmp_path / "out.txt", last=1, interrupt=interrupt)
    (state,) = (tmp_path / "out.txt.partial").glob("*.state")
    assert "proof_tree" in np.load(state)
    assert output_of(out, *words, "--resume") == output_of(tmp_path / "unbroken.txt", *words)


def test_progress_has_the_count_and_the_time_left(in_process, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("ecen_mpi.api.display._QUIET_SECONDS", 0.01)
    monkeypatch.setattr("ecen_mpi.batch.progress._SECONDS_PER_REPORT", 0.0)
    in_process("grid:4", "--count=200", "--out", tmp_path / "out.csv")
    assert re.search(r"\d+ of 200 instances, about \d+ s left", capsys.readouterr().err)
