"""The Enhanced Convex-Elastic Net for the travelling salesman problem, on MPI ranks.

The names in `__all__` are the public interface. Every submodule is private.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecen_mpi.formats.instances import read_instance
    from ecen_mpi.problem.instance import Instance
    from ecen_mpi.problem.options import ThesisParameters
    from ecen_mpi.problem.result import Result
    from ecen_mpi.solve import solve
    from ecen_mpi.support.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "Instance", "Result", "ThesisParameters", "read_instance", "solve"]

_HOMES = {
    "InputError": "support.errors",
    "Instance": "problem.instance",
    "Result": "problem.result",
    "ThesisParameters": "problem.options",
    "read_instance": "formats.instances",
    "solve": "solve",
}


class _Package(ModuleType):
    """Imports on first use, so that the command can limit thread pools before NumPy loads."""

    def __getattr__(self, name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: object) -> None:
        # Importing the module `solve` must not hide the function `solve`.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _Package
