"""A design drawn over the network that it was chosen from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from metaheur.errors import InputError
from metaheur.protocol import Assessment, Design
from problems.base import NetworkProblem, Stroke
from problems.hazards.model import Hazard
from problems.network import Network
from runs.geography.projection import Points
from runs.plots.hazards import draw_hazards
from runs.plots.layout import Layout, lay_out
from runs.plots.lines import drawn_lines, pieces
from runs.plots.style import DASHES, PALETTE, label, new_axes
from runs.terminal import cell_text

_GREY, _INK, _TERMINAL = "#B8B8B8", "#222222", "#F0E442"
_SEA, _LAND, _COAST, _BORDER = "#E4EEF5", "#FBFAF6", "#B5C7D4", "#D8D2C4"
_DETAIL = 700
"""Outlines are true to one part in so many of the map, which is about two of its pixels."""
_MOST_NAMES = 150
"""With more nodes only terminals are named, since few names would find room."""
_LONGEST_NAME = 24
"""In letters. A longer name would cover its neighbours."""


def plot_design(
    problem: NetworkProblem, design: Assessment | Design, *, ax: Axes | None = None
) -> Axes:
    """Draw a design over the problem's network, on coasts and borders if it has coordinates.

    Parameters
    ----------
    problem : Reliability, Diameter, Protection or Backup
        The problem that the design is for.
    design : Result, Assessment or dict
        What `solve` or `problem.evaluate` returned, or its `design`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, which `save_plot` writes.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the problem has no network, or the design does not fit it.
    """
    design = design.design if isinstance(design, Assessment) else design
    if not hasattr(problem, "strokes") or not isinstance(design, Mapping):
        raise InputError(
            "plot_design draws a network problem and then its result: "
            "write plot_design(problem, solve(problem))."
        )
    terminals = getattr(problem, "terminals", None) or ()
    return plot_network(
        problem.network,
        problem.strokes(design),
        terminals=terminals,
        hazards=getattr(problem, "hazards", ()),
        ax=ax,
    )


def plot_network(
    network: Network,
    strokes: Sequence[Stroke] = (),
    *,
    terminals: Iterable[str] = (),
    hazards: Sequence[Hazard] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw a network in grey, on coasts and borders if it has coordinates.

    Parameters
    ----------
    network : Network
        As `read_network` returns it.
    strokes : sequence of Stroke, optional
        Links to draw over it, as from `problem.strokes(design)`: a colour for each role, and as
        wide as their weights.
    terminals : iterable of str, optional
        The names of the nodes to mark. None are marked if all are named.
    hazards : sequence, optional
        Regions to shade, as in `problem.hazards`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, which `save_plot` writes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    layout = lay_out(network)
    points = layout.points
    link_curves, stroke_curves = drawn_lines(network, strokes, layout)
    ax = _frame(ax, np.vstack([points, *link_curves]), len(points))
    _draw_outlines(ax, layout, link_curves)
    scale = float(np.clip(7 / np.sqrt(len(points)), 0.25, 1.0))
    ax.add_collection(LineCollection(link_curves, colors=_GREY, linewidths=0.9 * scale, zorder=1))
    legend: list[Any] = [Line2D([], [], color=_GREY, linewidth=0.9, label="network")]
    span = np.ptp(points, axis=0).max()
    heaviest = max((stroke.weight for stroke in strokes), default=0.0) or 1.0
    for number, role in enumerate(sorted({stroke.role for stroke in strokes})):
        own = [pair for pair in zip(strokes, stroke_curves, strict=True) if pair[0].role == role]
        legend += _draw_role(ax, own, number, scale, span, heaviest)
    if hazards and layout.projection:
        legend += draw_hazards(ax, hazards, layout.projection)
    names = [node.name for node in network.nodes]
    wanted = set(terminals)
    marked = np.array([name in wanted and len(wanted) < len(names) for name in names])
    legend += _draw_nodes(ax, points, marked, scale)
    ax.autoscale_view()
    _draw_names(ax, names, points, marked, _corners(network, points))
    ax.legend(handles=legend, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, frameon=False)
    return ax


def _frame(ax: Axes | None, drawn: Points, nodes: int) -> Axes:
    width, height = np.nanmax(drawn, axis=0) - np.nanmin(drawn, axis=0)
    inches = 7.5 if nodes <= 30 else 10.0
    wide, tall = np.maximum(np.array([width, height]) / max(width, height), (0.75, 0.35))
    ax = new_axes(ax, (inches * wide, inches * tall + 0.7))
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    ax.margins(0.06)
    return ax


def _draw_outlines(ax: Axes, layout: Layout, curves: list[Points]) -> None:
    """Sea, land and borders. As plain artists they leave the limits to the network."""
    from runs.geography.outlines import CREDIT, outlines_around

    drawn = np.vstack([layout.points, *curves])
    found = layout.projection and outlines_around(layout.projection, drawn, detail=_DETAIL)
    if not found:
        return
    colours = (_SEA, "none"), (_LAND, _COAST), (_SEA, _COAST), ("none", _BORDER)
    for lines, (face, edge) in zip(found, colours, strict=True):
        if lines:
            path = Path.make_compound_path(*map(Path, lines))
            ax.add_artist(PathPatch(path, fc=face, ec=edge, linewidth=0.5, zorder=0))
    corner: dict[str, Any] = {"ha": "right", "va": "bottom", "transform": ax.transAxes}
    ax.text(0.995, 0.005, CREDIT, fontsize=6, color="#6B7480", **corner)


def _draw_role(
    ax: Axes,
    own: list[tuple[Stroke, Points]],
    number: int,
    scale: float,
    span: float,
    heaviest: float,
) -> list[Line2D]:
    """Draw the strokes of one role, and return its entries for the legend."""
    weights = np.array([stroke.weight for stroke, _ in own], dtype=float)
    weighted = (weights != 1).any()
    widths = scale * (0.7 + 4.3 * weights / heaviest if weighted else np.full(len(own), 2.4))
    # Roles differ in their dashes too, for a print in grey.
    style: dict[str, Any] = {
        "color": PALETTE[number % len(PALETTE)],
        "linestyle": DASHES[number % len(DASHES)],
    }
    ax.add_collection(LineCollection([c for _, c in own], linewidths=widths, zorder=2, **style))
    arrows = [
        _arrowhead(curve, span * (0.009 * scale + 0.0028 * width))
        for (stroke, curve), width in zip(own, widths, strict=True)
        if stroke.directed
    ]
    if arrows:
        ax.add_collection(PolyCollection(arrows, color=style["color"], linewidths=0, zorder=2))
    role = own[0][0].role
    if not weighted:
        return [Line2D([], [], linewidth=2.4, label=label(role), **style)]
    return [
        Line2D(
            [], [], linewidth=widths[i], label=label(f"{role}: {cell_text(weights[i])}"), **style
        )
        for i in dict.fromkeys((weights.argmin(), weights.argmax()))
    ]


def _arrowhead(curve: Points, size: float) -> Points:
    curve = max(pieces(curve), key=len)
    middle = len(curve) // 2
    along = curve[min(middle + 1, len(curve) - 1)] - curve[middle - 1]
    length = float(np.hypot(*np.diff(curve, axis=0).T).sum())
    ahead = along / max(float(np.hypot(*along)), 1e-300) * min(size, 0.25 * length)
    across = 0.65 * np.array([-ahead[1], ahead[0]])
    return curve[middle] + np.array([ahead, across - 0.7 * ahead, -across - 0.7 * ahead])


def _draw_nodes(ax: Axes, points: Points, marked: Any, scale: float) -> list[Line2D]:
    style: dict[str, Any] = {"linestyle": "none", "markeredgecolor": _INK, "zorder": 3}
    ax.plot(*points[~marked].T, "o", markersize=6 * scale, mfc="white", mew=scale, **style)
    if not marked.any():
        return []
    size = max(5.0, 9 * scale)
    return ax.plot(*points[marked].T, "s", ms=size, mfc=_TERMINAL, label="terminal", **style)


def _corners(network: Network, points: Points) -> Any:
    """The four corners of each node, those first that its links keep clear of."""
    corners = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])
    tails, heads = np.concatenate([network.ends, network.ends[:, ::-1]]).T
    along = points[heads] - points[tails]
    # A name is wide and low, so it is the flatter links that cross it.
    closeness = np.cos(
        np.arctan2(*along.T[::-1])[:, None] - np.arctan2(*(corners * (2, 1)).T[::-1])
    )
    crowding = np.zeros((len(points), 4))
    np.add.at(crowding, tails, np.maximum(closeness, 0) ** 8)
    return corners[np.argsort(crowding.round(2), kind="stable")]


def _draw_names(ax: Axes, names: list[str], points: Points, marked: Any, corners: Any) -> None:
    """Name each node, terminals first, at a corner where the name covers no other."""
    size = 9.0 if len(names) <= 60 else 7.0
    figure: Any = ax.figure
    room = ax.get_position().size * figure.get_size_inches() * 72
    spots = points / (1.15 * np.ptp(points, axis=0) / room).max()  # in printer's points
    taken = np.hstack([spots - 2, spots + 2])
    order = np.argsort(~marked, kind="stable")
    for node in order if len(names) <= _MOST_NAMES else np.flatnonzero(marked)[:_MOST_NAMES]:
        name = names[node]
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        for corner in corners[node]:
            near = spots[node] + 3 * corner
            far = near + corner * (0.6 * size * len(name), size)
            low, high = np.minimum(near, far), np.maximum(near, far)
            if not ((taken[:, :2] < high) & (taken[:, 2:] > low)).all(axis=1).any():
                taken = np.vstack([taken, [*low, *high]])
                _write(ax, name, points[node], corner, size)
                break


def _write(ax: Axes, name: str, point: Points, corner: Any, size: float) -> None:
    ax.annotate(
        label(name),
        (point[0], point[1]),
        (3 * corner[0], 3 * corner[1]),
        textcoords="offset points",
        ha="left" if corner[0] > 0 else "right",
        va="bottom" if corner[1] > 0 else "top",
        fontsize=size,
        color=_INK,
        path_effects=[withStroke(linewidth=2, foreground="white")],
        zorder=4,
    )
