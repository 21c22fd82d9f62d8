"""The keys that make links fail together."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from problems.hazards.model import Hazard
from problems.keys import Key

DEPENDENCE_KEYS = (
    Key("shocks", "tables", "Links that fail together: links, probability or rate, only_if_built."),
    Key("risk_groups", "table", "The probability that each shared-risk group fails, by name."),
    Key("risk_group_failure", "number", "That probability, for the groups not named."),
    Key("node_failure", "number", "One failure probability for all nodes; overrides the column."),
    Key("node_failures", "table", "The failure probability of some nodes, by name."),
    Key("hazards", "path", "A GeoJSON map of disasters, or [[hazards]] discs.", or_tables=True),
    Key("hazard_repair_hours", "number", "The repair time of hazards given by a return period."),
    Key("causes", "tables", "Causal failures: link, affects, rate or probability, only_if_built."),
    Key("correlations", "path", "A table of link pairs with the correlation of their failures."),
    Key("correlated", "tables", 'Two links and their correlation, or "max"; overrides the rest.'),
    Key("correlation_decay_per_km", "number", "Correlate links by exp(-this x km between them)."),
    Key("correlation_decimals", "integer", "Round those correlations to this many decimals."),
    Key("max_shock_size", "integer", "The most links in a shock fitted to correlations (3)."),
    Key("trim_correlations", "flag", "Lower the correlations that cannot fit, with a warning."),
)

Tables = Sequence[Mapping[str, Any]]


class Dependence(TypedDict, total=False):
    """The same keys as keyword options. None is the same as leaving one out."""

    shocks: Tables | None
    risk_groups: Mapping[str, Any] | None
    risk_group_failure: float | None
    node_failure: float | None
    node_failures: Mapping[Any, float] | None
    hazards: str | os.PathLike[str] | Sequence[Mapping[str, Any] | Hazard] | None
    hazard_repair_hours: float | None
    causes: Tables | None
    correlations: str | os.PathLike[str] | Mapping[tuple[str, str], float | str] | None
    correlated: Tables | None
    correlation_decay_per_km: float | None
    correlation_decimals: int | None
    max_shock_size: int | None
    trim_correlations: bool | None
