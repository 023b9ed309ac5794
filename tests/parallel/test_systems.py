"""Runs finish, or say what is missing, when calls that only some systems have are taken away."""

import json
import os
import signal
import sys

import numpy as np
import pytest
from processes import ECEN, finish, run, solved, started, wait_until

from ecen_mpi import InputError, solve
from ecen_mpi.api import spawn
from ecen_mpi.parallel import launcher

NOT_LINUX = """
import ctypes, mmap, os, signal, socket, sys
sys.modules["fcntl"] = None
del os.getuid, os.sched_getaffinity, os.execve, os.memfd_create
del signal.SIGUSR1, signal.SIGUSR2, signal.SIGTSTP, signal.SIGHUP
del socket.AF_UNIX, mmap.MADV_DONTNEED

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith(("/proc", "/sys")):
        raise FileNotFoundError(arguments[0])
    if event == "ctypes.dlopen" and sys._getframe(2).f_globals["__name__"].startswith("ecen_mpi"):
        raise TypeError("no C library by that name")

sys.addaudithook(refuse)
"""
NO_WINDOWS = """
from mpi4py import MPI
from ecen_mpi.cli import main

class Refusing(MPI.Win):
    def Allocate_shared(*_, **__):
        raise MPI.Exception(MPI.ERR_WIN)

MPI.Win = Refusing
main()
"""
# Stands in for a launcher that puts the ranks on a host which lacks this one's temporary folder.
ELSEWHERE = """#!/bin/sh
case "$1" in --version) exit;; esac
rm -r "$TMPDIR"/ecen-mpi-*/input "$TMPDIR"/ecen-mpi-*/socket 2>/dev/null
shift 2
exec {} "$@"
"""
SQUARE = "0 0\n0 2\n1 2\n1 0\n"


@pytest.fixture
def not_linux(write, tmp_path):
    """Return the environment in which every Python process lacks what macOS or Windows lack."""
    write(NOT_LINUX, "sitecustomize.py")
    return {"PYTHONPATH": str(tmp_path)}


def test_one_rank_needs_none_of_them(not_linux, tmp_path):
    words = ["uniform:300", "--effort=0.1"]
    files = ["--checkpoint", tmp_path / "state", "--tour", tmp_path / "best.csv"]
    assert solved(*words, *files, env=not_linux)["tour"] == solved(*words)["tour"]
    assert solved("doctor", env=not_linux)["ranks"][0]["cpus"] == list(range(os.cpu_count()))
    code = "from ecen_mpi.numerics.streams import round_key; print(round_key(1, 2, 3))"
    cold = run(sys.executable, "-c", code, env=not_linux | {"ECEN_MPI_CACHE": str(tmp_path / "c")})
    assert cold.stdout == run(sys.executable, "-c", code).stdout and "compiling" in cold.stderr


@pytest.mark.one_mpi
def test_more_ranks_work_or_say_what_is_missing(mpirun, not_linux, tmp_path):
    roads = np.random.default_rng(0).random((800, 800)) * (1 - np.eye(800))
    np.save(file := tmp_path / "roads.npy", roads)
    result = solved("-n2", file, "--effort=0", env=not_linux)
    assert (result["ranks"], result["tour"]) == (2, solved(file, "--effort=0")["tour"])
    assert solved("-n2", "-", stdin=SQUARE, env=not_linux)["length"] == 6
    code = "import ecen_mpi; ecen_mpi.solve('grid:4', ranks=2)"
    assert (
        "InputError: ranks= needs Unix sockets"
        in run(sys.executable, "-c", code, env=not_linux).stderr
    )


def test_ranks_that_get_no_shared_memory_keep_copies(mpirun):
    words = ["uniform:300000", "--effort=0", "--json"]
    code = "import mpi4py; mpi4py.rc.initialize = False\n" + NO_WINDOWS
    done = run(*mpirun(2), sys.executable, "-c", code, *words)
    assert json.loads(done.stdout)["tour"] == solved(*words)["tour"]
    assert done.stderr.count("MPI gives no shared memory") == 1


def test_a_launcher_for_saved_input_gets_signals_and_leaves_no_file(mpirun, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    words = ["-n2", "-", "--time-limit=600", "--trace", trace := tmp_path / "trace", "--json"]
    with started(*ECEN, *words, env={"TMPDIR": str(scratch)}) as job:
        job.stdin.write("".join(f"{n} {n * n % 97}\n" for n in range(200)))
        job.stdin.close()
        job.stdin = None
        wait_until(lambda: trace.exists() and b"draw" in trace.read_bytes())
        job.send_signal(signal.SIGUSR1)
        done = finish(job)
    assert (done.returncode, json.loads(done.stdout)["stopped_by"]) == (138, "signal")
    assert not list(scratch.glob("ecen-mpi-*"))


@pytest.mark.one_mpi
def test_a_rank_on_another_host_is_refused_with_the_cause(mpirun, write, tmp_path_factory):
    stand_in = write(ELSEWHERE.format(" ".join(mpirun(2))), "mpirun")
    stand_in.chmod(0o755)
    env = {"TMPDIR": str(tmp_path_factory.mktemp("t"))}
    start = f"from ecen_mpi.parallel import launcher; launcher._find = lambda _: '{stand_in}'\n"
    command = start + "from ecen_mpi.cli import main; main()"
    done = run(sys.executable, "-c", command, "-n2", "-", stdin=SQUARE, env=env)
    assert done.returncode == 2 and "cannot read the standard input that was saved" in done.stderr
    call = start + "import ecen_mpi; ecen_mpi.solve('grid:4', ranks=2)"
    assert "cannot reach its caller" in run(sys.executable, "-c", call, env=env).stderr


def test_a_launcher_that_starts_nothing_is_not_waited_for(write, monkeypatch):
    stand_in = write('#!/bin/sh\n[ "$1" = --version ] || exec sleep 60\n', "mpirun")
    stand_in.chmod(0o755)
    monkeypatch.setattr(launcher, "_find", lambda _: str(stand_in))
    monkeypatch.setattr(spawn, "_START_SECONDS", 0.2)
    with pytest.raises(InputError, match=r"started no rank in 0\.2 s"):
        solve("grid:4", ranks=2)


def test_our_ranks_are_not_bound_unless_the_user_asks(mpirun, monkeypatch):
    cpus = sorted(os.sched_getaffinity(0))
    assert [rank["cpus"] for rank in solved("doctor", "-n2")["ranks"]] == [cpus, cpus]
    monkeypatch.setenv("OMPI_MCA_hwloc_base_binding_policy", "core")
    assert "--bind-to" not in launcher.Launcher().command(2, [])
