import gc
import os
import signal
from pathlib import Path

import pytest
import warm
from hypothesis import HealthCheck, settings
from processes import launcher_words

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "mpirun" in item.fixturenames:
            item.add_marker(pytest.mark.ranks)


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Compile once, so that no child process spends its time-out on it."""
    warm.load()
    gc.freeze()  # the collector need not go through all modules and tests again and again


@pytest.fixture(scope="session")
def tsplib():
    if chosen := os.environ.get("ECEN_MPI_TSPLIB"):
        assert Path(chosen, "lin318.tsp").is_file(), f"no TSPLIB files in {chosen}"
        return Path(chosen).resolve()
    beside = Path(__file__).parents[2] / "shared" / "tsplib"
    if not beside.is_dir():
        pytest.skip("set ECEN_MPI_TSPLIB to a folder of TSPLIB files")
    return beside


@pytest.fixture
def mpirun():
    """The words that start a command on some ranks."""
    return launcher_words


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="cities.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture(autouse=True, scope="session")
def ctrl_c():
    """Handle SIGINT as in a terminal. A shell starts background jobs with it ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
