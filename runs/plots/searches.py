"""How engines compare over many runs: convergence, gaps and performance profiles."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from metaheur.errors import InputError
from runs.comparison.results import Results
from runs.plots.comparing import (
    add_legend,
    add_title,
    look,
    scale_gaps,
    scale_logarithmically,
    short,
)
from runs.plots.style import new_axes

Floats = NDArray[np.float64]

_COLUMNS = {"seconds": 0, "evaluations": 1}
_POINTS = 120
"""Points on a curve: enough to look smooth, and few enough for a small file."""
_EARLIEST = 1e-3
"""The share of the longest run at which a convergence plot may begin."""
_MOST_DOTS = 300
"""Runs drawn for one engine. More would only overlap."""
_TICK_SECONDS = 1e-4
"""Shorter times are noise."""


def plot_convergence(
    results: Results, *, against: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each engine's median gap as its runs go on, with a band over their middle half.

    Parameters
    ----------
    results : Results
        A sweep, from `load_results`.
    against : {"seconds", "evaluations"}, optional
        The horizontal axis. By default, whichever the study held equal.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If `against` is neither.
    """
    if against is None:
        limits = (engine["limits"] for c in results.contests for engine in c.engines.values())
        against = "evaluations" if all("evaluations" in limit for limit in limits) else "seconds"
    if against not in _COLUMNS:
        raise InputError(f'against is {against!r}; give "seconds" or "evaluations".')
    ax = new_axes(ax, (6.4, 4.4))
    moments = _moments(results, against)
    bands = {e: _quartiles(results, e, _COLUMNS[against], moments) for e in results.present()}
    scale_gaps(ax, "y", np.concatenate([[0.0], *(band.ravel() for band in bands.values())]))
    top = ax.get_ylim()[1]
    for engine, (low, middle, high) in bands.items():
        index = results.engines.index(engine)
        style = look(index)
        marks = (3 * index % 20, 20)  # staggered, so that equal curves all show
        middle = np.where(np.isinf(middle), math.nan, middle)
        ax.plot(moments, middle, label=short(engine), markevery=marks, markersize=4.5, **style)
        shade = {"color": style["color"], "alpha": min(0.2, 0.45 / len(bands)), "lw": 0}
        # While a quarter of the runs have no design, the band has no upper end.
        ax.fill_between(moments, low, np.minimum(high, top), where=np.isfinite(low), **shade)
    scale_logarithmically(ax, moments[0], moments[-1])
    ax.set_xlabel(against)
    add_title(ax, results)
    add_legend(ax)
    return ax


def plot_gaps(results: Results, *, ax: Axes | None = None) -> Axes:
    """Draw each engine's final gaps in percent, as a box with a dot for each run.

    Parameters
    ----------
    results : Results
        A sweep, from `load_results`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    engines = results.present()
    ax = new_axes(ax, (6.4, max(4.4, 0.8 + 0.3 * len(engines))))
    gaps = [100 * results.gaps(engine) for engine in engines]
    scale_gaps(ax, "x", np.concatenate([[0.0], *gaps]))
    names = []
    for row, (engine, values) in enumerate(zip(engines, gaps, strict=True)):
        found = np.sort(values[np.isfinite(values)])
        lacking = len(values) - len(found)
        names.append(short(engine, 32) + (f"\n{lacking} without a design" if lacking else ""))
        if len(found):
            _draw_box(ax, row, found, look(results.engines.index(engine))["color"])
    ax.set_yticks(range(len(engines)), names)
    ax.set_ylim(len(engines) - 0.4, -0.6)
    ax.yaxis.grid(False)
    add_title(ax, results)
    return ax


def plot_profile(results: Results, *, measure: str = "gap", ax: Axes | None = None) -> Axes:
    """Draw a performance profile: the share of each engine's runs within a margin of the best.

    Parameters
    ----------
    results : Results
        A sweep, from `load_results`.
    measure : {"gap", "seconds"}
        The margin: a gap in percent, or a multiple of the fastest engine's time to target.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If `measure` is neither.
    """
    if measure not in ("gap", "seconds"):
        raise InputError(f'measure is {measure!r}; give "gap" or "seconds".')
    ax = new_axes(ax, (6.4, 4.4))
    if measure == "gap":
        margins = {engine: 100 * results.gaps(engine) for engine in results.present()}
        start, end = 0.0, scale_gaps(ax, "x", np.concatenate([[0.0], *margins.values()]))
        ax.set_ylabel("runs within the gap")
    else:
        margins = _time_ratios(results)
        finite = np.concatenate([[5.0], *(v[np.isfinite(v)] for v in margins.values())])
        start, end = 1.0, 2 * float(finite.max())
        scale_logarithmically(ax, 0.95, end)
        ax.set_ylabel("runs that reach the target")
        ax.set_xlabel("time to target, as a multiple of the fastest engine's")
    for engine, values in margins.items():
        index = results.engines.index(engine)
        steps = np.unique([start, *values[np.isfinite(values)], end])
        shares = np.searchsorted(np.sort(values), steps, side="right") / len(values)
        style = look(index, markevery=(0.03 * index % 0.2, 0.2), markersize=4.5)
        ax.plot(np.repeat(steps, 2)[1:], np.repeat(shares, 2)[:-1], label=short(engine), **style)
    ax.set_ylim(-0.03, 1.03)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    add_title(ax, results)
    add_legend(ax)
    return ax


def _moments(results: Results, against: str) -> Floats:
    """Times or counts, evenly spaced on a log axis, from a typical first design to the end."""
    trials = [t for contest in results.contests for t in contest.all_trials() if len(t.trace)]
    firsts = [trial.trace[0, _COLUMNS[against]] for trial in trials] or [1.0]
    first = max(float(np.quantile(firsts, 0.25)), _TICK_SECONDS if against == "seconds" else 1.0)
    last = max([10 * first, *(getattr(trial, against) for trial in trials)])
    return np.geomspace(max(first, last * _EARLIEST), last, _POINTS)


def _quartiles(results: Results, engine: str, column: int, moments: Floats) -> Floats:
    curves = []
    for contest, trial in results.trials(engine):
        gaps = np.append(math.inf, 100 * contest.gap(trial.trace[:, 2]))
        curves.append(gaps[np.searchsorted(trial.trace[:, column], moments, side="right")])
    # Without interpolation, because a run that has no design yet has an infinite gap.
    return np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="inverted_cdf")


def _draw_box(ax: Axes, row: int, ordered: Floats, colour: str) -> None:
    low, middle, high = np.quantile(ordered, [0.25, 0.5, 0.75])
    ax.fill_between([low, high], row - 0.3, row + 0.3, color=colour, alpha=0.2, lw=0)
    ax.plot(ordered[[0, -1]], [row, row], color=colour, lw=0.8)
    ax.plot([middle, middle], [row - 0.3, row + 0.3], color="black", lw=1.6, zorder=3)
    dots = ordered[np.linspace(0, len(ordered) - 1, min(len(ordered), _MOST_DOTS)).astype(int)]
    jitter = np.random.default_rng(0).uniform(-0.22, 0.22, len(dots))
    ax.scatter(dots, row + jitter, s=14, color=colour, alpha=0.6, lw=0)


def _time_ratios(results: Results) -> dict[str, Floats]:
    ratios: dict[str, list[float]] = {engine: [] for engine in results.present()}
    for contest in results.contests:
        by_seed: dict[int, dict[str, float]] = defaultdict(dict)
        for trial in (t for t in contest.all_trials() if t.engine in ratios):
            hit = contest.reached(trial, results.target_gap)
            by_seed[trial.seed][trial.engine] = max(hit[0], _TICK_SECONDS) if hit else math.inf
        for times in by_seed.values():
            for engine, seconds in times.items():
                ratios[engine].append(
                    seconds / min(times.values()) if seconds < math.inf else seconds
                )
    return {engine: np.array(values) for engine, values in ratios.items()}
