"""Study files and the two commands. No run is made of a problem that would have to compile."""

import shutil

import pytest
from command_line import metaheur
from sweep_toys import Echo, Partition, Scripted

from metaheur import InputError
from runs.studies.catalogue import shipped_studies
from runs.sweep.definition.grid import read_grid
from runs.sweep.definition.study import Study
from runs.sweep.plan import Plan
from runs.sweep.running import run_sweep

STUDY = """\
problems = ["cases/ring.toml"]
engines = ["ga", "grasp"]
seeds = 5
time_limit = 2

[grid]
budget = ["50%", "60%"]
"""
LINKS = "source,target,length\nA,B,100\nB,C,200\nC,A,300\n"


@pytest.fixture
def study(tmp_path):
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases" / "ring.csv").write_text(LINKS)
    problem = 'problem = "protection"\nscheme = "link"\nnetwork = "ring.csv"\nbudget = "60%"\n'
    (tmp_path / "cases" / "ring.toml").write_text(problem)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def digests(path, **options):
    return set(Plan(Study.load(path, **options)).distinct)


def test_a_dry_run_counts_and_estimates(study):
    done = metaheur("sweep", study, "--dry-run", "--jobs", 4, "--out", study.parent / "out")
    assert done.code == 0 and "20 runs will take about 10 s on 4 cores" in done.out
    assert not (study.parent / "out").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds", "seed", "no key 'seed'. Did you mean 'seeds'?"),
        ("seeds = 5", "seeds = 0", "seeds is 0"),
        ("seeds = 5", "seeds = true", "seeds is True"),
        ("seeds = 5", "seeds = [1, 1]", "lists 1 twice"),
        ("seeds = 5", "seeds = 900000", "the limit is 1,000,000"),
        ("time_limit = 2", "", "give evaluations or time_limit"),
        ("time_limit = 2", 'time_limit = "2"', "time_limit is '2'"),
        ('"grasp"', '"gasp"', "no engine 'gasp'"),
        ('"grasp"', '"ga"', "two engines are called 'ga'"),
        ('"grasp"', "3", "an engine is 3"),
        ('["ga", "grasp"]', "[]", "engines is empty"),
        ("ring.toml", "rung.toml", "rung.toml"),
        ("ring.toml", "*.json", "no file in"),
        ('"cases/ring.toml"', '{ profiles = ["Z1"] }', "no profile 'Z1'"),
        ('"cases/ring.toml"', '{ source = "cases/ring.toml", optimum = [1] }', "grid 2 points"),
        ('"60%"', '"sixty"', "ring (budget=sixty): budget is 'sixty'"),
        ('"60%"', '"50%"', 'lists "50%" twice'),
        ('"60%"', "1979-05-27", "give finite numbers"),
        ("budget =", "budgit =", "Did you mean 'budget'?"),
        ("budget =", "seed =", "list the values under seeds"),
        ("[grid]", '[grid]\nnetwork = ["none.csv"]', "none.csv: cannot be read"),
        ("[grid]", "[grid]\nga.populace = [4]", "Did you mean 'population'?"),
        ("[grid]", '[grid]\n"ga.population" = [8, 1]', "ga.population is 1"),
        ("[grid]", '[grid]\n"sa.hot" = [0.1]', "an engine that the study lacks"),
        ("[grid]", "[grid]\nfailure = { from = 0, to = 1, step = 0 }", "a step above 0"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(study, old, new, message):
    study.write_text(STUDY.replace(old, new))
    done = metaheur("sweep", study, "--out", study.parent / "out")
    assert done.code == 2 and message in done.err and "study.toml" in done.err
    assert not (study.parent / "out").exists()


def test_bad_options_are_refused(study):
    assert "--out" in metaheur("sweep", study).err
    assert "no quick form" in metaheur("sweep", study, "--quick", "--dry-run").err
    assert "jobs is 0" in metaheur("sweep", study, "--dry-run", "--jobs", 0).err
    assert "Did you mean 'engines'?" in metaheur("sweep", "engine", "--dry-run").err


def test_ranges_end_exactly():
    grid = read_grid(
        {"a": {"from": 0, "to": 0.3, "step": 0.1}, "b": {"from": 2, "to": 4}, "c": "x"}
    )
    assert grid == {"a": [0, 0.1, 0.2, 0.3], "b": [2, 3, 4], "c": ["x"]}


def test_a_quick_form_replaces_only_what_it_names(study):
    study.write_text(
        STUDY + '"ga.population" = [4, 8]\n[quick]\nseeds = 1\ngrid.budget = ["60%"]\n'
    )
    assert len(digests(study, quick=True)) == 3
    assert digests(study, quick=True) < digests(study)


def test_runs_follow_the_content_of_files_and_not_their_place(study, tmp_path_factory):
    before = digests(study)
    moved = shutil.copytree(study.parent, tmp_path_factory.mktemp("moved") / "copy")
    assert digests(moved / "study.toml") == before
    (moved / "cases" / "ring.csv").write_text(LINKS.replace("300", "301"))
    assert not digests(moved / "study.toml") & before


def test_a_grid_value_that_the_file_already_had_is_the_same_run(study):
    with_grid = digests(study)
    study.write_text(STUDY.partition("[grid]")[0])
    assert len(digests(study) & with_grid) == 10


def test_a_path_in_the_grid_is_relative_to_the_study(study):
    before = digests(study)
    study.write_text(STUDY + 'network = ["cases/ring.csv"]\n')
    assert digests(study) == before


def test_a_file_saved_on_windows_is_the_same_study(study):
    before = digests(study)
    study.write_bytes(STUDY.replace("\n", "\r\n").encode("utf-16"))
    assert digests(study) == before


def test_generated_problems_are_the_same_each_time_and_grouped_by_profile():
    study = Study(problems=[{"profiles": ["S1", "M2"], "instances": 2}], evaluations=1)
    plan = Plan(study)
    names = [(setting.problem, setting.group) for setting in plan.settings]
    assert names == [("S1-1", "S1"), ("S1-2", "S1"), ("M2-1", "M2"), ("M2-2", "M2")]
    assert len(plan.distinct) == 4 and plan.distinct.keys() == Plan(study).distinct.keys()


def test_objects_are_named_apart_and_take_no_keys():
    plan = Plan(Study(problems=[Partition(), Partition(9), Echo()], evaluations=1))
    assert [setting.problem for setting in plan.settings] == ["partition-1", "partition-2", "Echo"]
    with pytest.raises(InputError, match="list its class, or a function"):
        Plan(Study(problems=[Partition()], evaluations=1, grid={"size": [3]}))
    with pytest.raises(InputError, match="do not fit its function"):
        Plan(Study(problems=[Partition], evaluations=1, grid={"sise": [3]}))


@pytest.mark.parametrize("name", shipped_studies())
def test_a_shipped_study_is_valid_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole, quick = (Plan(Study.load(name, quick=quick)) for quick in (False, True))
    for plan in (whole, quick):
        assert len(plan.prepare(plan.distinct.values()).tasks) == len(plan.distinct) > 0
    assert len(quick.distinct) < len(whole.distinct)


def test_the_report_command_says_its_verdict(tmp_path):
    engines = {"[red]low": Scripted(), "high": Scripted(values=(1.005,) * 6)}
    run_sweep(Study(problems=[Echo()], engines=engines, seeds=6, evaluations=9), tmp_path, jobs=1)
    done = metaheur("report", tmp_path, "--target-gap", "1%", "--format", "png")
    assert done.code == 0 and "[red]low is better than high" in done.out
    assert "at most 1%" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "figures" / "gaps.png").read_bytes().startswith(b"\x89PNG")
    for words in (["--format", "gif"], ["--target-gap", "near"], ["--target-gap", "-1"]):
        assert metaheur("report", tmp_path, *words).code == 2


@pytest.mark.parametrize("prefix", ["TopoHub:", "TOPOHUB:", " topohub:"])
def test_a_topohub_name_is_the_same_problem_in_any_letter_case(prefix):
    def plan(name):
        keys = {"problem": "protection", "network": f"{name}topozoo/Abilene", "budget": "50%"}
        return Plan(Study(problems=[{"keys": keys}], evaluations=1))

    odd = plan(prefix)
    assert odd.distinct.keys() == plan("topohub:").distinct.keys()
    assert len(odd.settings[0].instance.build().network.nodes) == 11


def test_only_a_problem_with_a_budget_and_a_failure_model_can_ignore_dependence(tmp_path):
    engine = {"engine": "sa", "ignore_dependence": True}
    with pytest.raises(InputError, match="needs a reliability, diameter or protection problem"):
        run_sweep(Study(problems=[Partition()], engines=[engine], evaluations=1), tmp_path, jobs=1)
