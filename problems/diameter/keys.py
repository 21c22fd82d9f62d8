"""The keys of a diameter problem."""

from problems.keys import Key
from problems.topology.keys import TOPOLOGY_KEYS

KEYS = (
    Key("max_hops", "integer", "The longest path allowed between any two terminals."),
    *TOPOLOGY_KEYS,
)
