"""Protection of a full mesh on 100 nodes, beside the paper's third heuristic.

A run's time includes building the problem and scoring the answer.
"""

import time
from pathlib import Path

from benchmarks.networks import plane_network
from benchmarks.processes import alone, peak_megabytes
from metaheur import Result, solve
from problems import Protection

NETWORK = Path(__file__).parent.parent / "examples" / "cases" / "networks" / "plane100.csv"
SECONDS = 29.0
"""With the constructor's time, within 30 s."""


def measure(scheme: str, engine: str) -> tuple[Result, float, float]:
    """The result, seconds and megabytes, after a tiny run that loads the compiled code."""
    solve(Protection(plane_network(12, 24), scheme=scheme, budget="40%"), engine, time_limit=0.3)
    began = time.perf_counter()
    result = solve(Protection(NETWORK, scheme=scheme, budget="40%"), engine, time_limit=SECONDS)
    return result, time.perf_counter() - began, peak_megabytes()


def main() -> None:
    print("| Scheme | Seconds | Peak MB | Status | Loss | Heuristic 3 (seconds) | Ratio |")
    print("|---|--:|--:|---|--:|--:|--:|")
    for scheme in ("link", "path"):
        theirs, their_seconds, _ = alone(measure, scheme, "greedy-iterative")
        ours, seconds, megabytes = alone(measure, scheme, "auto")
        ended = "" if theirs.stopped in ("finished", "proof") else ", cut short"
        print(
            f"| {scheme} | {seconds:.1f} | {megabytes:.0f} | {ours.status} | {ours.objective:.6g} "
            f"| {theirs.objective:.6g} ({their_seconds:.1f}{ended}) "
            f"| {ours.objective / theirs.objective:.5f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
