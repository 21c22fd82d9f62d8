import math
from dataclasses import replace

import pytest
from plan_samples import france

from metaheur import InputError, Result, solve
from problems import Backup, Demand, Protection, Reliability, solve_curve
from problems.base import NetworkProblem, Stroke, Summary, Table
from runs import write_plan
from runs.report.plan import words
from runs.report.plan.writing import plan_data


def top(problem, result):
    (view,) = plan_data(problem, result, None)["views"]
    return view["headline"], {card["label"]: card for card in view["cards"]}


def test_the_top_says_what_to_build_and_what_it_buys():
    problem = Reliability(france(), budget=50)
    result = solve(problem, "bnb")
    ring = [0.002, 0.003, 0.001, 0.004]
    before = 1 - 0.99 * math.prod(1 - q for q in ring) * (1 + sum(q / (1 - q) for q in ring))
    days, minutes = f"{365 * before:.3g} days", f"{525_600 * result.objective:.3g} minutes"
    headline, cards = top(problem, result)
    assert headline == (
        f"Build 1 new link, at a cost of 40. Downtime falls from {days} to {minutes} a year."
    )
    assert cards["What to build"]["note"] == "Lille\N{EN DASH}Nantes."
    assert cards["How far to trust it"]["value"] == "Exact, proved best"
    facts = dict(problem.summarise(result).facts)
    assert (facts["Downtime a year before"], facts["Downtime a year after"]) == (days, minutes)


def test_trust_is_never_overstated():
    problem = Reliability(france(), budget=50)
    proved = solve(problem, "bnb")
    found = replace(proved, status="feasible", bound=0.9699 * proved.objective)
    sampled = problem.evaluate(proved.design, method="monte-carlo", samples=100_000)
    results = [found, replace(found, bound=None), sampled]
    assert [top(problem, result)[1]["How far to trust it"]["value"] for result in results] == [
        "Exact, within 3.2%",
        "Exact, best found",
        "Sampled, not optimised",
    ]


def test_there_is_no_before_where_todays_links_leave_a_site_out():
    network = france()
    links = tuple(
        replace(link, existing=link.existing and link.id != "L4") for link in network.links
    )
    problem = Reliability(replace(network, links=links))
    card = top(problem, problem.evaluate())[1]["Downtime a year"]
    assert card["before"] is None
    assert "do not join" in card["note"]
    assert (
        "do not join" in dict(problem.summarise(problem.evaluate()).facts)["Downtime a year before"]
    )


def test_protection_is_compared_with_the_backups_in_place():
    demands = [Demand(id="south", source="Paris", target="Lyon", rate=40)]
    backups = {"L0": ["L3", "L2", "L1"]}
    problem = Protection(france(candidates=False), demands=demands)
    card = top(problem, problem.evaluate({"backups": backups}))[1]["Downtime a year"]
    after = f"{525_600 * 0.002 * (1 - 0.996 * 0.999 * 0.997):.3g} minutes"
    assert (card["before"], card["value"]) == (f"{8760 * 0.002:.3g} hours", after)
    problem = Protection(france(candidates=False), demands=demands, protected=backups)
    assert top(problem, problem.evaluate())[1]["Downtime a year"]["before"] == after


def test_a_saved_result_gives_the_same_page_and_no_folder_is_named(tmp_path):
    problem = Backup(france(candidates=False), epsilon=1e-4)
    result = solve(problem, "sa", evaluations=500)
    result.save(tmp_path / "result.json")
    first = write_plan(problem, result, tmp_path / "new" / "a.html").read_text(encoding="utf-8")
    again = write_plan(problem, Result.load(tmp_path / "result.json"), tmp_path / "b.html")
    assert first == again.read_text(encoding="utf-8")
    assert "/home/a" not in first


def test_a_problem_of_ones_own_gets_its_map_and_tables():
    class Own(NetworkProblem):
        network, objective_label = france(), "Delay"
        evaluate = new_search = assess = encode = None

        def strokes(self, design):
            return [Stroke("L5", "Lille", "Nantes", "chosen")]

        def summarise(self, assessment):
            return Summary([], [Table("Chosen", ["link", "ms"], [["L5", 3.0]])])

    (view,) = plan_data(Own(), Reliability(france()).evaluate(), None)["views"]
    assert view["roles"].count("new") == 1
    assert view["tables"][0]["columns"] == [("link", "text"), ("ms", "number")]


def test_the_wrong_arguments_are_told_what_to_write(tmp_path):
    problem, file = Reliability(france(), budget=50), tmp_path / "plan.html"
    result = solve(problem, "bnb")
    links = tuple(replace(link, existing=False, cost=9) for link in france().links)
    dear = Reliability(replace(france(), links=links))
    for arguments, message in [
        ((problem, result.design, file), r"write_plan\(problem, solve"),
        ((Protection(france()), result, file), "of a reliability problem"),
        ((Reliability(france(candidates=False)), result, file), "no link 'L5'"),
        ((problem, result, tmp_path), "is a folder"),
        ((dear, solve_curve(dear, [1], evaluations=10), file), "No point"),
    ]:
        with pytest.raises(InputError, match=message):
            write_plan(*arguments)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0%"), (0.254, "25%"), (0.99996, "99.996%"), (1 - 3e-9, "99.9999997%")]
)
def test_a_share_is_never_rounded_up_to_all(share, text):
    assert words.percent(share).rstrip("0%") == text.rstrip("0%")
