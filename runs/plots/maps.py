"""A design drawn over the network that it was chosen from."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from metaheur.protocol import Design
from problems.base import NetworkProblem, Stroke
from problems.network import Network
from runs.plots.layout import Points, node_points
from runs.plots.style import DASHES, PALETTE, label, new_axes
from runs.terminal import cell_text

_GREY, _INK, _TERMINAL = "#C4C4C4", "#222222", "#F0E442"
_MOST_NAMES = 150
_LONGEST_NAME = 24


def plot_design(problem: NetworkProblem, design: Design, *, ax: Axes | None = None) -> Axes:
    """Draw a design, such as `result.design`, over the problem's network."""
    terminals = getattr(problem, "terminals", None) or ()
    return plot_network(problem.network, problem.strokes(design), terminals=terminals, ax=ax)


def plot_network(
    network: Network,
    strokes: Sequence[Stroke] = (),
    *,
    terminals: Iterable[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw a network in grey, and over it `strokes`: a colour for each role, as wide as its weight.

    Terminals are marked unless every node is one.
    """
    points = node_points(network)
    ax = _frame(ax, points)
    scale = float(np.clip(7 / np.sqrt(len(points)), 0.25, 1.0))
    link_curves, stroke_curves = _curves(network, strokes, points)
    ax.add_collection(LineCollection(link_curves, colors=_GREY, linewidths=0.9 * scale, zorder=1))
    legend = [Line2D([], [], color=_GREY, linewidth=0.9, label="network")]
    span = np.ptp(points, axis=0).max()
    heaviest = max((stroke.weight for stroke in strokes), default=0.0) or 1.0
    for number, role in enumerate(sorted({stroke.role for stroke in strokes})):
        own = [pair for pair in zip(strokes, stroke_curves, strict=True) if pair[0].role == role]
        legend += _draw_role(ax, own, number, scale, span, heaviest)
    names = [node.name for node in network.nodes]
    wanted = set(terminals)
    marked = np.array([name in wanted and len(wanted) < len(names) for name in names])
    legend += _draw_nodes(ax, points, marked, scale)
    ax.autoscale_view()
    _draw_names(ax, names, points, marked, _corners(network, points))
    ax.legend(handles=legend, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, frameon=False)
    return ax


def _frame(ax: Axes | None, points: Points) -> Axes:
    width, height = np.ptp(points, axis=0)
    inches = 7.5 if len(points) <= 30 else 10.0
    wide, tall = np.maximum(np.array([width, height]) / max(width, height), (0.75, 0.35))
    ax = new_axes(ax, (inches * wide, inches * tall + 0.7))
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    ax.margins(0.06)
    return ax


def _curves(
    network: Network, strokes: Sequence[Stroke], points: Points
) -> tuple[list[Points], list[Points]]:
    """A line for each link and each stroke. Those between the same two nodes bow apart.

    A link's first undirected stroke covers it. Directed strokes keep to the right.
    """
    index = {node.name: number for number, node in enumerate(network.nodes)}
    lanes: dict[tuple[int, int], list[object]] = {}

    def claim(source: str, target: str, lane: object, *, directed: bool) -> Any:
        a, b = index[source], index[target]
        between = lanes.setdefault((min(a, b), max(a, b)), [])
        if lane not in between:
            between.insert(0 if directed and a < b else len(between), lane)
        return a, b, between, lane

    places = [claim(link.source, link.target, link.id, directed=False) for link in network.links]
    bare = {link.id for link in network.links}
    for number, stroke in enumerate(strokes):
        lane: object = number
        if stroke.link in bare and not stroke.directed:
            bare.remove(stroke.link)
            lane = stroke.link
        places.append(claim(stroke.source, stroke.target, lane, directed=stroke.directed))
    gap = 0.02 * np.ptp(points, axis=0).max()
    curves = []
    for a, b, between, lane in places:
        side = (between.index(lane) - (len(between) - 1) / 2) * min(1.0, 6 / len(between))
        if len(between) == 1 and len(points) <= _MOST_NAMES:
            side = _dodge(points, min(a, b), max(a, b), 0.3 * gap)
        curves.append(_bowed(points[a], points[b], side if a < b else -side, gap))
    return curves[: len(network.links)], curves[len(network.links) :]


def _dodge(points: Points, a: int, b: int, near: float) -> float:
    """The lane for a link that, drawn straight, would seem to stop at a third node."""
    along, offsets = points[b] - points[a], points - points[a]
    length = max(float(np.hypot(*along)), 1e-300)
    ahead, left = offsets @ along / length, offsets @ (-along[1], along[0]) / length
    passed = left[(ahead > near) & (ahead < length - near) & (np.abs(left) < near)]
    return 0.0 if not len(passed) else -1.0 if passed.sum() > 0 else 1.0


def _bowed(start: Points, end: Points, side: float, gap: float) -> Points:
    """A curve whose middle is `side` lanes to the left of the straight line."""
    along = end - start
    t = np.linspace(0, 1, 21 if side else 3)[:, None]
    lane = min(0.14, gap / max(float(np.hypot(*along)), 1e-300))
    return start + t * along + 4 * t * (1 - t) * side * lane * np.array([-along[1], along[0]])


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
    along = curve[-1] - curve[0]
    length = max(float(np.hypot(*along)), 1e-300)
    ahead = along / length * min(size, 0.25 * length)
    across = 0.65 * np.array([-ahead[1], ahead[0]])
    return curve[len(curve) // 2] + np.array([ahead, across - 0.7 * ahead, -across - 0.7 * ahead])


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
