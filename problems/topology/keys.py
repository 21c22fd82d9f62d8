"""The keys that reliability and diameter problems share."""

from problems.failures.keys import DEPENDENCE_KEYS
from problems.keys import BUDGET_KEY, FAILURE_KEYS, Key

TOPOLOGY_KEYS = (
    BUDGET_KEY,
    Key("min_reliability", "number", "In place of a budget: minimise the cost that reaches this."),
    Key("terminals", "names", "The nodes that must stay joined (default all)."),
    Key("existing", "names", "Links that are always built and not charged."),
    *FAILURE_KEYS,
    *DEPENDENCE_KEYS,
    Key("max_failures", "integer", "Count only states with at most this many failures."),
)
