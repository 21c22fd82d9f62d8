import networkx as nx
import numpy as np
import pytest

from problems import Reliability


def test_a_dense_design_is_scored_exactly():
    found = Reliability(nx.complete_graph(14), failure=1e-5).evaluate()
    assert (found.details["method"], found.interval) == ("exact", None)
    assert found.objective == pytest.approx(14e-65, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("keys", "width"),
    [({}, 1e-3), ({"node_failure": 1e-6, "terminals": range(0, 120, 3)}, 0.05)],
)
def test_only_what_the_reductions_leave_is_sampled(keys, width):
    network = nx.Graph()
    for a, b in nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5)).edges:
        nx.add_path(network, [a, *(25 + len(network.edges) // 4 * 3 + np.arange(3)).tolist(), b])
    problem = Reliability(network, failure=1e-3, **keys)
    built = np.ones(len(problem.costs), np.uint8)
    true = problem.unreliability(built, method="exact").value
    scorer = problem.scorer._replace(exact_unreliability=lambda *_: None)
    estimate, method, _ = scorer.score(built, samples=20_000)
    low, high = estimate.interval
    assert method == "importance"
    assert (1 - width) * true < low < true < high < (1 + width) * true
