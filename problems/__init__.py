"""Networks, their files, and the four design problems."""

from typing import TYPE_CHECKING

from metaheur.exports import lazy

if TYPE_CHECKING:
    from problems.analysis.curve import Curve, solve_curve
    from problems.analysis.dependence_cost import compare_with_independent
    from problems.analysis.investment import invest, risk_curve
    from problems.analysis.worst_place import worst_places
    from problems.backup.problem import Backup
    from problems.candidates.links import add_candidates
    from problems.diameter.problem import Diameter
    from problems.diameter.profiles import diameter_instance
    from problems.diameter.synthesis import synthesis_optimum
    from problems.failures.building import correlation, marginals
    from problems.failures.calibration import largest_correlation
    from problems.files.describing import describe
    from problems.files.export import design_graph, export_design
    from problems.files.reading import read_network
    from problems.inputs.messages import InputWarning
    from problems.network import Demand, Link, Network, Node
    from problems.protection.problem import Protection
    from problems.reliability.problem import Reliability
    from problems.spec import load_problem
    from problems.topology.exact.saa import SampleAverage

__all__ = [
    "Backup",
    "Curve",
    "Demand",
    "Diameter",
    "InputWarning",
    "Link",
    "Network",
    "Node",
    "Protection",
    "Reliability",
    "SampleAverage",
    "add_candidates",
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
    "solve_curve",
    "synthesis_optimum",
    "worst_places",
]

__getattr__ = lazy(
    __name__,
    {
        "Backup": "backup.problem",
        "Curve": "analysis.curve",
        "Demand": "network",
        "Diameter": "diameter.problem",
        "InputWarning": "inputs.messages",
        "Link": "network",
        "Network": "network",
        "Node": "network",
        "Protection": "protection.problem",
        "Reliability": "reliability.problem",
        "SampleAverage": "topology.exact.saa",
        "add_candidates": "candidates.links",
        "compare_with_independent": "analysis.dependence_cost",
        "correlation": "failures.building",
        "describe": "files.describing",
        "design_graph": "files.export",
        "diameter_instance": "diameter.profiles",
        "export_design": "files.export",
        "invest": "analysis.investment",
        "largest_correlation": "failures.calibration",
        "load_problem": "spec",
        "marginals": "failures.building",
        "read_network": "files.reading",
        "risk_curve": "analysis.investment",
        "solve_curve": "analysis.curve",
        "synthesis_optimum": "diameter.synthesis",
        "worst_places": "analysis.worst_place",
    },
)
