"""Choose links so that the terminals stay joined."""

from problems.topology.base import TopologyProblem


class Reliability(TopologyProblem):
    """Minimise K-terminal unreliability within `budget`, or cost under `min_reliability`.

    `network` is a `Network`, a file, a `topohub:` name or a networkx graph. The options are the
    keys of a problem file.
    """

    name = "reliability"
