"""The hardware model's counts against those of ranks, and its cycles against sums on paper."""

import numpy as np
import pytest
from pictures import shows
from processes import ecen, refusal, solved

import ecen_mpi
from ecen_mpi.lab.hardware.cycles import hops_of
from ecen_mpi.plotting.canvas import USES

RUN = "uniform:40:1", "--effort=0.05"
CROWDED = *RUN, "-L", "0.1", "--threshold=0.001", "--decay=0.02"  # the band reaches 2N nodes


def assert_counts_are_those_of(result, words):
    (row,) = solved("hardware", *words, "--processors", result["ranks"])["rows"]
    cen, nii = (row["phases"][phase]["counts"] for phase in ("cen", "nii"))
    theirs, drawn = ([r for r in result["profile"] if r["phase"] == p] for p in ("cen", "nii"))
    assert cen["segments_scanned"] == sum(r["segments_scanned"] for r in theirs)
    assert cen["most_nodes"] == max(r["nodes_owned"] for r in theirs)
    scored = [r["candidates_scored"] for r in drawn]
    assert (nii["candidates_scored"], nii["largest_shares"]) == (sum(scored), max(scored))
    sent = theirs[0]["messages"]
    assert sent["halo"] == cen["presentations"] + cen["migrations"]
    assert sent["migration"] == cen["migrations"]
    # Our ranks also share the instance and the first tour, and vote on stopping.
    # A square is its own hull, so none of its cities is presented.
    setting_up = solved("grid:4", "--mode=thesis", "--window=1")["profile"][0]["messages"]
    assert sent["broadcast"] - setting_up["broadcast"] == cen["presentations"]
    return cen, nii, sent["reduction"], drawn[0]["messages"]["reduction"]


@pytest.mark.parametrize("ranks", [2, pytest.param(8, marks=pytest.mark.one_mpi)])
def test_the_counts_are_those_of_real_ranks(mpirun, ranks):
    result = solved(*CROWDED, "--mode=thesis", "--window=1", under=mpirun(ranks))
    assert assert_counts_are_those_of(result, CROWDED)[0]["deletions"] > 0


@pytest.mark.parametrize("ranks", [1, 3, 16, 90])
def test_the_counts_are_those_of_simulated_ranks(ranks):
    result = solved(*RUN, "--mode=thesis", "--window=1", "--simulate", ranks)
    cen, nii, in_cen, in_nii = assert_counts_are_those_of(result, RUN)
    steps = list(ecen_mpi.steps(RUN[0], ranks=ranks, effort=0.05))
    shown, drawn = steps[:-200], steps[-200:]
    arcs = [np.bincount(np.delete(s.owners, [s.winner] * s.created)).max() for s in shown]
    assert (cen["longest_scans"], cen["creations"]) == (sum(arcs), sum(s.created for s in shown))
    assert nii["positions_rewritten"] == sum((s.before != s.tour).sum() for s in drawn)
    votes = sum(-(-count // 11) for count in np.bincount([s.epoch for s in shown]))  # 1 + N / 4
    assert in_cen == cen["presentations"] + votes
    rounds, done = 0, 0
    while done < 200:
        rounds, done = rounds + 1, done + max(1, done // 4)
    assert in_nii == nii["iterations"] + 2 * rounds  # a vote and a checksum for each round


def test_a_tiny_case_on_paper(write):
    """A square, and a fifth city 0.035 from its lower side, on a ring of two processors.

    The node that is made for the city moves 0.02, and so is not caught. In the second epoch, it
    covers the rest. The longest arcs have 2 of 4 nodes, and then 3 of 5.
    """
    cities = write("x,y\n0,0\n1,0\n1,1\n0,1\n0.5,0.035\n")
    costs = "--projection-cycles=1000", "--update-cycles=100", "--score-cycles=7", "--hop-cycles=1"
    words = "--processors=1,2", "--topology=ring", "--clock=2", "--effort=0.02", "--noise=0"
    one, two = solved("hardware", cities, *words, *costs, "--copy-cycles=0")["rows"]
    serial = 2 * 100 + 1000  # two updates, and the making of the node
    assert one["phases"]["cen"]["cycles"] == (4 + 5) * 1000 + serial
    assert one["phases"]["nii"]["cycles"] == 10 * 5 * 7
    # Each presentation takes 3 hops. The arcs are evened out 5 times, in 2 hops and moving nothing:
    # on the hull, before the first epoch, after the new node, and after each epoch.
    assert two["phases"]["cen"]["cycles"] == (2 + 3) * 1000 + serial + 2 * 3 + 5 * 2
    assert two["phases"]["nii"]["cycles"] == 10 * (3 * 7 + 1)
    assert (two["seconds"], two["use"]) == (6436 / 2e6, pytest.approx(10_550 / 6436 / 2))


@pytest.mark.parametrize(
    ("topology", "hops"),
    [("bus", (1, 64, 2)), ("ring", (32, 32, 1)), ("mesh", (14, 14, 1)), ("tree", (6, 12, 12))],
)
def test_the_hops_among_64_processors(topology, hops):
    assert hops_of(topology, 64) == hops and hops_of(topology, 1) == (0, 0, 0)


def test_the_table_and_the_plot_are_the_same_on_every_run(tmp_path):
    first, again = (ecen("hardware", *RUN, "--plot", tmp_path / "model.png").stdout for _ in "12")
    assert first == again and "(a model)" in first
    assert [line.split()[1] for line in first.splitlines() if "total" in line] == [
        "1",
        "4",
        "16",
        "64",
        "80",
    ]
    for use in ("computing", "repeated", "messages"):
        assert shows(tmp_path / "model.png", USES[use])


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("--processors=0", "1 or more"),
        ("--processors=1,10000000000", "go up to"),
        ("--topology=rign", "did you mean 'ring'"),
        ("--clock=0", "--clock must be"),
        ("--hop-cycles=-1", "a whole number from 0"),
        ("--plot=x.txt", "must end in"),
        ("--seed=-1", "the seed must be"),
    ],
)
def test_bad_options(word, cause):
    assert cause in refusal("hardware", *RUN, word)
