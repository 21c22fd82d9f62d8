"""Small generated problems that between them reach the compiled code of ordinary runs.

Each is solved by every engine through the public interface, so a new loop or kernel on the way is
compiled with no change here. A new kind of search state needs a problem that selects it.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from metaheur import (
    BitProblem,
    BranchAndBound,
    IntegerProblem,
    PermutationProblem,
    Problem,
    pareto_front,
    solve,
)
from metaheur.errors import InputError, NotFoundError, TooLargeError
from problems import Backup, Diameter, Link, Network, Node, Protection, Reliability, worst_places

_HEURISTICS = "sa", "ga", "grasp", "tabu"
_EVALUATIONS = 3000
"""Enough for a population to breed and for paths to be relinked."""
_SECONDS = 1.0
"""Enough for the stages that only a clock can stop to begin, on a busy machine too."""
_SAMPLES = 2000
"""Scenarios: just over one block, since only the compiling matters."""


def _grid(rows: int, columns: int, failure: float, *, diagonals: bool = True) -> Network:
    """Sites half a degree apart, with links of random costs between neighbours."""
    rng = np.random.default_rng(1)
    places = [(row, column) for row in range(rows) for column in range(columns)]
    names = {place: str(number) for number, place in enumerate(places)}
    nodes = tuple(Node(name=names[r, c], position=(c / 2, r / 2)) for r, c in places)
    pairs = [
        (names[r, c], names[r + down, c + right])
        for r, c in places
        for down, right in ((0, 1), (1, 0), (1, 1))[: 2 + diagonals]
        if (r + down, c + right) in names
    ]
    lengths, odds = rng.integers(50, 100, len(pairs)), rng.uniform(0.5, 1.0, len(pairs))
    links = tuple(
        Link(id=f"L{e}", source=a, target=b, length=km, cost=km, failure=failure * odds[e])
        for e, ((a, b), km) in enumerate(zip(pairs, lengths.tolist(), strict=True))
    )
    return Network(nodes=nodes, links=links, geographic=True)


def _shocks(count: int, width: int = 2) -> list[dict[str, Any]]:
    return [
        {"links": [f"L{s + i}" for i in range(width)], "probability": 1e-4} for s in range(count)
    ]


def _solve(problem: Any, engines: Iterable[str] = _HEURISTICS, *, own: bool = False) -> Any:
    """Run `auto`, the engines, and if asked the problem's own; return the result of `auto`."""
    result = solve(problem, evaluations=_EVALUATIONS)
    for name in engines:
        solve(problem, name, evaluations=_EVALUATIONS)
    # One by one, or a busy machine would run out of time before the later stages begin.
    for stage, _ in problem.plan() or ():
        if stage.needs_clock or stage.proves:
            with suppress(NotFoundError, TooLargeError):
                solve(problem, stage, time_limit=_SECONDS, start=result)
    for name in problem.engines() if own else ():
        with suppress(InputError, NotFoundError):  # not every engine serves every form
            solve(problem, name, evaluations=_EVALUATIONS, time_limit=_SECONDS)
    if hasattr(problem, "summarise"):
        problem.summarise(result)
        problem.evaluate(result.design)
    return result


def _score(problem: Any, *methods: str) -> None:
    for method in methods:
        problem.evaluate(method=method, samples=_SAMPLES if method != "truth-table" else None)


def _reliability() -> None:
    small = Reliability(_grid(3, 3, 0.05), budget="70%")
    worst_places(small, _solve(small, own=True), radius_km=30)
    solve(small, BranchAndBound(samples=_SAMPLES), evaluations=_EVALUATIONS)
    _solve(Reliability(_grid(3, 3, 0.05), min_reliability=0.9), (), own=True)
    large = _grid(7, 8, 0.002)
    _solve(Reliability(large, budget="55%"))
    _solve(Reliability(large, min_reliability=0.99), ())
    _solve(Reliability(_grid(4, 5, 0.1), budget="70%", failure=0.1), ())


def _like_links() -> None:
    names = [str(site) for site in range(12)]
    links = [Link(id=f"{a}-{b}", source=a, target=b) for a in names for b in names if a < b]
    complete = Network(nodes=tuple(Node(name=name) for name in names), links=tuple(links))
    problem = Reliability(complete, budget=18, failure=0.05)
    problem.evaluate()
    _solve(problem, ())


def _terminals() -> None:
    network, few = _grid(6, 6, 0.002), ["0", "5", "16", "30", "35"]
    _solve(Reliability(network, budget="40%", terminals=few))
    _solve(Reliability(network, min_reliability=0.5, terminals=few))
    _solve(Reliability(network, min_reliability=0.985, terminals=few), ())


def _dependence() -> None:
    network = _grid(7, 7, 0.002)
    _solve(Reliability(network, budget="90%", shocks=_shocks(45, 12)), ())
    _solve(Reliability(network, budget="90%", shocks=_shocks(12, 30)), ())
    _solve(Reliability(_grid(10, 10, 0.3), budget="90%"), ())


def _sampling() -> None:
    for shocks in (_shocks(0), _shocks(3)):
        for failure in (0.1, 1e-4):
            problem = Reliability(_grid(3, 3, failure), budget="100%", shocks=shocks)
            _score(problem, "truth-table", "monte-carlo", "importance")
    _score(Reliability(_grid(3, 3, 0.01), budget="100%", max_failures=2), "truth-table")
    limited = Diameter(_grid(3, 3, 0.01), budget="100%", max_hops=4)
    _score(limited, "truth-table", "monte-carlo", "importance")


def _diameter() -> None:
    small = _grid(3, 3, 0.05)
    _solve(Diameter(small, budget="70%", max_hops=4), own=True)
    _solve(Diameter(small, min_reliability=0.9, max_hops=4, terminals=["0", "8"]), (), own=True)
    _solve(Diameter(_grid(5, 6, 0.002), budget="70%", max_hops=9), ())
    few = ["0", "5", "16", "30", "35"]
    _solve(Diameter(_grid(6, 6, 0.002), budget="60%", max_hops=11, terminals=few), ())
    few = ["0", "11", "66", "132", "143"]
    _solve(Diameter(_grid(12, 12, 0.002), budget="40%", max_hops=25, terminals=few))


def _protection() -> None:
    network = _grid(2, 3, 0.002)
    for scheme in ("link", "path"):
        for shocks in (_shocks(0), _shocks(2)):
            problem = Protection(network, scheme=scheme, budget="50%", shocks=shocks)
            _solve(problem, own=True)
            _score(problem, "monte-carlo", "truth-table")
            _solve(
                Protection(network, scheme=scheme, min_availability=0.999, shocks=shocks), own=True
            )
        _solve(Protection(network, scheme=scheme, budget="50%", max_failures=2), ())


def _backup() -> None:
    network = _grid(2, 3, 0.05)
    uneven = tuple(replace(link, capacity=1.0 + e % 3) for e, link in enumerate(network.links))
    even = Backup(network, epsilon=0.01, failure=0.05)
    _solve(even, own=True)
    _score(even, "monte-carlo", "truth-table")
    _solve(Backup(replace(network, links=uneven), epsilon=0.01), own=True)
    _solve(Backup(replace(network, links=uneven), epsilon=0.01, capacity_rule="exact"))
    _solve(Backup(_grid(3, 4, 0.05), epsilon=0.01), ())


def _toolkit() -> None:
    def spread(x: Any) -> float:
        return float(np.abs(np.diff(x)).sum() - x[0])

    problems: list[Problem] = [
        BitProblem(spread, 30),
        IntegerProblem(spread, [0] * 10, [9] * 10),
        PermutationProblem(spread, 12),
    ]
    for problem in problems:
        _solve(problem)
    _solve(BitProblem(lambda rows: rows.sum(axis=1), 30, batch=True))
    pareto_front(BitProblem(lambda x: (spread(x), x.sum()), 30), evaluations=_EVALUATIONS)


PARTS = {
    "reliability": _reliability,
    "protection": _protection,
    "diameter": _diameter,
    "subsets of terminals": _terminals,
    "backup": _backup,
    "the toolkit": _toolkit,
    "sampling": _sampling,
    "dependent failures": _dependence,
    "dense networks": _like_links,
}
"""The longest come first, so that the processes end at about the same time."""
