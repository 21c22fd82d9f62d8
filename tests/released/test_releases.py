"""What was written against a release, or stored by one, still works.

Each folder here holds one release's public names and flags, and files that it wrote.
"""

import csv
import inspect
import json
import pkgutil
import runpy
import shutil
from importlib import metadata
from pathlib import Path

import pytest
import typer
from command_line import metaheur

import metaheur as package
from metaheur import Result
from problems import Diameter, Reliability, load_problem
from runs import load_results, run_sweep
from runs.cli import app
from runs.sweep.definition.fingerprint import fingerprint

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def stored(release, name):
    return json.loads((release / name).read_text(encoding="utf-8"))


def rows_of(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def calls_allowed_by(parameters):
    """The fullest call by position, the fullest by name, and the barest."""
    named = [p for p in parameters if not p[1].startswith("VAR")]
    placed = [name for name, kind, _ in named if kind != "KEYWORD_ONLY"]
    yield placed, {name: name for name, kind, _ in named if kind == "KEYWORD_ONLY"}
    if all(kind != "POSITIONAL_ONLY" for _, kind, _ in named):
        yield [], {name: name for name, _, _ in named}
        yield [], {name: name for name, _, has_default in named if not has_default}


@each_release
def test_every_released_call_still_binds_each_argument_to_its_name(release):
    for name, parameters in stored(release, "surface.json")["names"].items():
        thing = pkgutil.resolve_name(name.replace(".", ":", 1) if name.count(".") == 1 else name)
        for placed, named in calls_allowed_by(parameters) if parameters else ():
            bound = inspect.signature(thing).bind(*placed, **named).arguments
            assert [bound.get(parameter) for parameter in placed] == placed, name


@each_release
def test_every_released_flag_is_still_there(release):
    commands = typer.main.get_command(app).commands
    for name, flags in stored(release, "surface.json")["flags"].items():
        assert set(flags) <= {flag for option in commands[name].params for flag in option.opts}


@each_release
def test_released_names_keep_their_fingerprints(release):
    then = stored(release, "fingerprints.json")
    now = {name: fingerprint(pkgutil.resolve_name(":".join(name.rsplit(".", 1)))) for name in then}
    assert now == then


@pytest.mark.parametrize("path", sorted(HERE.glob("*/results/*.json")), ids=lambda path: path.stem)
def test_a_stored_result_opens_whole_and_scores_the_same(path):
    result, written = Result.load(path), json.loads(path.read_text(encoding="utf-8"))
    assert {key: result.to_dict()[key] for key in written} == written
    problem = load_problem(EXAMPLES / "cases" / f"{path.stem}.toml")
    assert problem.evaluate(result.design).objective == pytest.approx(result.objective, rel=1e-9)


@each_release
def test_a_stored_sweep_resumes_without_a_run_and_reports(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    before = rows_of(tmp_path / "sweep")
    assert run_sweep(tmp_path / "study.toml", tmp_path / "sweep", jobs=1).ran == 0
    assert [{key: row[key] for key in before[0]} for row in rows_of(tmp_path / "sweep")] == before
    assert metaheur("report", str(tmp_path / "sweep")).code == 0


@each_release
def test_a_stored_sweep_of_python_objects_resumes_without_a_run(release, tmp_path):
    shutil.copytree(release / "python-sweep", tmp_path, dirs_exist_ok=True)
    assert load_results(tmp_path).contests
    study = runpy.run_path(str(release / "python_study.py"))["make_study"]()
    sweep = run_sweep(study, tmp_path, jobs=1)
    assert (sweep.ran, sweep.reused) == (0, len(rows_of(release / "python-sweep")))


@pytest.mark.parametrize("kind", [Reliability, Diameter])
def test_overriding_a_method_by_its_released_name_still_takes_effect(kind):
    class Doubled(kind):
        def exactly(self, *arguments):
            return 2 * super().exactly(*arguments)

    keys = {"max_hops": 5} if kind is Diameter else {}
    network = EXAMPLES / "cases" / "networks" / "nsfnet.csv"
    plain, doubled = (make(network, **keys).evaluate().objective for make in (kind, Doubled))
    assert doubled == 2 * plain


def test_the_released_paths_of_the_sampling_functions_lead_to_them():
    paths = "scenarios:draw_scenarios scenarios:all_scenarios samples:fixed_sample"
    for path in f"{paths} samples:tilted_sample gauge:sampled_unreliability".split():
        assert callable(pkgutil.resolve_name(f"evaluators.connectivity.{path}"))


def test_the_package_states_its_version():
    assert package.__version__ == metadata.version("metaheur")
