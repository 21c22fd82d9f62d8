"""What the plots that compare engines share."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from metaheur.errors import InputError
from runs.comparison.results import Results
from runs.plots.style import DASHES, MARKERS, PALETTE, label

_MOST_DECADES = 6
"""Powers of ten on an axis of gaps. More would crowd the large gaps together."""
_LINEAR_RANGE = 50
"""The largest gap over the smallest, up to which a linear axis still shows both."""


def look(index: int, **changes: Any) -> dict[str, Any]:
    """A series' colour, marker and dashes. Each alone tells neighbouring series apart."""
    return {
        "color": PALETTE[index % len(PALETTE)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[(index + index // len(PALETTE)) % len(DASHES)],
    } | changes


def short(text: str, width: int = 44) -> str:
    """A label that leaves room for the plot."""
    return label(text if len(text) <= width else f"{text[: width - 11]}\u2026{text[-10:]}")


def add_legend(ax: Axes) -> None:
    """Put the legend under the axes, where it hides no data."""
    names = ax.get_legend_handles_labels()[1]
    if not names:
        return
    width = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    columns = max(1, min(len(names), int(width / (0.5 + 0.062 * max(map(len, names))))))
    lowest = ax.xaxis.get_tightbbox()
    drop = 0.0 if lowest is None else (ax.bbox.y0 - lowest.y0) / ax.figure.dpi * 72
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=drop / 9 + 0.3,  # in font sizes
        ncols=math.ceil(len(names) / math.ceil(len(names) / columns)),
        columnspacing=1.2,
        frameon=False,
        fontsize=9,
    )


def add_title(ax: Axes, results: Results, suffix: str = "") -> None:
    """Name the problem or group, if the plot shows only one."""
    for names in ({c.problem for c in results.contests}, {c.group for c in results.contests}):
        if len(names) == 1:
            set_title(ax, names.pop() + suffix)
            return


def set_title(ax: Axes, text: str) -> None:
    """A title that wraps."""
    lines = textwrap.wrap(text, 70, max_lines=2, placeholder="\u2026")
    ax.set_title("\n".join(map(label, lines)), fontsize=10, loc="left")


def scale_gaps(ax: Axes, side: str, percents: ArrayLike) -> float:
    """Fit the "x" or "y" axis to gaps, and return its upper end.

    Over a wide range it is logarithmic, with a place for 0.
    """
    values = np.asarray(percents, float)
    positive = values[(values > 0) & np.isfinite(values)]
    top = float(positive.max()) if len(positive) else 1.0
    axis = getattr(ax, f"{side}axis")
    axis.set_label_text("gap to the optimum or the best found (%)")
    if top <= _LINEAR_RANGE * positive.min(initial=top):
        getattr(ax, f"set_{side}lim")(-0.03 * top, 1.05 * top)
        return 1.05 * top
    last = math.ceil(math.log10(top))
    first = max(math.floor(math.log10(positive.min())), min(last - _MOST_DECADES, -1))
    step = math.ceil((last - first + 1) / 7)
    getattr(ax, f"set_{side}scale")("symlog", linthresh=10.0**first, linscale=0.7 * step)
    axis.set_ticks([0, *(10.0**power for power in range(first, last + 1, step))])
    axis.set_major_formatter(FuncFormatter(_number_text))
    axis.set_minor_locator(NullLocator())
    end = max(top * 1.5**step, 10.0**first * 1.2)
    getattr(ax, f"set_{side}lim")(-0.2 * 10.0**first, end)
    return end


def scale_logarithmically(ax: Axes, low: float, high: float) -> None:
    """A logarithmic x axis whose labels are plain numbers that do not collide."""
    ax.set(xscale="log", xlim=(low, high))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high <= 50 * low else (1,)))
    ax.xaxis.set_major_formatter(FuncFormatter(_number_text))
    ax.xaxis.set_minor_formatter(NullFormatter())


def scale_objective(ax: Axes, results: Results, values: Iterable[float], prefix: str = "") -> None:
    """Label the y axis, and make it logarithmic for unreliability or a wide range."""
    names = {contest.objective_label for contest in results.contests}
    if len(names) > 1:
        raise InputError(
            "The problems have different objectives; pick one with results.only(name)."
        )
    name, finite = names.pop(), [value for value in values if math.isfinite(value)]
    ax.set_ylabel(label(f"{prefix}{name[:1].lower()}{name[1:]}" if prefix else name))
    least = min(finite, default=0)
    if least > 0 and ("unreliability" in name.lower() or max(finite) > 300 * least):
        ax.set_yscale("log")


def _number_text(value: float, position: int) -> str:
    if value == 0 or 1e-4 <= value < 1e6:
        return f"{value:,g}"
    digit, power = f"{value:.0e}".split("e")
    times = "" if digit == "1" else rf"{digit} \times "
    return f"${times}10^{{{int(power)}}}$"
