import errno
from pathlib import Path

import pytest
from toy_knapsack import Knapsack

from metaheur import InputError, Result, solve
from metaheur.running import checkpoints
from problems import load_problem

CASES = Path(__file__).parents[3] / "examples" / "cases"


@pytest.fixture
def often(monkeypatch):
    monkeypatch.setattr(checkpoints, "_EVERY_SECONDS", 0.0)
    monkeypatch.setattr(checkpoints, "_MOST_SHARE", 1.0)
    monkeypatch.setattr("metaheur.run.REPORT_SECONDS", 0.001)


@pytest.mark.usefixtures("often")
@pytest.mark.parametrize(
    "case", ["reliability-plane50", "diameter-nsfnet", "protection-nsfnet-link", "backup-k5-p0.1"]
)
def test_a_checkpoint_is_true_can_be_taken_up_and_changes_no_design(case, tmp_path):
    problem, path = load_problem(CASES / f"{case}.toml"), tmp_path / "best.json"
    plain = solve(problem, "sa", evaluations=3000, jobs=2)
    assert solve(problem, "sa", evaluations=3000, jobs=2, checkpoint=path).design == plain.design
    saved = Result.load(path)
    assert (saved.stopped, saved.jobs) == ("running", 2)
    assert saved.objective == pytest.approx(problem.evaluate(saved.design).objective, rel=1e-9)
    assert solve(problem, "sa", evaluations=5, start=saved).objective <= saved.objective
    assert [file.name for file in tmp_path.iterdir()] == ["best.json"]


def test_a_short_run_saves_none(tmp_path):
    solve(Knapsack(), evaluations=100, checkpoint=tmp_path / "best.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("often")
def test_a_full_disk_does_not_end_the_run(tmp_path, monkeypatch):
    def fail(self, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Result, "save", fail)
    with pytest.warns(RuntimeWarning, match="no checkpoint was saved"):
        result = solve(Knapsack(), "sa", evaluations=20_000, checkpoint=tmp_path / "best.json")
    assert result.evaluations == 20_000


def test_refuses_a_place_that_cannot_serve(tmp_path):
    for place, cause in [
        (tmp_path, "is a folder"),
        (tmp_path / "a" / "b", "no folder"),
        (3, "name"),
    ]:
        with pytest.raises(InputError, match=cause):
            solve(Knapsack(), evaluations=1, checkpoint=place)
