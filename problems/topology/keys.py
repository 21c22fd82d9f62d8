"""The keys that reliability and diameter problems share."""

from problems.candidates.keys import CANDIDATE_KEYS, CandidateOptions
from problems.failures.keys import DEPENDENCE_KEYS, Dependence
from problems.keys import BUDGET_KEY, FAILURE_KEYS, Key

TOPOLOGY_KEYS = (
    BUDGET_KEY,
    Key("min_reliability", "number", "In place of a budget: minimise the cost that reaches this."),
    Key("terminals", "names", "The nodes that must stay joined (default all)."),
    Key("existing", "names", "Links that are always built and not charged."),
    *CANDIDATE_KEYS,
    *FAILURE_KEYS,
    *DEPENDENCE_KEYS,
    Key("max_failures", "integer", "Count only states with at most this many failures."),
)


class TopologyOptions(CandidateOptions, Dependence, total=False):
    """The keys that both problems' classes take as further keyword options."""
