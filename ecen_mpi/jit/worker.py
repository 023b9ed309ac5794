"""A helper process, which compiles those of the named kernels that no other process has taken."""

import gc
import sys
from importlib import import_module

from ecen_mpi.jit.cache import compile_unclaimed

if __name__ == "__main__":
    places = (name.split(":") for name in sys.argv[1:])
    kernels = [getattr(import_module(module), name).function for module, name in places]
    gc.set_threshold(200_000)  # the compiler makes many objects, and little garbage
    list(compile_unclaimed(kernels))
