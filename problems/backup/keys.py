"""The keys of a backup problem."""

from problems.keys import FAILURE_KEYS, Key

KEYS = (
    Key("epsilon", "number", "The overflow probability allowed, between 0 and 1."),
    *FAILURE_KEYS,
    Key(
        "guarantee",
        "text",
        "What epsilon bounds: each backup-link (default), each primary-link, or the network.",
    ),
    Key("capacity_rule", "text", "robust (default), or exact for the least capacity that will do."),
    Key("tail", "text", "For unequal failure probabilities: exact (default), or series."),
    Key("series_failure", "number", "The failure probability of one link of the series."),
    Key("backup_failure", "number", "The failure probability of backup links (default 0)."),
    Key("unit_cost", "text", "The column that prices backup capacity: length, cost or spare_cost."),
    Key("max_hops", "integer", "The most links in a route."),
    Key("groups", "tables", "Shared-risk groups: links or name, probability, failure."),
)
