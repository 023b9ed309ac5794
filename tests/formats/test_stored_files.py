"""Files that a released version wrote still open. The samples in stored/ are never rewritten."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from processes import ecen, solved

from ecen_mpi.batch.journal import Journal, digest_of
from ecen_mpi.formats.batches.entries import Entry

STORED = Path(__file__).parents[1] / "stored" / "format1"
PLACES = STORED / "places.csv"


@pytest.mark.parametrize("name", ["tour.tour", "tour.csv", "tour.geojson", "result.json"])
def test_tours(name):
    length = json.loads((STORED / "result.json").read_text())["length"]
    assert solved("score", PLACES, STORED / name)["length"] == pytest.approx(length, rel=1e-12)


@pytest.mark.parametrize("mode", ["fast", "thesis"])
def test_checkpoints(tmp_path, mode):
    state = shutil.copy(STORED / f"{mode}.checkpoint", tmp_path)
    saved, words = np.load(state)["tour"].tolist(), [PLACES, f"--mode={mode}", "--resume"]
    kept = solved(*words, "--checkpoint", state, "--time-limit=0")
    assert kept["tour"] == saved
    assert solved(*words, "--checkpoint", state, "--check")["length"] < kept["length"]


def test_a_checkpoint_of_one_tour_resumes_with_a_population(tmp_path):
    state, trace = shutil.copy(STORED / "fast.checkpoint", tmp_path), tmp_path / "trace"
    solved(PLACES, "--resume", "--checkpoint", state, "--effort=2", "--check", "--trace", trace)
    assert '"generation"' in trace.read_text()


@pytest.mark.parametrize("version", ["format2", "format3", "format4"])
def test_a_checkpoint_in_the_middle_of_a_stage(tmp_path, version):
    state = shutil.copy(STORED.with_name(version) / "fast.checkpoint", tmp_path)
    stored, words = dict(np.load(state)), [PLACES, "--resume", "--checkpoint", state]
    assert len(stored["search_population_bands"]) == 8
    kept = solved(*words, "--time-limit=0")
    assert kept["tour"] == stored["tour"].tolist()
    assert solved(*words, "--effort=2", "--check")["length"] <= kept["length"]


def test_a_thesis_checkpoint_of_format_4_goes_on_with_the_published_noise(tmp_path):
    state = shutil.copy(STORED.with_name("format4") / "thesis.checkpoint", tmp_path)
    words = ["uniform:500", "--mode=thesis", "--resume", "--checkpoint", state]
    saved = np.load(state)["tour"].tolist()
    assert solved(*words, "--time-limit=0")["tour"] == saved
    assert [solved(*words, f"--effort={effort}")["noise"] for effort in (0.03, 0.04)] == [0.03] * 2
    assert solved("uniform:500", "--mode=thesis", "--effort=0.01")["noise"] < 0.02


def test_a_thesis_checkpoint_of_format_5(tmp_path):
    state = shutil.copy(STORED.with_name("format5") / "thesis.checkpoint", tmp_path)
    words = ["uniform:500", "--mode=thesis", "--effort=0.04"]
    assert solved(*words, "--resume", "--checkpoint", state)["tour"] == solved(*words)["tour"]


def test_scaling_results():
    report = json.loads((STORED / "scale.json").read_text())
    assert solved("scale", "--results", STORED / "scale.json") == report
    words = "--predict=8", "--latency=5", "--bandwidth=10"
    assert "predicted" in ecen("scale", "--results", STORED / "result.json", *words).stdout


def test_a_checkpoint_of_format_3_keeps_its_population_and_its_effort(tmp_path):
    state, trace = (
        shutil.copy(STORED.with_name("format3") / "fast.checkpoint", tmp_path),
        tmp_path / "t",
    )
    stored = dict(np.load(state))
    solved(PLACES, "--resume", "--checkpoint", state, "--effort=2", "--trace", trace)
    first = next(e for e in map(json.loads, trace.read_text().splitlines()) if "effort" in e)
    work = stored["search_kick_work"] + stored["search_stage_work"] + first["work"]
    assert (first["event"], first["bands"]) == ("generation", 8)
    assert first["effort"] == pytest.approx(work / (30_000 * len(stored["sites"])))


def test_batches(tmp_path):
    folder = shutil.copytree(STORED.with_name("batch1"), tmp_path / "batch")
    for name in ("out.txt", "out.npz"):
        assert solved("batch", folder / name, "--out", tmp_path / "again.csv")["equal"] == 4
    whole = (folder / "out.txt").read_bytes()
    with closing(Journal(folder / "out.txt.partial", {})) as journal:
        ((digest, _),) = journal.results(1)
        assert digest == digest_of(Entry("uniform:6:1", None))
    solved("batch", "uniform:6", "--count=4", "--out", folder / "out.txt", "--resume")
    assert (folder / "out.txt").read_bytes() == whole
