import copy
import math
from itertools import pairwise

import networkx as nx
import pytest
from backup_oracle import (
    EXTENSIONS,
    GROUPS,
    NETWORKS,
    SLACK,
    capacity_for,
    mesh,
    network,
    overflow,
    states,
    users,
)
from scipy.stats import binom

from metaheur import InputError, solve
from problems import Backup


def relayed(net, hub="c"):
    """Routes that go by `hub` wherever they can."""
    graph = nx.Graph([(link.source, link.target) for link in net.links])
    routes = []
    for link in net.links:
        for a, b in ((link.source, link.target), (link.target, link.source)):
            path = [a, hub, b] if graph.has_edge(a, hub) and graph.has_edge(hub, b) else [a, b]
            routes.append({"link": link.id, "source": a, "target": b, "path": path})
    return {"routes": routes}


@pytest.mark.parametrize("name", EXTENSIONS)
def test_every_method_gives_the_real_overflow(name):
    net, options = mesh(), EXTENSIONS[name]
    problem, design = Backup(net, epsilon=0.08, **options), relayed(net)
    shared = users(net, design["routes"])
    for method in ("exact", "truth-table", "monte-carlo"):
        samples = 200_000 if method == "monte-carlo" else None
        links = problem.evaluate(design, method=method, samples=samples).details["backup_links"]
        for link in links:
            real = overflow(shared[link["source"], link["target"]], options, link["capacity"])
            error = 4.5 * math.sqrt(real / samples) if samples else 1e-9 * real
            assert link["overflow"] == pytest.approx(real, abs=error)
            assert real <= 0.08 * SLACK


def test_joint_risks_match_a_listing_of_all_states():
    net = network("ab bc ca cd", capacity=[3, 1, 2, 5])
    options = {"failure": 0.15, "backup_failure": 0.05}
    problem, design = Backup(net, epsilon=0.1, **options), relayed(net)
    details = problem.evaluate(design, method="truth-table").details
    capacity = {(k["source"], k["target"]): k["capacity"] for k in details["backup_links"]}
    routes = design["routes"]
    links = [net.links[net.link_index(route["link"])] for route in routes]
    anywhere, stranded = 0.0, [0.0] * len(routes)
    for down, weight in states(links, options):
        holds = {
            hop: 0.95 * (sum(link.capacity for link in shared) <= capacity[hop])
            for hop, shared in users(net, [routes[i] for i in down]).items()
        }
        anywhere += weight * (1 - math.prod(holds.values()))
        for i in down:
            stranded[i] += weight * (1 - math.prod(map(holds.get, pairwise(routes[i]["path"]))))
    assert details["network_risk"] == pytest.approx(anywhere)
    assert details["primary_link_risk"] == pytest.approx(max(stranded))
    assert details["network_bound"] >= anywhere
    assert details["primary_link_bound"] * SLACK >= max(stranded)
    low, high = problem.evaluate(design, samples=200_000).details["network_risk_interval"]
    assert low < anywhere < high < low + 0.005


@pytest.mark.parametrize(
    ("guarantee", "risk"), [("primary-link", "primary_link_risk"), ("network", "network_risk")]
)
def test_union_bound_guarantees_hold(guarantee, risk):
    graph = nx.complete_graph(5)
    loose = Backup(graph, failure=0.05, epsilon=0.02)
    strict = Backup(graph, failure=0.05, epsilon=0.02, guarantee=guarantee)
    result = solve(strict, "two-hop")
    details = strict.evaluate(result.design, method="truth-table").details
    assert details[risk] <= details[risk.replace("risk", "bound")] <= 0.02
    assert result.objective > solve(loose, "two-hop").objective


def test_truth_tables_go_link_by_link_on_a_larger_network():
    problem = Backup(nx.complete_graph(8), failure=0.03, epsilon=0.01)
    details = problem.evaluate(solve(problem, "two-hop").design, method="truth-table").details
    assert details["max_overflow"] == pytest.approx(binom.sf(2, 7, 0.03))
    with pytest.raises(InputError, match=r"28 primary links share.*monte-carlo"):
        problem.evaluate(solve(problem, "cycle").design, method="truth-table")


def test_series_follows_equation_41():
    net = network("ab ab ab", directed=True, failure=[0.01, 0.025, 0.05], capacity=[3, 2, 1])
    pieces = 1 + 3 + 6
    for epsilon in (0.2, 0.01, 0.004, 1e-9):
        problem = Backup(net, epsilon=epsilon, tail="series", series_failure=0.01)
        covered = next(g for g in range(pieces) if binom.sf(g, pieces, 0.01) <= epsilon)
        assert problem.evaluate().objective == sum([3, 2, 1][:covered])


def test_lengths_alone_give_each_link_its_own_probability():
    lengths = [300, 4000, 900]
    derived = network("ab ab ab", length=lengths, capacity=[3, 2, 1])
    failures = [length * 24 / (450 * 8760) for length in lengths]
    links = network("ab ab ab", failure=failures, capacity=[3, 2, 1]).links
    for epsilon in (0.04, 1e-3, 1e-4, 1e-7):
        expected = 2 * capacity_for(links, {}, epsilon)
        assert Backup(derived, epsilon=epsilon).evaluate().objective == expected


def test_groups_may_come_from_a_column():
    member = [
        tuple(str(n) for n, g in enumerate(GROUPS) if f"L{i}" in g["links"]) for i in range(1, 10)
    ]
    named = [
        {k: v for k, v in g.items() if k != "links"} | {"name": n} for n, g in enumerate(GROUPS)
    ]
    by_name = Backup(mesh(risk_groups=member), epsilon=0.05, groups=named).evaluate()
    assert by_name == Backup(mesh(), epsilon=0.05, groups=GROUPS).evaluate()


def test_the_exact_rule_reports_its_saving():
    net = network("ab ab ab", directed=True, capacity=[10, 9, 1])
    options = {"failure": 0.1, "epsilon": 0.02}
    robust, exact = Backup(net, **options), Backup(net, capacity_rule="exact", **options)
    assert (robust.evaluate().objective, exact.evaluate().objective) == (19, 10)
    facts = dict(robust.summarise(robust.evaluate()).facts)
    assert facts["The exact rule would save"] == "9 of 19 (47.4%)"


def test_stated_capacities_are_the_ones_verified():
    problem = Backup(network("ab"), failure=0.1, epsilon=0.05)
    design = problem.evaluate().design
    design["capacities"][0]["capacity"] = 0.5
    assessment = problem.evaluate(design)
    assert [link["overflow"] for link in assessment.details["backup_links"]] == [0.1, 0]
    assert "1 of 2 backup links overflow" in problem.summarise(assessment).notes[-1]


def test_summary_and_map():
    problem = Backup(NETWORKS / "complete5.csv", failure=0.05, epsilon=0.01)
    result = solve(problem, "cycle")
    summary = problem.summarise(type(result).from_dict(result.to_dict()))
    facts = dict(summary.facts)
    assert facts["Total backup capacity"] == "15"
    assert facts["Ratio to primary capacity"] == "0.750 of 20"
    assert facts["Primary links per backup link"] == "10.00"
    assert [len(table.rows) for table in summary.tables] == [20, 5]
    strokes = problem.strokes(result.design)
    assert [(stroke.weight, stroke.directed) for stroke in strokes] == [(3, True)] * 5
    assert nx.is_strongly_connected(nx.DiGraph([(s.source, s.target) for s in strokes]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *[({"epsilon": e}, "epsilon is") for e in (0, 1, -0.1, math.nan, "0.1", True, None)],
        ({"groups": [{"links": ["L1"], "probability": 0.6}] * 2}, "sum to 1.2"),
        ({"groups": [{"links": ["L99"], "probability": 0.6}]}, "entry 1.*no link 'L99'"),
        ({"groups": [{"links": ["L1"], "probabilty": 0.6}]}, "Did you mean 'probability'"),
        ({"groups": [{"links": "L1", "probability": 0.6}]}, "must list link ids"),
        ({"groups": [{"name": "duct", "probability": 0.6}]}, "no link is in risk group 'duct'"),
        ({"groups": {"links": ["L1"]}}, "list of tables"),
        ({"guarantee": "networks"}, "Did you mean 'network'"),
        ({"backup_failure": 2}, "backup_failure is 2"),
        ({"series_failure": 0.01}, "no effect"),
        ({"tail": "series", "failure": 1}, "probability 1"),
        ({"tail": "series", "series_failure": 1e-20}, "links in series"),
        ({"unit_cost": "spare_cost"}, "no spare_cost"),
        ({"max_hops": 0}, "max_hops is 0"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        Backup(mesh(), **{"epsilon": 0.05} | options)


def test_a_negative_capacity_is_named():
    with pytest.raises(InputError, match=r"capacity of link L2 .* is -3"):
        Backup(network("ab bc", capacity=[1, -3]), failure=0.1, epsilon=0.05)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda routes: routes.pop(), "no route for link L9 from f to b"),
        (lambda routes: routes.append(routes[0]), "already has a route"),
        (lambda routes: routes[0].update(target="c"), "is no primary link"),
        (lambda routes: routes[0].update(path=list("adb")), "no primary link joins a and d"),
        (lambda routes: routes[0].update(path=list("ac")), "from one end"),
        (lambda routes: routes[0].update(path=list("acab")), "twice"),
        (lambda routes: routes[0].update(path=list("acefb")), "max_hops is 3"),
        (lambda routes: routes[0].pop("path"), "entry 1: give an object"),
    ],
)
def test_bad_designs_are_named(change, words):
    design = copy.deepcopy(relayed(mesh()))
    change(design["routes"])
    with pytest.raises(InputError, match=words):
        Backup(mesh(), epsilon=0.05, max_hops=3).evaluate(design)
