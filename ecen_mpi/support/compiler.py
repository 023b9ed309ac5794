"""Annotated Python to machine code, and machine code to bytes. The only importer of Numba."""

import functools
import pickle
import sys
from collections.abc import Callable
from types import FunctionType, NoneType
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import binding
from numba.core import serialize
from numba.core.compiler import CompileResult

# Without the reference-counting runtime, passing a tuple of arrays to a helper costs nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean, NoneType: numba.void}


@functools.cache
def target() -> str:
    """Everything but the source that decides what machine code comes out."""
    settings = numba.config
    return repr(
        (
            (sys.version, numba.__version__, np.__version__),
            (binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()),
            (settings.CPU_NAME, settings.CPU_FEATURES, settings.BOUNDSCHECK, int(settings.OPT)),
        )
    )


def _numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if get_origin(annotation) is Annotated:
        _, element, dimensions = get_args(annotation)
        return numba.types.Array(numba.from_dtype(np.dtype(element)), dimensions, "C")
    if get_origin(annotation) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(a) for a in get_args(annotation)])
    fields = get_type_hints(annotation, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(f) for f in fields], annotation)


def _compile(function: Callable[..., Any], **options: bool) -> Any:
    """Compile a copy of `function` that sees compiled helpers. The original stays plain Python."""
    namespace = function.__globals__ | {"int": np.int64}  # Numba's own int() keeps a uint32 narrow
    for name in function.__code__.co_names:
        if isinstance(namespace.get(name), FunctionType) and hasattr(namespace[name], "inline"):
            namespace[name] = _compile_helper(namespace[name])
    types = get_type_hints(function, include_extras=True)
    signature = _numba_type(types.pop("return"))(*map(_numba_type, types.values()))
    return numba.njit(signature, **_OPTIONS, **options)(FunctionType(function.__code__, namespace))


@functools.cache
def _compile_helper(function: Any) -> Any:
    return _compile(function, no_cpython_wrapper=True, forceinline=function.inline)


def compile_kernel(function: Callable[..., Any]) -> bytes:
    (result,) = _compile(function).overloads.values()
    return serialize.dumps(result._reduce())


def link_kernel(function: Callable[..., Any], code: bytes) -> Callable[..., Any]:
    """Make stored code callable, without the 0.4 s that Numba's own cache spends on imports."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(code)))
    dispatcher.disable_compile()
    return dispatcher
