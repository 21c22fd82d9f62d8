import json
from pathlib import Path

import pytest
from command_line import metaheur

from problems import Reliability, load_problem
from runs import Study, run_sweep

PLANS = Path(__file__).parents[2] / "data" / "plans"


def test_info_counts_the_candidates_of_sites_of_flags_and_of_a_problem_file():
    def facts(*words):
        return json.loads(metaheur("info", *map(str, words), "--json").out)

    every = facts(PLANS / "sites-all.csv", "--candidates", "all")
    assert every["links"] == every["candidates"] == every["nodes"] * (every["nodes"] - 1) // 2
    assert "Delaunay" in " ".join(facts(PLANS / "sites-all.csv")["notes"])
    expanded = facts(PLANS / "expand.toml")
    assert expanded["links"] - expanded["candidates"] == facts(PLANS / "today.csv")["links"]


@pytest.mark.filterwarnings("error::problems.InputWarning")
@pytest.mark.parametrize("suffix", ["csv", "geojson", "graphml"])
def test_exported_candidates_read_back_as_the_same_problem(tmp_path, suffix):
    path = tmp_path / f"links.{suffix}"
    assert metaheur("info", str(PLANS / "expand.toml"), "--export", str(path)).code == 0
    first, again = load_problem(PLANS / "expand.toml"), Reliability(path)
    assert [link.id for link in again.network.links] == [link.id for link in first.network.links]
    assert again.existing.tolist() == first.existing.tolist()
    assert again.costs == pytest.approx(first.costs)
    assert again.failures.link == pytest.approx(first.failures.link)


def test_an_export_never_writes_over_the_sites(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_bytes((PLANS / "sites-all.csv").read_bytes())
    assert metaheur("info", str(sites), "--export", str(sites)).code == 2
    assert sites.read_bytes() == (PLANS / "sites-all.csv").read_bytes()


def test_a_sweep_can_vary_the_candidates(tmp_path):
    keys = {"problem": "reliability", "network": str(PLANS / "sites-nearest.csv"), "budget": 3594}
    study = Study(
        problems=[{"keys": keys}], engines=["sa"], evaluations=2000, grid={"detour": [1, 1.2]}
    )
    direct, winding = run_sweep(study, tmp_path, jobs=1).rows
    assert direct["objective"] < winding["objective"]
