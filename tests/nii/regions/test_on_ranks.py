"""The search by regions on several ranks, against one process."""

import functools
import json
import signal

import pytest
from processes import run, signal_rank_one, solved
from small_regions import COMMAND

WORDS = ["clustered:700", "--path", "--start=2", "--effort=0.16", "--json"]


def regions_in(trace):
    return [e for e in map(json.loads, trace.read_text().splitlines()) if e["event"] == "region"]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    trace = tmp_path_factory.mktemp("alone") / "trace"
    return json.loads(run(*COMMAND, *WORDS, "--trace", trace).stdout), regions_in(trace)


@pytest.mark.parametrize("ranks", [2, 3, pytest.param(8, marks=pytest.mark.one_mpi)])
def test_the_regions_are_those_of_one_process(mpirun, tmp_path, alone, ranks):
    """There are at most four regions, so eight ranks share them in every pass."""
    done = run(*mpirun(ranks), *COMMAND, *WORDS, "--trace", tmp_path / "trace", "--check")
    assert done.returncode == 0, done.stderr
    result, events = json.loads(done.stdout), regions_in(tmp_path / "trace")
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
        (b'"pass": 4', signal.SIGKILL),
        (b'"pass": 4', signal.SIGUSR1),
    ],
)
@pytest.mark.one_mpi
def test_a_killed_job_resumes_on_other_ranks(mpirun, tmp_path, alone, line, number):
    trace, words = tmp_path / "trace", [*COMMAND, *WORDS, "--checkpoint", tmp_path / "state"]
    signal_rank_one([*mpirun(2), *words, "--checkpoint-every=0"], trace, line, number)
    resumed = run(*mpirun(3), *words, "--resume", "--check")
    assert "resuming" in resumed.stderr
    assert json.loads(resumed.stdout)["tour"] == alone[0]["tour"]


@pytest.mark.one_mpi
def test_ranks_agree_on_the_interim_tours_of_a_pass_that_is_cut_short(mpirun, tmp_path):
    def traced(*launcher):
        words = "uniform:350", "--effort=0.157", "--json", "--check", "--trace", tmp_path / "trace"
        tour = json.loads(run(*launcher, *COMMAND, *words).stdout)["tour"]
        return tour, [json.loads(line) for line in (tmp_path / "trace").read_text().splitlines()]

    (tour, events), (shared, theirs) = traced(), traced(*mpirun(3))
    assert events[-1]["event"] == "interim"
    assert (tour, events[-1]) == (shared, theirs[-1])


@pytest.mark.one_mpi
def test_no_rank_is_left_to_a_region_that_the_effort_does_not_pay_for(mpirun, tmp_path):
    words = ["uniform:600", "--effort=0.012", "--json", "--trace", tmp_path / "trace"]
    result = json.loads(run(*mpirun(2), *COMMAND, *words).stdout)
    assert [event["tours"] for event in regions_in(tmp_path / "trace")] == [1, 1, 1, 1, 4]
    assert [row["rank"] for row in result["profile"] if row["pairs_crossed"]] == [0, 1]


def test_ranks_share_the_tours_of_a_large_instance(mpirun):
    """At this size the tours lie in shared memory, and the budget pays for three regions."""
    solve = functools.partial(solved, "uniform:400000", "--effort=0.006")
    result = solve(under=mpirun(3))
    assert result["tour"] == solve()["tour"]
    assert result["length"] < 0.99 * result["cen_length"]


def test_predictions_count_the_regions_as_divided():
    words = ["uniform:2400", "--effort=0.08", "--json", "--record-for=1,4,64"]
    recording = json.loads(run(*COMMAND, *words).stdout)["recording"]["nii"]
    one, four, many = recording["critical_path"].values()
    assert one == pytest.approx(recording["divided"])
    assert one / 64 < many < four < 0.8 * one
