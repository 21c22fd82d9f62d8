"""The command line, sweeps, statistics, plots and reports."""

from typing import TYPE_CHECKING

from metaheur.exports import lazy

if TYPE_CHECKING:
    from runs.comparison.results import load_results
    from runs.plots.curve import plot_curve
    from runs.plots.evolution import plot_front, plot_logbook
    from runs.plots.maps import plot_design, plot_network
    from runs.plots.protection import plot_benefit, plot_risk_curve
    from runs.plots.searches import plot_convergence, plot_gaps, plot_profile
    from runs.plots.settings import plot_best_design, plot_groups, plot_parameter
    from runs.plots.style import save_plot
    from runs.plots.worst_places import plot_worst_places
    from runs.report.plan.writing import write_plan
    from runs.report.study.writing import write_report
    from runs.sweep.definition.study import Study
    from runs.sweep.forecasting import forecast
    from runs.sweep.running import run_sweep

__all__ = [
    "Study",
    "forecast",
    "load_results",
    "plot_benefit",
    "plot_best_design",
    "plot_convergence",
    "plot_curve",
    "plot_design",
    "plot_front",
    "plot_gaps",
    "plot_groups",
    "plot_logbook",
    "plot_network",
    "plot_parameter",
    "plot_profile",
    "plot_risk_curve",
    "plot_worst_places",
    "run_sweep",
    "save_plot",
    "write_plan",
    "write_report",
]

__getattr__ = lazy(
    __name__,
    {
        "Study": "sweep.definition.study",
        "forecast": "sweep.forecasting",
        "load_results": "comparison.results",
        "plot_benefit": "plots.protection",
        "plot_best_design": "plots.settings",
        "plot_convergence": "plots.searches",
        "plot_curve": "plots.curve",
        "plot_design": "plots.maps",
        "plot_front": "plots.evolution",
        "plot_gaps": "plots.searches",
        "plot_groups": "plots.settings",
        "plot_logbook": "plots.evolution",
        "plot_network": "plots.maps",
        "plot_parameter": "plots.settings",
        "plot_profile": "plots.searches",
        "plot_risk_curve": "plots.protection",
        "plot_worst_places": "plots.worst_places",
        "run_sweep": "sweep.running",
        "save_plot": "plots.style",
        "write_plan": "report.plan.writing",
        "write_report": "report.study.writing",
    },
)
