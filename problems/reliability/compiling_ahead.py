"""Small pieces of work that compile what a first reliability run needs after its first steps."""

import numpy as np

from problems.network import Link, Network, Node
from problems.topology.base import TopologyProblem


def compile_estimator() -> None:
    """The estimator that steers most searches."""
    from problems.topology.estimators.function_pointer import new_function_pointer

    new_function_pointer(_ring().exact_estimator(1.0))


def compile_bound() -> None:
    """The kernels of the lower bound."""
    from problems.topology.bounds.forms import BudgetForm
    from problems.topology.bounds.relaxation import Relaxation

    problem = _ring()
    form = BudgetForm(problem, 0.01)
    relaxation = Relaxation(form, np.ones(len(problem.costs), np.uint8), np.random.default_rng(1))
    relaxation.add_rows(1, 1, lambda: True)
    relaxation.improve(form.budget, 1, lambda: True)


def _ring() -> TopologyProblem:
    nodes = tuple(Node(name=name) for name in "ABCD")
    links = tuple(Link(id=a + b, source=a, target=b, cost=1.0) for a, b in ("AB", "BC", "CD", "DA"))
    return TopologyProblem(Network(nodes=nodes, links=links), budget=4, failure=0.01)
