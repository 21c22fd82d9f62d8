import errno
import json
from dataclasses import replace

import pandas as pd
import pytest
from sweep_toys import Echo, Partition, Scripted, objectives

from metaheur import GA, InputError, solve
from runs.sweep import folder
from runs.sweep.definition.study import Study
from runs.sweep.forecasting import forecast
from runs.sweep.running import run_sweep
from runs.sweep.workers import local

STUDY = Study(
    problems=[Partition],
    engines=["ga", "sa"],
    seeds=2,
    evaluations=100,
    grid={"size": [8, 12], "ga.population": [4, 6]},
)


def scripted(*values):
    return Study(
        problems=[Echo()], engines=[Scripted(values=values)], seeds=len(values), evaluations=9
    )


def test_each_row_is_what_solve_gives(tmp_path):
    run_sweep(STUDY, tmp_path, jobs=1)
    table = pd.read_csv(tmp_path / "results.csv")
    assert list(table.columns[:9]) == [
        *("problem", "engine", "seed", "size", "ga.population"),
        *("status", "objective", "evaluations", "seconds"),
    ]
    assert table["engine"].value_counts().to_dict() == {"ga": 8, "sa": 4}
    for row in table.to_dict("records"):
        engine = GA(population=int(row["ga.population"])) if row["engine"] == "ga" else "sa"
        alone = solve(Partition(row["size"]), engine, seed=row["seed"], evaluations=100)
        assert row["objective"] == pytest.approx(alone.objective, rel=1e-14)
        assert row["evaluations"] == alone.evaluations


def test_a_record_says_how_its_run_was_made(tmp_path):
    row = run_sweep(STUDY, tmp_path, jobs=1).rows[0]
    record = json.loads((tmp_path / "runs" / f"{row['run']}.json").read_text())
    assert record["format"] == 1
    assert (record["seed"], record["keys"]) == (1, {"size": 8})
    assert record["result"]["parameters"]["population"] == 4
    assert len(record["design"]["solution"]) == 8
    assert record["result"]["trace"][-1][2] == pytest.approx(row["objective"])
    assert (tmp_path / "inputs" / f"{record['input']}.json").exists()
    assert {"python", "metaheur", "numpy", "numba"} <= record["versions"].keys()
    assert {path.suffix for path in tmp_path.rglob("[!.]*.*")} == {".json", ".csv"}


def test_a_grown_study_runs_only_its_new_cells(tmp_path):
    first = run_sweep(STUDY, tmp_path, jobs=1)
    again = run_sweep(STUDY, tmp_path, jobs=1)
    assert (again.ran, again.reused, again.rows) == (0, 12, first.rows)
    grown = run_sweep(replace(STUDY, seeds=3, engines=["tabu", "sa", "ga"]), tmp_path, jobs=1)
    assert (grown.ran, grown.reused) == (12, 12)


@pytest.mark.parametrize(
    "change",
    [
        {"problems": [Partition(instance=2)]},
        {"evaluations": 51},
        {"time_limit": 60},
        {"engines": [GA(mutation=0.5)]},
        {"seeds": [7]},
    ],
)
def test_changed_input_is_run_anew_and_the_old_runs_are_kept(tmp_path, change):
    study = Study(problems=[Partition()], engines=[GA()], evaluations=50)
    run_sweep(study, tmp_path, jobs=1)
    changed = run_sweep(replace(study, **change), tmp_path, jobs=1)
    assert (changed.ran, changed.reused, len(pd.read_csv(tmp_path / "results.csv"))) == (1, 0, 1)
    assert run_sweep(study, tmp_path, jobs=1).ran == 0


def test_two_names_for_one_problem_share_their_runs(tmp_path):
    study = Study(problems={"a": Partition(), "b": Partition()}, engines=["sa"], evaluations=50)
    done = run_sweep(study, tmp_path, jobs=1)
    assert (done.ran, [row["problem"] for row in done.rows]) == (1, ["a", "b"])


def test_a_failing_run_is_recorded_and_repeated_only_on_request(tmp_path):
    study = scripted(1, "raise", "nothing", 4)
    rows = run_sweep(study, tmp_path, jobs=1).rows
    assert [row["status"] for row in rows] == ["feasible", "failed", "infeasible", "feasible"]
    assert rows[1]["error"] == "ZeroDivisionError: as scripted"
    assert run_sweep(study, tmp_path, jobs=1).ran == 0
    assert run_sweep(study, tmp_path, jobs=1, retry_failed=True).ran == 1


def test_ctrl_c_keeps_the_finished_runs_and_not_the_one_under_way(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run_sweep(scripted(1, 2, "interrupt", 4), tmp_path, jobs=1)
    assert pd.read_csv(tmp_path / "results.csv")["seed"].tolist() == [1, 2]
    assert len(list(tmp_path.glob("runs/*"))) == 2


def test_a_full_disk_stops_the_sweep_and_loses_nothing(tmp_path, monkeypatch):
    write_text = folder.write_text

    def filling(path, text):
        if len(list(tmp_path.glob("runs/*"))) >= 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_text(path, text)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(folder, "write_text", filling)
        run_sweep(STUDY, tmp_path, jobs=1)
    resumed = run_sweep(STUDY, tmp_path, jobs=1)
    assert (resumed.reused, resumed.ran) == (5, 7)


def test_damaged_files_are_made_again(tmp_path):
    first = run_sweep(STUDY, tmp_path, jobs=1)
    for path in (
        next(tmp_path.glob("runs/*")),
        next(tmp_path.glob("inputs/*")),
        tmp_path / "study.json",
    ):
        path.write_text(path.read_text()[:20])
    scratch = tmp_path / "runs" / f".{'a' * 32}.part.json"
    scratch.touch()
    again = run_sweep(STUDY, tmp_path, jobs=1)
    assert (again.ran, objectives(again), scratch.exists()) == (1, objectives(first), False)
    assert all(json.loads(path.read_text()) for path in tmp_path.rglob("*.json"))


def test_it_overwrites_neither_a_strangers_file_nor_a_newer_format(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="no sweep wrote it"):
        run_sweep(STUDY, tmp_path, jobs=1)
    with pytest.raises(InputError, match="cannot be written"):
        run_sweep(STUDY, tmp_path / "results.csv", jobs=1)
    assert (tmp_path / "results.csv").read_text() == "mine"
    (tmp_path / "study.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="upgrade"):
        run_sweep(STUDY, tmp_path, jobs=1)


def test_names_are_not_formulas_in_a_spreadsheet(tmp_path):
    run_sweep(replace(scripted(1), problems={"=1+1": Echo()}), tmp_path, jobs=1)
    assert pd.read_csv(tmp_path / "results.csv")["problem"].tolist() == ["'=1+1"]


def test_a_forecast_counts_and_writes_nothing(tmp_path):
    timed = forecast(replace(STUDY, evaluations=None, time_limit=5), tmp_path / "out", jobs=4)
    assert (timed.runs, timed.stored, timed.seconds) == (12, 0, 15)
    assert forecast(STUDY).seconds > 0
    assert not any(tmp_path.iterdir())


def test_a_forecast_learns_from_stored_runs(tmp_path):
    rows = run_sweep(STUDY, tmp_path, jobs=1).rows
    ahead = forecast(replace(STUDY, seeds=6), tmp_path, jobs=1)
    assert (ahead.runs, ahead.stored) == (36, 12)
    assert ahead.seconds == pytest.approx(2 * sum(row["seconds"] for row in rows))


def test_a_study_may_give_its_runs_several_jobs(tmp_path):
    study = Study(problems=[Partition(12)], engines=["sa"], evaluations=100)
    run_sweep(study, tmp_path, jobs=1)
    both = {"sa": {"jobs": 1}, "pair": {"engine": "sa"}}
    sweep = run_sweep(replace(study, engines=both, jobs=2), tmp_path, jobs=2)
    assert (sweep.ran, sweep.reused) == (1, 1)
    alone = solve(Partition(12), "sa", evaluations=100, jobs=2)
    record = json.loads((tmp_path / "runs" / f"{sweep.rows[1]['run']}.json").read_text())
    assert (record["design"], record["result"]["jobs"]) == (alone.design, 2)


def test_a_sweep_never_has_more_jobs_at_work_than_it_was_given(tmp_path, monkeypatch):
    engines = {f"sa{jobs}": {"engine": "sa", "jobs": jobs} for jobs in (1, 2, 3)}
    study = Study(problems=[Partition(12)], engines=engines, seeds=2, evaluations=100)
    busy = []

    def note(tasks, at_a_time):
        busy.append(at_a_time * max(task.jobs for task in tasks))
        return map(local.lost, tasks)

    monkeypatch.setattr(local, "_run_alike", note)
    assert run_sweep(study, tmp_path / "a", jobs=5).ran == 6
    assert busy == [5, 4, 3]
    for options in ({"jobs": 2}, {"scheduler": "unused"}):
        with pytest.raises(InputError, match="gives a run 3 jobs"):
            run_sweep(study, tmp_path / "b", **options)
    assert not (tmp_path / "b").exists()
