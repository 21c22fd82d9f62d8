"""Learning which moves are not worth a call of the user's function.

A move makes and breaks a few features, such as "entry 7 is 3" or "item 4 is next to item 9". Its
change of objective is forecast as the weights of those made less the weights of those broken, and
each true change corrects the weights so that the forecast would have been right (Kaczmarz's
method, also known as normalised least mean squares). The recent errors of forecasts of the same
age say how far to trust one, so on a function without such structure few moves are turned down.
"""

import math
from typing import NamedTuple

import numpy as np

from metaheur.compilation.jit import inner
from metaheur.toolkit.moves import INSERT, KINDS, REVERSE, SWAP, Floats, Integers, Move, Space

_MOST_WEIGHTS = 1 << 20
"""Beyond this many (16 MB), features share weights."""
_MOST_VALUES = 256
"""The values of one entry that are told apart."""
_BLIND_SHARE = 0.02
"""The share of moves that are tried whatever their forecast, so that a wrong one gets mended."""
_DOUBT = 0.5
"""A move forecast to miss by this many typical errors is still tried with the chance 1/e.

From 0.3 to 0.6 did alike on the benchmark's problems.
"""
_FEWEST_ERRORS, _MOST_ERRORS = 5, 40
"""A band is trusted after so many forecasts, and remembers about so many. Not tuned."""
_BANDS = 12
"""Errors are kept apart by age: 0, 1, 2 to 3, 4 to 7 and so on, and last for unseen features."""


class Forecast(NamedTuple):
    """The features' weights, and how wrong their forecasts have been."""

    weights: Floats
    """For each feature, its weight and the `clock` when that was last corrected."""
    errors: Floats
    """For each kind of move and band of age, the mean squared error and the count behind it."""
    clock: Floats
    """One entry: how far the current array has travelled, in moves."""
    features: Integers
    """Those of the move at hand, made and broken by turns."""
    stride: int


def new_forecast(space: Space) -> Forecast:
    """A forecast that knows nothing, and so turns nothing down."""
    size, values = len(space.lower), int((space.upper - space.lower).max()) + 1
    stride = size if space.is_permutation else min(values, _MOST_VALUES)
    wanted = size * stride * (3 if space.is_permutation else 1)
    weights = np.zeros((min(1 << wanted.bit_length(), _MOST_WEIGHTS), 2))
    errors = np.zeros((KINDS * _BANDS, 2))
    return Forecast(weights, errors, np.ones(1), np.zeros(6, np.int64), stride)


@inner
def describe(forecast: Forecast, space: Space, x: Integers, move: Move) -> int:
    """Write the features of a move, and return how many there are."""
    kind, i, a, j, b = move
    features, stride, size, lower = forecast.features, forecast.stride, len(x), space.lower
    if not space.is_permutation:
        features[0] = i * stride + (a - lower[i]) % stride
        features[1] = i * stride + (x[i] - lower[i]) % stride
        if j < 0:
            return 2
        features[2] = j * stride + (b - lower[j]) % stride
        features[3] = j * stride + (x[j] - lower[j]) % stride
        return 4
    if kind == SWAP:
        features[0], features[1] = i * size + x[j], i * size + x[i]
        features[2], features[3] = j * size + x[i], j * size + x[j]
        return 4
    if kind == INSERT:
        old, new = (i, j) if a == 1 else (j, i)
        features[0], features[1] = (size + new) * size + x[old], (size + old) * size + x[old]
        return 2
    before, after = x[i - 1], x[j + 1 - size]
    features[1], features[3] = _beside(before, x[i], size), _beside(x[j], after, size)
    if kind == REVERSE:
        features[0], features[2] = _beside(before, x[j], size), _beside(x[i], after, size)
        return 4
    left, right = x[i + a - 1], x[i + a - size]
    features[0], features[2] = _beside(before, right, size), _beside(left, after, size)
    features[4], features[5] = _beside(x[j], x[i], size), _beside(left, right, size)
    return 6


@inner
def _beside(first: int, second: int, size: int) -> int:
    return (2 * size + min(first, second)) * size + max(first, second)


@inner
def expected_change(forecast: Forecast, kind: int, count: int) -> tuple[float, int]:
    """The forecast for the move last described, and where the errors of such forecasts are kept."""
    weights, features, mask = forecast.weights, forecast.features, len(forecast.weights) - 1
    total, oldest = 0.0, math.inf
    for k in range(0, count, 2):
        made, broken = features[k] & mask, features[k + 1] & mask
        total += weights[made, 0] - weights[broken, 0]
        oldest = min(oldest, weights[made, 1])
    age, band = int(forecast.clock[0] - oldest), 0
    while age and band < _BANDS - 2:
        age, band = age >> 1, band + 1
    return total, kind * _BANDS + (band if oldest else _BANDS - 1)


@inner
def is_hopeless(forecast: Forecast, band: int, miss: float, luck: float) -> bool:
    """Whether to turn down a move whose forecast is `miss` too high; `luck` is uniform."""
    squared, count = forecast.errors[band, 0], forecast.errors[band, 1]
    if not miss > 0 or count < _FEWEST_ERRORS or luck < _BLIND_SHARE:
        return False
    return miss > -_DOUBT * math.sqrt(squared) * math.log(luck)


@inner
def learn(forecast: Forecast, band: int, count: int, error: float, is_new: bool) -> None:
    """Correct the weights of the move last described, whose change was `error` above forecast."""
    weights, features, mask = forecast.weights, forecast.features, len(forecast.weights) - 1
    for k in range(count):
        weights[features[k] & mask, 0] += (-error if k & 1 else error) / count
        weights[features[k] & mask, 1] = forecast.clock[0]
    if is_new:
        errors = forecast.errors
        errors[band, 1] = min(errors[band, 1] + 1, _MOST_ERRORS)
        errors[band, 0] += (error * error - errors[band, 0]) / errors[band, 1]
