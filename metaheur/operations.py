"""The methods of a search state as functions that compiled and plain loops both call.

Each `@operation` calls the state's method of the same name. Its body is the default for a state
that has no such method. `metaheur.protocol.Search` says what each must do.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from metaheur.compilation.jit import inner, operation
from metaheur.protocol import Solution


@inner
def below(rng: Generator, count: int) -> int:
    """Draw a random index; several times quicker in Numba than `rng.integers`.

    Parameters
    ----------
    rng : numpy.random.Generator
        The generator that the search state was given.
    count : int
        The number of choices, up to 2**53.

    Returns
    -------
    int
        A uniform draw from 0 to ``count - 1``; 0 if `count` is 0.
    """
    return int(rng.random() * count)


@inner
def copy_into(target: Solution, source: Solution) -> None:
    """Do ``target[:] = source``, which Numba compiles only where it may allocate.

    Parameters
    ----------
    target, source : ndarray
        Flat arrays. `target` must be at least as long as `source`; this is not checked.
    """
    for i in range(len(source)):
        target[i] = source[i]


@inner
def restricted_choice(scores: NDArray[np.float64], count: int, noise: float, rng: Generator) -> int:
    """Draw from GRASP's restricted candidate list, or return -1 if it is empty.

    The list holds those of the first `count` finite scores that lie within the share `noise`
    of their range from the lowest.
    """
    low, high = math.inf, -math.inf
    for i in range(count):
        if scores[i] < math.inf:
            low, high = min(low, scores[i]), max(high, scores[i])
    chosen, seen = -1, 0
    for i in range(count):
        if scores[i] <= low + noise * (high - low):
            seen += 1
            if rng.random() * seen < 1:
                chosen = i
    return chosen


@operation
def construct(state: Any, rng: Generator, noise: float) -> None:
    raise NotImplementedError("A search state needs construct(rng, noise).")


@operation
def objective(state: Any) -> float:
    raise NotImplementedError("A search state needs objective().")


@operation
def propose(state: Any, rng: Generator) -> Any:
    raise NotImplementedError("A search state needs propose(rng).")


@operation
def price(state: Any, move: Any, limit: float) -> float:
    raise NotImplementedError("A search state needs price(move, limit).")


@operation
def apply(state: Any, move: Any) -> None:
    raise NotImplementedError("A search state needs apply(move).")


@operation
def attributes(state: Any, move: Any) -> tuple[int, int]:
    raise NotImplementedError("A search state needs attributes(move).")


@operation
def recombine(state: Any, first: Solution, second: Solution, rng: Generator) -> None:
    raise NotImplementedError("A search state needs recombine(first, second, rng).")


@operation
def energy(state: Any) -> float:
    return objective(state)


@operation
def adapt(state: Any) -> None:
    pass


@operation
def load(state: Any, solution: Solution) -> None:
    copy_into(state.solution, solution)


@operation
def repair(state: Any, rng: Generator) -> None:
    pass


@operation
def mutate(state: Any, rng: Generator) -> None:
    made = 0
    for _ in range(30):
        move = propose(state, rng)
        if price(state, move, math.inf) < math.inf:
            apply(state, move)
            made += 1
            if made == 3:
                return


@operation
def is_out_of_evaluations(state: Any) -> bool:
    return False


@operation
def step_toward(state: Any, guide: Solution, rng: Generator) -> bool:
    return False
