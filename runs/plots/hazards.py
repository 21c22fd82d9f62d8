"""Regional disasters on a map of the network."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import Patch
from matplotlib.path import Path

from problems.hazards.model import Hazard
from runs.geography.projection import Projection
from runs.geography.regions import flat_rings

_RED = "#D55E00"


def draw_hazards(ax: Axes, hazards: Sequence[Hazard], projection: Projection) -> list[Artist]:
    """Shade the hazards, the likelier the darker, and return their entry for the legend."""
    paths = [
        Path.make_compound_path(
            *(Path(ring, closed=True) for ring in flat_rings(hazard, projection))
        )
        for hazard in hazards
    ]
    chances = np.array([hazard.probability for hazard in hazards])
    # Thousands of them overlap, so each is then fainter.
    shade = np.clip(3 / np.sqrt(len(hazards)), 0.04, 0.3)
    shades = shade * (0.3 + 0.7 * np.sqrt(chances / (chances.max() or 1.0)))
    faces, edges = ([(_RED, min(1.0, factor * s)) for s in shades] for factor in (1, 2.5))
    regions = PathCollection(paths, facecolors=faces, edgecolors=edges, linewidths=0.6, zorder=0.5)
    ax.add_collection(regions, autolim=False)
    return [Patch(facecolor=(_RED, 0.3), edgecolor=_RED, label="hazard")]
