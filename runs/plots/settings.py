"""How results vary over a study's settings, and the best design of one."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from metaheur.errors import InputError, suggest
from problems.base import Stroke
from problems.network import Link, Network, Node
from runs.comparison.results import Contest, Results
from runs.comparison.tables import MEASURES, fair_mean
from runs.plots.comparing import (
    add_legend,
    add_title,
    look,
    scale_gaps,
    scale_logarithmically,
    scale_objective,
    set_title,
    short,
)
from runs.plots.maps import plot_network
from runs.plots.style import new_axes
from runs.sweep.definition.grid import label, value_text
from runs.sweep.folder import Folder, Record

Curves = dict[str, dict[str, list[float]]]
"""Objectives by the name of a curve, then by the text of the swept value."""

_MOST_CURVES = 10
"""Curves in one plot. More cannot be told apart, so they are pooled."""
_MOST_NAMES = 60
"""Names along an axis. More would overlap."""


def swept_keys(results: Results) -> list[str]:
    """The grid keys that take more than one value in runs that found a design."""
    values = defaultdict(set)
    for contest in results.contests:
        for engine, trials in contest.trials.items():
            if any(trial.objective < math.inf for trial in trials):
                for key, value in (contest.swept | contest.engines[engine]["swept"]).items():
                    values[key].add(value_text(value))
    return [key for key, seen in values.items() if len(seen) > 1]


def plot_parameter(
    results: Results, key: str, *, measure: str = "objective", ax: Axes | None = None
) -> Axes:
    """Draw the results against one key of the study's grid.

    Other swept keys get curves of their own, or are pooled if that would make too many.

    Parameters
    ----------
    results : Results
        A sweep, from `load_results`.
    key : str
        A grid key, such as "budget" or "ga.population".
    measure : {"objective", "gap", "best"}
        Each engine's median objective or gap, or the best objective that any engine found.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the study does not sweep `key`, or the problems' objectives differ in kind.
    """
    if key not in swept_keys(results):
        raise InputError(f"The study does not sweep {key!r}. {suggest(key, swept_keys(results))}")
    if measure not in ("objective", "gap", "best") or (measure == "best" and "." in key):
        raise InputError(
            f'measure is {measure!r}; give "objective", "gap" or, for a problem key, "best".'
        )
    ax = new_axes(ax, (6.4, 4.4))
    curves = _curves(results, key, measure, pooled=False)
    if pooled := len(curves) > _MOST_CURVES:
        curves = _curves(results, key, measure, pooled=True)
    places = _lay_out(ax, key, list({text: None for curve in curves.values() for text in curve}))
    known = curves.keys() <= set(results.engines)
    for index, (name, curve) in enumerate(curves.items()):
        _draw_curve(ax, name, curve, places, results.engines.index(name) if known else index)
    drawn = [q for curve in curves.values() for runs in curve.values() for q in _quartiles(runs)]
    if measure == "gap":
        scale_gaps(ax, "y", drawn)
    else:
        _draw_published(ax, results, key, places)
        scale_objective(ax, results, drawn)
    add_title(ax, results, ", other settings pooled" if pooled else "")
    add_legend(ax)
    return ax


def plot_groups(results: Results, *, measure: str = "objective", ax: Axes | None = None) -> Axes:
    """Draw each engine's mean on each problem or group of problems.

    Parameters
    ----------
    results : Results
        A sweep, from `load_results`.
    measure : {"objective", "gap", "seconds"}
        What to average over the runs that found a design.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If `measure` is unknown, or the problems' objectives differ in kind.
    """
    if measure not in MEASURES:
        raise InputError(f"measure is {measure!r}. {suggest(measure, MEASURES)}")
    parts, engines = results.parts(), results.present()
    ax = new_axes(ax, (11.0 if len(parts) > 6 else 6.4, 4.6))
    drawn: list[float] = []
    for place, engine in enumerate(engines):
        means = np.array([fair_mean(part, engine, measure) for part in parts.values()], float)
        places = np.arange(len(parts)) + 0.7 * ((place + 0.5) / len(engines) - 0.5)
        style = look(results.engines.index(engine), linestyle="none")
        ax.plot(places, means, label=short(engine), markersize=5, **style)
        drawn += means.tolist()
    _name_places(ax, list(parts))
    ax.xaxis.grid(False)
    for place in range(1, len(parts) if len(parts) <= _MOST_NAMES else 0, 2):
        ax.axvspan(place - 0.5, place + 0.5, color="#F3F3F3", lw=0, zorder=0)
    if measure == "gap":
        scale_gaps(ax, "y", drawn)
        ax.set_ylabel("mean gap (%)")
    elif measure == "objective":
        scale_objective(ax, results, drawn, "mean ")
    else:
        ax.set_ylabel("mean seconds")
        times = [seconds for seconds in drawn if seconds > 0]
        if times and max(times) > 10 * min(times):
            ax.set_yscale("log")
        else:  # an axis fitted to nearly equal times would make much of nothing
            ax.set_ylim(0, 1.1 * max(times, default=1.0))
    add_legend(ax)
    return ax


def plot_best_design(
    results: Results, *, where: Record | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the map of the best design in one setting.

    Parameters
    ----------
    results : Results
        A sweep, from `load_results`.
    where : dict, optional
        Values of grid keys that pick the setting, as ``{"budget": "60%"}``. By default, the
        middle setting is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If no such setting has a design on a network.
    """
    contests = [
        contest
        for contest in results.contests
        if contest.best and "network" in contest.facts
        if all(contest.swept.get(key) == value for key, value in (where or {}).items())
    ]
    if not contests:
        raise InputError("No setting that fits has a design on a network; check `where`.")
    contest = contests[len(contests) // 2]
    assert contest.best is not None
    record = Folder(results.folder).load("runs", contest.best.digest) or {}
    strokes = [Stroke(*stroke) for stroke in record.get("strokes", ())]
    terminals = contest.facts.get("terminals", ())
    ax = plot_network(_network(contest.facts["network"]), strokes, terminals=terminals, ax=ax)
    value = f"{contest.objective_label} {contest.own(contest.best.objective):.4g}"
    ax.set_title("")
    set_title(ax, f"{contest.label}: {value}, by {contest.best.engine}")
    return ax


def _network(stored: Record) -> Network:
    return Network(
        name=stored["name"],
        nodes=tuple(Node(name=name, position=at and tuple(at)) for name, at in stored["nodes"]),
        links=tuple(Link(id=i, source=a, target=b, length=km) for i, a, b, km in stored["links"]),
        directed=stored["directed"],
        geographic=stored["geographic"],
    )


def _curves(results: Results, key: str, measure: str, *, pooled: bool) -> Curves:
    curves: Curves = defaultdict(lambda: defaultdict(list))
    several = len({contest.problem for contest in results.contests}) > 1
    varied = set(swept_keys(results)) - {key}
    for contest in results.contests:
        for name, swept, values in _series(contest, measure):
            if key not in swept:
                continue
            others = {k.rpartition(".")[2]: value for k, value in swept.items() if k in varied}
            if several and not pooled:
                name = contest.problem if measure == "best" else f"{name}, {contest.problem}"
            curves[name if pooled else label(name, others)][value_text(swept[key])] += values
    return curves


def _series(contest: Contest, measure: str) -> Iterator[tuple[str, Record, list[float]]]:
    if measure == "best":
        yield (
            "best",
            contest.swept,
            [contest.own(contest.best.objective if contest.best else math.inf)],
        )
        return
    for name, engine in contest.engines.items():
        if values := [MEASURES[measure](contest, trial) for trial in contest.trials[name]]:
            yield engine["name"], contest.swept | engine["swept"], values


def _draw_published(ax: Axes, results: Results, key: str, places: dict[str, float]) -> None:
    points = [
        (places[text], contest.own(contest.published))
        for contest in results.contests
        if contest.published is not None and (text := value_text(contest.swept.get(key))) in places
    ]
    if points:
        ax.plot(*zip(*points, strict=True), "kx", markersize=9, label="published", zorder=4)


def _lay_out(ax: Axes, key: str, texts: list[str]) -> dict[str, float]:
    """Place the values on the x axis: as numbers if all are in one unit, or else in turn."""
    shares = all(text.endswith("%") for text in texts)
    try:
        numbers = np.array([float(text.removesuffix("%") if shares else text) for text in texts])
    except ValueError:
        ax.set_xlabel(short(key))
        _name_places(ax, texts)
        return {text: float(place) for place, text in enumerate(texts)}
    ax.set_xlabel(short(key) + (" (%)" if shares else ""))
    if numbers.max() >= 15 * numbers.min() > 0 and np.median(numbers) < 0.35 * numbers.max():
        scale_logarithmically(ax, numbers.min() / 1.2, numbers.max() * 1.2)
    spots = np.sort(np.log(numbers) if ax.get_xscale() == "log" else numbers)
    if len(numbers) <= 7 and (np.diff(spots) > 0.11 * np.ptp(spots)).all():
        ax.set_xticks(numbers, [f"{number:g}" for number in numbers])
        ax.set_xticks([], minor=True)
    return dict(zip(texts, numbers.tolist(), strict=True))


def _name_places(ax: Axes, names: list[str]) -> None:
    step = math.ceil(len(names) / _MOST_NAMES)
    shown = [short(name, 28) for name in names[::step]]
    room = 9 * ax.bbox.width / ax.figure.dpi  # letters across the axes
    slant: Any = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    crowded = len(shown) * max(map(len, shown)) > room
    ax.set_xticks(range(0, len(names), step), shown, fontsize=9, **slant if crowded else {})
    ax.set_xlim(-0.5, len(names) - 0.5)


def _draw_curve(
    ax: Axes, name: str, curve: dict[str, list[float]], places: dict[str, float], index: int
) -> None:
    texts = sorted(curve, key=places.__getitem__)
    quartiles = np.array([_quartiles(curve[text]) for text in texts])
    at, every = [places[text] for text in texts], math.ceil(len(texts) / 12)
    style = look(index, markevery=(index % every, every), markerfacecolor="none")
    ax.plot(at, quartiles[:, 1], label=short(name), lw=1.3, **style)
    ax.fill_between(at, quartiles[:, 0], quartiles[:, 2], color=style["color"], alpha=0.12, lw=0)


def _quartiles(objectives: list[float]) -> list[float]:
    found = [value for value in objectives if value < math.inf]
    return np.quantile(found, [0.25, 0.5, 0.75]).tolist() if found else [math.nan] * 3
