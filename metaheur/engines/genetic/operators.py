"""DEAP's own operators, or a user's in their style, made safe to call on our solutions."""

import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from deap import tools
from numpy.random import Generator

from metaheur.engines.genetic.population import Member, seeded_random
from metaheur.errors import InputError, name_of, quoted, suggest
from metaheur.protocol import Solution

Operator = Callable[..., Any]

_PREFIXES = {"select": "sel", "mate": "cx", "mutate": "mut"}
_FITTING = {
    ("mate", True): "cxOrdered or cxPartialyMatched",
    ("mate", False): "cxTwoPoint or cxUniform",
    ("mutate", True): "mutShuffleIndexes",
    ("mutate", False): "mutUniformInt, or mutFlipBit for bits",
}


def check_operator(role: str, operator: Operator | str | None) -> Operator | None:
    """The function that `operator` is, or names in `deap.tools`."""
    if operator is None or callable(operator):
        return operator
    names = [name for name in dir(tools) if name.startswith(_PREFIXES[role])]
    names = [name for name in names if callable(getattr(tools, name))]
    if operator not in names:
        hint = suggest(str(operator), names)
        raise InputError(f"ga.{role} is {quoted(operator)}; give a DEAP operator. {hint}")
    return getattr(tools, operator)


def check_selection(select: Operator, members: Sequence[Member]) -> None:
    """Refuse a selection in proportion to fitness where it would favour the worst members."""
    proportional = tools.selRoulette, tools.selStochasticUniversalSampling
    while isinstance(select, partial):
        select = select.func
    if select in proportional and any(
        member.fitness.weights[0] < 0 or 0 < member.objective < math.inf for member in members
    ):
        raise InputError(
            f"ga.select, {name_of(select)}, works only when an objective that is never negative "
            "is maximised. Use a tournament, which is the default."
        )


def with_defaults(operator: Operator, **defaults: Any) -> Operator:
    """`operator` with those of `defaults` that it requires and has not been given."""
    needed = {}
    with suppress(TypeError, ValueError):  # it has no signature to read
        for name, parameter in inspect.signature(operator).parameters.items():
            if name in defaults and parameter.default is parameter.empty:
                needed[name] = defaults[name]
    return partial(operator, **needed) if needed else operator


def call(role: str, operator: Operator, rng: Generator, *arguments: Any) -> Any:
    """Call an operator under a seed from `rng`."""
    try:
        with seeded_random(rng):
            return operator(*arguments)
    except Exception as error:
        raise InputError(
            f"ga.{role}, {name_of(operator)}, failed. {type(error).__name__}: {error}. Check that "
            "it suits the problem, and fix any options of its own with functools.partial."
        ) from error


class ArrayOperator:
    """A crossover or mutation in DEAP's style, on the arrays of a toolkit problem."""

    def __init__(self, role: str, operator: Operator, space: Any) -> None:
        self.role, self.space = role, space
        rate = 0.5 if role == "mate" else 1 / len(space.lower)
        bounds = {"low": space.lower.tolist(), "up": space.upper.tolist()}
        self.operator = with_defaults(operator, indpb=rate, **bounds)

    def __call__(self, parents: Sequence[Solution], rng: Generator) -> Solution:
        """The first child. The operator gets lists, as DEAP's lose genes in slices of arrays."""
        made = call(self.role, self.operator, rng, *(parent.tolist() for parent in parents))
        space = self.space
        with suppress(TypeError, ValueError, IndexError, KeyError, OverflowError):
            genes = np.array(made[0], float)
            fits = genes.shape == space.lower.shape and (genes == genes.round()).all()
            fits = fits and ((space.lower <= genes) & (genes <= space.upper)).all()
            if fits and not (space.is_permutation and len(set(made[0])) < len(genes)):
                return genes.astype(np.int64)
        kind = "a permutation" if space.is_permutation else "whole numbers within the bounds"
        raise InputError(
            f"ga.{self.role}, {name_of(self.operator)}, returned {quoted(made)}. It must return a "
            f"tuple of individuals that are {kind}, as does "
            f"{_FITTING[self.role, space.is_permutation]}."
        )
