"""Fixtures for the tests of simulated ranks."""

from types import SimpleNamespace

import pytest

from ecen_mpi.parallel.simulation import core


@pytest.fixture
def work(monkeypatch):
    """Stop the system's clock for the simulation, and return a function that advances it."""
    system = SimpleNamespace(seconds=0.0)
    for clock in ("perf_counter", "thread_time"):
        monkeypatch.setattr(core, clock, lambda: system.seconds)
    return lambda seconds: setattr(system, "seconds", system.seconds + seconds)
