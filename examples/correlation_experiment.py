"""Raise one pair's correlation at a time, and watch the best design change.

This is the experiment I0 to I4 of Barrera, Cancela and Moreno (2015), on another network of 21
nodes: the data of their Italian backbone is not in the paper. Every instance gives each link the
same failure probability, so a planner who assumes independence builds the same design for all.

    python examples/correlation_experiment.py [--engine milp] [--evaluations N] [--plot FILE.png]
"""

import argparse
from pathlib import Path

from metaheur import solve
from problems import load_problem

INSTANCES = [Path(__file__).parent / "dependence" / f"i{number}.toml" for number in range(5)]


def experiment(engine: str = "sa", **limits: int) -> list[dict]:
    """Solve each instance, and score the design for independent failures under it."""
    problems = [load_problem(path) for path in INSTANCES]
    first = problems[0]
    naive = solve(first.ignoring_dependence(), engine, **limits)
    return [
        {
            "name": path.stem.upper(),
            "problem": problem,
            "naive": naive,
            "actual": problem.unreliability(problem.encode(naive.design)).value,
            "aware": solve(problem, engine, start=naive, **limits),
        }
        for path, problem in zip(INSTANCES, problems, strict=True)
    ]


def show(rows: list[dict]) -> None:
    """Print reliabilities as in the paper's Table 1, and how each design differs from the last."""
    print("    Independent design   Design for the instance")
    print("    promised     true    true       links dropped -> added")
    before = rows[0]["naive"].design["links"]
    for row in rows:
        links = row["aware"].design["links"]
        dropped = " ".join(link for link in before if link not in links)
        added = " ".join(link for link in links if link not in before)
        print(
            f"{row['name']}   {1 - row['naive'].objective:.5f}  {1 - row['actual']:.5f}    "
            f"{1 - row['aware'].objective:.5f}    "
            + (f"{dropped} -> {added}" if dropped or added else "no change")
        )
        before = links


def draw(rows: list[dict], path: str) -> None:
    """Save a map of each design."""
    from matplotlib.figure import Figure

    from runs import plot_design

    figure = Figure(figsize=(15, 10), layout="constrained")
    panels = [("Independent", rows[0]["naive"]), *((row["name"], row["aware"]) for row in rows)]
    for ax, (title, result) in zip(figure.subplots(2, 3).flat, panels, strict=True):
        plot_design(rows[0]["problem"], result.design, ax=ax).set_title(title)
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--engine", default="sa")
    parser.add_argument("--evaluations", type=int, default=30_000, help="for each of six runs")
    parser.add_argument("--plot", help="a PNG, SVG or PDF file for the maps")
    options = parser.parse_args()
    found = experiment(options.engine, evaluations=options.evaluations)
    show(found)
    if options.plot:
        draw(found, options.plot)
