"""A curve: the best objective against the budget or epsilon."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from problems.network import SECONDS_PER_YEAR
from runs.plots.style import PALETTE, label, new_axes
from runs.terminal import cell_text

if TYPE_CHECKING:
    from problems.analysis.curve import Curve

_MINUTES_A_YEAR = SECONDS_PER_YEAR / 60


def plot_curve(curve: Curve, *, ax: Axes | None = None) -> Axes:
    """Plot the best objective against the budget or epsilon, with the knee ringed.

    Proved points are filled, sampled ones carry their intervals, and limits without a design are
    crosses along the top.

    Parameters
    ----------
    curve : Curve
        What `solve_curve` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, which `save_plot` writes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = new_axes(ax)
    found = [(point.limit, point.result) for point in curve.points if point.result]
    dots: dict[str, Any] = {"linestyle": "none", "marker": "o", "color": PALETTE[0], "ms": 5}
    if found:
        ax.plot(*zip(*curve.solved(), strict=True), color=PALETTE[0], linewidth=1.5)
    for status, name, face in (("optimal", "proved best", None), ("feasible", "best found", "w")):
        if own := [(limit, result.objective) for limit, result in found if result.status == status]:
            ax.plot(*zip(*own, strict=True), label=name, markerfacecolor=face, **dots)
    for limit, result in found:
        if result.interval:
            ax.vlines(limit, *result.interval, color=PALETTE[0], linewidth=1)
    if curve.knee and curve.knee.result:
        name = f"knee, at {cell_text(curve.knee.limit)}"
        ring: dict[str, Any] = dots | {
            "color": PALETTE[1],
            "ms": 13,
            "markerfacecolor": "none",
            "mew": 1.5,
        }
        ax.plot(curve.knee.limit, curve.knee.result.objective, label=name, **ring)
    if missing := [point.limit for point in curve.points if not point.result]:
        cross: dict[str, Any] = dots | {"marker": "x", "color": "#555555"}
        cross["transform"] = ax.get_xaxis_transform()
        ax.plot(missing, [0.97] * len(missing), label="no design", **cross)
    _scale(ax, curve)
    ax.legend(frameon=False)
    return ax


def _scale(ax: Axes, curve: Curve) -> None:
    log_x, log_y = curve.logarithmic
    ax.set(xlabel=curve.limit_name.capitalize(), ylabel=label(curve.objective_label))
    if log_x:
        ax.set_xscale("log")
    if log_y:
        ax.set_yscale("log")
        ax.margins(y=0.1)
        scales = (lambda share: share * _MINUTES_A_YEAR, lambda minutes: minutes / _MINUTES_A_YEAR)
        ax.secondary_yaxis("right", functions=scales).set_ylabel("Downtime (minutes a year)")
    else:
        ax.set_ylim(0, 1.06 * ax.get_ylim()[1])
        ax.yaxis.set_major_formatter(EngFormatter())
