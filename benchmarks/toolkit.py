"""The toolkit beside pymoo: gaps at equal evaluations, evaluations a second, and Pareto fronts."""

import statistics
import time
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA as PeerGA
from pymoo.core.problem import Problem as PeerProblem
from pymoo.indicators.hv import HV
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from pymoo.optimize import minimize

from benchmarks.black_boxes import MAKERS, excess_over
from metaheur import BitProblem, PermutationProblem, pareto_front, solve

EVALUATIONS = 10_000
POPULATIONS = (20, 100)
"""pymoo is credited with the better median, and the higher speed, of the two."""


class Peer(PeerProblem):
    """A toolkit problem as pymoo takes it, with the same compiled functions."""

    def __init__(self, problem: Any, objectives: int = 1) -> None:
        space, self.ours = problem.space(), problem
        super().__init__(
            n_var=problem.size,
            n_obj=objectives,
            n_ieq_constr=int(problem.violation is not None),
            xl=space.lower,
            xu=space.upper,
        )

    def _evaluate(self, rows: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        rows, sign = np.ascontiguousarray(rows, np.int64), -1 if self.ours.maximize else 1
        out["F"] = sign * np.array([self.ours.objective(x) for x in rows], float)
        if self.ours.violation:
            out["G"] = np.array([self.ours.violation(x) for x in rows])


def operators(problem: Any) -> dict[str, Any]:
    """Those that pymoo's manual gives for each kind of array."""
    if isinstance(problem, BitProblem):
        parts = rnd.BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()
    elif isinstance(problem, PermutationProblem):
        parts = rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    else:
        options = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        parts = rnd.IntegerRandomSampling(), SBX(**options), PM(**options)
    return dict(zip(("sampling", "crossover", "mutation"), parts, strict=True))


def run_peer(problem: Any, population: int, seed: int) -> tuple[float, float]:
    """pymoo's best value in the user's sign, and its evaluations a second of processor time."""
    began = time.process_time()
    algorithm = PeerGA(pop_size=population, **operators(problem))
    found = minimize(Peer(problem), algorithm, ("n_eval", EVALUATIONS), seed=seed)
    value = np.inf if found.F is None else float(found.F[0])
    rate = found.algorithm.evaluator.n_eval / (time.process_time() - began)
    return -value if problem.maximize else value, rate


def rates(problem: Any, engine: str, evaluations: int) -> tuple[float, float]:
    """Our evaluations a second, and the calls of the objective among them.

    The rest are moves that the memory answered or the forecast turned down.
    """
    states = []

    class Watched(type(problem)):  # type: ignore[misc]
        def new_search(self, rng: Any) -> Any:
            states.append(super().new_search(rng))
            return states[-1]

    watched = Watched.__new__(Watched)
    vars(watched).update(vars(problem))
    began = time.process_time()
    solve(watched, engine, evaluations=evaluations)
    seconds = time.process_time() - began
    return evaluations / seconds, states[0].meter.calls[0] / seconds


def single_objective(seeds: int, long_run: int) -> None:
    """Gaps are from the best value that any run here found; for colouring, conflicts."""
    print("| Problem | pymoo's gap | `ga` | `auto` | pymoo's evaluations a second ", end="")
    print("| `ga`, times that | `auto` | Calls of `ga`, times that | `auto` |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    for name, make in MAKERS.items():
        problem = make(np.random.default_rng(1))
        values = [
            [solve(problem, e, evaluations=EVALUATIONS, seed=s).objective for s in range(seeds)]
            for e in ("ga", "auto")
        ]
        better = max if problem.maximize else min
        peer = np.array([[run_peer(problem, n, s) for s in range(seeds)] for n in POPULATIONS])
        theirs, speeds = np.median(peer, axis=1).T
        longest = solve(problem, evaluations=long_run).objective
        best = better(longest, *peer[..., 0].ravel(), *values[0], *values[1])
        medians = better(theirs), *map(statistics.median, values)
        gaps = [f"{m:g}" if name == "colouring" else f"{abs(m / best - 1):.2%}" for m in medians]
        speed = max(speeds)
        ratios = np.transpose([rates(problem, e, long_run) for e in ("ga", "auto")]).ravel() / speed
        cells = [name, *gaps, f"{speed:,.0f}", *(f"{ratio:,.0f}" for ratio in ratios)]
        print(f"| {' | '.join(cells)} |", flush=True)


def two_objectives(seeds: int, sizes: tuple[int, ...] = (50, 100, 250)) -> None:
    """Zitzler and Thiele's knapsack, with both hypervolumes from the origin by pymoo."""
    print("\n| Items | pymoo's NSGA-II, hypervolume | Ours | Ratio |\n|--:|--:|--:|--:|")
    volume = HV(ref_point=np.zeros(2))
    for size in sizes:
        profits, weights = np.random.default_rng(size).integers(10, 101, (2, 2, size))
        excess = excess_over(weights, weights.sum(axis=1) // 2)
        problem = BitProblem(profits.dot, size, True, excess)
        ours, theirs = [], []
        for seed in range(seeds):
            front = pareto_front(problem, evaluations=EVALUATIONS, seed=seed)
            ours.append(volume(-front.objectives))
            peer = NSGA2(pop_size=100, **operators(problem))
            found = minimize(Peer(problem, 2), peer, ("n_eval", EVALUATIONS), seed=seed)
            theirs.append(volume(found.F))
        mine, other = statistics.median(ours), statistics.median(theirs)
        print(f"| {size} | {other:,.0f} | {mine:,.0f} | {mine / other:.3f} |", flush=True)


def main(seeds: int = 5, long_run: int = 2_000_000) -> None:
    """Print the tables."""
    single_objective(seeds, long_run)
    two_objectives(seeds)


if __name__ == "__main__":
    main()
