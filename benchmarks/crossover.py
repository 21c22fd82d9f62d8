"""What recombination earns: `ga` against itself at a crossover rate of 0, at equal evaluations.

Each pair of runs has an instance and a seed of its own, so the test speaks for instances like
these. The operators were tuned on other instances, from number 101 on.
"""

from collections.abc import Callable

import numpy as np
from scipy.stats import wilcoxon

from benchmarks.networks import plane_network, random_demands
from metaheur import GA, Problem, solve
from problems import Backup, Protection, Reliability, diameter_instance


def reliability(seed: int) -> Problem:
    return Reliability(plane_network(60, 160, seed=seed), budget="45%")


def diameter(seed: int) -> Problem:
    return diameter_instance("H5", seed)


def links(seed: int) -> Problem:
    network = plane_network(100, 200, seed=seed)
    demands = random_demands(network, 400, seed=seed)
    return Protection(network, scheme="link", budget="60%", demands=demands, max_failures=2)


def paths(seed: int) -> Problem:
    return Protection(plane_network(40, 80, seed=seed), scheme="path", budget="40%", max_failures=2)


def backup(seed: int) -> Problem:
    return Backup(plane_network(50, 90, seed=seed), failure=0.055, epsilon=0.05)


CASES: dict[str, tuple[Callable[[int], Problem], int]] = {
    "Reliability, 60 nodes": (reliability, 20_000),
    "Diameter, 70 to 100 nodes": (diameter, 2000),
    "Link protection, 100 nodes": (links, 4000),
    "Path protection, 780 lightpaths": (paths, 4000),
    "Backup, 50 nodes": (backup, 40_000),
}
"""How to make an instance, and the evaluations of a run."""


def main(instances: int = 60) -> None:
    """Print the table. The excess is that of `ga` without crossover, as a geometric mean."""
    print("| Problem | Evaluations | Wins | Ties | Losses | Excess without it | p (Wilcoxon) |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, (make, evaluations) in CASES.items():
        ratios = []
        for seed in range(1, instances + 1):
            problem = make(seed)
            crossed, uncrossed = (
                solve(problem, ga, evaluations=evaluations, seed=seed).objective
                for ga in (GA(), GA(crossover=0))
            )
            ratios.append(uncrossed / crossed)
        excess = np.log(ratios).round(9)  # so that one design summed in two orders is a tie
        counts = " | ".join(str(np.sum(np.sign(excess) == sign)) for sign in (1, 0, -1))
        p = wilcoxon(excess[excess != 0]).pvalue if excess.any() else 1.0
        mean = 100 * np.expm1(excess.mean())
        print(f"| {name} | {evaluations:,} | {counts} | {mean:.2g}% | {p:.2g} |", flush=True)


if __name__ == "__main__":
    main()
