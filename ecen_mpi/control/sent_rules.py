"""The way of a user's rules to ranks in other processes.

The user's own code travels by value, with its globals as they are now. A rank that imported it
would get the state in its file, or another file of the same name. Libraries are imported as usual.
"""

import io
import marshal
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from ecen_mpi.control.rules import RuleGuard, Rules
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.errors import InputError, require


class SentRules(NamedTuple):
    """Pickled rules, with the sender's import path and the names of the user's own modules."""

    pickled: bytes
    folders: list[str]
    own_modules: frozenset[str]


def packed(rules: Rules) -> SentRules:
    """Return the rules for other processes, with lambdas and a notebook's functions."""
    import cloudpickle

    own = {name for name, module in list(sys.modules.items()) if _is_own(name, module)}
    functions = [getattr(rule, "func", rule) for rule in vars(rules).values()]  # of partials too
    homes = {getattr(function, "__module__", None) or "builtins" for function in functions}
    homes = {name for name in homes if name in sys.modules and not _is_standard(name)}
    with ExitStack() as stack:
        for name in (own | homes) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return SentRules(_pickled(rules), list(sys.path), frozenset(own))
        except Exception as error:  # what a function refers to may refuse in any way
            raise InputError(
                f"the rules cannot be sent to other ranks: {error}; simulate= needs no sending"
            ) from error


def _pickled(rules: Rules) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):  # cloudpickle drops the file, which tracebacks quote
                return marshal.loads, (marshal.dumps(value),)
            return super().reducer_override(value)

    file = io.BytesIO()
    Pickler(file).dump(rules)
    return file.getvalue()


def _is_standard(name: str) -> bool:
    package = name.partition(".")[0]
    return package in ("ecen_mpi", "__main__") or package in sys.stdlib_module_names


def _is_own(name: str, module: object) -> bool:
    """Return whether a module is Python source that is not part of an installed library."""
    if not isinstance(module, ModuleType) or _is_standard(name):
        return False
    file = Path(vars(module).get("__file__") or "")
    is_source = file.suffix == ".py" and vars(module).get("__name__") == name
    return is_source and not any(map(_holds_libraries, file.parents))


@cache
def _holds_libraries(folder: Path) -> bool:
    is_usual = folder.name in ("site-packages", "dist-packages") or (folder / "os.py").exists()
    return is_usual or (str(folder) in sys.path and any(folder.glob("*.dist-info")))


class _ImportBar:
    """A finder for `sys.meta_path` that refuses to import some modules."""

    def __init__(self, names: frozenset[str]) -> None:
        self._names = names

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        require(
            name not in self._names,
            f"the rules would import {name} anew on other ranks, without any changes to it. Import "
            "it outside the rule, and use its plain functions; or give simulate=",
        )


@contextmanager
def unpacked(machine: Machine, sent: SentRules | None, own: Rules | None) -> Iterator[Rules]:
    """Yield the rules that were sent, or else `own`, or raise InputError everywhere. Collective."""
    if sent is None:
        yield own or Rules()
        return
    folders, bar = list(sys.path), _ImportBar(sent.own_modules)
    sys.path[:0] = sent.folders
    sys.meta_path.insert(0, bar)
    try:
        guard = RuleGuard(machine)
        rules = guard.call("loading the rules", pickle.loads, sent.pickled)
        guard.raise_any()
        assert isinstance(rules, Rules)
        yield rules
    finally:
        sys.meta_path.remove(bar)
        sys.path[:] = folders
