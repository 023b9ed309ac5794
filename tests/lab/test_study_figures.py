"""A study's figures on made-up runs, its probe of the network, its sweeps, and a fixed time."""

import csv
import json
import sys
from statistics import mean

import pytest
from processes import ecen, refusal, solved, started

from ecen_mpi.lab.scaling.measured import summary_of
from ecen_mpi.lab.scaling.probing import Probing
from ecen_mpi.lab.scaling.remarks import remarks_on
from ecen_mpi.lab.scaling.study import Study
from ecen_mpi.lab.scaling.tables import tables_of
from ecen_mpi.parallel import hosts
from ecen_mpi.parallel.network import Link, Network
from ecen_mpi.plotting.scaling import scaling_figure

THESIS = "uniform:60", "--mode=thesis", "--effort=0.05"


def timed(ranks, seconds, queued=0.0, network=None, bound=None, **facts):
    """Return a run whose ranks only compute, but for the seconds that the last one is `queued`."""
    phases = {"cen": 0.0, "neighbours": 0.0, "nii": seconds} | ({"bound": bound} if bound else {})
    profile = [
        {"rank": rank, "phase": phase, "seconds": own, "compute": own, "waiting": 0.0}
        | {"message_seconds": {}, "messages": {}, "bytes": {}}
        for rank in range(ranks)
        for phase, own in phases.items()
    ]
    profile[-1] |= {"queued_seconds": queued, "cpu_seconds": profile[-1]["seconds"] - queued}
    result = {"instance": "made up", "mode": "fast", "cities": 9, "length": 123.5, "effort": 1}
    result |= {"tour": [], "hosts": [], "oversubscribed": False, "ranks": ranks, "seed": 0}
    result |= {"simulated": bool(network), "network": network and network.as_json()}
    return summary_of(result | {"seconds": phases, "profile": profile} | facts)


def report_on(*runs, **settings):
    (report,) = Study(runs=list(runs), **settings).reports()
    return report


@pytest.mark.parametrize("counts", [(1, 2, 4), (2, 3, 50), (64, 128, 256)])
@pytest.mark.parametrize("serial", [0.01, 0.1])
@pytest.mark.parametrize("weak", [False, True])
@pytest.mark.parametrize("network", [None, Network()])
def test_exact_data_give_their_serial_fraction_from_any_base(counts, serial, weak, network):
    def seconds(ranks):
        if weak:  # the work grows P times, and Gustafson's speed-up does it
            return ranks / (serial + (1 - serial) * ranks)
        return serial + (1 - serial) / ranks

    report = report_on(*(timed(p, 7 * seconds(p), network=network) for p in counts), weak=weak)
    kind = "predicted" if network else "measured"
    fractions = [row["karp_flatt"] for row in report[kind]]
    assert fractions == [None, pytest.approx(serial), pytest.approx(serial)]
    assert report["amdahl"][kind] == {
        "law": "Gustafson" if weak else "Amdahl",
        "serial_fraction": pytest.approx(serial),
        "limit": None if weak else pytest.approx(1 / serial),
        "ranks": list(counts),
        "worst_error": pytest.approx(0, abs=1e-9),
    }


@pytest.mark.parametrize(
    ("times", "fitted"),
    [((8, 5), None), ((8, 5, 6, 2), None), ((8, 9, 5, 2), None), ((8, 5, 4, 7), [1, 2, 4])],
)
def test_a_law_needs_three_rising_points(times, fitted):
    fit = report_on(*(timed(2**n, own) for n, own in enumerate(times)))["amdahl"]["measured"]
    assert (fit and fit["ranks"]) == fitted


def test_a_law_that_fits_badly_says_so():
    report = report_on(timed(1, 64), timed(2, 60), timed(64, 1))
    fit = report["amdahl"]["measured"]
    on_two = 1 / (fit["serial_fraction"] + (1 - fit["serial_fraction"]) / 2)
    assert fit["worst_error"] == pytest.approx(on_two / (64 / 60) - 1) and on_two > 1.9
    assert f"within {fit['worst_error']:.1%}" in remarks_on(report)[0]


def test_a_run_without_its_cores_is_marked_and_stays_out_of_the_figures():
    fair = [timed(p, 1 + 9 / p) for p in (1, 2, 4)]
    report = report_on(*fair, timed(2, 50, queued=30), timed(8, 2, queued=0.3))
    two, eight = report["measured"][1::2]
    assert (two["slowest"], two["repeats_left_out"], two["disturbed"]) == (5.5, 1, False)
    assert eight["disturbed"] and tables_of(report)[0].rows[-1][-2:] == ["123.5", "disturbed"]
    assert report["amdahl"]["measured"]["ranks"] == [1, 2, 4]


def test_a_disturbed_base_spoils_the_measured_speed_ups_but_not_the_simulated():
    real = [timed(1, 40, queued=30), timed(2, 5), timed(4, 3), timed(8, 2)]
    report = report_on(*real, timed(8, 2, network=Network()))
    assert report["amdahl"]["measured"] is None and "can be trusted" in " ".join(remarks_on(report))
    assert report["predicted"][0]["speedup_range"] == pytest.approx([5, 5])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts the waits for a core")
def test_a_real_run_beside_a_busy_process_is_disturbed():
    on_one_core = ["taskset", "-c", str(hosts.my_placement()["cpus"][0])]
    with started(*on_one_core, sys.executable, "-c", "while True: pass") as busy:
        run = summary_of(solved("uniform:300", "--effort=0.5", under=on_one_core))
        busy.kill()
    assert run["disturbed"] and run["cpu_seconds"]["total"] < 0.9 * run["seconds"]["total"]


def test_the_bound_is_a_phase_of_the_total():
    report = report_on(timed(1, 8, bound=4), timed(4, 2, bound=4))
    row = report["measured"][1]
    assert (row["seconds"], row["speedup"], row["phases"]["bound"]["speedup"]) == (6, 2, 1)
    assert [line[0] for line in tables_of(report)[1].rows] == ["nii", "nii", "bound", "bound"]


def test_the_bound_is_a_phase_of_the_profile_and_the_timeline(tmp_path):
    words = "uniform:1100", "--effort=0", "--bound=0.2", "--simulate=2"
    done = ecen(*words, "--json", "--profile", "--timeline", tmp_path / "t.json")
    result, events = json.loads(done.stdout), json.loads((tmp_path / "t.json").read_text())
    rows = [row for row in result["profile"] if row["phase"] == "bound"]
    assert [row["rank"] for row in rows] == [0, 1] and rows[0]["messages"]["reduction"] > 0
    assert rows[0]["seconds"] == pytest.approx(result["seconds"]["bound"], abs=0.01)
    assert [line.split()[:1] for line in done.stderr.splitlines()].count(["bound"]) == 2
    assert ("bound", "phase") in {(e["name"], e.get("cat")) for e in events["traceEvents"]}


def test_two_threads_of_a_core_are_one_core(tmp_path, monkeypatch):
    for cpu, siblings in {900: "900,902", 901: "901,903", 902: "900,902"}.items():
        (folder := tmp_path / f"cpu{cpu}" / "topology").mkdir(parents=True)
        (folder / "thread_siblings_list").write_text(siblings + "\n")
    monkeypatch.setattr(hosts, "CPU_FOLDER", tmp_path)

    def on(*cpus):
        monkeypatch.setattr(hosts, "usable_cpus", lambda: list(cpus))
        return hosts.my_placement()

    assert hosts.crowded_ranks([on(900), on(902)]) == [0, 1]
    assert hosts.crowded_ranks([on(900), on(901)]) == []
    assert hosts.crowded_ranks([on(900, 901, 902)] * 2) == []
    assert hosts.crowded_ranks([on(900, 901, 902)] * 3) == [0, 1, 2]


class Doctor:
    """A launcher whose probes find these latencies inside a host. A slow one is not steady."""

    def __init__(self, *latencies):
        self.latencies = list(latencies)

    def run(self, ranks, arguments):
        latency = self.latencies.pop(0)
        link = {"latency": latency, "bandwidth": 1e9, "steady": latency < 1e-3}
        return json.dumps({"links": {"local": link}})


@pytest.mark.parametrize(
    ("latencies", "link", "note"),
    [
        ([1e-6], Link(1e-6, 1e9), "measured as 1 us per hop, 1 GB/s."),
        ([0.012, 2e-6], Link(2e-6, 1e9), "in try 2"),
        (
            [0.012] * 3,
            Network().remote,
            "not steady in 3 tries, so what was not given is the default",
        ),
    ],
)
def test_an_unsteady_probe_is_repeated_or_replaced(latencies, link, note):
    probing = Probing(doctor := Doctor(*latencies), 2)
    assert probing.slowest_link() == link and note in probing.notes[0] and not doctor.latencies
    assert probing.link("remote") == Network().remote and "not there" in probing.notes[1]


@pytest.mark.one_mpi
def test_a_probe_on_one_core_is_not_steady(mpirun):
    links = solved("doctor", under=["taskset", "-c", "0", *mpirun(2), "--bind-to", "none"])["links"]
    assert list(links) == ["local"] and not links["local"]["steady"]


def test_a_sweep_has_a_labelled_curve_for_each_network(tmp_path):
    network = "--latency=1e6,2e6", "--bandwidth=1", "--local-latency=0", "--local-bandwidth=2"
    words = "--ranks=1", "--predict=4", "--repeats=1", "--ranks-per-host=2,4", *network
    studies = solved("scale", *THESIS, *words, "--csv", tmp_path / "rows.csv")["studies"]
    seconds = {
        (study["network"]["latency"], study["network"]["ranks_per_host"]): row["seconds"]
        for study in studies
        for row in study["predicted"]
    }
    assert seconds[2, 2] == pytest.approx(2 * seconds[1, 2], rel=0.01)
    assert max(seconds[1, 4], seconds[2, 4]) < seconds[1, 2] / 10  # one host needs no link
    lines = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert [line["latency"] for line in lines if line["phase"] == "run"] == ["", *"1122"]

    figure = scaling_figure(studies, losses=False)
    figure.draw_without_rendering()
    (legend,) = figure.subfigs[0].legends
    label = "simulated, 2e+06 us per hop, 1 GB/s between hosts of 4; 0 us per hop, 2 GB/s inside"
    assert label in [text.get_text() for text in legend.get_texts()]
    assert not any(legend.get_window_extent().overlaps(a.get_tightbbox()) for a in figure.axes)


def test_a_study_in_a_fixed_time_compares_lengths_over_seeds(tmp_path):
    words = "uniform:400", "--ranks=1", "--predict=4", "--latency=5", "--bandwidth=10"
    outputs = "--report", tmp_path / "page.html"
    report = solved("scale", *words, "--time-limit=0.03", "--seed=5", "--repeats=2", *outputs)
    runs = [run for run in report["runs"] if run["simulated"]]
    for run in runs:
        again = solved("uniform:400", f"--seed={run['seed']}", f"--effort={run['effort']}")
        assert (run["length"], run["stopped_by"]) == (again["length"], "time_limit")
    (row,), best = report["predicted"], min(run["length"] for run in report["runs"])
    assert (row["seeds"], row["speedup"]) == ([5, 6], None)
    assert row["length"] == pytest.approx(mean(run["length"] for run in runs))
    assert row["gap_percent"] == pytest.approx(100 * (row["length"] / best - 1), abs=1e-9)
    assert f"{row['length']:.10g}" in (tmp_path / "page.html").read_text()
    assert "cannot be weak" in refusal("scale", *words, "--time-limit=1", "--weak")


def test_gaps_are_above_the_optimum_where_it_is_known():
    runs = [timed(2, 1, seed=s, length=n, optimum=100) for s, n in ((0, 101), (1, 104))]
    (row,) = report_on(*runs, time_limit=1)["measured"]
    assert [row["gap_percent"], *row["gap_percent_range"]] == pytest.approx([2.5, 1, 4])


def test_results_in_a_fixed_time_make_a_study_only_with_the_same_limit(write):
    def result(name, *words):
        return write(json.dumps(solved("uniform:400", *words)), name)

    one = result("1.json", "--time-limit=0.02", "--seed=1")
    two = result("2.json", "--time-limit=0.02", "--seed=2", "--simulate=2")
    report = solved("scale", "--results", one, two)
    assert (report["time_limit"], report["predicted"][0]["seeds"]) == (0.02, [2])
    longer = result("3.json", "--time-limit=0.03", "--simulate=3")
    assert "3.json records no --time-limit of 0.02" in refusal("scale", "--results", one, longer)
