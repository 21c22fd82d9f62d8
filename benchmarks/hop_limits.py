"""Ten terminals under a hop limit: the time of a move, and how far apart three seeds end.

The network and its limits are those of `scale.py`. A move's time is the run's seconds up to its
last report over its evaluations, so it includes building designs and surveying their cuts. The
spread is the worst seed's unreliability over the best's. The floor is the unreliability with every
link built, which no design can beat. `--seconds 30 --engines sa tabu ga grasp` takes six minutes.
"""

import argparse
import time
from collections.abc import Sequence

from benchmarks.networks import plane_network
from benchmarks.scale import diameter_of_ten, fault_in_links
from metaheur import solve
from metaheur.run import Progress

SEEDS = (1, 2, 3)
MOST_MILLISECONDS, MOST_SPREAD = 1.0, 1.2


def main(
    nodes: int = 1000,
    budget: str = "25%",
    seconds: float = 30.0,
    engines: Sequence[str] = ("auto",),
) -> None:
    """Print the table, and then how long a run of one second takes."""
    build = diameter_of_ten(plane_network(nodes, 3 * nodes))
    problem = build(budget=budget)
    floor = problem.unreliability(problem.useful, method="importance", seconds=5).value
    print(
        f"{nodes:,} nodes, {problem.max_hops} hops, a budget of {budget}, {seconds:g} s a run. "
        f"The floor is about {floor:.3g}.\n\n"
        "| Engine | ms a move | Unreliability by seed | Spread | Worst over the floor "
        "| Taken of 1 s |\n|---|--:|---|--:|--:|--:|",
        flush=True,
    )
    for engine in engines:
        solve(problem, engine, evaluations=20)  # compiling and loading are start-up
        values, moving, moves = [], 0.0, 0
        for seed in SEEDS:
            reports: list[Progress] = []
            result = solve(problem, engine, time_limit=seconds, seed=seed, callback=reports.append)
            if fault := fault_in_links(problem, result, build.keywords):
                raise SystemExit(f"A design failed its check: {fault}.")
            values.append(result.objective)
            moving, moves = moving + reports[-1].seconds, moves + reports[-1].evaluations
        began = time.perf_counter()
        solve(build(budget=budget), engine, time_limit=1)
        taken = time.perf_counter() - began
        each, spread = 1e3 * moving / max(moves, 1), max(values) / min(values)
        print(
            f"| {engine} | {each:.2f}{' (missed)' * (each > MOST_MILLISECONDS)} "
            f"| {', '.join(f'{value:.3g}' for value in values)} "
            f"| {spread:.2f}{' (missed)' * (spread > MOST_SPREAD)} | {max(values) / floor:.2f} "
            f"| {taken:.2f}{' (missed)' * (taken > 1.6)} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--budget", default="25%")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--engines", nargs="+", default=("auto",))
    main(**vars(parser.parse_args()))
