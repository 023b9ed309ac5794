"""The search by regions on several ranks, against one process."""

import functools
import json
import signal
import sys
from pathlib import Path

import processes
import pytest
from processes import run, signal_rank_one
from small_regions import COMMAND

WORDS = ["clustered:700", "--path", "--start=2", "--effort=0.25", "--json"]
solved = functools.partial(processes.solved, small_regions=True)


def regions_in(trace):
    return [e for e in map(json.loads, trace.read_text().splitlines()) if e["event"] == "region"]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    trace = tmp_path_factory.mktemp("alone") / "trace"
    return solved(*WORDS, "--trace", trace), regions_in(trace)


@pytest.mark.parametrize("ranks", [2, 3, 4, 5, 8])
def test_the_regions_are_those_of_one_process(tmp_path, alone, ranks):
    """There are at most four regions with a population, so eight ranks share them."""
    result = solved(*WORDS, "--trace", tmp_path / "trace", "--check", "--simulate", ranks)
    events = regions_in(tmp_path / "trace")
    assert (result["tour"], events) == (alone[0]["tour"], alone[1])
    assert max(event["region"] for event in events if event["tours"] > 1) == 3
    assert events[0]["level"] == 1 and events[-1]["pass"] >= 4
    for counter in ("pairs_crossed", "bands_grown"):  # no work is done twice
        shares, (whole,) = (
            [r[counter] for r in each["profile"] if r[counter]] for each in (result, alone[0])
        )
        assert sum(shares) == whole and len(shares) == ranks


@pytest.mark.parametrize(
    ("line", "number"),
    [
        (b'"level": 1', signal.SIGKILL),
        (b'"pass": 3', signal.SIGUSR1),
    ],
)
def test_a_killed_job_resumes_on_other_ranks(mpirun, tmp_path, alone, line, number):
    trace, words = tmp_path / "trace", [*COMMAND, *WORDS, "--checkpoint", tmp_path / "state"]
    signal_rank_one([*mpirun(2), *words, "--checkpoint-every=0"], trace, line, number)
    again = [*mpirun(3), *words] if number == signal.SIGUSR1 else [*words, "--simulate=13"]
    resumed = run(*again, "--resume", "--check")
    assert "resuming" in resumed.stderr
    assert json.loads(resumed.stdout)["tour"] == alone[0]["tour"]


def test_no_rank_is_left_to_a_region_that_the_effort_does_not_pay_for(tmp_path):
    words = ["uniform:600", "--effort=0.07", "--json", "--trace", tmp_path / "trace"]
    result = solved(*words, "--simulate=2")
    assert [e["region"] for e in regions_in(tmp_path / "trace") if e["effort"] > 0.025] == [0]
    built = [row["bands_grown"] for row in result["profile"] if row["bands_grown"]]
    assert min(built) > 8  # which is a rank's share of the thinned instance's tours


IN_WINDOWS = """
import mpi4py; mpi4py.rc.initialize = False
import small_regions
from ecen_mpi import cli
from ecen_mpi.parallel import windows
windows.LEAST_BYTES = 256
small_regions.give_to_the_command()
cli.main()
"""


def test_ranks_share_the_tours_as_those_of_a_large_instance_do(mpirun, alone):
    done = run(*mpirun(2), sys.executable, "-c", IN_WINDOWS, *WORDS, cwd=Path(COMMAND[1]).parent)
    assert json.loads(done.stdout)["tour"] == alone[0]["tour"], done.stderr
