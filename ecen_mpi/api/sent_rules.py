"""The way of a user's rules to ranks in other processes."""

import pickle
import sys

from ecen_mpi.control.rules import RuleGuard, Rules
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.support.errors import InputError


def packed(rules: Rules) -> bytes:
    """Return the rules as bytes for other processes, with lambdas and a notebook's functions."""
    import cloudpickle

    try:
        return pickle.dumps((sys.path, cloudpickle.dumps(rules)))
    except Exception as error:  # what a function refers to may refuse in any way
        raise InputError(
            f"the rules cannot be sent to other ranks: {error}; simulate= needs no sending"
        ) from error


def unpacked(machine: Machine, data: bytes) -> Rules:
    """Return the rules that `packed` gave, or raise InputError on all ranks. Collective."""
    folders, pickled = pickle.loads(data)
    sys.path += [folder for folder in folders if folder not in sys.path]
    rules = (guard := RuleGuard(machine)).call("loading the rules", pickle.loads, pickled)
    guard.raise_any()
    assert isinstance(rules, Rules)
    return rules
