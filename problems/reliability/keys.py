"""The keys of a reliability problem."""

from problems.topology.keys import TOPOLOGY_KEYS

KEYS = TOPOLOGY_KEYS
