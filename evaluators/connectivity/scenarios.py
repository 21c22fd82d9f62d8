"""The released path of the names in `evaluators.failures.scenarios`."""

from evaluators.failures.scenarios import Scenarios, all_scenarios, draw_scenarios

__all__ = ["Scenarios", "all_scenarios", "draw_scenarios"]
