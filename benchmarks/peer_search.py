"""pymoo's GA and simanneal on any encoding, for a set number of processor seconds.

Compiling, preparing the encoding and tuning the temperature are not charged to the peer.
"""

import math
import random
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numba
import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from simanneal import Annealer

from metaheur.protocol import Design

Genome = NDArray[Any]
"""The first axis runs over the genes."""

POPULATION = 50
PILOT_HEATS = (1, 1 / 4, 1 / 16, 1 / 64)
"""First temperatures to try, as shares of the median uphill move."""
PILOT_SHARE = 0.05
COOLING = 20
"""The first temperature over the last."""


class Encoding(Protocol):
    """A problem as the peers see it. Every genome that these methods leave is feasible."""

    def start(self) -> Genome:
        """A good design by a quick rule, different each time."""

    def move(self, genome: Genome) -> None:
        """Change a little, and repair."""

    def repair(self, genome: Genome) -> None:
        """Mend a mix of two genomes."""

    def energy(self, genome: Genome) -> float:
        """What to minimise, by a jitted evaluator that shares no code with Metaheur's."""

    def design(self, genome: Genome) -> Design:
        """The same in the form that `evaluate` takes."""


class Outcome(NamedTuple):
    design: Design
    found_at: float
    """The seconds after which the peer improved no more."""
    evaluations: int


class Trial:
    """One timed search. Processor time, so that a busy machine takes nothing from the peer."""

    def __init__(self, encoding: Encoding, limit: float) -> None:
        self.encoding, self.limit = encoding, limit
        self.lowest, self.found_at, self.evaluations = math.inf, 0.0, 0
        self.began = time.process_time()

    @property
    def seconds(self) -> float:
        return time.process_time() - self.began

    def energy(self, genome: Genome) -> float:
        energy = self.encoding.energy(genome)
        self.evaluations += 1
        if energy < self.lowest:
            if not math.isclose(energy, self.lowest, rel_tol=1e-9):  # rounding is no gain
                self.found_at = self.seconds
            self.lowest, self.best = energy, genome.copy()
        return energy


class _Annealer(Annealer):
    copy_strategy, updates = "method", 0

    def __init__(self, trial: Trial, start: Genome, heat: float) -> None:
        super().__init__(start)
        self.trial, self.Tmax, self.Tmin = trial, heat, heat / COOLING

    def move(self) -> None:
        self.trial.encoding.move(self.state)

    def energy(self) -> float:
        trial = self.trial
        if trial.evaluations % 16 == 0:
            # simanneal cools by its share of `steps`, which this makes the share of the time.
            pace = (trial.evaluations + 1) / max(trial.seconds, 1e-6)
            self.steps = math.ceil(pace * trial.limit)
        return trial.energy(self.state)


def _annealed(encoding: Encoding, start: Genome, heat: float, seconds: float) -> Trial:
    trial = Trial(encoding, seconds)
    _Annealer(trial, start, heat).anneal()
    return trial


def anneal(encoding: Encoding, seconds: float) -> Trial:
    """Anneal from the best of ten starts, at the temperature that does best in short pilots."""
    start = min((encoding.start() for _ in range(10)), key=encoding.energy)
    level, changes = encoding.energy(start), []
    for _ in range(100):
        encoding.move(neighbour := start.copy())
        changes.append(encoding.energy(neighbour) - level)
    uphill = float(np.median([change for change in changes if change > 0] or [1.0]))
    heat = min(
        (share * uphill for share in PILOT_HEATS),
        key=lambda heat: _annealed(encoding, start, heat, PILOT_SHARE * seconds).lowest,
    )
    return _annealed(encoding, start, heat, seconds)


class _Rows(Problem):
    """pymoo holds each genome as a flat row."""

    def __init__(self, trial: Trial, shape: tuple[int, ...]) -> None:
        super().__init__(n_var=math.prod(shape), n_obj=1)
        self.trial, self.shape = trial, shape

    def _evaluate(self, rows: Genome, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = np.array([self.trial.energy(row.reshape(self.shape)) for row in rows])


class _UniformByGene(Crossover):
    def _do(self, problem: _Rows, parents: Genome, *_: Any, **__: Any) -> Genome:
        swap = np.random.random((parents.shape[1], problem.shape[0])) < 0.5
        swap = swap.repeat(problem.n_var // problem.shape[0], axis=1)
        return np.where(swap, parents[::-1], parents)


class _RepairAndMove(Mutation):
    def _do(self, problem: _Rows, rows: Genome, *_: Any, **__: Any) -> Genome:
        genomes = rows.reshape(-1, *problem.shape).copy()
        for genome in genomes:
            problem.trial.encoding.repair(genome)
            problem.trial.encoding.move(genome)
        return genomes.reshape(rows.shape)


class _Distinct(DuplicateElimination):
    """By hashing, because pymoo's own table of distances is slow for long genomes."""

    def _do(self, population: Any, others: Any, is_duplicate: Genome) -> Genome:
        seen = set() if others is None else {member.X.tobytes() for member in others}
        for index, member in enumerate(population):
            key = member.X.tobytes()
            is_duplicate[index] = key in seen
            seen.add(key)
        return is_duplicate


def breed(encoding: Encoding, seconds: float) -> Trial:
    """pymoo's tournaments and elitist survival, with uniform crossover and the problem's move."""
    starts = np.array([encoding.start() for _ in range(POPULATION)])
    algorithm = GA(
        pop_size=POPULATION,
        sampling=starts.reshape(POPULATION, -1),
        crossover=_UniformByGene(2, 2),
        mutation=_RepairAndMove(),
        eliminate_duplicates=_Distinct(),
    )
    trial = Trial(encoding, seconds)
    seed = random.randrange(1 << 31)
    algorithm.setup(_Rows(trial, starts.shape[1:]), termination=NoTermination(), seed=seed)
    while trial.seconds < seconds and algorithm.has_next():
        algorithm.next()
    return trial


PEERS: dict[str, Callable[[Encoding, float], Trial]] = {"pymoo GA": breed, "simanneal": anneal}


@numba.njit
def _seed_compiled_code(seed: int) -> None:
    np.random.seed(seed)


def search(peer: str, encoding: Encoding, seconds: float, seed: int) -> Outcome:
    """Run one peer, after compiling the encoding."""
    for sow in (random.seed, np.random.seed, _seed_compiled_code):
        sow(seed)
    genome = encoding.start()
    for step in (encoding.repair, encoding.move, encoding.energy):
        step(genome)
    trial = PEERS[peer](encoding, seconds)
    return Outcome(encoding.design(trial.best), trial.found_at, trial.evaluations)
