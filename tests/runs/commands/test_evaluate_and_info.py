import shutil

import numba
import pytest
from command_line import metaheur
from small_network import read_links, unreliability

from runs.commands.shared.progress import COMPILING, Watcher

pytestmark = pytest.mark.usefixtures("folder")

PLAN = "plans/plan.toml"


def test_the_default_design_is_every_link_whatever_the_budget():
    links = read_links("links.csv")
    found = metaheur("evaluate", PLAN, "--json").json
    assert list(found) == [
        "format",
        "problem",
        "objective",
        "interval",
        "cost",
        "design",
        "details",
    ]
    assert found["objective"] == pytest.approx(unreliability(links, list(links)))
    assert (found["cost"], found["interval"]) == (19, None)


def test_its_json_serves_as_a_design_and_as_a_start(folder):
    (folder / "ring.json").write_text('{"design": {"links": ["ab", "bc", "cd", "da"]}}')
    first = metaheur("evaluate", PLAN, "--design", "ring.json", "--json")
    (folder / "scored.json").write_text(first.out)
    assert metaheur("evaluate", PLAN, "--design", "scored.json", "--json").json == first.json
    words = ("--start", "scored.json", "--engine", "sa", "--evaluations", 1, "--json")
    assert metaheur("solve", PLAN, *words).json["objective"] <= first.json["objective"]


@pytest.mark.parametrize(
    "flags",
    [
        ("--terminals", "A", "--terminals", '"Dover, DE"'),
        ("--terminals", 'A, "Dover, DE"'),
    ],
)
def test_a_list_takes_commas_or_repeats(flags):
    links = read_links("links.csv")
    found = metaheur("evaluate", "reliability", "links.csv", *flags, "--json").json
    assert found["objective"] == pytest.approx(
        unreliability(links, list(links), ["A", "Dover, DE"])
    )


def test_a_path_in_a_flag_is_relative_to_the_working_folder(folder):
    (folder / "pair.csv").write_text("source,target,failure\nA,B,0.25\n")
    assert metaheur("evaluate", PLAN, "--network", "pair.csv", "--json").json["objective"] == 0.25
    assert metaheur("evaluate", PLAN, "pair.csv", "--json").json["objective"] == 0.25


def test_a_problem_file_needs_no_particular_suffix():
    shutil.copy(PLAN, "plans/plan.txt")
    assert metaheur("evaluate", "plans/plan.txt", "--json").json["cost"] == 19


def test_a_sampled_value_carries_its_interval():
    words = ("evaluate", PLAN, "--method", "monte-carlo", "--samples", 40_960)
    found = metaheur(*words, "--json").json
    low, high = found["interval"]
    assert low < found["objective"] < high
    assert found["details"]["samples"] == 40_960
    assert metaheur(*words, "--json", "--seed", 2).json["objective"] != found["objective"]
    assert "not exact" in metaheur(*words).out


def test_compiling_is_announced_once(capsys):
    with Watcher():
        assert capsys.readouterr().err == ""
        for _ in range(2):
            numba.njit(lambda: 1)()
    assert capsys.readouterr() == ("", f"{COMPILING}\n")


@pytest.mark.parametrize("source", ["links.csv", PLAN])
def test_info_counts_what_was_read(source):
    facts = metaheur("info", source, "--json").json
    assert (facts["nodes"], facts["links"], facts["components"]) == (4, 6, 1)
    shown = metaheur("info", source).out
    assert all(facts[name] in shown for name in ("lengths", "costs", "failures"))


def test_info_takes_the_reading_flags_and_draws_a_map(folder):
    (folder / "odd.csv").write_text("here,there\nA,B\nC,D\n")
    words = ("--columns", "source=here,target=there", "--map", "maps/odd.pdf", "--json")
    assert metaheur("info", "odd.csv", *words).json["components"] == 2
    assert (folder / "maps" / "odd.pdf").read_bytes().startswith(b"%PDF")


def test_a_warning_goes_to_standard_error_as_one_line(folder):
    (folder / "loop.csv").write_text("source,target\nA,B\nB,B\n")
    outcome = metaheur("info", "loop.csv", "--json")
    assert outcome.json["links"] == 1
    assert outcome.err.startswith("Warning: ")
    assert outcome.err.count("\n") == 1
