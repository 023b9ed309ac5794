"""Compiled kernels are shared safely, and are never stale."""

import shutil
import sys
from pathlib import Path

import pytest
from processes import TIMEOUT, finish, run, started

import ecen_mpi

MEASURE = "import ecen_mpi; print(ecen_mpi.Instance([(0, 0)] + [(3, 4)] * 99).length(range(100)))"
KEY = "from ecen_mpi.numerics.streams import round_key; print(round_key(1, 2, 3))"
LATE_LOADS = """
import sys, ecen_mpi
from ecen_mpi.run.modes import MODES
from ecen_mpi.jit import kernels as jit
mode = MODES[sys.argv[1]]
jit.load_kernels(*mode.kernels(3000, float(sys.argv[2]) * mode.default_budget(3000)))
jit._load = lambda kernels: print(*(kernel.__name__ for kernel in kernels), end="")
ecen_mpi.solve(ecen_mpi.read_instance("uniform:3000"), sys.argv[1], effort=float(sys.argv[2]))
"""
BOTH_MODES = """
import ecen_mpi
print(*ecen_mpi.solve("uniform:40", "thesis", effort=0.1).tour)
print(*ecen_mpi.solve("clustered:300", effort=0.3).tour)  # through kicks and EAX
"""
WITH_A_FAULT = "from ecen_mpi.jit import compiler\n{}\n"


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


@pytest.fixture
def package(tmp_path):
    """A copy of the layers that a kernel needs, which Python prefers in the folder above it."""
    copy = tmp_path / "ecen_mpi"
    for layer in ("jit", "numerics", "support"):
        shutil.copytree(Path(ecen_mpi.__file__).with_name(layer), copy / layer)
    (copy / "__init__.py").touch()
    return copy


def test_an_edit_to_a_helper_in_another_file_is_seen(cache, package):
    (package / "numerics" / "probe.py").write_text(
        "from ecen_mpi.jit.kernels import kernel\nfrom ecen_mpi.numerics.streams import uniform\n"
        "@kernel\ndef probe(key: int) -> float:\n    return uniform(key)\n"
    )
    words = sys.executable, "-c", "from ecen_mpi.numerics.probe import probe; print(probe(0))"
    before = float(run(*words, env=cache, cwd=package.parent).stdout)
    streams = package / "numerics" / "streams.py"
    streams.write_text(streams.read_text().replace("+ 0.5)", "+ 0.25)"))
    assert float(run(*words, env=cache, cwd=package.parent).stdout) == before / 2


@pytest.mark.parametrize(("mode", "effort"), [("fast", 0.02), ("fast", 0.3), ("thesis", 0.002)])
def test_no_kernel_is_loaded_on_the_clock(mode, effort):
    done = run(sys.executable, "-c", LATE_LOADS, mode, effort)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_a_numba_with_other_internals_gives_the_same_values(cache, package):
    """The first fault strikes when a kernel is compiled, the second when a stored one is loaded."""
    shutil.copy(Path(__file__).with_name("sample_kernels.py"), package / "numerics")
    program = WITH_A_FAULT + "from ecen_mpi.numerics.sample_kernels import main; main()"
    cache["NUMBA_CACHE_DIR"] = str(package.parent / "numba")
    for fault in ("compiler._OPTIONS['_gone'] = True", "", "compiler.pickle = None"):
        done = run(sys.executable, "-c", program.format(fault), env=cache, cwd=package.parent)
        assert done.stdout == "5.0 inf -3 4.0 2.0 -3\n", done.stderr
        assert done.stderr.count("internals are not as expected") == (1 if fault else 0)


@pytest.mark.compiles_all
def test_both_modes_give_the_same_tours_without_the_internals():
    """This compiles for over a minute, unless Numba's own cache has the kernels already."""
    usual = run(sys.executable, "-c", BOTH_MODES)
    program = WITH_A_FAULT.format("compiler.pickle = None") + BOTH_MODES
    done = run(sys.executable, "-c", program, timeout=5 * TIMEOUT)
    assert done.stdout == usual.stdout and done.stdout.count("\n") == 2, done.stderr
    assert done.stderr.count("internals are not as expected") == 1
