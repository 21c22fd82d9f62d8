"""Models of a user's own, in awkward units and beyond the range that the solver is trusted in."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from toy_programs import Cover, Covering, CoveringModel

from metaheur import InputError, Model, solve
from metaheur.mip.safe_range import ROW_SPREAD, prepare
from metaheur.mip.scaling import common_step

CHOICES = np.array(list(itertools.product((0, 1), repeat=12)))


@dataclass(frozen=True, kw_only=True)
class ThroughFlows(Cover):
    """An item delivers a continuous amount, which a large coefficient switches off."""

    unit: float = 1.0
    large: float = 1.0

    def formulate(self, run):
        formulation, problem = CoveringModel(run.problem, lazy=True), run.problem
        model, size = formulation.model, problem.size[0] * self.unit
        flow = model.variables(12, upper=size if self.large > 1 else math.inf, integer=False)
        model.rows(np.c_[flow, formulation.chosen], np.c_[np.ones(12), -self.large * size], upper=0)
        model.row(flow, lower=problem.demand[0] * self.unit)
        return formulation


@pytest.mark.parametrize("large", [1, 1e12])
@pytest.mark.parametrize("unit", [1e-14, 1, 1e15])
def test_the_units_of_continuous_variables_do_not_matter(unit, large):
    problem = Covering(demands=1)
    result = solve(problem, ThroughFlows(unit=unit, large=large), time_limit=300)
    assert (result.status, result.objective) == ("optimal", pytest.approx(problem.optimum()))
    assert result.details["milp"]["solves"] == 1


@pytest.mark.parametrize("seed", range(25))
def test_a_prepared_model_is_in_range_and_keeps_every_solution_below_the_cutoff(seed):
    rng = np.random.default_rng(seed)
    entries, cost = (
        rng.choice([-1, 1, 1], shape) * 10 ** rng.uniform(-9, 9, shape) for shape in ((3, 12), 12)
    )
    sums, objectives = CHOICES @ entries.T, CHOICES @ cost
    lower, cutoff = np.quantile(sums, 0.3, axis=0), np.quantile(objectives, 0.8)
    model = Model()
    model.rows(np.tile(model.variables(12, cost=cost), (3, 1)), entries, lower=lower)
    scaled = prepare(model, cutoff)
    program, matrix = scaled.program, np.zeros((3, 12))
    matrix[program.row, program.column] = program.entry
    assert all(size.max() <= ROW_SPREAD * size[size > 0].min() for size in abs(matrix) if any(size))
    wanted = (sums >= lower).all(axis=1) & (objectives < cutoff)
    kept = CHOICES[wanted]
    assert (kept <= program.upper).all()
    assert (kept @ matrix.T >= program.row_lower - 1e-9).all()
    modelled = scaled.offset + kept @ program.cost / scaled.scale
    assert (modelled <= objectives[wanted] + 1e-14 * abs(cost).max()).all()


def test_a_proof_outside_the_range_is_withheld_with_its_reason():
    class Peak(CoveringModel):
        """One continuous variable carries the prices, of which one is 1e8 times the others."""

        def __init__(self, problem):
            super().__init__(problem)
            self.model.cost[:] = 0
            total = self.model.variables(1, cost=1, upper=math.inf, integer=False)
            self.model.row(np.r_[total, self.chosen], np.r_[1, -problem.price], lower=0)

    class Peaks(Cover):
        def formulate(self, run):
            return Peak(run.problem)

    problem = Covering(demands=1)
    problem.price[0], problem.size[0, 0], problem.demand[0] = 1e11, 9000, 11_000
    result = solve(problem, Peaks(), time_limit=300)
    assert result.status == "feasible"
    assert result.bound < problem.optimum() == pytest.approx(result.objective, rel=1e-12)
    assert "differ by a factor" in result.details["milp"]["withheld"]


@pytest.mark.parametrize(
    ("entries", "side", "coarse"),
    [([3, 5], 7, True), ([3, 5], 7.5, True), ([3, 5], 8 - 1e-7, False), ([3, 5 + 1e-7], 7, False)],
)
def test_presolve_is_kept_from_a_row_that_can_be_missed_narrowly(entries, side, coarse):
    model = Model()
    model.row(model.variables(2, cost=-1), entries, upper=side)
    assert prepare(model, math.inf).coarse == coarse


def test_a_bound_that_a_design_refutes_is_dropped():
    class Overcharging(Cover):
        def formulate(self, run):
            formulation = CoveringModel(run.problem)
            formulation.model.cost *= 2
            return formulation

    result = solve(Covering(), Overcharging(), time_limit=300)
    assert (result.status, result.bound) == ("feasible", None)
    assert "below its own bound" in result.details["milp"]["withheld"]


def test_a_coefficient_that_is_no_number_is_refused():
    model = Model()
    model.row(model.variables(2), [1, math.nan], upper=1)
    with pytest.raises(InputError, match="not a number"):
        prepare(model, math.inf)


@pytest.mark.parametrize("unit", [1e-9, 0.1, 1, 1e14])
def test_a_common_step_is_found_in_any_unit(unit):
    assert common_step(unit * np.array([0, 6, 9, 15])) == pytest.approx(3 * unit, rel=1e-12, abs=0)
    assert common_step([1.5, math.pi]) == common_step([0.5, 0.5 + 1e-12]) == 0
