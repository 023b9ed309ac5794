"""The scaling study and its model."""

import csv
import json

import numpy as np
import pytest
from PIL import Image
from processes import ecen, refusal, solved

from ecen_mpi.cli.doctor import warnings_about
from ecen_mpi.lab.scaling.measured import measured_rows
from ecen_mpi.lab.scaling.model import predicted_row
from ecen_mpi.parallel import partition
from ecen_mpi.parallel.hosts import crowded_ranks
from ecen_mpi.parallel.probe import Network

SMALL = ["uniform:300", "--effort=0.1"]


def made_up_run(seconds, computes):
    profile = [
        {"rank": rank, "phase": phase, "seconds": seconds / 3, "compute": compute, "waiting": 0.0}
        | {"message_seconds": {"gather": seconds / 30}, "messages": {"gather": 1}}
        for rank, compute in enumerate(computes)
        for phase in ("cen", "neighbours", "nii")
    ]
    times = {"total": seconds} | dict.fromkeys(("cen", "neighbours", "nii"), seconds / 3)
    facts = {"cities": 9, "length": 1, "oversubscribed": False}
    return {"ranks": len(computes), "seconds": times, "profile": profile, **facts}


def test_figures_of_a_run_that_obeys_amdahl():
    runs = [made_up_run(s, [1]) for s in (9, 10, 30)] + [made_up_run(1 + 9 / 4, [1, 1, 1, 2])]
    one, four = measured_rows(runs, weak=False)
    assert (one["seconds"], one["fastest"], one["slowest"], one["speedup"]) == (10, 9, 30, 1)
    expected = {"efficiency": 10 / 13, "karp_flatt": 0.1, "communication": 0.1, "imbalance": 0.6}
    assert {name: four[name] for name in expected} == pytest.approx(expected)


def test_a_prediction_adds_up():
    phase = {"repeated": 1.0, "divided": 80.0, "critical_path": {"8": 12.0}}
    phase |= {"messages": {"gather": 1000}, "bytes": {"gather": 2 * 10**9}}
    row = predicted_row({"recording": {"nii": phase}, "cities": 9}, 8, Network(1e-3, 1e9), None)
    assert row["seconds"] == pytest.approx(1 + 12 + 1000 * 3 * 1e-3 + 2)
    assert row["speedup"] == pytest.approx(81 / 18)


@pytest.mark.parametrize(("count", "ranks"), [(0, 3), (5, 8), (1000, 3), (70_001, 16)])
def test_two_phases_give_out_each_item_once(count, ranks):
    shares = [partition.block_cyclic(rank, count, ranks) for rank in range(ranks)]
    reached = np.random.default_rng(0).integers([len(share) + 1 for share in shares])
    done = [share[:stop] for share, stop in zip(shares, reached, strict=True)]
    assert sorted(np.concatenate([*done, partition.left_over(count, reached)])) == list(
        range(count)
    )


def test_the_critical_path_of_two_phases():
    # Rank 0 gets 9, 1, 1, 1 and stops after the 9. Rank 1 does its four. Then 2 beside 1.
    assert partition.two_phase_load(np.array([9, 1, 1, 1, 1, 1, 1, 1]))(2) == (9 + 2) / 16


@pytest.mark.parametrize("words", [SMALL, ["uniform:40", "--mode=thesis", "--effort=0.02"]])
@pytest.mark.one_mpi
def test_recorded_message_counts_are_the_real_ones(mpirun, words):
    recording = solved(*words, "--record-for=3,8")["recording"]
    for ranks in (3, 8):
        for row in solved(*words, under=mpirun(ranks))["profile"]:
            assert row["messages"] == recording[row["phase"]]["messages"]


def test_a_study(mpirun, tmp_path):
    table, plot, stored = tmp_path / "scale.csv", tmp_path / "scale.png", tmp_path / "scale.json"
    words = ["--ranks=1,2", "--repeats=2", "--predict=8", "--csv", table, "--plot", plot]
    report = solved("scale", *SMALL, "--seed=4", *words)
    assert report["identical_tours"]
    assert [(row["ranks"], row["repeats"]) for row in report["measured"]] == [(1, 2), (2, 2)]
    assert report["measured"][1]["length"] == solved(*SMALL, "--seed=4")["length"]
    assert report["predicted"][0]["messages"] == report["measured"][1]["messages"]
    totals = [
        row for row in csv.DictReader(table.read_text().splitlines()) if row["phase"] == "total"
    ]
    assert [row["kind"] for row in totals] == ["measured", "measured", "predicted"]
    assert Image.open(plot).format == "PNG"
    stored.write_text(json.dumps(report))
    assert "predicted" in ecen("scale", "--results", stored).stdout


@pytest.mark.one_mpi
def test_oversubscribed_rows_are_marked(mpirun):
    launcher = " ".join(["taskset", "-c", "0", *mpirun("{ranks}"), "--bind-to", "none"])
    done = ecen("scale", *SMALL, "--repeats=1", "--launcher", launcher)
    rows = [line.split() for line in done.stdout.partition("By phase")[0].splitlines()]
    assert [row[0] for row in rows if "oversubscribed" in row] == ["2"]


@pytest.mark.one_mpi
def test_weak_scaling(mpirun):
    report = solved("scale", *SMALL, "--weak", "--repeats=1")
    one, two = report["measured"]
    assert (one["cities"], two["cities"]) == (300, 600)
    assert two["efficiency"] == pytest.approx(one["seconds"] / two["seconds"])


def test_a_failed_run_keeps_the_finished_rows():
    launcher = """sh -c 'test {ranks} = 1 || { echo no nodes >&2; exit 9; }; exec "$@"' sh"""
    done = ecen("scale", *SMALL, "--json", "--launcher", launcher)
    assert (done.returncode, "no nodes" in done.stderr) == (1, True)
    assert [row["ranks"] for row in json.loads(done.stdout)["measured"]] == [1]


@pytest.mark.one_mpi
def test_a_report_from_separate_jobs(mpirun, write):
    one = write("job started\n" + ecen(*SMALL, "--json", "--record-for=4").stdout, "1.json")
    result = solved(*SMALL, under=mpirun(2))
    two = write(json.dumps(result), "2.json")
    report = solved("scale", "--results", one, two, "--predict=4", "--latency=5", "--bandwidth=10")
    assert report["measured"][1]["seconds"] == result["seconds"]["total"]
    assert report["network"] == pytest.approx({"latency": 5e-6, "bandwidth": 1e10})

    write(json.dumps(result | {"tour": result["tour"][::-1]}), "2.json")
    done = ecen("scale", "--results", one, two)
    assert (done.returncode, "tours differ" in done.stderr) == (1, True)
    write(json.dumps(result | {"seed": 1}), "2.json")
    assert "seed" in refusal("scale", "--results", one, two)


def test_the_time_of_recording_is_no_speed_up(write):
    result = solved(*SMALL, "--record-for=4")
    result["seconds"] |= {"cen": 2, "neighbours": 1, "nii": 9, "total": 12}
    for name, divided in ("cen", 1), ("neighbours", 0.5), ("nii", 6):
        result["recording"][name] |= {"divided": divided, "repeated": 0.5}
    (row,) = solved("scale", "--results", write(json.dumps(result), "1.json"))["measured"]
    assert (row["seconds"], row["phases"]["nii"]["seconds"]) == (9, 6.5)


def placement(machine, *cpus):
    return {"host": machine, "machine": machine, "cpus": list(cpus)}


def test_crowding():
    assert crowded_ranks([placement("a", 0, 1), placement("a", 0, 1), placement("b", 0)]) == []
    assert crowded_ranks([placement("a", 0), placement("a", 0), placement("a", 1, 2, 3)]) == [0, 1]
    assert crowded_ranks([placement("a", 0, 1)] * 3) == [0, 1, 2]


def test_the_doctor_warns_of_mixed_versions():
    (warning,) = warnings_about(
        [placement("a", 0), placement("b", 0)], [{"numpy": "2.0"}, {"numpy": "2.1"}]
    )
    assert "numpy: 2.0 on a, 2.1 on b" in warning
