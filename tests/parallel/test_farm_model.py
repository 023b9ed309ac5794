"""The predicted time of a task farm, against schedules that are worked out in the comments."""

import pytest

from ecen_mpi.parallel.farm_model import TaskTimes, makespan


@pytest.mark.parametrize(
    ("seconds", "sizes", "expected"),
    [
        ([], [1, 1], 0),
        ([3, 4.5], [1], 7.5),
        ([0.2, 0.5, 0.4], [1, 1], 0.6),  # all within one slice
        ([2.5, 9], [1, 1], 6.1),  # at 3 s: 0.1 to set up, and 6 s of work on two ranks
        ([1, 8, 8], [1, 1, 1], 8),  # one idle rank cannot help both
        ([6, 6, 6, 6], [1, 1, 1], 9.6),  # at 7 s, 5 s of work go to three ranks, timed as two
        ([2, 12, 3], [2, 1, 1], 6.7),  # set up at 1 s and at 3 s; 11 s of work on two ranks
    ],
)
def test_makespan(seconds, sizes, expected):
    tasks = [TaskTimes({1: alone, 2: alone / 2}, start=0.1) for alone in seconds]
    assert makespan(tasks, sizes, slice_seconds=1) == pytest.approx(expected)
