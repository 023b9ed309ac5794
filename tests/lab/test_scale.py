"""The scaling study."""

import csv
import json
import sys

import numpy as np
import pytest
from files import CASES
from pictures import shows
from processes import ecen, refusal, run, solved

from ecen_mpi.cli.doctor import warnings_about
from ecen_mpi.lab.scaling.measured import summary_of
from ecen_mpi.lab.scaling.study import Study
from ecen_mpi.parallel import partition
from ecen_mpi.parallel.hosts import crowded_ranks
from ecen_mpi.plotting.canvas import USES

SMALL = ["uniform:300", "--effort=0.1"]


def made_up_run(seconds, computes):
    profile = [
        {"rank": rank, "phase": phase, "seconds": seconds / 3, "compute": compute, "waiting": 0.0}
        | {"message_seconds": {"gather": seconds / 30}, "messages": {"gather": 1}, "bytes": {}}
        for rank, compute in enumerate(computes)
        for phase in ("cen", "neighbours", "nii")
    ]
    times = {"total": seconds} | dict.fromkeys(("cen", "neighbours", "nii"), seconds / 3)
    facts = {
        "cities": 9,
        "length": 1,
        "oversubscribed": False,
        "effort": 1,
        "tour": [],
        "hosts": [],
    }
    return summary_of({"ranks": len(computes), "seconds": times, "profile": profile, **facts})


def test_figures_of_a_run_that_obeys_amdahl():
    runs = [made_up_run(s, [1]) for s in (9, 10, 30)] + [made_up_run(1 + 9 / 4, [1, 1, 1, 2])]
    one, four = Study(runs=runs).reports()[0]["measured"]
    assert (one["seconds"], one["fastest"], one["slowest"], one["speedup"]) == (10, 9, 30, 1)
    assert one["speedup_range"] == [1, 1]
    assert four["speedup_range"] == pytest.approx([9 / 3.25, 30 / 3.25])
    expected = {"efficiency": 10 / 13, "karp_flatt": 0.1, "communication": 0.1, "imbalance": 0.6}
    assert {name: four[name] for name in expected} == pytest.approx(expected)


def test_a_weak_study_is_fitted_by_gustafsons_law():
    runs = [made_up_run(p / (p - 0.2 * (p - 1)), [1] * p) for p in (1, 4, 16)]
    fit = Study(weak=True, runs=runs).reports()[0]["amdahl"]["measured"]
    assert (fit["law"], fit["serial_fraction"]) == ("Gustafson", pytest.approx(0.2))


@pytest.mark.parametrize(("count", "ranks"), [(0, 3), (5, 8), (1000, 3), (70_001, 16)])
def test_two_phases_give_out_each_item_once(count, ranks):
    shares = [partition.block_cyclic(rank, count, ranks) for rank in range(ranks)]
    reached = np.random.default_rng(0).integers([len(share) + 1 for share in shares])
    done = [share[:stop] for share, stop in zip(shares, reached, strict=True)]
    assert sorted(np.concatenate([*done, partition.left_over(count, reached)])) == list(
        range(count)
    )


def test_a_study(mpirun, tmp_path):
    table, plot, stored = tmp_path / "scale.csv", tmp_path / "scale.png", tmp_path / "scale.json"
    words = ["--ranks=1,2", "--repeats=1", "--predict=8", "--csv", table, "--plot", plot]
    report = solved("scale", *SMALL, "--seed=4", *words)
    assert report["identical_tours"]
    assert [(row["ranks"], row["repeats"]) for row in report["measured"]] == [(1, 1), (2, 1)]
    assert report["measured"][1]["length"] == solved(*SMALL, "--seed=4")["length"]
    assert report["predicted"][0]["messages"] == report["measured"][1]["messages"]
    totals = [
        row for row in csv.DictReader(table.read_text().splitlines()) if row["phase"] == "total"
    ]
    assert [row["kind"] for row in totals] == ["measured", "measured", "predicted"]
    assert all(shows(plot, colour) for colour in USES.values())
    stored.write_text(json.dumps(report))
    assert "predicted" in ecen("scale", "--results", stored).stdout


@pytest.mark.one_mpi
def test_oversubscribed_rows_are_marked(mpirun):
    launcher = " ".join(["taskset", "-c", "0", *mpirun("{ranks}"), "--bind-to", "none"])
    done = ecen("scale", *SMALL, "--repeats=1", "--launcher", launcher)
    rows = [line.split() for line in done.stdout.partition("By phase")[0].splitlines()]
    assert [row[0] for row in rows if "oversubscribed" in row] == ["2"]


def test_weak_scaling_with_predictions_needs_no_mpi():
    code = "from ecen_mpi.parallel import launcher; launcher._find = lambda _: None\n"
    code += "from ecen_mpi.cli import main; main()"
    words = "scale", *SMALL, "--weak", "--repeats=1", "--predict=2", "--json"
    report = json.loads(run(sys.executable, "-c", code, *words).stdout)
    one, two = report["measured"] + report["predicted"]
    assert (one["cities"], two["cities"]) == (300, 600)
    on_core = report["runs"][0]["cpu_seconds"]["total"]
    assert two["efficiency"] == pytest.approx(on_core / two["seconds"])


def test_a_failed_run_keeps_the_finished_rows():
    launcher = """sh -c 'test {ranks} = 1 || { echo no nodes >&2; exit 9; }; exec "$@"' sh"""
    done = ecen("scale", *SMALL, "--json", "--launcher", launcher)
    assert (done.returncode, "no nodes" in done.stderr) == (1, True)
    assert [row["ranks"] for row in json.loads(done.stdout)["measured"]] == [1]


def test_a_report_from_separate_jobs(write):
    one = write("job started\n" + ecen(*SMALL, "--json").stdout, "1.json")
    result = solved(*SMALL, "--simulate=2") | {"simulated": False}
    two = write(json.dumps(result), "2.json")
    four = write(json.dumps(solved(*SMALL, "--simulate=4")), "4.json")
    report = solved("scale", "--results", one, two, four, "--predict=4")
    assert report["measured"][1]["seconds"] == pytest.approx(result["seconds"]["total"])
    assert report["network"] == pytest.approx({"latency": 5e-6, "bandwidth": 1e10})

    write(json.dumps(result | {"tour": result["tour"][::-1]}), "2.json")
    done = ecen("scale", "--results", one, two)
    assert (done.returncode, "tours differ" in done.stderr) == (1, True)
    write(json.dumps(result | {"seed": 1}), "2.json")
    assert "seed" in refusal("scale", "--results", one, two)


def test_the_time_of_recording_is_no_speed_up(write):
    result = json.loads((CASES / "studies" / "recording.json").read_text())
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
