"""Imports point down, MPI stays in one package, and no module reaches into another."""

import ast
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import ecen_mpi

ROOT = Path(ecen_mpi.__file__).parents[1]
# A part may import from itself and from later lines. The first is the package's own `__init__`.
LAYERS = [
    "ecen_mpi __main__",
    "cli",
    "lab",
    "api",
    "batch",
    "plotting run",
    "formats",
    "bound checking",
    "search.plan",
    "search.regions search.whole",
    "search.eax",
    "search.construct",
    "search.problem",
    "search.lin_kernighan nii",
    "search.tour",
    "search",
    "cen",
    "control checkpoint",
    "problem parallel",
    "numerics",
    "jit",
    "support",
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts.split()}
# Other people's names, whose underscore is not ours to judge.
FOREIGN = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}  # of named tuples
FOREIGN |= {"_exit", "_rebuild", "_reduce"}


def modules(folder):
    for path in (ROOT / folder).rglob("*.py"):
        yield ".".join(path.relative_to(ROOT).with_suffix("").parts), ast.parse(path.read_text())


def part_of(name):
    inside = name.split(".")[1:]
    return next((p for p in (".".join(inside[:2]), *inside[:1]) if p in DEPTH), "ecen_mpi")


def imports(module, tree):
    """Every imported name, however and wherever it is written. Of a computed one, its start."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{source}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
            ("import_module", "__import__")
        ):
            yield ast.unparse(node.args[0]).removeprefix("f").strip("'").partition("{")[0]


def upward_imports(module, tree):
    here = part_of(module)
    ours = [name for name in imports(module, tree) if name.partition(".")[0] == "ecen_mpi"]
    return [name for name in ours if part_of(name) != here and DEPTH[part_of(name)] <= DEPTH[here]]


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in FOREIGN


def reaches(module, tree):
    """Private names that a module uses, but has not made itself."""
    nodes = list(ast.walk(tree))
    fields = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {
        field.attr
        for field in fields
        if isinstance(field.ctx, ast.Store) and ast.unparse(field.value) == "self"
    }
    used = [field.attr for field in fields if field.attr not in own]
    used += [name.rpartition(".")[2] for name in imports(module, tree)]
    used += [
        node.args[1].value
        for node in nodes
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) in ("getattr", "setattr")
        and isinstance(node.args[1], ast.Constant)
    ]
    return list(filter(is_private, used))


def test_imports_point_down():
    for module, tree in modules("ecen_mpi"):
        assert module == "ecen_mpi.__init__" or part_of(module) != "ecen_mpi", "it needs a layer"
        assert upward_imports(module, tree) == [], module


def test_only_parallel_imports_mpi4py():
    importing = {
        part_of(module)
        for module, tree in modules("ecen_mpi")
        if any(name.startswith("mpi4py") for name in imports(module, tree))
    }
    assert importing == {"parallel"}


@pytest.mark.parametrize("folder", ["ecen_mpi", "scripts"])
def test_no_module_reaches_into_another(folder):
    for module, tree in modules(folder):
        assert reaches(module, tree) == [], module


@pytest.mark.parametrize(
    "code",
    [
        "from ecen_mpi.cli.solve import run",
        "from ecen_mpi import __version__",
        "from ecen_mpi import api",
        "import ecen_mpi",
        "import os, ecen_mpi.run.job as job",
        "from ...run import job",
        "from .. import lin_kernighan",
        "def late():\n    from ecen_mpi.search.lin_kernighan import kicks",
        "importlib.import_module(f'ecen_mpi.cli.{name}')",
    ],
)
def test_an_upward_import_is_seen(code):
    assert len(upward_imports("ecen_mpi.search.tour.ring", ast.parse(code))) == 1


@pytest.mark.parametrize(
    "code",
    [
        "instance._problem",
        "self.search._awake = None",
        "from ecen_mpi.jit.kernels import _load",
        "getattr(instance, '_problem')",
    ],
)
def test_a_reach_is_seen(code):
    assert len(reaches("ecen_mpi.run.driver", ast.parse(code))) == 1


def test_no_two_classes_have_one_name():
    classes = Counter(
        node.name
        for _, tree in modules("ecen_mpi")
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in classes.items() if count > 1] == []
