"""The keys of a protection problem file."""

from problems.failures.keys import DEPENDENCE_KEYS
from problems.keys import BUDGET_KEY, FAILURE_KEYS, Key

KEYS: tuple[Key, ...] = (
    *FAILURE_KEYS,
    BUDGET_KEY,
    Key("min_availability", "number", "In place of a budget: every demand is up this often."),
    Key("scheme", "text", "What gets a backup route: each link, or each lightpath (path)."),
    Key("demands", "path", "A table of lightpaths (default all node pairs at 10 Gbit/s)."),
    Key("max_failures", "integer", "Count only states with at most this many cuts or shocks."),
    Key("spare_cost", "number", "The price of 10 Gbit/s of spare capacity per 1,000 km."),
    Key("protected", "table", "Backups already in place: link or demand id = [link ids]."),
    Key("protected_from", "path", "An earlier result, whose backups are already in place."),
    *DEPENDENCE_KEYS,
)
