import math
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from toy_programs import Cover, Covering, CoveringModel, hard_covering, solve_covering

from metaheur import InfeasibleError, InputError, solve
from metaheur.errors import TooLargeError
from metaheur.mip.linear import Model

LONG = 300


def assert_optimal(problem, engine, **options):
    result = solve(problem, engine, time_limit=LONG, **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(problem.optimum(), rel=1e-12, abs=0)
    return result


@pytest.mark.parametrize("price_unit", [1e-30, 1e-11, 1.0, 1e18])
@pytest.mark.parametrize("size_unit", [1e-14, 1.0, 1e15])
def test_the_units_of_objective_and_rows_do_not_matter(price_unit, size_unit):
    assert_optimal(Covering(price_unit=price_unit, size_unit=size_unit), Cover())


@pytest.mark.parametrize("seed", range(4))
def test_optimal_is_closer_than_the_solvers_default_gap(seed):
    problem = Covering(seed=seed)
    problem.price = 1 + 1e-8 * problem.price  # thousands of choices within 1e-4 of the best
    assert_optimal(problem, Cover())


def test_prices_far_above_the_optimum_do_not_blur_it():
    problem = Covering()
    problem.price[:2] = 1e19
    assert_optimal(problem, Cover())


@pytest.mark.parametrize("lp_rounds", [0, 5])
def test_separation_reaches_the_optimum_of_the_whole_model(lp_rounds):
    result = assert_optimal(Covering(demands=8), Cover(lazy=True, lp_rounds=lp_rounds))
    assert result.details["milp"]["solves"] > 1


@pytest.mark.parametrize("step", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_a_cutoff_keeps_the_optimum(step, seed):
    problem = Covering(seed=seed)
    problem.price = np.rint(problem.price)
    best = assert_optimal(problem, Cover(step=step, warm_start=0.1), evaluations=2000)
    assert_optimal(problem, Cover(step=step), start=best)


@pytest.mark.parametrize("sampled", [False, True])
def test_the_optimum_of_a_part_is_not_called_optimal(sampled):
    problem = Covering()
    result = solve(problem, Cover(scope="a few items", sampled=sampled), time_limit=LONG)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.proved == "optimal over a few items"
    assert result.objective == pytest.approx(problem.optimum())


def test_the_evaluator_has_the_last_word_over_the_model():
    class Flattering(Cover):
        def formulate(self, run):
            formulation = CoveringModel(run.problem)
            formulation.model.cost /= 2
            return formulation

    problem = Covering()
    result = solve(problem, Flattering(), time_limit=LONG)
    assert result.status == "feasible"
    assert result.objective == pytest.approx(problem.optimum())
    assert result.bound == pytest.approx(problem.optimum() / 2)


def test_a_node_limit_gives_a_repeatable_design_and_a_bound():
    problem = Covering(40, 5)
    first, second = (solve(problem, Cover(), evaluations=3) for _ in range(2))
    assert (first.status, first.stopped, first.evaluations) == ("feasible", "evaluations", 3)
    assert 0.9 * first.objective < first.bound < first.objective
    assert (first.design, first.bound) == (second.design, second.bound)


def test_a_time_limit_leaves_a_design_and_no_false_claim():
    result = solve(hard_covering(), Cover(warm_start=0.1), time_limit=0.5)
    assert result.status == "feasible"
    assert result.bound is None or result.bound < result.objective < math.inf


def test_an_infeasible_model_says_so():
    problem = Covering()
    problem.demand *= 3
    with pytest.raises(InfeasibleError, match="No design meets"):
        solve(problem, Cover(), time_limit=LONG)


@pytest.mark.parametrize("how", ["callback", "interrupt"])
def test_a_running_solver_can_be_stopped(how):
    ticks = []

    def watch(progress):
        ticks.append(progress)
        if len(ticks) == 8 and how == "interrupt":
            os.kill(os.getpid(), signal.SIGINT)
        return len(ticks) == 8 and how == "callback"

    start = {"chosen": [1] * 300}
    result = solve(hard_covering(), Cover(), time_limit=1e6, start=start, callback=watch)
    assert (result.stopped, result.status) == (how, "feasible")
    assert_optimal(Covering(), Cover())  # the killed process is replaced


def test_it_runs_in_threads_and_in_worker_processes():
    expected = [("optimal", pytest.approx(Covering(seed=seed).optimum())) for seed in range(2)]
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(solve_covering, range(2))) == expected
    jobs = (joblib.delayed(solve_covering)(seed) for seed in range(2))
    # These workers are daemons, like Dask's, and multiprocessing gives daemons no children.
    assert joblib.Parallel(2, backend="multiprocessing")(jobs) == expected


def test_a_model_too_large_is_refused_before_it_is_built():
    with pytest.raises(TooLargeError, match="Use the engine sa"):
        Model(instead="sa").variables((10**6, 10**6))
    with pytest.raises(TooLargeError, match="Use the engine auto"):
        Model().reserve(1e9)


@pytest.mark.parametrize("bad", [{"warm_start": 2}, {"presolve": "no"}])
def test_parameters_are_checked(bad):
    with pytest.raises(InputError, match=f"milp.{next(iter(bad))}"):
        Cover(**bad)
