"""The search by regions on several ranks, against one process."""

import functools
import json
import signal

import processes
import pytest
from processes import run, signal_rank_one
from small_regions import COMMAND

WORDS = ["clustered:700", "--path", "--start=2", "--effort=0.16", "--json"]
solved = functools.partial(processes.solved, small_regions=True)


def regions_in(trace):
    return [e for e in map(json.loads, trace.read_text().splitlines()) if e["event"] == "region"]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    trace = tmp_path_factory.mktemp("alone") / "trace"
    return solved(*WORDS, "--trace", trace), regions_in(trace)


@pytest.mark.parametrize("ranks", [2, 3, 4, 5, 8])
def test_the_regions_are_those_of_one_process(tmp_path, alone, ranks):
    """There are at most four regions, so eight ranks share them in every pass."""
    result = solved(*WORDS, "--trace", tmp_path / "trace", "--check", "--simulate", ranks)
    events = regions_in(tmp_path / "trace")
    assert (result["tour"], events) == (alone[0]["tour"], alone[1])
    assert max(event["region"] for event in events) == 3 and events[-1]["pass"] >= 5
    assert any(event["level"] and event["effort"] > 0.08 for event in events)  # thinned again
    for counter in ("pairs_crossed", "bands_grown"):  # no work is done twice
        shares, (whole,) = (
            [r[counter] for r in each["profile"] if r[counter]] for each in (result, alone[0])
        )
        assert sum(shares) == whole and len(shares) == ranks


@pytest.mark.parametrize(
    ("line", "number"),
    [
        (b'"level": 1', signal.SIGKILL),
        (b'"pass": 4', signal.SIGUSR1),
    ],
)
def test_a_killed_job_resumes_on_other_ranks(mpirun, tmp_path, alone, line, number):
    trace, words = tmp_path / "trace", [*COMMAND, *WORDS, "--checkpoint", tmp_path / "state"]
    signal_rank_one([*mpirun(2), *words, "--checkpoint-every=0"], trace, line, number)
    again = [*mpirun(3), *words] if number == signal.SIGUSR1 else [*words, "--simulate=13"]
    resumed = run(*again, "--resume", "--check")
    assert "resuming" in resumed.stderr
    assert json.loads(resumed.stdout)["tour"] == alone[0]["tour"]


def test_ranks_agree_on_the_interim_tours_of_a_pass_that_is_cut_short(tmp_path):
    def traced(*more):
        words = "uniform:350", "--effort=0.157", "--json", "--check", "--trace", tmp_path / "trace"
        tour = solved(*words, *more)["tour"]
        return tour, [json.loads(line) for line in (tmp_path / "trace").read_text().splitlines()]

    (tour, events), (shared, theirs) = traced(), traced("--simulate=3")
    assert events[-1]["event"] == "interim"
    assert (tour, events[-1]) == (shared, theirs[-1])


def test_no_rank_is_left_to_a_region_that_the_effort_does_not_pay_for(tmp_path):
    words = ["uniform:600", "--effort=0.012", "--json", "--trace", tmp_path / "trace"]
    result = solved(*words, "--simulate=2")
    assert [event["tours"] for event in regions_in(tmp_path / "trace")] == [1, 1, 1, 1, 4]
    assert [row["rank"] for row in result["profile"] if row["pairs_crossed"]] == [0, 1]


def test_ranks_share_the_tours_of_a_large_instance(mpirun):
    """At this size the tours lie in shared memory, and the budget pays for three regions."""
    solve = functools.partial(processes.solved, "uniform:400000", "--effort=0.006")
    result = solve(under=mpirun(2))
    assert result["tour"] == solve("--simulate=3")["tour"]
    assert result["length"] < 0.99 * result["cen_length"]
