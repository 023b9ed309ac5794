"""Tests of conditions on clusters: unlike processors, short memory, shells and pipes."""

import json
import os
import pty
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from processes import ECEN, finish, refusal, run, solved, started, wait_until

from ecen_mpi.parallel import environment, launch, memory

OLD_PROCESSOR = {
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2,-FMA4",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Nehalem",
}
ON_RANK_1 = 'test "${PMI_RANK:-$OMPI_COMM_WORLD_RANK}" = 0 || export $SETTINGS; exec "$@"'


@pytest.mark.one_mpi
def test_an_old_processor_gives_the_same_tour(mpirun, write):
    lattice = write("lat,lon\n" + "".join(f"{40 + n // 17},{n % 17}\n" for n in range(17 * 17)))
    words, tunables = [lattice, "--effort=0.3"], "GLIBC_TUNABLES=" + OLD_PROCESSOR["GLIBC_TUNABLES"]
    mixed = {"under": [*mpirun(2), "sh", "-c", ON_RANK_1, "sh"], "env": {"SETTINGS": tunables}}
    results = solved(*words), solved(*words, env=OLD_PROCESSOR), solved(*words, **mixed)
    assert len({(tuple(result["tour"]), result["length"]) for result in results}) == 1
    if "avx2" in Path("/proc/cpuinfo").read_text():
        assert any("differ in processor" in line for line in solved("doctor", **mixed)["warnings"])


DIVERGING = """
import os
from ecen_mpi.cli import main
from ecen_mpi.search.lin_kernighan import search

def in_reverse(trial, costs, proposals, awake, apply=search.apply_drawn):
    proposals.heads["time"] *= -1
    return apply(trial, costs, proposals, awake)

if os.environ.get("PMI_RANK", os.environ.get("OMPI_COMM_WORLD_RANK")) == "1":
    search.apply_drawn = in_reverse
main()
"""


def test_ranks_that_diverge_end_the_job(mpirun):
    done = run(*mpirun(3), sys.executable, "-c", DIVERGING, "uniform:500", "--time-limit=60")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("the ranks have diverged: 1 differ") == 1


SHARING = """
import sys
from ecen_mpi.cli import main
from ecen_mpi.run import pipeline
from ecen_mpi.parallel import launch, pages

def run_job(job, real=pipeline.run_job):
    address = job.problem.data.ctypes.data
    for span, rights, *_ in map(str.split, open("/proc/self/maps")):
        if int(span.split("-")[0], 16) <= address < int(span.split("-")[1], 16):
            print("shared" if rights.endswith("s") else "private", file=sys.stderr)
    return real(job)

if sys.argv.pop() == "no room":
    pages.free_shared_memory = lambda: 0
pipeline.run_job = run_job
main()
"""


@pytest.mark.parametrize(("room", "kind"), [("room", "shared"), ("no room", "private")])
def test_a_matrix_has_one_copy_per_host_or_else_a_warning(mpirun, tmp_path, room, kind):
    roads = np.random.default_rng(0).random((800, 800)) * (1 - np.eye(800))
    np.save(file := tmp_path / "roads.npy", roads)
    words = [file, "--effort=0.005", "--json"]
    done = run(*mpirun(3), sys.executable, "-c", SHARING, *words, room)
    assert json.loads(done.stdout)["tour"] == solved(*words)["tour"]
    assert done.stderr.count(kind) == 3
    assert done.stderr.count("each rank keeps its own copy") == (kind == "private")


def test_ranks_fill_a_shared_table_of_neighbours(mpirun, tmp_path):
    solved("uniform:180000", "--effort=0", "--tour", tour := tmp_path / "first.tour")
    words = ["uniform:180000", "--initial-tour", tour, "--effort=4e-9"]  # three rounds of a descent
    assert solved(*words, under=mpirun(3))["tour"] == solved(*words)["tour"]


def test_too_little_memory_is_reported_at_once(mpirun):
    message = refusal("uniform:10000000", under=mpirun(3), env={memory.OVERRIDE: "2.2"})
    assert "for 3 ranks" in message and "2 ranks per host would fit" in message


@pytest.mark.parametrize(
    ("line", "folder", "files"),
    [
        ("0::/job/task", "job", ("memory.max", "memory.current", "")),
        (
            "4:memory:/job/task",
            "memory/job",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ),
    ],
)
def test_a_parent_cgroup_limits_the_available_memory(monkeypatch, tmp_path, line, folder, files):
    texts = {
        "self/cgroup": line,
        "meminfo": "MemAvailable:   9000 kB",
        f"{folder}/{files[0]}": "5000",
        f"{folder}/{files[1]}": "3000",
        f"{folder}/memory.stat": f"{files[2]}inactive_file 500",
        f"{folder}/task/{files[0]}": "max",
    }
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.available_memory().free == 2500


STEP = {"SLURM_JOB_ID": "7", "SLURM_STEP_ID": "1", "SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "2"}


def test_a_step_inherits_from_a_shell_and_is_still_launched(monkeypatch):
    inherited = {"SLURM_PTY_PORT": "1", "PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.7.0"}
    for name, value in (STEP | inherited).items():
        monkeypatch.setenv(name, value)
    assert environment.detect() == ("Slurm's srun", 0, 2)
    assert "PMIX_RANK" not in os.environ


def test_a_command_that_is_typed_into_a_ranks_shell_runs_alone(tmp_path):
    ours, theirs = pty.openpty()
    words = ["sh", "-c", f"exec setsid --ctty --wait bash --norc -i <{os.ttyname(theirs)} 2>&0"]
    with started(*words, env=STEP | {"PMI_RANK": "0", "PMI_SIZE": "2"}) as shell:
        os.write(ours, f"{' '.join(ECEN)} grid:4 --json; exit\n".encode())
        assert json.loads(finish(shell).stdout)["ranks"] == 1
    os.close(ours)
    os.close(theirs)


def test_threads_are_asked_for_only_where_needed(monkeypatch):
    monkeypatch.setenv("MPI_LOCALNRANKS", "1")
    assert launch.thread_level("MPICH") == "funneled"
    monkeypatch.setenv("MPI_LOCALNRANKS", "9999")
    assert (launch.thread_level("MPICH"), launch.thread_level("Open MPI")) == (
        "multiple",
        "funneled",
    )
    monkeypatch.setenv("MPI4PY_RC_THREAD_LEVEL", "single")
    assert launch.thread_level("MPICH") == "single"


def test_a_signal_ends_the_wait_for_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with started(*ECEN, pipe) as process, pipe.open("w"):  # which opens once it is being read
        process.terminate()
        done = finish(process)
    assert done.returncode == 128 + signal.SIGTERM and "waiting for input" in done.stderr


def test_a_launcher_that_forwards_no_stdin_gives_an_error_not_a_hang():
    code = "from ecen_mpi.cli import main, pipes; pipes._TIMEOUT_SECONDS = 0.1; main()"
    with started(
        sys.executable, "-c", code, "-", env={"PMI_RANK": "0", "PMI_SIZE": "1"}
    ) as process:
        wait_until(lambda: process.poll() is not None)
        message = process.stderr.read()
        assert process.returncode == 2 and "give the file's name" in message
        assert "for 0.1 s" in message
