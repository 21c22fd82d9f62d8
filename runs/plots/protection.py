"""Risk curves, and the benefit of each budget."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from runs.plots.style import MARKERS, PALETTE, new_axes

if TYPE_CHECKING:
    from problems.analysis.investment import RiskCurve


def plot_risk_curve(*curves: RiskCurve, ax: Axes | None = None) -> Axes:
    """Plot the expected loss of traffic, in Gbit a year, against the budget.

    Parameters
    ----------
    *curves : RiskCurve
        One or more results of `risk_curve`, such as one for each scheme.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, which `save_plot` writes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = new_axes(ax)
    for number, curve in enumerate(curves):
        _line(ax, number, curve, [result.objective for result in curve.results])
    ax.set(xlabel="Budget", ylabel="Expected loss (Gbit/year)")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(EngFormatter())
    ax.legend(frameon=False)
    return ax


def plot_benefit(*curves: RiskCurve, price: float, ax: Axes | None = None) -> Axes:
    """Plot the benefit against the budget: shaded where it pays, with a star at the best.

    Parameters
    ----------
    *curves : RiskCurve
        One or more results of `risk_curve`.
    price : float
        What losing one Gbit a year costs, in the units of the budget.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, which `save_plot` writes.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the price is negative or no number.
    """
    ax = new_axes(ax)
    ax.axhline(0, color="#555555", linewidth=0.8)
    for number, curve in enumerate(curves):
        analysis, colour = curve.cost_benefit(price), PALETTE[number % len(PALETTE)]
        verdict = f"best at {analysis.best_budget:,.6g}" if analysis.paying else "never pays"
        _line(ax, number, curve, list(analysis.benefits), f": {verdict}")
        pays = [benefit > 0 for benefit in analysis.benefits]
        shade: dict[str, Any] = {"color": colour, "alpha": 0.12, "linewidth": 0}
        ax.fill_between(curve.budgets, analysis.benefits, where=pays, interpolate=True, **shade)
        if analysis.paying:
            point = analysis.best_budget, analysis.best_benefit
            ax.plot(*point, "*", color=colour, markersize=14, markeredgecolor="black")
    ax.set(xlabel="Budget", ylabel=f"Benefit at {price:g} per Gbit")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def curve_figure(*curves: RiskCurve, price: float | None) -> Figure:
    """The risk curves, over the benefits if there is a price."""
    panels = 1 if price is None else 2
    figure = Figure(figsize=(6.4, 1 + 3 * panels), layout="constrained")
    axes = figure.subplots(panels, squeeze=False)[:, 0]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#E6E6E6", linewidth=0.6)
    plot_risk_curve(*curves, ax=axes[0])
    if price is not None:
        plot_benefit(*curves, price=price, ax=axes[1])
    return figure


def _line(ax: Axes, number: int, curve: RiskCurve, values: list[float], remark: str = "") -> None:
    ax.plot(
        curve.budgets,
        values,
        color=PALETTE[number % len(PALETTE)],
        marker=MARKERS[number % len(MARKERS)],
        markersize=3.5,
        label=f"{curve.scheme} protection{remark}",
    )
