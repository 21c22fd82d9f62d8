"""How soon `milp` and `bnb` prove the optimum of 3,000 scenarios on 21 nodes."""

from pathlib import Path

from metaheur import BranchAndBound, solve
from problems import SampleAverage, load_problem

CASE = Path(__file__).parent.parent / "examples" / "cases" / "dependent-plane21.toml"
LIMIT_SECONDS = 600


def main(samples: int = 3000, seeds: int = 3) -> None:
    """Print the table. A seed gives both engines the same sample."""
    problem = load_problem(CASE)
    print("| Seed | Sample's optimum, milp | bnb | milp | bnb | Ratio |")
    print("|---:|---:|---:|---:|---:|---:|")
    for seed in range(1, seeds + 1):
        milp, bnb = (
            solve(problem, engine(samples=samples), seed=seed, time_limit=LIMIT_SECONDS)
            for engine in (SampleAverage, BranchAndBound)
        )
        assert milp.proved and bnb.proved, f"no proof within {LIMIT_SECONDS} s"
        values = milp.details["milp"]["value"], bnb.details["bnb"]["value"]
        assert abs(values[0] - values[1]) < 0.5 / samples, values
        print(
            f"| {seed} | {values[0]:.6f} | {values[1]:.6f} | {milp.seconds:.1f} s "
            f"| {bnb.seconds:.2f} s | {milp.seconds / bnb.seconds:.0f} |"
        )


if __name__ == "__main__":
    main()
