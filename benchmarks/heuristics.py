"""`auto` beside pymoo's GA and simanneal: the objective after 30 s, and the time to the peer's.

Each peer gets a jitted evaluator, a greedy start and moves that keep designs feasible (see the
`peer_` modules), with its set-up and tuning free. `evaluate` scores the design that it ends with.
Both clocks stop when they first reach the peer's final value. Ours is the median over the seeds of
`result.seconds`, on a fresh problem, so it includes our set-up and our final scoring.
"""

import argparse
import math
import os
import resource
import statistics
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.networks import plane_network, random_demands
from benchmarks.peer_backup import Routes
from benchmarks.peer_protection import Backups
from benchmarks.peer_search import PEERS, Encoding, Outcome, search
from benchmarks.peer_topology import Links
from benchmarks.peer_traffic import cable_graph, working_path
from metaheur import solve
from problems import Protection, diameter_instance, load_problem, read_network
from problems.base import NetworkProblem

FOLDER = Path(__file__).parent.parent / "examples" / "cases"
PEER_MEMORY = 4 << 30
ROUNDING = 1 + 1e-9


def protection(scheme: str) -> Protection:
    """Cut rates differ tenfold. Working routes are stated, so that both sides break ties alike."""
    sites, rng = plane_network(50, 110), np.random.default_rng(1)
    for _, _, link in sites.edges(data=True):
        link["cc_km"] = 150 * 10 ** rng.uniform(-0.5, 0.5)
    network = replace(read_network(sites), demands=random_demands(sites, 300))
    graph = cable_graph(network)
    demands = tuple(replace(d, route=tuple(working_path(graph, d))) for d in network.demands)
    return Protection(replace(network, demands=demands), scheme=scheme, budget="40%")


CASES: dict[str, tuple[Callable[[], NetworkProblem], Callable[[Any], Encoding]]] = {
    "reliability": (partial(load_problem, FOLDER / "reliability-plane50.toml"), Links),
    "diameter": (partial(diameter_instance, "H1"), Links),
    "protection-link": (partial(protection, "link"), Backups),
    "protection-path": (partial(protection, "path"), Backups),
    "backup": (partial(load_problem, FOLDER / "backup-plane50.toml"), Routes),
}


def run_peer(case: str, peer: str, seconds: float) -> Outcome:
    """In a process of its own, as the cap cannot be lifted again."""
    resource.setrlimit(resource.RLIMIT_AS, (PEER_MEMORY, PEER_MEMORY))
    build, encode = CASES[case]
    return search(peer, encode(build()), seconds, seed=1)


def true_objective(problem: NetworkProblem, outcome: Outcome) -> float:
    assessment = problem.evaluate(outcome.design)
    if assessment.cost > getattr(problem, "budget", math.inf) * ROUNDING:
        raise SystemExit(f"A peer's {problem.name} design is over the budget.")
    return assessment.objective


def time_to_match(case: str, goal: float, seed: int, limit: float) -> float:
    """Infinite if `auto` fails to. If its estimate flattered a design, both tries are charged."""
    spent, target = 0.0, goal * ROUNDING
    while limit - spent > 0.01:
        result = solve(CASES[case][0](), seed=seed, time_limit=limit - spent, target=target)
        spent += result.seconds
        if result.objective <= goal * ROUNDING:
            return spent
        if result.stopped != "target":
            break
        target = result.trace[-1][2] * goal / result.objective
    return math.inf


def row(case: str, peer: str, outcome: Outcome, ours: float, seconds: float, seeds: int) -> str:
    """`ours` is our objective after the same time as the peer had."""
    problem = CASES[case][0]()
    goal = true_objective(problem, outcome)
    times = [time_to_match(case, goal, seed, seconds) for seed in range(1, seeds + 1)]
    each = ", ".join(f"{time:.3g}" if time < math.inf else "never" for time in times)
    return (
        f"| {case} | {len(problem.network.nodes)}, {len(problem.network.links)} | {peer} "
        f"| {goal:.6g} | {ours:.6g} | {100 * (1 - ours / goal):.3g}% "
        f"| {outcome.found_at:.3g} | {each} | {outcome.found_at / statistics.median(times):.3g} |"
    )


def main(
    problems: Sequence[str] = tuple(CASES), seconds: float = 30.0, seeds: int = 3, jobs: int = 1
) -> None:
    """Print the table. The peers of a problem end before we are timed, whatever `jobs` is."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    print(
        f"| Problem | Nodes, links | Peer | Its objective at {seconds:g} s | Ours | Ours lower by "
        "| Its seconds to that value | Ours, by seed | Times sooner |\n"
        "|---|---|---|--:|--:|--:|--:|--:|--:|",
        flush=True,
    )
    for case in problems:
        with ProcessPoolExecutor(jobs, get_context("spawn"), max_tasks_per_child=1) as pool:
            outcomes = {peer: pool.submit(run_peer, case, peer, seconds) for peer in PEERS}
            outcomes = {peer: future.result() for peer, future in outcomes.items()}
        solve(CASES[case][0](), time_limit=0.2)  # imports and first calls, as for the peers
        ours = solve(CASES[case][0](), time_limit=seconds).objective
        for peer, outcome in outcomes.items():
            print(row(case, peer, outcome, ours, seconds, seeds), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=CASES, default=tuple(CASES))
    parser.add_argument("--seconds", type=float, default=30.0, help="for each peer")
    parser.add_argument("--seeds", type=int, default=3, help="of our runs")
    parser.add_argument("--jobs", type=int, default=1, help="peers that run at once")
    main(**vars(parser.parse_args()))
