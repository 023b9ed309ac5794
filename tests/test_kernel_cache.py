"""Compiled kernels are shared safely, and are never stale."""

import shutil
import sys
from pathlib import Path

import pytest
from processes import finish, run, started

import ecen_mpi

MEASURE = "import ecen_mpi; print(ecen_mpi.Instance([(0, 0), (3, 4)]).length([0, 1]))"
KEY = "from ecen_mpi.support.streams import round_key; print(round_key(1, 2, 3))"


@pytest.fixture
def cache(tmp_path):
    return {"ECEN_MPI_CACHE": str(tmp_path / "cache")}


def test_one_of_two_processes_compiles(cache):
    words = sys.executable, "-c", KEY
    with started(*words, env=cache) as first, started(*words, env=cache) as second:
        both = [finish(first), finish(second)]
    assert both[0].stdout == both[1].stdout != ""
    assert sum("compiling" in done.stderr for done in both) == 1


def test_a_damaged_kernel_is_compiled_again(cache):
    first = run(sys.executable, "-c", KEY, env=cache)
    (stored,) = Path(cache["ECEN_MPI_CACHE"]).glob("*.bin")
    stored.write_bytes(stored.read_bytes()[:-9])
    again = run(sys.executable, "-c", KEY, env=cache)
    assert (again.stdout, "compiling" in again.stderr) == (first.stdout, True)


def test_an_unusable_cache_falls_back_on_the_temporary_folder(write, tmp_path):
    env = {"ECEN_MPI_CACHE": str(write("a file") / "cache"), "TMPDIR": str(tmp_path)}
    first, again = (run(sys.executable, "-c", MEASURE, env=env) for _ in range(2))
    assert (first.stdout, again.stdout, again.stderr) == ("10.0\n", "10.0\n", "")


def test_an_edit_to_a_helper_in_another_file_is_seen(cache, tmp_path):
    copy = shutil.copytree(Path(ecen_mpi.__file__).parent, tmp_path / "ecen_mpi")
    (copy / "lab" / "probe.py").write_text(
        "from ecen_mpi.support.jit import kernel\nfrom ecen_mpi.support.streams import uniform\n"
        "@kernel\ndef probe(key: int) -> float:\n    return uniform(key)\n"
    )
    words = sys.executable, "-c", "from ecen_mpi.lab.probe import probe; print(probe(0))"
    before = float(run(*words, env=cache, cwd=tmp_path).stdout)
    streams = copy / "support" / "streams.py"
    streams.write_text(streams.read_text().replace("+ 0.5)", "+ 0.25)"))
    assert float(run(*words, env=cache, cwd=tmp_path).stdout) == before / 2
