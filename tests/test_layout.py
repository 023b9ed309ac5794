"""Imports point down, MPI stays in one package, and a run loads its kernels before its clock."""

import re
import sys
from pathlib import Path

import pytest
from processes import run

import ecen_mpi

PACKAGE = Path(ecen_mpi.__file__).parent
LAYERS = ["cli", "lab plotting", "solve run formats", "cen nii", "problem parallel", "support"]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}
LATE_LOADS = """
import sys, ecen_mpi
from ecen_mpi.run import load_mode
from ecen_mpi.support import jit
load_mode(sys.argv[1])
jit._load = lambda kernels: print(*(kernel.__name__ for kernel in kernels), end="")
ecen_mpi.solve(ecen_mpi.read_instance("uniform:3000"), sys.argv[1], effort=0.02)
"""


def sources():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if not part.startswith("__"):
            yield path, part, path.read_text()


def test_imports_point_down():
    for path, part, text in sources():
        for imported in re.findall(r"from ecen_mpi\.(\w+)", text):
            assert DEPTH[imported] >= DEPTH[part], f"{path} imports {imported}"


def test_only_parallel_imports_mpi4py():
    importing = {part for _, part, text in sources() if re.search(r"(from|import) mpi4py", text)}
    assert importing == {"parallel"}


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_no_kernel_is_loaded_on_the_clock(mode):
    done = run(sys.executable, "-c", LATE_LOADS, mode)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
