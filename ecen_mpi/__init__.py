"""The Enhanced Convex-Elastic Net for the travelling salesman problem, on MPI ranks.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ecen_mpi.support.version import __version__ as __version__

if TYPE_CHECKING:
    from ecen_mpi.api.instance import Instance, read_instance
    from ecen_mpi.api.many import solve_many
    from ecen_mpi.api.progress import Progress
    from ecen_mpi.api.records import Draw, Presentation
    from ecen_mpi.api.result import BatchError, Interrupted, Result
    from ecen_mpi.api.solve import solve
    from ecen_mpi.api.steps import steps
    from ecen_mpi.api.verify import verify
    from ecen_mpi.checking.checker import Verdict
    from ecen_mpi.control.rules import Rules
    from ecen_mpi.problem.options import ThesisParameters
    from ecen_mpi.support.errors import InputError

__all__ = [
    "BatchError",
    "Draw",
    "InputError",
    "Instance",
    "Interrupted",
    "Presentation",
    "Progress",
    "Result",
    "Rules",
    "ThesisParameters",
    "Verdict",
    "read_instance",
    "solve",
    "solve_many",
    "steps",
    "verify",
]

_MODULES = {
    "BatchError": "api.result",
    "Draw": "api.records",
    "InputError": "support.errors",
    "Instance": "api.instance",
    "Interrupted": "api.result",
    "Presentation": "api.records",
    "Progress": "api.progress",
    "Result": "api.result",
    "Rules": "control.rules",
    "ThesisParameters": "problem.options",
    "Verdict": "checking.checker",
    "read_instance": "api.instance",
    "solve": "api.solve",
    "solve_many": "api.many",
    "steps": "api.steps",
    "verify": "api.verify",
}


def __getattr__(name: str) -> object:
    """Return a public name, importing its module on first use.

    The delay lets the command limit thread pools before NumPy loads.
    """
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
