import csv
import json

import pytest
from command_line import metaheur

pytestmark = pytest.mark.usefixtures("folder")

QUICK = "--evaluations", 500


def test_a_curve_prints_its_table_and_saves_every_form(folder):
    done = metaheur("curve", "plans/plan.toml", "--budgets", "5,7:19:4", *QUICK, "--out", "out")
    assert done.code == 0, done.err
    rows = [line.split() for line in done.out.splitlines()[4:9]]
    assert [row[0] for row in rows] == ["5", "7", "11", "15", "19"]
    assert (rows[0][-1], rows[2][-1]) == ("infeasible", "knee")
    saved = json.loads((folder / "out" / "curve.json").read_text())
    with open(folder / "out" / "curve.csv", newline="") as file:
        values = [row["Unreliability"] for row in csv.DictReader(file)]
    assert values == [str(point["objective"] or "") for point in saved["points"]]
    assert saved["knee"] == 11
    assert (folder / "out" / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert str(folder / "out" / "plan.html") in done.err


def test_backup_needs_no_epsilon_of_its_own():
    words = "curve", "backup", "links.csv", "--engine", "sa", *QUICK, "--json"
    points = metaheur(*words, "--epsilons", "0.5,0.001").json["points"]
    assert [point["epsilon"] for point in points] == [0.5, 0.001]
    assert points[0]["objective"] == 0 < points[1]["objective"]
    assert len(metaheur(*words).json["points"]) > 5


def test_a_curve_with_no_design_at_all_says_what_would_do(folder):
    done = metaheur("curve", "plans/plan.toml", "--budgets", "1,2", *QUICK, "--out", "out")
    assert done.code == 1
    assert "costs 7" in done.err
    assert not (folder / "out" / "plan.html").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--epsilons", "0.1"], "--budgets"), (["--epsilons", "x"], "--epsilons is 'x'")],
)
def test_the_wrong_list_is_bad_input(flags, message):
    done = metaheur("curve", "plans/plan.toml", *flags)
    assert done.code == 2
    assert message in done.err


def test_an_input_is_not_written_over(folder):
    (folder / "curve.csv").write_text((folder / "links.csv").read_text())
    done = metaheur("curve", "reliability", "curve.csv", "--out", ".")
    assert done.code == 2
    assert "is an input" in done.err


@pytest.mark.parametrize(
    "words",
    [["reliability"], ["diameter", "--max-hops", 2], ["protection"], ["backup", "--epsilon", 0.01]],
)
def test_every_problem_saves_a_plan(words, folder):
    done = metaheur("evaluate", *words, "links.csv", "--out", "out", "--export", "board.html")
    assert done.code == 0, done.err
    page = (folder / "out" / "plan.html").read_text(encoding="utf-8")
    assert f"{words[0].capitalize()} plan" in page
    assert page == (folder / "board.html").read_text(encoding="utf-8")
