"""The worst places for a disaster, on a map of the design."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from metaheur.protocol import Assessment, Design
from problems.analysis.worst_place import WorstPlace
from problems.base import NetworkProblem
from problems.hazards.model import Hazard
from runs.geography.regions import flat_rings
from runs.plots.layout import lay_out
from runs.plots.maps import plot_network


def plot_worst_places(
    problem: NetworkProblem,
    design: Assessment | Design,
    places: Sequence[WorstPlace],
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a design with a numbered disc at each of the worst places, the worse the darker.

    Parameters
    ----------
    problem, design
        What `problems.worst_places` was given.
    places : list of WorstPlace
        What it returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, which `save_plot` writes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    discs = [
        Hazard(
            name="", probability=p.share, centre=(p.longitude, p.latitude), radius_km=p.radius_km
        )
        for p in places
    ]
    strokes = problem.strokes(design.design if isinstance(design, Assessment) else design)
    terminals = getattr(problem, "terminals", None) or ()
    ax = plot_network(problem.network, strokes, terminals=terminals, hazards=discs, ax=ax)
    if places and (projection := lay_out(problem.network).projection):
        centres = projection.points(np.array([disc.centre for disc in discs]))
        rings = (ring for disc in discs for ring in flat_rings(disc, projection))
        ax.update_datalim(np.vstack(list(rings)))
        ax.autoscale_view()
        badge = {"boxstyle": "circle,pad=0.2", "facecolor": "#9C3D00", "linewidth": 0}
        for rank, (x, y) in enumerate(centres, 1):
            ax.text(x, y, str(rank), color="white", ha="center", va="center", bbox=badge, zorder=5)
        ax.set_title(f"The worst places for a disaster of radius {places[0].radius_km:g} km")
    return ax
