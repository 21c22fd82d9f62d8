"""Making rare failures common without changing which cuts are the likeliest."""

from collections.abc import Callable

from evaluators.arrays import Floats

_HOTTEST = 0.98
"""An event that is nearly certain tells nothing about the scenarios without it."""


def raise_chances(chance: Floats, power: float) -> Floats:
    """Raise every probability to a power in (0, 1]; each cut's probability follows suit."""
    return (chance**power).clip(chance, chance.clip(_HOTTEST))


def largest_power(enough: Callable[[float], bool], *, halvings: int = 12) -> float:
    """The power nearest to 1 that is `enough`, by bisecting its logarithm down to 2**-12."""
    if enough(1.0):
        return 1.0
    low, high = -12.0, 0.0
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if enough(2**middle) else (low, middle)
    return 2**low
