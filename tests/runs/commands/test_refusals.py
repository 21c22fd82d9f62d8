import shlex
import subprocess
import sys

import pytest
from command_line import metaheur

from problems.registry import PROBLEMS, problem_keys
from runs import cli

pytestmark = pytest.mark.usefixtures("folder")

REFUSALS = {
    "solve relability links.csv": "Did you mean 'reliability'?",
    "solve links.csv": "name the problem first",
    "solve reliability": "Name a network",
    "solve missing.toml": "missing.toml",
    "solve reliability missing.csv": "missing.csv",
    "solve reliability links.csv --network links.csv": "given twice",
    "solve PLAN --epsilon 0.1": "does not apply to the reliability problem, only to backup",
    "solve PLAN --bugdet 5": "--budget",
    "solve PLAN --budget lots": "--budget is 'lots'",
    "solve PLAN --budget nan": "budget is nan",
    "solve PLAN --failure 1.5": "plan.toml with --failure: failure is 1.5",
    "solve PLAN --terminals ,": "commas between them",
    "solve PLAN --terminals A,Dover": "Did you mean 'Dover, DE'?",
    "solve PLAN --terminals A --terminals 'Dover, DE'": "Put double quotes round",
    "solve PLAN --compare-independent": "no dependence to ignore",
    "solve PLAN --engine annealing": "Choose from auto",
    "solve PLAN --engine ga --set ga.populaton=3": "Did you mean 'population'?",
    "solve PLAN --engine ga --set population=many": "ga.population is 'many'",
    "solve PLAN --set ga.population=30": "add --engine ga",
    "solve PLAN --set population": "NAME=VALUE",
    "solve PLAN --time-limit -1": "time_limit is -1",
    "solve PLAN --start links.csv": "links.csv: not JSON",
    "solve PLAN --start other.json": "other.json: ",
    "solve PLAN --out links.csv": "it is a file",
    "solve PLAN --out links.csv/below": "cannot save there",
    "solve PLAN --export design.docx": ".graphml",
    "solve PLAN --export plans/../links.csv": "is an input",
    "evaluate PLAN --method guess": "Choose from auto",
    "evaluate PLAN --design other.json": "other.json: ",
    "evaluate diameter links.csv --max-hops 2.5": "whole number",
    "info links.csv --map map.bmp": ".png",
    "info plans": "plans",
}


@pytest.mark.parametrize("line", REFUSALS)
def test_bad_input_exits_with_two_and_says_why(line, folder):
    (folder / "other.json").write_text('{"design": {"links": ["zz"]}}')
    before = (folder / "links.csv").read_text()
    outcome = metaheur(*shlex.split(line.replace("PLAN", "plans/plan.toml")))
    assert (outcome.code, outcome.out) == (2, "")
    assert REFUSALS[line] in outcome.err
    assert (folder / "links.csv").read_text() == before


def test_a_folder_is_checked_before_the_search(monkeypatch):
    monkeypatch.setattr("metaheur.solving.solve", lambda *a, **k: pytest.fail("it searched"))
    assert metaheur("solve", "plans/plan.toml", "--out", "links.csv").code == 2


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_help_lists_every_key_that_a_flag_can_hold(command, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    shown = metaheur(command, "--help").out
    keys = [key for problem in PROBLEMS for key in problem_keys(problem) if key.kind != "tables"]
    assert [key.name for key in keys if f"--{key.name.replace('_', '-')} " not in shown] == []


def test_a_key_has_one_kind_in_all_problems():
    kinds = {(key.name, key.kind) for problem in PROBLEMS for key in problem_keys(problem)}
    assert len(kinds) == len(dict(kinds))


@pytest.mark.parametrize(("error", "code"), [(KeyError("x"), 3), (KeyboardInterrupt(), 130)])
def test_a_fault_or_ctrl_c_has_its_own_status_and_no_traceback(error, code, monkeypatch, capsys):
    def fail(*arguments, **options):
        raise error

    monkeypatch.delenv("METAHEUR_TRACEBACK", raising=False)
    monkeypatch.setattr("problems.files.reading.read_network", fail)
    assert cli.main(["info", "links.csv"]) == code
    assert "Traceback" not in capsys.readouterr().err


def test_the_process_exits_with_the_status():
    done = subprocess.run(
        [sys.executable, "-m", "runs", "info", "missing.csv"], capture_output=True
    )
    assert (done.returncode, done.stdout) == (2, b"")
    assert done.stderr.startswith(b"Error: missing.csv")
