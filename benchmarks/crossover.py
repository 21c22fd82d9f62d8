"""What recombination earns: `ga` against itself at a crossover rate of 0, at equal evaluations."""

import statistics
from pathlib import Path

from scipy.stats import mannwhitneyu

from metaheur import GA, solve
from problems import load_problem

CASES = Path(__file__).parent.parent / "examples" / "cases"
BUDGETS = {
    "reliability-plane50": (4000, 20_000),
    "diameter-plane40": (1000, 4000),
    "protection-nsfnet-path": (300, 1000),
    "protection-plane13-link": (300, 1000),
    "backup-att-p0.055": (4000, 100_000),
    "backup-plane50": (20_000, 200_000),
}
"""Two budgets for each case, small enough that not every run finds the best design."""


def main(seeds: int = 20) -> None:
    """Print the table. Gaps are from the best design of any run on the case."""
    print("| Case | Evaluations | Mean gap | Without crossover | p (Mann-Whitney) |")
    print("|---|--:|--:|--:|--:|")
    for name, budgets in BUDGETS.items():
        problem = load_problem(CASES / f"{name}.toml")
        found = {
            (budget, ga): [
                solve(problem, ga, evaluations=budget, seed=seed + 1).objective
                for seed in range(seeds)
            ]
            for budget in budgets
            for ga in (GA(), GA(crossover=0))
        }
        best = min(map(min, found.values()))
        for budget in budgets:
            # Rounded, so that one design summed in two orders is a tie.
            gaps = [
                [round(value / best - 1, 9) for value in found[budget, ga]]
                for ga in (GA(), GA(crossover=0))
            ]
            means = " | ".join(f"{statistics.fmean(each):.3%}" for each in gaps)
            print(
                f"| {name} | {budget:,} | {means} | {mannwhitneyu(*gaps).pvalue:.2g} |", flush=True
            )


if __name__ == "__main__":
    main()
