"""Networks, their files, and the four design problems."""

from typing import TYPE_CHECKING

from metaheur.exports import lazy

if TYPE_CHECKING:
    from problems.backup.problem import Backup
    from problems.diameter.problem import Diameter
    from problems.diameter.profiles import diameter_instance
    from problems.diameter.synthesis import synthesis_optimum
    from problems.files.describing import describe
    from problems.files.export import design_graph, export_design
    from problems.files.messages import InputWarning
    from problems.files.reading import read_network
    from problems.network import Demand, Link, Network, Node
    from problems.protection.investment import invest, risk_curve
    from problems.protection.problem import Protection
    from problems.reliability.problem import Reliability
    from problems.spec import load_problem
    from problems.topology.calibration import largest_correlation
    from problems.topology.failures import correlation, marginals
    from problems.topology.ignoring import compare_with_independent
    from problems.topology.saa import SampleAverage

__all__ = [
    "Backup",
    "Demand",
    "Diameter",
    "InputWarning",
    "Link",
    "Network",
    "Node",
    "Protection",
    "Reliability",
    "SampleAverage",
    "compare_with_independent",
    "correlation",
    "describe",
    "design_graph",
    "diameter_instance",
    "export_design",
    "invest",
    "largest_correlation",
    "load_problem",
    "marginals",
    "read_network",
    "risk_curve",
    "synthesis_optimum",
]

__getattr__ = lazy(
    __name__,
    {
        "Backup": "backup.problem",
        "Demand": "network",
        "Diameter": "diameter.problem",
        "InputWarning": "files.messages",
        "Link": "network",
        "Network": "network",
        "Node": "network",
        "Protection": "protection.problem",
        "Reliability": "reliability.problem",
        "SampleAverage": "topology.saa",
        "compare_with_independent": "topology.ignoring",
        "correlation": "topology.failures",
        "describe": "files.describing",
        "design_graph": "files.export",
        "diameter_instance": "diameter.profiles",
        "export_design": "files.export",
        "invest": "protection.investment",
        "largest_correlation": "topology.calibration",
        "load_problem": "spec",
        "marginals": "topology.failures",
        "read_network": "files.reading",
        "risk_curve": "protection.investment",
        "synthesis_optimum": "diameter.synthesis",
    },
)
