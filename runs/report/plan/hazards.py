"""A problem's regional hazards as the page's data."""

from collections.abc import Callable, Sequence

from problems.hazards.model import Hazard
from problems.network import Network
from runs.geography.projection import Points, Projection
from runs.geography.regions import flat_rings
from runs.report.plan.words import Data, count

_MOST_DRAWN = 400
"""Hazards. More of them hide the network under their shading, and make panning slow."""


def hazard_data(
    network: Network,
    hazards: Sequence[Hazard],
    projection: Projection,
    placed: Callable[[Points], Points],
) -> Data:
    """The likeliest hazards, with their outlines in the units that `placed` gives."""
    ranked = sorted(hazards, key=lambda hazard: (not hazard.links, -hazard.probability))
    drawn = [
        {
            "rings": [placed(ring).ravel().tolist() for ring in flat_rings(hazard, projection)],
            "tip": [
                hazard.name,
                f"Probability {hazard.probability:.3g}",
                f"Covers {count(len(hazard.sites), 'site')}",
            ],
            "fault": {
                "key": f"hazard {number}",
                "label": f'Hazard "{hazard.name}"',
                "links": [network.link_index(link) for link in hazard.links],
                "sites": [network.node_index(site) for site in hazard.sites],
            },
        }
        for number, hazard in enumerate(ranked[:_MOST_DRAWN])
    ]
    share = f"the likeliest {len(drawn)} of " if len(drawn) < len(ranked) else ""
    return {"label": f"Hazards ({share}{len(ranked):,})", "drawn": drawn}
