"""The public functions refuse what they cannot score, and read any sound form of an array alike."""

import math
import re

import numba
import numpy as np
import pytest
from connectivity_oracle import brute_force, random_failures, random_graph

import evaluators
from evaluators import Failures, Graph, independent
from evaluators.arrays import Lists, pack
from evaluators.connectivity.gauge import sampled_unreliability
from evaluators.connectivity.samples import fixed_sample, tilted_sample
from evaluators.connectivity.scenarios import all_scenarios, draw_scenarios
from evaluators.failures.model import Causes, Shocks

GRAPH = Graph([[0, 1], [1, 2], [0, 2]], [1, 1, 1])
FAILURES, BUILT = independent([0.1, 0.2, 0.3]), [1, 1, 1]
EXACT = ["exact_unreliability", "hop_limited_unreliability"]
SAMPLERS = ["monte_carlo", "importance_sampling", "sampled_criticality"]
SCORERS = {name: getattr(evaluators, name) for name in [*EXACT, *SAMPLERS, "truth_table"]}
SCORERS["tilted_sample"] = tilted_sample


def shocked(chance=(0.1,), hits=([0, 1],), needs=([],)):
    return FAILURES._replace(shocks=Shocks(chance, pack(hits), pack(needs)))


def caused(source=(0,), target=(1,), rate=(1.0,), if_built=(0,)):
    return FAILURES._replace(causes=Causes(source, target, rate, if_built))


BAD_GRAPHS = [
    (GRAPH._replace(ends=[[0, 1], [1, 1], [0, 2]]), "Link 1 is a self-loop"),
    (GRAPH._replace(ends=[[0, 1], [1, 3], [0, 2]]), "`ends[1, 1]` is 3; give one of the node"),
    (GRAPH._replace(ends=[[0, 1], [1, 2**32 + 2], [0, 2]]), "`ends[1, 1]` is 4294967298"),
    (GRAPH._replace(ends=[[0, 1], [-1, 2], [0, 2]]), "`ends[1, 0]` is -1"),
    (GRAPH._replace(ends=[[0, 1], [1.5, 2], [0, 2]]), "`ends[1, 0]` is 1.5"),
    (GRAPH._replace(ends=[[0, 1, 0], [1, 2, 2]]), "two node numbers for each link"),
    (GRAPH._replace(ends=[[0, 1], [1], [0, 2]]), "rows of one length"),
    (GRAPH._replace(ends=[["A", "B"]] * 3), "real numbers"),
    (GRAPH._replace(terminal=[0, 1, 2]), "rather than indices"),
    (GRAPH._replace(terminal=[0, 0, 1]), "two terminals"),
    (GRAPH._replace(max_hops=-1), "`max_hops` is -1"),
    (GRAPH._replace(max_hops=1.5), "`max_hops` is 1.5"),
    (None, "evaluators.Graph"),
]
BAD_FAILURES = [
    (FAILURES._replace(link=[0.1, -0.5, 0.1]), "`failures.link[1]` is -0.5; give a probability"),
    (FAILURES._replace(link=[0.1, 0.1, 1.5]), "is 1.5"),
    (FAILURES._replace(link=[math.nan, 0.1, 0.1]), "is nan"),
    (FAILURES._replace(link=[0.1j] * 3), "real numbers"),
    (FAILURES._replace(link=[None] * 3), "real numbers"),
    (FAILURES._replace(link=np.ma.masked_equal([0.1, 0, 0.1], 0)), "masked"),
    (FAILURES._replace(link=[[0.1] * 3]), "flat list"),
    (shocked(chance=[-0.1]), "`shocks.chance[0]` is -0.1"),
    (shocked(chance=[0.1, 0.1]), "shocks.hits.start"),
    (shocked(hits=[[3]]), "links from 0 to 2"),
    (shocked(needs=[[-1]]), "links from 0 to 2"),
    (FAILURES._replace(shocks=Shocks([0.1], Lists([0, 5], [0]), pack([[]]))), "does not rise"),
    (caused(rate=[-1]), "`causes.rate[0]` is -1"),
    (caused(rate=[math.inf]), "is a shock"),
    (caused(target=[0]), "source and target"),
    (caused(source=[7]), "links from 0 to 2"),
    (caused(if_built=[]), "1 entries"),
    (np.full(3, 0.1), "independent(probabilities)"),
]
BAD_DESIGNS = [[1, 1], [0, 1, 2], [1, 0.5, 1], [1, math.nan, 1], [1, -1, 1], None, [[1, 1, 1]]]


def refused(message):
    return pytest.raises(ValueError, match=re.escape(message))


@pytest.mark.parametrize("score", SCORERS.values(), ids=SCORERS)
def test_a_bad_graph_model_or_design_is_refused(score):
    for graph, message in BAD_GRAPHS:
        with refused(message):
            score(graph, FAILURES, BUILT)
    for failures, message in [*BAD_FAILURES, (independent([0.1]), "3 entries")]:
        with refused(message):
            score(GRAPH, failures, BUILT)
    for built in BAD_DESIGNS:
        with pytest.raises(ValueError, match=r"`(built|typical)"):
            score(GRAPH, FAILURES, built)


def test_scenarios_and_fixed_samples_check_too():
    for failures, message in BAD_FAILURES:
        with refused(message):
            all_scenarios(failures)
        with refused(message):
            draw_scenarios(failures, samples=10, seed=1)
    scenarios = all_scenarios(FAILURES)
    for graph, message in BAD_GRAPHS:
        with refused(message):
            fixed_sample(graph, scenarios)
    for wrong, message in [
        (all_scenarios(independent([0.1, 0.1])), "have 2 links and the graph has 3"),
        (scenarios._replace(weight=-scenarios.weight), "probability"),
        (scenarios._replace(weight=np.ones(8)), "add up to 8"),
        (None, "draw_scenarios"),
    ]:
        with refused(message):
            fixed_sample(GRAPH, wrong)
    with refused("`link[0]` is -0.5"):
        independent([-0.5])


def test_a_fixed_sample_checks_designs_from_python_and_from_compiled_code():
    sample = fixed_sample(GRAPH, all_scenarios(FAILURES))
    assert sampled_unreliability(sample, BUILT, BUILT, math.inf) == pytest.approx(0.098)
    for built in BAD_DESIGNS:
        with refused("`built"):
            sampled_unreliability(sample, built, BUILT, math.inf)
    with refused("`limit` is nan"):
        sampled_unreliability(sample, BUILT, BUILT, math.nan)
    compiled = numba.njit(lambda sample, built: sampled_unreliability(sample, built, built, 1.0))
    assert compiled(sample, np.ones(3, np.uint8)) == pytest.approx(0.098)
    with refused("one flag for each link"):
        compiled(sample, np.ones(2, np.uint8))


@pytest.mark.parametrize(
    ("names", "option", "values"),
    [
        ([*SAMPLERS, "tilted_sample"], "samples", [0, -5, 1.5, math.nan, math.inf, "9", True]),
        ([*SAMPLERS, "tilted_sample"], "seed", [-1, 0.5, None]),
        (SAMPLERS, "seconds", [-1, math.nan, "1"]),
        (["monte_carlo"], "threads", [0, 1.5]),
        (["tilted_sample"], "cut_size", [-1, math.nan, math.inf]),
        (["truth_table"], "max_failures", [-1, 1.5]),
        (EXACT, "max_work", [-1, math.nan, None]),
        (EXACT, "memory", [-1, math.inf]),
        (EXACT, "committed", BAD_DESIGNS[:5]),
    ],
)
def test_a_bad_option_is_named(names, option, values):
    for name in names:
        for value in values:
            with refused(f"`{option}"):
                SCORERS[name](GRAPH, FAILURES, BUILT, **{option: value})


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def each_array(value, change):
    if isinstance(value, tuple):
        return type(value)(*(each_array(part, change) for part in value))
    return change(value) if isinstance(value, np.ndarray) else value


@pytest.mark.parametrize(
    "change",
    [
        np.ndarray.tolist,
        read_only,
        np.asfortranarray,
        lambda array: array.astype(np.float64),
        lambda array: array.astype(object),
        lambda array: array.astype(array.dtype.newbyteorder()),
        lambda array: array.repeat(2, axis=-1)[..., ::2],
    ],
)
def test_any_form_of_an_array_gives_the_same_answer(change):
    rng = np.random.default_rng(1)
    graph = random_graph(rng, max_hops=3)
    given = graph, random_failures(rng, graph), np.ones(9, np.uint8)
    for name in [*EXACT, *SAMPLERS, "truth_table"]:
        options = {"samples": 2e3} if name in SAMPLERS else {}
        changed = [each_array(part, change) for part in given]
        np.testing.assert_equal(
            SCORERS[name](*changed, **options), SCORERS[name](*given, **options)
        )


@pytest.mark.parametrize("name", EXACT)
def test_a_link_listed_twice_in_a_shock_counts_once(name):
    graph = Graph(np.array(GRAPH.ends), np.ones(3), 10**30)
    twice = Failures(FAILURES.link, shocked(hits=[[0, 0]]).shocks, FAILURES.causes)
    expected = brute_force(graph._replace(max_hops=0), twice, np.ones(3))
    assert SCORERS[name](graph, twice, [255] * 3) == pytest.approx(expected)
