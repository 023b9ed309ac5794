"""Jobs beside or inside other jobs: locks, inherited ranks, and ranks that are busy."""

import errno
import fcntl
import json
import os
import platform
import sys
import time

import pytest
from processes import ECEN, run, solved, started

from ecen_mpi.support import locks
from ecen_mpi.support.errors import InputError

HOLDER = """
import pathlib, sys
from ecen_mpi.support import locks, system
system.lock_byte = lambda *_, **__: None
locks._RENEWAL_SECONDS = 0.01
with locks.sole_writer(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


@pytest.fixture
def without_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "lockf", refuse)


@pytest.mark.parametrize("host", [platform.node(), "another-host"], ids=["here", "elsewhere"])
def test_without_locks_a_second_job_is_refused_until_the_first_is_dead(
    without_locks, host, monkeypatch, tmp_path
):
    monkeypatch.setattr(platform, "node", lambda: host)
    with started(sys.executable, "-c", HOLDER, out := tmp_path / "job.state") as first:
        first.stdout.readline()
        with pytest.raises(InputError, match="another job is writing"), locks.sole_writer(out):
            pass
        first.kill()
        first.wait()
    if host == "another-host":
        os.utime(tmp_path / ".job.state.lease", (0, time.time() - 29.9))
    with locks.sole_writer(out):
        assert (tmp_path / ".job.state.lease").read_text() == f"{host} {os.getpid()}"
    assert not list(tmp_path.iterdir())


PARENT = """
import subprocess, sys
if sys.argv[1] != "no MPI":
    from mpi4py import MPI
done = subprocess.run(sys.argv[2:], capture_output=True, text=True, close_fds=sys.argv[1] != "open")
print(done.stdout + done.stderr, end="", flush=True)
"""


@pytest.mark.parametrize(
    ("parent", "ranks"),
    [
        ("closed", 1),
        ("open", 1),
        pytest.param("no MPI", 1, marks=pytest.mark.one_mpi),
        pytest.param("closed", 2, marks=pytest.mark.one_mpi),
    ],
)
def test_a_command_that_a_rank_of_another_job_runs_is_a_job_of_its_own(mpirun, parent, ranks):
    words = ["grid:4", "--json", *(["-n2"] if ranks == 2 else [])]
    done = run(*mpirun(2), sys.executable, "-c", PARENT, parent, *ECEN, *words)
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(result["ranks"], result["length"]) for result in results] == [(ranks, 4)] * 2


@pytest.mark.ranks
def test_the_ranks_may_precede_the_command(tmp_path):
    assert solved("-n", 2, "batch", "grid:4", "--out", tmp_path / "out.csv")["ranks"] == 2
    assert len(solved("-n", 2, "doctor")["ranks"]) == 2


# Ranks 0 and 1 take turns, by files, so that neither is inside MPI while the other is.
LONG_MESSAGE = """
import itertools, pathlib, time
from mpi4py import MPI
from ecen_mpi.parallel.mpi import OverMPI

def wait_for(name):
    while not pathlib.Path(name).exists():
        time.sleep(0.001)

transport, long = OverMPI(MPI.COMM_WORLD), bytes(range(256)) * (1 << 14)
if transport.rank == 2:
    wait_for("sent")
    transport.send(b"so short", 0)
elif transport.rank == 1:
    transport.send(long, 0)
    transport.send(b"after it", 0)
    pathlib.Path("sent").touch()
    for look in itertools.count():
        wait_for(f"turn {look}")
        if pathlib.Path("done").exists():
            break
        transport.receive(0)
        pathlib.Path(f"looked {look}").touch()
else:
    wait_for("sent")
    values = []
    while b"so short" not in values:
        values.append(transport.receive(20))
        assert values[-1], "rank 2 is held up by rank 1"
    for look in itertools.count():
        while value := transport.receive(0):
            values.append(value)
        if len(values) == 3:
            pathlib.Path("done").touch()
        pathlib.Path(f"turn {look}").touch()
        if len(values) == 3:
            break
        wait_for(f"looked {look}")
    assert [value for value in values if value != b"so short"] == [long, b"after it"]
    print(look)
transport.finish_sending()
transport.close()
"""


def test_a_long_message_holds_up_no_other_and_needs_few_looks(mpirun, tmp_path):
    copied_twice = {"MPIR_CVAR_CH4_CMA_ENABLE": "0", "OMPI_MCA_smsc": "^cma,xpmem,knem"}
    done = run(*mpirun(3), sys.executable, "-c", LONG_MESSAGE, cwd=tmp_path, env=copied_twice)
    assert done.returncode == 0, done.stderr
    # For 4 MiB. Open MPI has only three fragments of 32 KiB under way at a time.
    assert int(done.stdout) <= (48 if "--oversubscribe" in mpirun(3) else 16)
