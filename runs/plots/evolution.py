"""What a population does: the genetic algorithm's logbook, and a Pareto front."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from metaheur.errors import InputError, check_choice, quoted
from metaheur.result import Result
from runs.comparison.results import Contest, Results
from runs.plots.comparing import add_legend, add_title, look, scale_gaps, set_title, short
from runs.plots.style import label, new_axes

if TYPE_CHECKING:
    from metaheur.toolkit.pareto import Front

Logbook = Mapping[str, Sequence[float | None]]

_POINTS = 100
"""Points on a curve: enough to look smooth, and few enough for a small file."""


def plot_logbook(
    results: Result | Results, *, measure: str = "objective", ax: Axes | None = None
) -> Axes:
    """Draw how the genetic algorithm's population changed by generation.

    Parameters
    ----------
    results : Result or Results
        One run, or a sweep from `load_results`. For a sweep, each curve is the median over an
        engine's runs, for as long as half of them last, and objectives are shown as gaps.
    measure : {"objective", "diversity"}
        The best and the mean member, or the share of places in which two members differ.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If no run has a logbook, or `measure` is unknown.
    """
    check_choice("measure", measure, ("objective", "diversity"))
    columns = ("best", "mean") if measure == "objective" else ("diversity",)
    curves = []
    if isinstance(results, Result) and (book := results.details.get("logbook")):
        for index, column in enumerate(columns):
            style = look(index, marker=None)
            curves.append((column, book["gen"], np.array(book[column], float), style))
    for engine in bred(results) if isinstance(results, Results) else ():
        assert isinstance(results, Results)
        books = [(c, trial.logbook) for c, trial in results.trials(engine) if trial.logbook]
        for column in columns:
            style = look(results.engines.index(engine), marker=None)
            style["linestyle"] = ":" if column == "mean" else "-"
            name = short(engine) + ("" if column == "diversity" else f": {column}")
            curves.append((name, *_median_curve(books, column), style))
    if not curves:
        raise InputError(
            "There is no logbook to plot; give a result of the engine ga, or a sweep that has one."
        )
    ax = new_axes(ax, (6.4, 4.4))
    for name, generations, values, style in curves:
        ax.plot(generations, values, label=name, **style)
    ax.set_xlabel("generation")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if measure == "diversity":
        ax.set(ylabel="places in which two members differ", ylim=(0, None))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    elif isinstance(results, Results):
        scale_gaps(ax, "y", np.concatenate([curve[2] for curve in curves]))
    else:
        ax.set_ylabel(f"objective ({'higher' if results.maximize else 'lower'} is better)")
    if isinstance(results, Results):
        add_title(ax, results)
    else:
        set_title(ax, f"{results.problem}, seed {results.seed}")
    add_legend(ax)
    return ax


def bred(results: Results) -> list[str]:
    """The engines whose runs have a logbook."""
    return [
        engine
        for engine in results.present()
        if any(trial.logbook for _, trial in results.trials(engine))
    ]


def plot_front(
    front: "Front", *, names: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a Pareto front: a point for each trade-off.

    Two objectives are the two axes, and a third is the colour. With more, each point is a line
    across one axis for each objective, which runs from its worst value to its best.

    Parameters
    ----------
    front : Front
        From `metaheur.pareto_front`.
    names : sequence of str, optional
        A name for each objective.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If `front` is no front, or the number of names is wrong.
    """
    if not hasattr(front, "objectives"):
        raise InputError(f"front is {quoted(front)}; give what pareto_front returned.")
    values, count = front.objectives, len(front.maximize)
    names = [f"objective {i + 1}" for i in range(count)] if names is None else names
    if isinstance(names, str) or len(names) != count:
        raise InputError(f"names is {quoted(names)}; give a list of {count}.")
    titles = [
        f"{label(name)} ({'higher' if higher else 'lower'} is better)"
        for name, higher in zip(names, front.maximize, strict=True)
    ]
    ax, colour = new_axes(ax, (6.4, 4.4)), look(0)["color"]
    if count > 3:
        gains = values * np.where(front.maximize, 1, -1)
        shares = (gains - gains.min(axis=0)) / np.where(np.ptp(gains, 0) > 0, np.ptp(gains, 0), 1)
        ax.plot(shares.T, color=colour, alpha=0.3, lw=0.8)
        ax.set_xticks(range(count), [label(name) for name in names])
        ax.set_yticks([0, 1], ["worst", "best"])
        return ax
    if count == 2:
        # Steps, since a straight line would show trade-offs that nobody has found.
        where: Any = "pre" if front.maximize[0] else "post"
        ax.step(*values.T, where=where, color=colour, lw=0.8, alpha=0.5)
        ax.scatter(values[:, 0], values[:, 1], s=16, color=colour, zorder=3)
    else:
        dots = ax.scatter(values[:, 0], values[:, 1], c=values[:, 2], s=16, cmap="viridis")
        ax.figure.colorbar(dots, ax=ax, label=titles[2])
    ax.set(xlabel=titles[0], ylabel=titles[1])
    return ax


def _median_curve(books: Sequence[tuple[Contest, Logbook]], column: str) -> tuple[Any, Any]:
    last = np.quantile([np.array(book["gen"])[-1] for _, book in books], 0.5, method="higher")
    generations = np.unique(np.linspace(0, last, _POINTS).round())
    rows = []
    for contest, book in books:
        values, known = np.array(book[column], float), np.array(book["gen"])
        if column != "diversity":  # without a feasible member the gap is infinite
            values = 100 * contest.gap(np.where(np.isnan(values), np.inf, contest.sign * values))
        # A run that has ended keeps its last value, or the median would jump as runs drop out.
        rows.append(values[np.searchsorted(known, generations, side="right") - 1])
    medians = np.quantile(rows, 0.5, axis=0, method="inverted_cdf")
    return generations, np.where(np.isinf(medians), np.nan, medians)
