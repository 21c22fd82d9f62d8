"""What keeps a fingerprint the same from one release to the next.

A stored run is found by the fingerprints of its problem and its engine, which include the names of
our classes, modules and fields. If one of those changed, a stored sweep would silently run again.
So moved names are listed here, and a new field is declared with `metaheur.exports.added_field`.
"""

_HOMES = {
    "evaluators.connectivity.exact": "exact_unreliability",
    "evaluators.connectivity.hops_exact": "hop_limited_unreliability",
    "evaluators.connectivity.importance": "importance_sampling",
    "evaluators.connectivity.marginals": "correlation marginals",
    "evaluators.connectivity.model": "Graph Failures Shocks Lists Causes Estimate independent",
    "evaluators.connectivity.monte_carlo": "monte_carlo",
    "evaluators.connectivity.ranking": "sampled_criticality",
    "evaluators.connectivity.samples": "fixed_sample tilted_sample",
    "evaluators.connectivity.scenarios": "Scenarios all_scenarios draw_scenarios",
    "evaluators.connectivity.truth_table": "truth_table",
    "metaheur.bits": "BitProblem",
    "metaheur.checking": "ProtocolError",
    "metaheur.jit": "compiled inner kernel",
    "metaheur.linear": "Formulation Model",
    "metaheur.protocol": "SimpleProblem",
    "problems.backup.annealing": "PaperSA",
    "problems.backup.layout": "Layout Mesh",
    "problems.backup.model": "Instance",
    "problems.backup.schemes": "Cycle TwoHop OneHop",
    "problems.files.context": "Options",
    "problems.files.messages": "InputWarning",
    "problems.network": "Link Node Demand",
    "problems.protection.assets": "Assets",
    "problems.protection.formulation": "ProtectionMILP",
    "problems.protection.greedy": "GreedyRisk GreedyRatio GreedyIterative",
    "problems.protection.investment": "invest risk_curve",
    "problems.protection.routing": "Roads",
    "problems.protection.traffic": "Traffic",
    "problems.topology.calibration": "largest_correlation",
    "problems.topology.ignoring": "compare_with_independent",
    "problems.topology.saa": "SampleAverage",
    "runs.report.results": "load_results",
    "runs.report.writing": "write_report",
    "runs.sweep.study": "Study",
}
"""The modules of release 0.1.0 whose classes and functions have moved since."""

RELEASED_MODULE = {name: module for module, names in _HOMES.items() for name in names.split()}
"""The module that a moved name is hashed under."""
