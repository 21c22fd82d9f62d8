"""The map of a network as the page's data."""

from collections.abc import Sequence

import numpy as np

from problems.hazards.model import Hazard
from problems.network import Network
from runs.geography.projection import Points
from runs.plots.layout import lay_out
from runs.plots.lines import drawn_lines, pieces
from runs.report.plan.hazards import hazard_data
from runs.report.plan.words import Data

_SPAN = 100_000
"""The network's longer side in the page's units, which are whole and so short to write."""
_DETAIL = 2500
"""Outlines are true to one part in so many of the network: a pixel, when zoomed in threefold."""
_APART = 0.004
"""The share of the map between sites on one spot. It is small, since the reader can zoom."""


def map_data(network: Network, hazards: Sequence[Hazard]) -> Data:
    """The sites, the links' lines, any outlines and any hazards. y runs down, as on a screen."""
    layout = lay_out(network, apart=_APART)
    lines = drawn_lines(network, (), layout)[0]
    drawn = np.vstack([layout.points, *lines])
    low, high = np.nanmin(drawn, axis=0), np.nanmax(drawn, axis=0)
    scale = _SPAN / (float((high - low).max()) or 1.0)

    def placed(points: Points) -> Points:
        return np.round((points - (low[0], high[1])) * (scale, -scale)).astype(int)

    def path(line: Points) -> str:
        steps = np.diff(placed(line), axis=0, prepend=0).ravel().tolist()
        return f"M{steps[0]} {steps[1]}l{' '.join(map(str, steps[2:]))}".replace(" -", "-")

    data: Data = {
        "size": np.round((high - low) * scale).tolist(),
        "sites": [
            {"name": node.name, "at": at}
            for node, at in zip(network.nodes, placed(layout.points).tolist(), strict=True)
        ],
        "links": [
            {
                "id": link.id,
                "ends": ends,
                "length": link.length,
                "lines": [_pruned(placed(piece)) for piece in pieces(line)],
            }
            for link, ends, line in zip(network.links, network.ends.tolist(), lines, strict=True)
        ],
        "outlines": None,
        "hazards": None,
        "credit": _caption(network, placed=layout.placed),
    }
    if layout.projection:
        from runs.geography.outlines import CREDIT, outlines_around

        if hazards:
            data["hazards"] = hazard_data(network, hazards, layout.projection, placed)
        if found := outlines_around(layout.projection, drawn, detail=_DETAIL):
            layers = found._asdict().items()
            data["outlines"] = {name: "".join(map(path, lines)) for name, lines in layers}
            data["credit"] = f"{data['credit']} {CREDIT}".strip()
    return data


def _caption(network: Network, *, placed: bool) -> str:
    if not placed:
        return "A diagram, not a map: the sites have no coordinates."
    missing = sum(node.position is None for node in network.nodes)
    return f"Sites with no coordinates ({missing}) stand among their neighbours." if missing else ""


def _pruned(line: Points) -> list[float]:
    """A flat list of x and y, without the points that lie straight between their neighbours."""
    ahead, across = line[2:] - line[:-2], line[1:-1] - line[:-2]
    off = np.abs(ahead[:, 0] * across[:, 1] - ahead[:, 1] * across[:, 0])
    if len(line) <= 5 and (off <= 2 * np.hypot(*ahead.T)).all():
        line = line[[0, -1]]
    return line.ravel().tolist()
