"""Small networks for the tests of the diameter problem."""

from itertools import combinations
from pathlib import Path

from problems import Diameter, Network
from problems.network import Link, Node

CASES = Path(__file__).parents[2] / "examples" / "cases"


def network_of(ends, costs=None, failures=None):
    """Nodes "0", "1", ... and links "L0", "L1", ..., by default of cost 1 and failure 0.1."""
    ends = [(int(a), int(b)) for a, b in ends]
    links = tuple(
        Link(
            id=f"L{e}",
            source=str(a),
            target=str(b),
            cost=1.0 if costs is None else float(costs[e]),
            failure=0.1 if failures is None else float(failures[e]),
        )
        for e, (a, b) in enumerate(ends)
    )
    nodes = tuple(Node(name=str(v)) for v in range(max(map(max, ends)) + 1))
    return Network(nodes=nodes, links=links)


def synthesis(nodes, links):
    """Any `links` of a complete graph, for two terminals and two hops."""
    complete = network_of(combinations(range(nodes), 2))
    return Diameter(complete, terminals=[0, 1], max_hops=2, budget=links)
