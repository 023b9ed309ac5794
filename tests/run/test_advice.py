"""The advice on more ranks than a run can use."""

import re

import pytest
from processes import ecen

import ecen_mpi
from ecen_mpi.problem.generators import generate
from ecen_mpi.problem.options import Options
from ecen_mpi.run.advice import advice_on_ranks


@pytest.mark.parametrize("cities", [1000, 13_509, 100_000])
@pytest.mark.parametrize("options", [{}, {"effort": 0.3}, {"time_limit": 0.01}])
def test_following_either_advice_ends_it(cities, options):
    problem = generate(f"uniform:{cities}")
    ranks = 64 if cities == 1000 else 128  # no population of so few cities can use 128
    advice = advice_on_ranks(problem, Options(**options), ranks)
    count, effort = re.fullmatch(r".* about (\d+) ranks? well.*--effort (\d+).*", advice).groups()
    assert advice_on_ranks(problem, Options(**options), int(count)) is None
    assert advice_on_ranks(problem, Options(effort=int(effort)), ranks) is None
    assert advice_on_ranks(problem, Options(effort=int(effort) / 2), ranks)


@pytest.mark.parametrize(("name", "mode"), [("grid:20", "fast"), ("uniform:1000", "thesis")])
def test_no_effort_is_advised_where_none_would_help(name, mode):
    assert "effort" not in advice_on_ranks(generate(name), Options(mode), 64)


def test_the_built_in_instance_pays_on_eight_ranks():
    assert advice_on_ranks(generate("uniform:1000"), Options(), 8) is None


def test_thesis_modes_windows_pay_on_more_ranks_than_the_literal_machine():
    problem = generate("uniform:10000")
    assert advice_on_ranks(problem, Options("thesis"), 8) is None
    assert "not 8" in advice_on_ranks(problem, Options("thesis", window=1), 8)


def test_the_command_and_solve_say_it_once(capsys):
    (line,) = ecen("uniform:200", "--effort=0.01", "--simulate=16", "--quiet").stderr.splitlines()
    assert "not 16" in line and "--effort" in line
    ecen_mpi.solve("uniform:200", effort=0.01, simulate=16)
    assert capsys.readouterr().err == line.replace("--effort ", "effort=") + "\n"
