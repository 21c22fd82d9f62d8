"""What a second job buys `solve`: its evaluations and its design, against one job in the same time.

The last problem is a plain Python function, which threads could not speed up.
"""

import time
from pathlib import Path

import numpy as np

from metaheur import PermutationProblem, Problem, Result, solve
from metaheur.jobs.cores import default_jobs
from problems import Protection, load_problem

CASES = Path(__file__).parent.parent / "examples" / "cases"
ENGINES = ("ga", "grasp", "tabu", "sa", "auto")


def problems() -> dict[str, Problem]:
    """One instance of each kind of problem."""
    sites = np.random.default_rng(1).random((80, 2))
    apart = np.linalg.norm(sites[:, None] - sites, axis=2).tolist()

    def tour_length(order: np.ndarray) -> float:
        stops = order.tolist()
        return sum(apart[a][b] for a, b in zip(stops, stops[1:] + stops[:1], strict=True))

    return {
        "reliability": load_problem(CASES / "reliability-plane50.toml"),
        "diameter": load_problem(CASES / "diameter-plane40.toml"),
        "protection": Protection(CASES / "networks" / "plane100.csv", budget="40%"),
        "backup": load_problem(CASES / "backup-plane50.toml"),
        "tour in Python": PermutationProblem(tour_length, len(sites)),
    }


def timed(problem: Problem, engine: str, seconds: float, jobs: int) -> tuple[Result, float]:
    """A run with its wall-clock seconds, so that starting and ending the jobs cannot hide."""
    began = time.perf_counter()
    result = solve(problem, engine, time_limit=seconds, jobs=jobs)
    return result, time.perf_counter() - began


def main(seconds: float = 1.5) -> None:
    """Print the table."""
    jobs = max(2, default_jobs())
    print(f"Runs of {seconds:g} s. Each ratio is that of {jobs} jobs to one.\n")
    print("| Problem | Engine | Evaluations of one job | Evaluations | Wall clock | Objective |")
    print("|---|---|--:|--:|--:|--:|")
    for name, problem in problems().items():
        for engine in ENGINES:
            solve(problem, engine, time_limit=0.1 * seconds)  # loads the compiled code
            one, alone = timed(problem, engine, seconds, 1)
            many, together = timed(problem, engine, seconds, jobs)
            proved = " (ended by a proof)" * ("proof" in (one.stopped, many.stopped))
            print(
                f"| {name} | {engine}{proved} | {one.evaluations:,} "
                f"| {many.evaluations / one.evaluations:.2f} | {together / alone:.2f} "
                f"| {many.objective / one.objective:.4f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
