"""Failures around a run, such as a full disk, none of which may cost the tour."""

import io
import json
import shlex
import sys
from pathlib import Path

import pytest
from processes import ECEN, ecen, refusal, run, solved, started, wait_until

import ecen_mpi

needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")


def in_shell(script, folder, **options):
    """Run a line of bash in which `ecen` is the command."""
    return run(
        "bash", "-c", f'ecen() {{ {shlex.join(ECEN)} "$@"; }}; {script}', cwd=folder, **options
    )


def python(code, **options):
    done = run(sys.executable, "-c", code, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@needs_full_device
@pytest.mark.parametrize("errors", ["2>/dev/full", "2>&-", "2> >(true)"])
def test_a_log_that_cannot_be_written(tmp_path, errors):
    words = "uniform:300 --effort 0.1 --tour x.tour --checkpoint x.state --resume --trace x.png"
    done = in_shell(f"ecen {words} --json {errors}", tmp_path)
    assert done.returncode == 0 and len(json.loads(done.stdout)["tour"]) == 300
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.png", "x.state", "x.tour"]
    assert (tmp_path / "x.png").read_text().startswith('{"event": "start"')


@needs_full_device
@pytest.mark.ranks
def test_ranks_outlive_a_full_log(tmp_path):
    done = in_shell("ecen -n 2 grid:16 --tour x.tour --trace x.csv 2>/dev/full", tmp_path)
    assert done.returncode == 0 and (tmp_path / "x.tour").exists()


@needs_full_device
def test_progress_that_cannot_be_shown(monkeypatch):
    with Path("/dev/full").open("wb", 0) as full:
        monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(full, write_through=True))
        assert ecen_mpi.solve("grid:16", progress=True).length == 16


@needs_full_device
def test_a_full_disk_is_named_and_the_rest_is_written(tmp_path):
    done = in_shell("ecen grid:16 --tour x.tour >/dev/full", tmp_path)
    assert done.returncode == 2 and done.stderr.endswith("No space left on device\n")
    assert "Traceback" not in done.stderr and (tmp_path / "x.tour").exists()
    (tmp_path / "full.csv").symlink_to("/dev/full")
    done = ecen("grid:16", "--tour=full.csv", "--tour=y.csv", "--trace=/dev/full", cwd=tmp_path)
    assert done.returncode == 2 and "cannot write full.csv" in done.stderr
    assert [line for line in done.stdout.splitlines() if "wrote" in line] == ["wrote       y.csv"]


def test_a_checkpoint_that_failed_is_not_said_to_be_written(tmp_path):
    solved("uniform:300", "--effort=0", "--checkpoint=x.state", cwd=tmp_path)
    done = in_shell(
        "ulimit -f 1; ecen uniform:300 --effort .1 --checkpoint x.state --resume", tmp_path
    )
    assert done.returncode == 0 and "cannot write x.state" in done.stderr
    assert "wrote" not in done.stdout


CAPPED = """
import resource, sys
from ecen_mpi.bound import methods
from ecen_mpi.cli import main

def load_then_cap(packages, load=methods.load_methods):
    load(packages)
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 2**22, used + 2**22))

methods.load_methods = load_then_cap
main()
"""


def test_a_bound_that_runs_out_of_memory_leaves_the_tour(tmp_path):
    """The cap is set when the bound begins, so that it suits any machine's libraries."""
    words = "uniform:200000", "--effort=0", "--bound=600", "--tour=x.tour"
    done = run(sys.executable, "-c", CAPPED, *words, cwd=tmp_path)
    assert done.returncode == 2 and "the bound ran out of memory" in done.stderr
    assert "wrote       x.tour" in done.stdout
    assert len((tmp_path / "x.tour").read_text().splitlines()) == 200_007


def test_the_tour_is_written_before_the_bound_and_again_if_shorter(tmp_path):
    tour = tmp_path / "x.tour"
    with started(*ECEN, "uniform:3000", "--effort=0", "--bound=600", "--tour", tour) as job:
        wait_until(tour.exists)
        assert job.poll() is None
    result = solved("uniform:60", "--effort=0", "--bound=600", "--tour", tour)
    assert result["length"] < result["cen_length"] and str(result["length"]) in tour.read_text()


def test_one_checkpoint_has_one_writer(tmp_path):
    words = "uniform:2000", "--time-limit=600", "--checkpoint", tmp_path / "x.state"
    with started(*ECEN, *words, "--trace", trace := tmp_path / "trace"):
        wait_until(trace.exists)
        assert "another job is writing" in refusal(*words, "--seed=1")


def test_a_small_run_resumes_to_the_unbroken_tour(tmp_path):
    words = "grid:49", "--checkpoint", tmp_path / "x.state", "--resume"
    solved(*words, "--effort=0.3")
    assert solved(*words, "--effort=1")["tour"] == ecen_mpi.solve("grid:49").tour.tolist()


@pytest.mark.ranks
@pytest.mark.one_mpi
def test_ranks_start_with_many_open_files():
    code = """
import os, resource, ecen_mpi
resource.setrlimit(resource.RLIMIT_NOFILE, (2000, 2000))
files = [os.open(os.devnull, os.O_RDONLY) for _ in range(1100)]
print(ecen_mpi.solve("grid:16", ranks=2).length)
"""
    assert float(python(code)) == 16


def test_the_proof_is_skipped_without_highs(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    assert ecen_mpi.solve("grid:36").proved_optimal  # which needs none
    result = ecen_mpi.solve("uniform:140", effort=0.1, bound=600)
    assert 0.98 * result.length < result.lower_bound < result.length
    assert "HiGHS cannot be loaded" in result.notes[-1]


def test_a_proof_works_after_the_program_has_used_highs_with_threads():
    code = """
import highspy, ecen_mpi
highs = highspy.Highs()
highs.silent(), highs.setOptionValue("threads", 3), highs.addVar(0, 1), highs.run()
print(ecen_mpi.solve("uniform:140", bound=600).proved_optimal)
"""
    assert python(code) == "True\n"


def test_a_user_without_a_home_gets_no_folder_named_after_it(tmp_path):
    code = """
import os, pwd
from ecen_mpi.jit.cache import directories
for name in ("HOME", "XDG_CACHE_HOME", "ECEN_MPI_CACHE", "NUMBA_CACHE_DIR"):
    os.environ.pop(name, None)
pwd.getpwuid = {}.__getitem__
print(*directories())
"""
    (work := tmp_path / "work").mkdir()
    assert python(code, cwd=work, env={"TMPDIR": str(tmp_path)}).startswith(f"{tmp_path}/ecen-mpi-")
    assert not list(work.iterdir())


def test_quitting_the_debugger_is_no_internal_error():
    code = """
import bdb
from ecen_mpi.cli import main
from ecen_mpi.run import pipeline
def quit_(job): raise bdb.BdbQuit
pipeline.run_job = quit_
main()
"""
    assert "the debugger has ended the run" in run(sys.executable, "-c", code, "grid:4").stderr


def test_an_ending_that_promises_another_format_gets_a_warning(tmp_path):
    done = ecen("grid:4", "--tour=x.tex", "--trace=x.csv", "--tour=x.txt", cwd=tmp_path)
    assert done.returncode == 0 and done.stderr.count("whatever its ending") == 2
