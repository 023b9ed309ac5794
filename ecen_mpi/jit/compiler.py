"""Compile annotated Python to machine code, and serialise that code. Only this imports Numba.

`compile_kernel` and `link_kernel` use Numba's internals, for faster code and a quicker start. They
raise if those have changed, and `compile_plainly` then does the job with the public API alone.
"""

import functools
import pickle
import sys
from collections.abc import Callable, Iterable
from types import FunctionType, NoneType
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import binding

from ecen_mpi.support.arrays import Array

# Without the reference-counting runtime, passing a tuple of arrays to a helper costs nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {
    int: numba.int64,
    float: numba.float64,
    np.uint64: numba.uint64,
    np.float32: numba.float32,
    bool: numba.boolean,
    NoneType: numba.void,
}


@functools.cache
def target() -> str:
    """Return a string that identifies all that decides the machine code, apart from the source.

    It holds the versions of Python, Numba and NumPy, the processor, and Numba's settings. Where
    those name a processor to compile for, this host's plays no part.
    """
    settings = numba.config
    name = binding.get_host_cpu_name() if settings.CPU_NAME is None else None
    features = binding.get_host_cpu_features().flatten() if settings.CPU_FEATURES is None else None
    return repr(
        (
            (sys.version, numba.__version__, np.__version__),
            (name, features),
            (settings.CPU_NAME, settings.CPU_FEATURES, settings.BOUNDSCHECK, int(settings.OPT)),
        )
    )


def _numba_type(annotation: Any) -> Any:
    """Convert the annotation of a scalar, array, tuple or named tuple to its Numba type."""
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if get_origin(annotation) is Annotated:
        _, element, dimensions = get_args(annotation)
        return numba.types.Array(numba.from_dtype(np.dtype(element)), dimensions, "C")
    if get_origin(annotation) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(a) for a in get_args(annotation)])
    fields = get_type_hints(annotation, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(f) for f in fields], annotation)


def _signature(function: Callable[..., Any]) -> Any:
    """Return the Numba signature that a function's annotations describe.

    A helper that takes any `Array` has None, and so is compiled for the types of each call.
    """
    types = get_type_hints(function, include_extras=True)
    if Array in types.values():
        return None
    return _numba_type(types.pop("return"))(*map(_numba_type, types.values()))


def callees_of(function: Callable[..., Any]) -> dict[str, FunctionType]:
    """Return the plain functions of the helpers and kernels that a function calls, by name."""
    named = ((name, function.__globals__.get(name)) for name in function.__code__.co_names)
    plain = {name: getattr(value, "function", value) for name, value in named}  # of a kernel
    return {n: f for n, f in plain.items() if isinstance(f, FunctionType) and hasattr(f, "inline")}


def _rebound(function: Callable[..., Any], compile_helper: Callable[[Any], Any]) -> FunctionType:
    """Return a copy of `function` whose calls to helpers and kernels go to compiled versions.

    `compile_helper` compiles each function that is called. The original stays plain Python.
    """
    namespace = function.__globals__ | {"int": np.int64}  # Numba's own int() keeps a uint32 narrow
    namespace |= {name: compile_helper(called) for name, called in callees_of(function).items()}
    return FunctionType(function.__code__, namespace)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function and its helpers for the annotated types, and return Numba's dispatcher."""
    compiler = numba.njit(_signature(function), **_OPTIONS, **options)
    return compiler(_rebound(function, _compile_helper))


@functools.cache
def _compile_helper(function: Any) -> Any:
    """Compile a function, once, for calls from compiled code only, inlined if it is marked so."""
    options = {"no_cpython_wrapper": True, "forceinline": function.inline}
    return _compile(function, pipeline_class=_helper_pipeline(), **options)


def _stub_of(names: Iterable[str]) -> Any:
    """Return an LLVM module that defines these symbols, as zeroed variables, and nothing else."""
    return binding.parse_assembly("".join(f'@"{name}" = common global i64 0\n' for name in names))


@functools.cache
def _helper_pipeline() -> type:
    """Return a Numba compiler that stops at LLVM's intermediate code, before the passes on modules.

    That is all that a kernel takes of its helpers. It saves a quarter of the time to compile.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Library(JITCodeLibrary):  # type: ignore[misc]
        _final_module: Any

        def _finalize_final_module(self) -> None:
            """Emit only the module's zeroed variables, through which Numba links its objects."""
            whole = self._final_module
            names = (v.name for v in whole.global_variables if v.linkage == binding.Linkage.common)
            stub = _stub_of(names)
            stub.triple, stub.data_layout = whole.triple, whole.data_layout
            self._final_module = stub
            super()._finalize_final_module()
            self._final_module = whole

        def _optimize_final_module(self) -> None:
            """Do nothing: the kernel is optimised as a whole."""

    class Pipeline(Compiler):  # type: ignore[misc]
        def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
            super().__init__(typing, target, Library(target.codegen(), "helper"), *others)

    return Pipeline


def compile_kernel(function: Callable[..., Any]) -> bytes:
    """Compile a function with Numba, and return its machine code as bytes that can be stored.

    Numba would store its intermediate code too, for other functions to inline. None does, so only
    the names of its symbols are kept, which halves the time to load it.
    """
    from numba.core import serialize

    (result,) = _compile(function).overloads.values()
    (name, kind, (object_code, bitcode)), *rest = result._reduce()
    module = binding.parse_bitcode(bitcode)
    symbols = (*module.functions, *module.global_variables)
    stub = _stub_of(each.name for each in symbols if not each.is_declaration)
    return serialize.dumps(((name, kind, (object_code, stub.as_bitcode())), *rest))


def link_kernel(function: Callable[..., Any], code: bytes) -> Callable[..., Any]:
    """Return a callable that runs `code`, the stored machine code of `function`.

    This avoids the 0.4 s that Numba's own cache spends on imports.
    """
    from numba.core.compiler import CompileResult

    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(code)))
    dispatcher.disable_compile()
    return dispatcher


@functools.cache
def compile_plainly(function: Any, digest_of: Callable[[Any], str]) -> Callable[..., Any]:
    """Compile a function and its helpers with Numba's public API and disk cache alone.

    That cache misses edits in other files, so `digest_of(function)`, a digest of the sources, is
    added to the compiled function's name.
    """
    copy = _rebound(function, lambda helper: compile_plainly(helper, digest_of))
    copy.__qualname__ += f"_{digest_of(function)}"
    try:
        return numba.njit(_signature(function), error_model="numpy", cache=True)(copy)
    except RuntimeError:  # it has nowhere to write
        return numba.njit(_signature(function), error_model="numpy")(copy)
