import math
import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from connectivity_oracle import law
from hypothesis import given
from hypothesis import strategies as st

from evaluators.arrays import pack, unpack
from evaluators.failures.marginals import correlation, marginals
from evaluators.failures.model import Shocks
from metaheur.errors import InputError
from problems import load_problem, read_network
from problems.failures.building import build_failures
from problems.failures.calibration import largest_correlation
from problems.failures.keys import DEPENDENCE_KEYS, Dependence
from problems.inputs.messages import InputWarning
from problems.network import Link, Network, Node

LINKS = "id,source,target,failure,risk_groups\nL1,A,B,0.1,\nL2,B,C,0.1,\nL3,C,D,0.1,\nL4,D,A,0.1,\n"
SQUARE = Network(
    nodes=tuple(Node(name=name) for name in "ABCD"),
    links=tuple(
        Link(id=f"L{i}", source=a, target=b)
        for i, (a, b) in enumerate(["AB", "BC", "CD", "DA"], start=1)
    ),
)
GROUPED = replace(
    SQUARE,
    links=tuple(
        replace(link, risk_groups=groups)
        for link, groups in zip(
            SQUARE.links, [("duct",), ("duct", "bridge"), ("bridge",), ()], strict=True
        )
    ),
)
EVERY_PAIR = list(combinations(["L1", "L2", "L3", "L4"], 2))


def model(network=SQUARE, failure=0.1, **keys):
    return build_failures(network, np.broadcast_to(failure, len(network.links)), **keys)


def shocks_of(failures):
    chance, hits, needs = failures.shocks
    return list(zip(unpack(hits), chance.round(12), map(bool, unpack(needs)), strict=True))


def test_the_keys_and_the_options_are_the_same():
    assert [key.name for key in DEPENDENCE_KEYS] == list(Dependence.__annotations__)
    assert not shocks_of(model(**dict.fromkeys(Dependence.__annotations__)))


def test_shocks_by_probability_or_rate():
    failures = model(
        shocks=[
            {"links": ["L1", "L3"], "probability": 0.03},
            {"links": ["L2", "L3"], "rate": math.log(2), "only_if_built": True},
        ]
    )
    assert shocks_of(failures) == [([0, 2], 0.03, False), ([1, 2], 0.5, True)]
    assert marginals(failures) == pytest.approx([0.127, 0.55, 1 - 0.9 * 0.97 * 0.5, 0.1])
    assert marginals(failures, np.array([1, 0, 1, 1]))[2] == pytest.approx(0.127)


def test_risk_groups_are_shocks():
    duct = {"probability": 0.2, "only_if_built": True}
    failures = model(GROUPED, risk_groups={"duct": duct}, risk_group_failure=0.01)
    assert shocks_of(failures) == [([0, 1], 0.2, True), ([1, 2], 0.01, False)]


def test_risk_groups_without_a_probability_are_not_ignored_silently():
    with pytest.warns(InputWarning, match="risk_group_failure"):
        assert not shocks_of(model(GROUPED))
    with pytest.raises(InputError, match="no probability for 'bridge'"):
        model(GROUPED, risk_groups={"duct": 0.1})
    with pytest.raises(InputError, match="Did you mean 'duct'"):
        model(GROUPED, risk_groups={"dukt": 0.1})


def test_node_failures_correlate_adjacent_links():
    p, q = 0.1, 0.02
    failures = model(node_failure=q)
    down = 1 - (1 - p) * (1 - q) ** 2
    assert marginals(failures) == pytest.approx([down] * 4)
    assert correlation(failures, 0, 1) == pytest.approx(q * (1 - p) * (1 - q) / down)
    assert correlation(failures, 0, 2) == 0


def test_a_named_node_overrides_the_rest():
    network = replace(SQUARE, nodes=(Node(name="A", failure=0.3), *SQUARE.nodes[1:]))
    assert shocks_of(model(network, node_failures={"C": 0.2})) == [
        ([0, 3], 0.3, False),
        ([1, 2], 0.2, False),
    ]
    chances = model(network, node_failure=0.01, node_failures={"C": 0}).shocks.chance
    assert chances.tolist() == [0.01] * 3


def test_one_link_can_affect_many():
    causes = [
        {"link": "L1", "affects": ["L2", "L3"], "rate": 2},
        {"link": "L4", "affects": "L1", "probability": 0.5, "only_if_built": True},
    ]
    found = [part.tolist() for part in model(causes=causes).causes]
    assert found == [[0, 0, 3], [1, 2, 0], [2, 2, pytest.approx(math.log(2))], [0, 0, 1]]


@given(st.integers(0, 10**6), st.sampled_from([0.1, 1e-4, 1e-8]))
def test_calibration_reproduces_what_any_shocks_on_three_links_give(seed, scale):
    rng = np.random.default_rng(seed)
    sets = [s for size in (2, 3) for s in combinations(range(4), size) if rng.random() < 0.6]
    shocks = Shocks(scale * rng.random(len(sets)), pack(sets), pack([[]] * len(sets)))
    hidden = model(failure=scale * rng.uniform(0.01, 0.3, 4))._replace(shocks=shocks)
    pairs = list(combinations(range(4), 2))
    wanted = [correlation(hidden, *pair) for pair in pairs]
    table = dict(zip(EVERY_PAIR, wanted, strict=True))
    fitted = model(failure=marginals(hidden), correlations=table)
    states = law(fitted, np.ones(4)).items()
    down = [sum(p for s, p in states if link in s) for link in range(4)]
    assert down == pytest.approx(marginals(hidden), rel=1e-6, abs=0)
    assert [correlation(fitted, *pair) for pair in pairs] == pytest.approx(wanted, abs=1e-6)
    assert np.all(fitted.shocks.chance > 0)
    assert np.all(fitted.link >= 0)


def test_larger_shocks_are_used_only_when_needed_and_allowed():
    def largest(rho, **keys):
        fitted = model(correlations=dict.fromkeys(EVERY_PAIR, rho), **keys)
        return np.diff(fitted.shocks.hits.start).max()

    assert [largest(0.2), largest(0.5), largest(0.9, max_shock_size=4)] == [2, 3, 4]
    with pytest.raises(InputError, match="max_shock_size"):
        largest(0.9)


def test_the_pairs_at_fault_are_named_with_values_that_fit():
    table = {("L1", "L2"): 0.8, ("L1", "L3"): 0.7, ("L3", "L4"): 0.05}
    with pytest.raises(InputError, match="Lowering 1 pair") as error:
        model(correlations=table)
    one, other, fits = re.search(
        r"(L\d) and (L\d) \(from \S+ to (\S+)\)", str(error.value)
    ).groups()
    assert one == "L1"
    mended = model(correlations=table | {(one, other): float(fits)})
    with pytest.warns(InputWarning, match=f"{one} and {other}"):
        trimmed = model(correlations=table, trim_correlations=True)
    assert trimmed.shocks.chance == pytest.approx(mended.shocks.chance, rel=1e-3)


def test_the_largest_correlation_of_a_pair():
    failure = [0.01, 0.2, 0.1, 0.1]
    most = (0.01 - 0.01 * 0.2) / math.sqrt(0.01 * 0.99 * 0.2 * 0.8)  # L1 down implies L2 down
    assert largest_correlation(0.2, 0.01) == pytest.approx(most)
    fitted = model(failure=failure, correlated=[{"links": ["L2", "L1"], "correlation": "max"}])
    assert correlation(fitted, 0, 1) == pytest.approx(most)
    assert fitted.link[0] == 0
    with pytest.raises(InputError, match=r"L1 and L2 \(0.5, at most 0.201"):
        model(failure=failure, correlations={("L1", "L2"): 0.5})


def test_max_keeps_the_other_correlations():
    raised = [{"links": ["L1", "L2"], "correlation": "max"}]
    fitted = model(correlations={("L1", "L3"): 0.3}, correlated=raised)
    assert marginals(fitted) == pytest.approx([0.1] * 4)
    assert [correlation(fitted, *pair) for pair in [(0, 2), (1, 2)]] == pytest.approx([0.3, 0])
    assert correlation(fitted, 0, 1) == pytest.approx(9 * (1 / 0.9 / (1 + 0.3 / 9) - 1))


@pytest.mark.parametrize(
    ("header", "side", "options"),
    [("x,y", 10, {"km_per_unit": 5}), ("longitude,latitude", 50 / 111.195, {})],
)
def test_correlation_by_the_distance_between_midpoints(tmp_path, header, side, options):
    (tmp_path / "links.csv").write_text(LINKS)
    corners = f"A,0,0\nB,{side},0\nC,{side},{side}\nD,0,{side}\n"
    (tmp_path / "nodes.csv").write_text(f"name,{header}\n{corners}")
    network = read_network(tmp_path / "links.csv", nodes=tmp_path / "nodes.csv", **options)
    expected = np.exp(-0.04 * np.array([50 / math.sqrt(2), 50]))
    for decimals, values in ((None, expected), (1, [0.2, 0.1])):
        fitted = model(network, correlation_decay_per_km=0.04, correlation_decimals=decimals)
        assert [correlation(fitted, 0, e) for e in (1, 2)] == pytest.approx(values, rel=1e-3)
    assert not shocks_of(model(network, correlation_decay_per_km=1))


def test_every_model_at_once_from_a_problem_file(tmp_path):
    (tmp_path / "links.csv").write_text(LINKS.replace("C,0.1,", "C,0.1,duct"))
    (tmp_path / "rho.csv").write_text("link_a,link_b,correlation\nL1,L3,0.25\n")
    (tmp_path / "plan.toml").write_text(
        'problem = "reliability"\nnetwork = "links.csv"\ncorrelations = "rho.csv"\n'
        "risk_groups = { duct = 0.02 }\nnode_failures = { A = 0.01 }\n"
        '[[shocks]]\nlinks = ["L2", "L4"]\nprobability = 0.03\nonly_if_built = true\n'
        '[[causes]]\nlink = "L1"\naffects = ["L2"]\nrate = 1.5\n'
    )
    failures = load_problem(tmp_path / "plan.toml").failures
    assert [links for links, *_ in shocks_of(failures)] == [[1, 3], [1], [0, 3], [0, 2]]
    assert failures.causes.rate.tolist() == [1.5]


def test_the_shipped_experiment_raises_one_pair_at_a_time():
    folder = Path(__file__).parents[3] / "examples" / "dependence"
    models = [load_problem(folder / f"i{number}.toml").failures for number in range(5)]
    pairs = [(19, 27), (5, 10), (0, 1), (30, 34)]
    for number, failures in enumerate(models):
        assert marginals(failures) == pytest.approx(marginals(models[0]))
        rises = [correlation(failures, *pair) - correlation(models[0], *pair) for pair in pairs]
        assert [rise > 0.1 for rise in rises] == [step < number for step in range(4)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shoks": []}, "Did you mean 'shocks'"),
        ({"shocks": {"links": ["L1"]}}, "list of tables"),
        ({"shocks": ["L1"]}, "entry 1 is 'L1'"),
        ({"shocks": [{"links": ["L1"], "probabilty": 0.1}]}, "entry 1.*mean 'probability'"),
        ({"shocks": [{"links": ["L11"], "rate": 1}]}, "entry 1, links.*'L11'.*'L1'"),
        ({"shocks": [{"links": ["L1", "L1"], "rate": 1}]}, "repeats 'L1'"),
        ({"shocks": [{"links": [], "rate": 1}]}, "is empty"),
        ({"shocks": [{"rate": 1}]}, "`links` is missing"),
        ({"shocks": [{"links": ["L1"]}]}, "has neither"),
        ({"shocks": [{"links": ["L1"], "rate": 1, "probability": 0.1}]}, "has both"),
        ({"shocks": [{"links": ["L1"], "probability": 1.2}]}, "probability is 1.2"),
        ({"shocks": [{"links": ["L1"], "rate": math.nan}]}, "rate is nan"),
        ({"shocks": [{"links": ["L1"], "rate": 1, "only_if_built": "no"}]}, "true or false"),
        ({"risk_group_failure": 0.1}, "no shared-risk groups"),
        ({"node_failure": -1}, "node_failure is -1"),
        ({"node_failures": {"E": 0.1}}, "no node 'E'"),
        ({"node_failures": [0.1]}, "name = probability"),
        ({"causes": [{"affects": ["L1"], "rate": 1}]}, "give `link`"),
        ({"causes": [{"link": "L1", "affects": ["L1"], "rate": 1}]}, "affects itself"),
        ({"causes": [{"link": "L1", "affects": ["L2"], "probability": 1}]}, "is a shock"),
        ({"correlations": {("L1", "L2"): -0.1}}, "0 or more"),
        ({"correlations": {("L1", "L2"): 0.1, ("L2", "L1"): 0.2}}, "given before"),
        ({"correlations": {("L1", "L2", "L3"): 0.1}}, "two different links"),
        ({"correlations": {("L1", "L2"): 0.1}, "failure": 0.0}, "undefined"),
        ({"correlations": 0.3}, "path of a table"),
        ({"correlated": [{"links": ["L1", "L2"]}]}, "`correlation` is missing"),
        ({"correlation_decay_per_km": 0.1}, "needs coordinates"),
        ({"correlation_decay_per_km": 0}, "above 0"),
        ({"correlation_decimals": 1}, "correlation_decay_per_km"),
        ({"max_shock_size": 1}, "2 or more"),
    ],
)
def test_bad_input_names_its_place(keys, message):
    with pytest.raises(InputError, match=message):
        model(**keys)
