"""Whether each engine goes round its loop on a short time limit, however large the network.

The problems are those of `scale`. A cell is the least and the most over some networks, each with
a seed of its own: generations of `ga`, restarts of `grasp`, iterations of `tabu` and temperatures
of `sa`.
"""

import argparse
from collections.abc import Sequence

from benchmarks.networks import plane_network
from benchmarks.scale import CASES, SIZES
from metaheur import solve

COUNTED = {"ga": "generations", "grasp": "restarts", "tabu": "iterations", "sa": "temperatures"}


def span(counts: list[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def main(
    problems: Sequence[str] = tuple(CASES),
    sizes: Sequence[int] = SIZES,
    engines: Sequence[str] = tuple(COUNTED),
    seconds: float = 2.0,
    networks: int = 3,
) -> None:
    """Print the table."""
    heads = " | ".join(f"`{engine}`, {COUNTED[engine]}" for engine in engines)
    print(f"| Problem | Nodes | {heads} |\n|---|--:|{'--:|' * len(engines)}", flush=True)
    for case in problems:
        prepare = CASES[case][0]
        for nodes in sizes:
            counts: dict[str, list[int]] = {engine: [] for engine in engines}
            for seed in range(1, networks + 1):
                build = prepare(plane_network(nodes, 3 * nodes, seed=seed))
                for engine in engines:
                    result = solve(build(), engine, time_limit=seconds, seed=seed)
                    counts[engine].append(result.details[COUNTED[engine]])
            cells = " | ".join(span(seen) for seen in counts.values())
            print(f"| {case} | {nodes:,} | {cells} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=CASES, default=tuple(CASES))
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES, help="numbers of nodes")
    parser.add_argument("--engines", nargs="+", choices=COUNTED, default=tuple(COUNTED))
    parser.add_argument("--seconds", type=float, default=2.0, help="the limit of each run")
    parser.add_argument("--networks", type=int, default=3, help="how many of each size")
    main(**vars(parser.parse_args()))
