"""Sweeps and reports of network problems. An engine that builds a fixed design needs no search."""

import json
import shutil
from dataclasses import dataclass

import numpy as np
import pytest

from metaheur import Assessment, Engine
from problems import Reliability
from runs.comparison.results import load_results
from runs.comparison.tables import dependence_table
from runs.plots.settings import plot_best_design, plot_parameter
from runs.report.study.writing import write_report
from runs.sweep.definition.study import Study
from runs.sweep.running import run_sweep

LINKS = "id,source,target,failure\nL1,A,B,0.1\nL2,A,B,0.1\nL3,A,B,0.2\n"
PROBLEM = """\
problem = "reliability"
network = "links.csv"
shocks = [{ links = ["L1", "L2"], probability = 0.05 }]
"""


@dataclass(frozen=True, kw_only=True)
class Build(Engine):
    name = "build"
    links: tuple = (1, 1, 0)

    def search(self, run):
        run.offer(np.array(self.links, np.uint8), 0.5)


class Sampled(Reliability):
    """As if the network were too large for an exact value."""

    def assess(self, solution, rng, seconds):
        links = [link.id for link, built in zip(self.network.links, solution, strict=True) if built]
        seed = int(rng.integers(1000))
        rough = self.evaluate({"links": links}, method="monte-carlo", samples=1000, seed=seed)
        return Assessment(objective=rough.objective, design=rough.design, interval=rough.interval)


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / "links.csv").write_text(LINKS)
    (tmp_path / "inputs" / "duct.toml").write_text(PROBLEM)
    return tmp_path / "inputs"


def test_a_design_that_ignores_dependence_is_scored_under_the_real_model(inputs, tmp_path):
    engines = {
        "apart": Build(links=(1, 0, 1)),
        "blind": {"engine": Build(), "ignore_dependence": True},
    }
    study = Study(
        problems=[inputs / "duct.toml"], engines=engines, evaluations=9, grid={"budget": [2, 3]}
    )
    run_sweep(study, tmp_path / "out", jobs=1)
    shutil.rmtree(inputs)  # a report needs none of them
    results = load_results(tmp_path / "out")
    marginal, real = 1 - 0.9 * 0.95, 0.05 + 0.95 * 0.01
    row = dependence_table(results).rows[0]
    assert row[2:5] == pytest.approx([marginal**2, real, marginal * 0.2])
    assert plot_parameter(results, "budget").get_yscale() == "log"
    title = plot_best_design(results, where={"budget": 2}).get_title("left")
    assert title == "duct (budget=2): Unreliability 0.029, by apart"
    assert "dependence" in write_report(tmp_path / "out").tables
    assert (tmp_path / "out" / "figures" / "design-duct.svg").exists()


def test_sampled_designs_share_their_scenarios(inputs, tmp_path):
    problem = Sampled(inputs / "links.csv", budget=2)
    study = Study(problems=[problem], engines=[Build()], seeds=3, evaluations=9)
    rows = run_sweep(study, tmp_path / "out", jobs=1).rows
    assert len({row["objective"] for row in rows}) > 1
    (common,) = {trial.objective for _, trial in load_results(tmp_path / "out").trials("build")}
    record = json.loads((tmp_path / "out" / "runs" / f"{rows[0]['run']}.json").read_text())
    value, low, high = record["common"]["monte-carlo"]
    assert common == value and low < 0.01 < high < low + 5e-4
