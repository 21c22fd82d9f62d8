"""Table III of Vajanapoom and Tipper on plane13: each method's error against the proved optimum.

The budgets are 0 to 150 in steps of 2.5. As in the paper, states have at most two cuts, and the
mean leaves out budgets that protect nothing or everything. A search stops once it has reached the
optimum, which changes no error and saves nearly all of the time.
"""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from metaheur import Result, solve
from problems.protection.problem import Protection

NETWORKS = Path(__file__).parent.parent / "examples" / "cases" / "networks"
SCHEMES = ("link", "path")
PUBLISHED = {
    "greedy-risk": "28.45%, 7.72%",
    "greedy-ratio": "18.85%, 1.53%",
    "greedy-iterative": "3.84%, 0.53%",
}
ENGINES = (*PUBLISHED, "ga", "grasp", "tabu", "sa", "auto")


@cache
def plane13(scheme: str) -> Protection:
    """The problem without a budget."""
    demands = NETWORKS / "plane13-demands.csv"
    return Protection(NETWORKS / "plane13.csv", demands=demands, scheme=scheme, max_failures=2)


def point(scheme: str, budget: float) -> tuple[Result, list[float]]:
    """The proof for one budget, and each engine's relative error in at most a second."""
    problem = plane13(scheme).with_budget(budget)
    proof = solve(problem, "milp", time_limit=10)
    target = proof.objective * (1 + 1e-9)
    losses = [solve(problem, engine, time_limit=1, target=target).objective for engine in ENGINES]
    return proof, [max(loss / proof.objective - 1, 0.0) for loss in losses]


def main(step: float = 2.5, jobs: int = 1) -> None:
    """Print the tables."""
    budgets = np.arange(0, 150 + step / 2, step).tolist()
    point("link", 50.0)  # compile once, before any worker does
    errors = {}
    print("| Scheme | Proved by milp | Mean seconds | Most seconds |\n|---|---:|---:|---:|")
    for scheme in SCHEMES:
        points = Parallel(jobs)(delayed(point)(scheme, budget) for budget in budgets)
        proved = sum(proof.status == "optimal" for proof, _ in points)
        seconds = [proof.seconds for proof, _ in points]
        times = f"{np.mean(seconds):.2f} | {max(seconds):.2f}"
        print(f"| {scheme} | {proved} of {len(points)} | {times} |", flush=True)
        errors[scheme] = np.array(
            [
                found
                for budget, (proof, found) in zip(budgets, points, strict=True)
                if proof.design["backups"] and budget < plane13(scheme).full_cost
            ]
        )
    print(
        "\n| Engine | Links: mean | worst | Paths: mean | worst | Published means, other network |"
    )
    print("|---|---:|---:|---:|---:|---:|")
    for column, engine in enumerate(ENGINES):
        own = [errors[scheme][:, column] for scheme in SCHEMES]
        cells = " | ".join(f"{found.mean():.3%} | {found.max():.3%}" for found in own)
        print(f"| {engine} | {cells} | {PUBLISHED.get(engine, '')} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step", type=float, default=2.5, help="between budgets")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    options = parser.parse_args()
    main(options.step, options.jobs)
