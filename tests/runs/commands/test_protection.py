import csv

import pytest
from command_line import metaheur
from protection_oracles import CASES

from metaheur import InputError
from runs.commands.shared.values import parse_budgets

LINK = CASES / "protection-network1-link-12.toml"


def test_one_command_gives_the_curves_and_benefits_as_table_and_plot(tmp_path):
    flags = "--budgets", "0:30:3", "--price", 3e-7, "--both", "--evaluations", 2000
    done = metaheur("risk-curve", LINK, *flags, "--out", tmp_path)
    assert done.code == 0, done.err
    assert "19,717,545" in done.out
    assert "The best budget is 3, with a benefit of 8.95661" in done.out
    with (tmp_path / "curve.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["Scheme"] for row in rows] == ["link"] * 11 + ["path"] * 11
    assert float(rows[-1]["Loss (Gbit/year)"]) == pytest.approx(994_203, abs=1)
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_the_curve_takes_a_bare_network_and_prints_json():
    network = CASES / "networks" / "network1.csv"
    flags = "--budgets", "0,100%", "--evaluations", 500, "--json"
    (curve,) = metaheur("risk-curve", "protection", network, *flags).json["curves"]
    losses = [point["objective"] for point in curve["points"]]
    assert losses == pytest.approx([curve["baseline"], 722_008], abs=1)


def test_the_schedule_compares_three_rhythms(tmp_path):
    done = metaheur("schedule", LINK, "--evaluations", 2000, "--out", tmp_path)
    assert done.code == 0, done.err
    annual = next(line for line in done.out.splitlines()[::-1] if line.startswith("Annual"))
    assert annual.split()[1:6] == ["10,795,885"] * 5
    assert "Quarterly" in (tmp_path / "schedule.csv").read_text()


def test_the_schedule_takes_budgets_of_its_own():
    done = metaheur("schedule", LINK, "--budgets", "1,2", "--evaluations", 500, "--json")
    assert [period["available"] for period in done.json["schedules"]["Given"]] == [1, 3]


def test_the_fault_tree_of_a_saved_design(tmp_path):
    design = tmp_path / "result.json"
    design.write_text('{"design": {"backups": {"L1": ["L2", "L6", "L3"]}}}')
    words = "fault-tree", LINK, "--lightpath", "LP2", "--design", design
    lines = metaheur(*words).out.splitlines()
    assert lines[0].startswith("Lightpath LP2 fails [OR]")
    assert lines[1] == "|-- Link L1 fails [AND]"
    assert metaheur(*words, "--dot").out.count("Cable L3 is cut") == 2


def test_an_unknown_lightpath_is_bad_input():
    done = metaheur("fault-tree", LINK, "--lightpath", "lp 2")
    assert done.code == 2
    assert "Did you mean 'LP2'?" in done.err


def test_budget_lists():
    assert parse_budgets("0:0.3:0.1, 7") == ["0", "0.1", "0.2", "0.3", "7"]
    assert parse_budgets("0:100%:50%") == ["0%", "50%", "100%"]
    for bad in ("5:1:1", "0:10", "0:10:0", "a:b:c", "1:50%:5", "0:1e9:1", "0:1e300:1e-300"):
        with pytest.raises(InputError, match="--budgets"):
            parse_budgets(bad)
