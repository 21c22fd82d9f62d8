"""The exact law of a failure model, as independent factors with a few outcomes each."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from evaluators.arrays import Floats
from evaluators.failures.model import Failures

MAX_TARGETS = 12
"""A link with this many causes already has 4,096 outcomes."""


class Factor(NamedTuple):
    """A shock, or a link's own failure with all that it causes. Its outcomes exclude each other."""

    quiet: float
    """The probability that it does not happen."""
    chances: Floats
    sets: list[frozenset[int]]
    """What each outcome brings down."""


def firing_law(failure: float, rates: Floats) -> Floats:
    """The probability that a link fails and just the causes in each bit mask fire."""
    if failure >= 1:
        left, weights = np.ones(1), np.ones(1)
    else:
        own = -math.log1p(-failure)
        left, weights = _quadrature(own + rates.sum())
        weights = weights * own * np.exp(-own * (1 - left))
    law = weights[None, :]
    for rate in rates:
        law = np.concatenate([law * np.exp(-rate * left), law * -np.expm1(-rate * left)])
    return law.sum(axis=1)


def _quadrature(steepness: float) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1], in panels that shrink towards both ends."""
    halvings = int(math.log2(1 + steepness)) + 1
    half = np.concatenate([[0], 0.5 ** np.arange(halvings, 0, -1)])
    edges = np.concatenate([half, 1 - half[-2::-1]])
    nodes, weights = _gauss()
    widths = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + widths * (nodes + 1)).ravel(), (widths * weights).ravel()


@cache
def _gauss() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(16)


def factors_of(failures: Failures, targets: Sequence[Iterable[int]]) -> list[Factor] | None:
    """The factors, given what each link's failure, each shock and each cause brings down.

    None if a link has more than `MAX_TARGETS` causes that bring anything down.
    """
    sets = [frozenset(columns) for columns in targets]
    chance = np.concatenate([failures.link, failures.shocks.chance])
    caused: dict[int, list[int]] = {}
    for cause, source in enumerate(failures.causes.source.tolist()):
        if sets[len(chance) + cause] and failures.causes.rate[cause] > 0:
            caused.setdefault(source, []).append(cause)
    factors = []
    for event in np.flatnonzero(chance).tolist():
        causes, outcomes = caused.get(event, []), [sets[event]]
        if len(causes) > MAX_TARGETS:
            return None
        for cause in causes:
            outcomes += [outcome | sets[len(chance) + cause] for outcome in outcomes]
        if outcomes[-1]:
            rates = failures.causes.rate[causes]
            law = firing_law(chance[event], rates) if causes else chance[event : event + 1]
            factors.append(Factor(1 - chance[event], law, outcomes))
    return factors


def joint_law(factors: Iterable[Factor], columns: Sequence[int]) -> Floats:
    """The probability of each state: bit `i` of its index says that `columns[i]` is down."""
    axis = {column: len(columns) - 1 - bit for bit, column in enumerate(columns)}
    law = np.zeros((2,) * len(columns))
    law.flat[0] = 1
    for factor in factors:
        moves = [tuple(axis[column] for column in outcome) for outcome in factor.sets]
        before = law.copy()
        law *= factor.quiet
        for chance, axes in zip(factor.chances, moves, strict=True):
            down = tuple(1 if a in axes else slice(None) for a in range(law.ndim))
            law[down] += chance * before.sum(axis=axes)
    return law.ravel()
