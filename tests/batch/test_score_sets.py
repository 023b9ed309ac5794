"""`score` for a set of instances, against plain sums and SciPy's interval."""

import json

import numpy as np
import pytest
from answers import euclidean, length_of
from processes import ecen, refusal, solved
from scipy import stats

from ecen_mpi.batch.scoring import Score

RANDOM = np.random.default_rng(4)
POINTS = RANDOM.random((6, 8, 2))
GIVEN, OTHERS = np.argsort(RANDOM.random((2, 6, 8)))


def lengths_of(tours):
    return np.array([length_of(t, euclidean(p)) for p, t in zip(POINTS, tours, strict=True)])


def lines_of(tours, points=POINTS):
    rows = ([*p.ravel(), "output", *(t + 1), t[0] + 1] for p, t in zip(points, tours, strict=False))
    return "".join(" ".join(map(str, row)) + " \n" for row in rows)


GAPS = 100 * (lengths_of(OTHERS) / lengths_of(GIVEN) - 1)
WRITERS = {
    "lines.txt": lambda path: path.write_text(lines_of(OTHERS, POINTS.round(4))),
    "bare.txt": lambda path: np.savetxt(path, OTHERS, "%d"),
    "closed.csv": lambda path: np.savetxt(path, np.c_[OTHERS, OTHERS[:, 0]] + 1, delimiter=","),
    "tours.npy": lambda path: np.save(path, OTHERS),
    "tours.npz": lambda path: np.savez(path, points=POINTS, actions=OTHERS.astype("u1")),
    "tours.json": lambda path: path.write_text(json.dumps(OTHERS.tolist())),
    "tours.jsonl": lambda path: path.write_text(
        "".join(f'{{"tour": {t}}}\n' for t in OTHERS.tolist())
    ),
}


@pytest.fixture
def given(write):
    return write(lines_of(GIVEN), "set.txt")


@pytest.mark.parametrize("name", WRITERS)
def test_the_mean_gap_and_its_interval(given, name, tmp_path):
    WRITERS[name](tmp_path / name)
    facts = solved("score", given, tmp_path / name)
    assert (facts["valid"], facts["invalid"], facts["longer"]) == (6, 0, (GAPS > 0).sum())
    assert facts["mean_length"] == pytest.approx(lengths_of(OTHERS).mean())
    assert facts["mean_gap_percent"] == pytest.approx(GAPS.mean())
    interval = stats.t.interval(0.95, 5, GAPS.mean(), stats.sem(GAPS))
    assert facts["gap_interval_percent"] == pytest.approx(interval)


@pytest.mark.parametrize("count", [2, 3, 128, 100_000])
def test_the_interval_is_students_at_any_size(count):
    gaps = np.random.default_rng(count).standard_normal(count)
    low, high = Score(100 + gaps, np.full(count, 100.0)).figures()["gap_interval_percent"]
    assert (high - low) / 2 == pytest.approx(stats.t.ppf(0.975, count - 1) * stats.sem(gaps), 1e-5)


def test_a_set_may_be_a_stack_with_lengths_or_a_folder(write, tmp_path):
    np.save(others := tmp_path / "others.npy", OTHERS)
    np.savez(stack := tmp_path / "set.npz", locs=POINTS, costs=lengths_of(GIVEN))
    (folder := tmp_path / "set").mkdir()
    for n, (points, tour) in enumerate(zip(POINTS, GIVEN, strict=True)):
        np.savetxt(folder / f"day{n}.csv", points, delimiter=",", header="x,y", comments="")
        np.savetxt(folder / f"day{n}.tour", tour + 1, "%d")
    for instances in (stack, folder):
        assert solved("score", instances, others)["mean_gap_percent"] == pytest.approx(GAPS.mean())


def test_a_batchs_paths_of_different_sizes_equal_themselves(tmp_path):
    solved("batch", "grid:4", "uniform:7", "--path", "--out", out := tmp_path / "out.npz")
    facts = solved("score", out, out)
    assert (facts["equal"], facts["mean_length"]) == (2, np.load(out)["lengths"].mean())


def test_invalid_tours_are_counted_and_left_out(given, write):
    lines = [" ".join(map(str, tour)) for tour in OTHERS]
    lines[1], lines[3], lines[4] = "0 1 2 3 4 5 6 6", "0 1 2", "failed"
    done = ecen("score", given, write("\n".join(lines)), "--json")
    facts = json.loads(done.stdout)
    assert (done.returncode, facts["invalid"], facts["invalid_indices"]) == (2, 3, [1, 3, 4])
    assert facts["mean_gap_percent"] == pytest.approx(GAPS[[0, 2, 5]].mean())
    assert "line 4: the tour does not visit" in done.stderr and "3 of 6 tours" in done.stderr
    done = ecen("score", given, write("0 0\n" * 6))
    assert done.returncode == 2 and "0 valid, 6 invalid" in done.stdout


def test_files_that_do_not_belong_together_are_refused(given, write, tmp_path):
    assert "6 instances, but 4 other" in refusal("score", given, write(lines_of(OTHERS[:4])))
    assert "6 instances, but 12 other" in refusal("score", given, write(lines_of(OTHERS) * 2))
    assert "not those of" in refusal("score", given, write(lines_of(OTHERS, POINTS[::-1])))
    np.save(bare := tmp_path / "bare.npy", POINTS)
    assert "no valid tour or optimum" in refusal("score", bare, given)
    assert "one array of tours" in refusal("score", given, bare)
    assert "for one instance" in refusal("score", given, given, "--bound=1")


def test_both_summaries_say_whose_tours_are_longer(write, tmp_path):
    square, sides, crossing = "0 0 3 0 3 4 0 4 output ", "1 2 3 4 1\n", "1 3 2 4 1\n"  # 14 and 18
    short, long = write((square + sides) * 2, "short.txt"), write((square + crossing) * 2)
    assert "scored tours are 28.5714% longer than the given" in ecen("score", short, long).stdout
    assert "scored tours are 22.2222% shorter than the given" in ecen("score", long, short).stdout
    summary = ecen("batch", long, "--out", tmp_path / "out.csv").stdout
    assert "our tours are 22.2222% shorter than the given" in summary
