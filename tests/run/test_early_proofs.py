"""A small instance's search ends once its tour is proved."""

import pytest
from processes import ecen, solved

import ecen_mpi
from ecen_mpi.run import bounding


@pytest.mark.parametrize("limit", [{"effort": 1e9}, {"time_limit": 1e9}])
@pytest.mark.parametrize(("name", "bound"), [("uniform:40:2", None), ("uniform:150:2", 60)])
def test_an_endless_search_ends_on_the_proved_tour(name, bound, limit):
    result = ecen_mpi.solve(name, bound=bound, **limit)
    assert result.proved_optimal and result.stopped_by == "effort"
    assert result.length == pytest.approx(ecen_mpi.solve(name, bound=0).length, rel=1e-12)
    again = ecen_mpi.solve(name, bound=bound, effort=result.effort, simulate=3)
    assert again.tour.tolist() == result.tour.tolist()


def test_the_search_goes_on_if_the_first_proof_fails(monkeypatch):
    monkeypatch.setattr(bounding, "_PROOF_WORK", 1)
    lengths = []
    result = ecen_mpi.solve("uniform:150:3", bound=600, progress=lambda p: lengths.append(p.length))
    assert result.proved_optimal
    assert len(lengths) > 100 and result.length <= ecen_mpi.solve("uniform:150:3").length


def test_a_checkpoint_from_before_the_proof_resumes_to_the_same_tour(tmp_path):
    saving = "uniform:120:4", "--checkpoint", tmp_path / "state", "--resume"
    assert ecen(*saving, "--effort=0.3").returncode == 0
    saved = (tmp_path / "state").read_bytes()
    assert solved(*saving, "--bound=600")["tour"] == solved("uniform:120:4", "--bound=600")["tour"]
    assert (tmp_path / "state").read_bytes() == saved  # which has the search's work
