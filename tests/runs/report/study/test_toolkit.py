"""A maximised problem of a user's own, from a sweep on two workers to its report."""

import csv

import numpy as np
import pytest
from deap import tools

from metaheur import GA, BitProblem, InputError, pareto_front, solve
from runs import Study, load_results, plot_parameter, run_sweep, write_report
from runs.plots.evolution import plot_front, plot_logbook

ENGINES = {
    "deap": GA(mate=tools.cxTwoPoint, local_search=0),
    "blind": GA(crossover=0, mutation=0, local_search=0),
    "tabu": "tabu",
}


def ones(size):
    return BitProblem(lambda x: np.sum(x == np.arange(size) % 2), size, maximize=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("maximised")
    problems = [{"source": ones, "grid": {"size": [20, 30]}, "optimum": [20, 30]}]
    run_sweep(Study(problems=problems, engines=ENGINES, seeds=4, evaluations=300), path, jobs=2)
    return path


def test_workers_give_the_runs_that_one_process_gives_in_the_users_sign(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 24
    for row in rows:
        engine, seed = ENGINES[row["engine"]], int(row["seed"])
        alone = solve(ones(int(row["size"])), engine, evaluations=300, seed=seed)
        assert float(row["objective"]) == alone.objective > 0


def test_the_report_takes_higher_for_better(folder):
    report = write_report(folder)
    assert not report.warnings
    assert any(verdict.startswith("tabu is better than blind") for verdict in report.verdicts)
    table = report.tables["settings"]
    for row in (dict(zip(table.columns, row, strict=True)) for row in table.rows):
        assert 0 < row["worst"] <= row["median"] <= row["best"] <= row["reference"]
        short = 100 * (1 - row["best"] / row["reference"])
        assert row["best gap (%)"] == pytest.approx(short, abs=0.01)
    assert "Higher objectives are better" in report.path.read_text(encoding="utf-8")
    assert {"generations", "crossovers", "iterations"} <= set(report.tables["counts"].columns)
    assert (folder / "figures" / "diversity.svg").exists()


def test_the_plots_of_a_sweep_use_the_users_sign(folder):
    results = load_results(folder)
    assert plot_parameter(results, "size", measure="best").lines[0].get_ydata().tolist() == [20, 30]
    curves = {line.get_label(): line.get_ydata() for line in plot_logbook(results).lines}
    assert curves["deap: best"][-1] < curves["deap: best"][0] < curves["deap: mean"][0]
    assert "tabu: best" not in curves


def test_one_run_draws_its_own_logbook():
    result = solve(ones(30), "ga", evaluations=500)
    assert plot_logbook(result).lines[0].get_ydata().tolist() == result.logbook.select("best")
    with pytest.raises(InputError, match="no logbook"):
        plot_logbook(solve(ones(30), "sa", evaluations=50))


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_front_shows_every_point(count):
    worth = np.random.default_rng(0).normal(size=(count, 8))
    front = pareto_front(BitProblem(worth.dot, 8), evaluations=200)
    ax = plot_front(front, names=["$a$", "b", "c", "d"][:count])
    assert len(ax.lines if count > 3 else ax.collections[0].get_offsets()) == len(front) > 1
