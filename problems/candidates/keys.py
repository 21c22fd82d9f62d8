"""The keys that say which links to propose, and what they cost."""

from collections.abc import Sequence
from typing import TypedDict

from problems.keys import Key

CANDIDATE_KEYS = (
    Key("candidates", "text", "Links to propose: auto, all, nearest or delaunay."),
    Key("neighbours", "integer", "How many of its nearest sites each site is offered (default 4)."),
    Key("expand", "flag", "The file's links exist and are free; propose new ones."),
    Key("cost_per_km", "number", "What a kilometre of a proposed link costs (default 1)."),
    Key("cost_per_link", "number", "What a proposed link costs on top of that (default 0)."),
    Key("detour", "number", "A proposed link's length over the direct distance (default 1)."),
    Key("max_length_km", "number", "The longest new link allowed."),
    Key("forbid", "names", "New links that may not be built, by id or as SITE--SITE."),
)


class CandidateOptions(TypedDict, total=False):
    """The same keys as keyword options. None is the same as leaving one out."""

    candidates: str | None
    neighbours: int | None
    expand: bool | None
    cost_per_km: float | None
    cost_per_link: float | None
    detour: float | None
    max_length_km: float | None
    forbid: Sequence[str | Sequence[str]] | None
