"""A design made for 5,000 rare hazards on 100 sites, beside the design made without them.

Both are scored under the hazards. No design saves a terminal inside a hazard, so the table also
gives the probability of that, which no design can go below.
"""

import argparse
import resource
import warnings
from typing import Any

import numpy as np

from metaheur import Assessment, solve
from problems import Network, Node, Reliability

SITES, HAZARDS = 100, 5000
CASES: dict[str, tuple[tuple[float, float], dict[str, Any]]] = {
    "All sites, radii of 5 to 40 km": ((5, 40), {"budget": "30%"}),
    "All sites, radii of 20 to 120 km": ((20, 120), {"budget": "30%"}),
    "Five terminals, radii of 20 to 120 km": (
        (20, 120),
        {"budget": "10%", "terminals": [f"S{i}" for i in range(5)]},
    ),
}


def problems(radii: tuple[float, float], keys: dict[str, Any]) -> tuple[Reliability, Reliability]:
    """With the hazards and without. Their probabilities vary widely, and add up to 0.02."""
    rng = np.random.default_rng(7)
    places = rng.uniform((0, 42), (20, 55), (SITES + HAZARDS, 2)).tolist()
    nodes = tuple(Node(name=f"S{i}", position=(x, y)) for i, (x, y) in enumerate(places[:SITES]))
    chances = rng.lognormal(0, 1, HAZARDS)
    hazards = [
        {"longitude": x, "latitude": y, "radius_km": rng.uniform(*radii), "probability": chance}
        for (x, y), chance in zip(places[SITES:], 0.02 * chances / chances.sum(), strict=True)
    ]
    network = Network(nodes=nodes, links=(), geographic=True)
    return Reliability(network, hazards=hazards, **keys), Reliability(network, **keys)


def unavoidable(problem: Reliability) -> float:
    terminals = set(problem.terminals)
    chances = [h.probability for h in problem.hazards if terminals.intersection(h.sites)]
    return float(-np.expm1(np.log1p(np.negative(chances)).sum()))


def figure(score: Assessment) -> str:
    if score.interval is None:
        return f"{score.objective:.5g}, exact"
    return f"{score.objective:.5g} ± {50 * np.ptp(score.interval) / score.objective:.2g}%"


def main(seconds: float = 30.0) -> None:
    warnings.simplefilter("ignore")  # many of the hazards strike open country
    print("| Case | Made without | Made with | A terminal is struck | Seconds |")
    print("|---|--:|--:|--:|--:|")
    for name, case in CASES.items():
        aware, blind = problems(*case)
        result = solve(aware, time_limit=seconds)
        naive = aware.evaluate(solve(blind, time_limit=seconds).design)
        cells = f"{figure(naive)} | {figure(result)} | {unavoidable(aware):.5g}"
        print(f"| {name} | {cells} | {result.seconds:.1f} |", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30.0, help="for each search")
    main(**vars(parser.parse_args()))
