import math
import os
import random
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from toy_knapsack import Knapsack

from metaheur import (
    GA,
    GRASP,
    SA,
    Engine,
    InfeasibleError,
    InputError,
    Result,
    SimpleProblem,
    Tabu,
    Tuning,
    solve,
)
from metaheur.registry import make_engine
from metaheur.walking import driver

ENGINES = ["ga", "grasp", "tabu", "sa", "auto"]


class Sorting(SimpleProblem):
    """Put numbers in order by swaps. The optimum is 0."""

    def construct(self, rng, noise):
        self.solution = rng.permutation(9)

    def objective(self):
        return float(np.abs(self.solution - np.arange(9)).sum())

    def propose(self, rng):
        return int(rng.integers(9)), int(rng.integers(9))

    def price(self, move, limit):
        i, j = move
        a, b = self.solution[i], self.solution[j]
        return float(abs(a - j) + abs(b - i) - abs(a - i) - abs(b - j))

    def apply(self, move):
        self.solution[list(move)] = self.solution[list(move[::-1])]

    def attributes(self, move):
        return move

    def recombine(self, first, second, rng):
        head = first[:4].tolist()
        self.solution = np.array(head + [x for x in second if x not in head])


class Hopeless(Sorting):
    def objective(self):
        return math.inf

    def energy(self):
        return super().objective()


@pytest.mark.parametrize("engine", ENGINES)
def test_reaches_the_enumerated_optimum(engine):
    problem = Knapsack()
    result = solve(problem, engine, evaluations=200_000)
    assert result.objective == problem.optimum()
    assert (result.status, result.stopped) == ("feasible", "evaluations")
    assert result.evaluations == 200_000


@pytest.mark.parametrize("engine", ENGINES)
def test_runs_a_plain_python_class(engine):
    result = solve(Sorting(), engine, evaluations=20_000, target=0)
    assert result.design == {"solution": list(range(9))}
    assert result.stopped == "target"


@pytest.mark.parametrize("engine", ENGINES)
def test_the_machines_speed_does_not_change_the_design(engine, monkeypatch):
    problem = Knapsack(80)
    usual = solve(problem, engine, seed=4, evaluations=30_000)
    monkeypatch.setattr(driver, "_SLICE_SECONDS", 1e-7)
    sliced = solve(problem, engine, seed=4, evaluations=30_000, time_limit=3600)
    assert sliced.design == usual.design
    assert solve(problem, engine, seed=5, evaluations=30_000).design != usual.design


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("evaluations", [1, 2, 7, 100])
def test_never_returns_worse_than_the_start(engine, evaluations):
    problem = Knapsack(40)
    start = solve(problem, "sa", evaluations=200_000)
    result = solve(problem, engine, evaluations=evaluations, start=start)
    assert result.objective <= start.objective
    assert result.evaluations <= evaluations


def test_an_infeasible_start_is_refused():
    with pytest.raises(InputError, match="starting design"):
        solve(Knapsack(), "sa", start={"packed": [1] * 14})


@pytest.mark.parametrize("engine", ENGINES)
def test_says_when_nothing_feasible_was_found(engine):
    with pytest.raises(InfeasibleError, match="No feasible design"):
        solve(Hopeless(), engine, evaluations=3000)


def test_the_trace_is_short_and_improves():
    class Countdown(Engine):
        name = "countdown"

        def search(self, run):
            for value in range(5000, 0, -1):
                run.count(1)
                run.offer(np.zeros(14, int), value)

    values = [point[2] for point in solve(Knapsack(), Countdown()).trace]
    assert len(values) <= 200
    assert values == sorted(values, reverse=True)
    assert (values[0], values[-1]) == (5000, 1)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_callback_can_stop_the_run(engine):
    result = solve(Knapsack(), engine, time_limit=3600, callback=lambda p: p.evaluations > 1000)
    assert result.stopped == "callback"


@pytest.mark.parametrize("engine", ENGINES)
def test_ctrl_c_returns_the_best_so_far(engine):
    sent = []

    def press(progress):
        if progress.evaluations > 1000 and not progress.compiling and not sent:
            sent.append(progress.objective)
            os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve(Knapsack(), engine, time_limit=3600, callback=press)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert result.stopped == "interrupt"
    assert result.objective <= sent[0]


def test_a_bound_that_is_reached_is_a_proof():
    class Bounded(Sorting):
        def lower_bound(self):
            return 0.0

    result = solve(Bounded(), "sa", evaluations=100_000)
    assert (result.status, result.bound, result.stopped) == ("optimal", 0.0, "proof")


def test_the_ga_leaves_the_global_generator_alone():
    before = random.getstate()
    solve(Knapsack(), GA(), evaluations=50_000)
    assert random.getstate() == before


class Listening(Sorting):
    """No move is allowed, so members stay varied. It notes the parents."""

    def recombine(self, first, second, rng):
        self.parents.append((first.tolist(), second.tolist()))
        super().recombine(first, second, rng)

    def price(self, move, limit):
        return math.inf

    def new_search(self, rng):
        return self


def test_gas_in_threads_choose_the_parents_that_they_choose_alone():
    def parents(seed):
        problem = Listening()
        problem.parents = []
        solve(problem, GA(), seed=seed, evaluations=20_000)
        return problem.parents

    alone = [parents(seed) for seed in range(3)]
    assert min(map(len, alone)) > 10
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(parents, range(3))) == alone


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: GA(population=1), "ga.population"),
        (lambda: GRASP(noise=2), "grasp.noise"),
        (lambda: Tabu(tenure=0.5), "tabu.tenure"),
        (lambda: SA(hot=float("nan")), "sa.hot"),
        (lambda: make_engine("ga", Knapsack(), {"populaton": 5}), "Did you mean 'population'"),
        (lambda: solve(Knapsack(), "bnb"), "Choose from auto"),
        (lambda: solve(Knapsack(), time_limit=-1), "time_limit"),
        (lambda: solve(Knapsack(), seed=-1), "seed"),
    ],
)
def test_bad_parameters_are_named(make, named):
    with pytest.raises(InputError, match=named):
        make()


def test_a_result_reads_back_unchanged(tmp_path):
    result = solve(Knapsack(), Tabu(tenure=3), evaluations=2000)
    result.save(tmp_path / "result.json")
    assert Result.load(tmp_path / "result.json") == result
    assert [path.name for path in tmp_path.iterdir()] == ["result.json"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("{", "not JSON"), ("[]", "no 'design'"), ('{"format": 9, "design": {}}', "upgrade")],
)
def test_a_bad_result_file_is_named(tmp_path, text, cause):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=f"bad.json.*{cause}"):
        Result.load(tmp_path / "bad.json")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("estimated", "stopped"), [(False, "proof"), (True, "evaluations")])
def test_meeting_a_bound_ends_the_run_unless_the_objective_is_estimated(engine, estimated, stopped):
    class Bounded(Sorting):
        def lower_bound(self):
            return 0.0

        def tuning(self):
            return Tuning(estimated=estimated)

    result = solve(Bounded(), engine, evaluations=5000)
    assert (result.objective, result.status, result.stopped) == (0, "optimal", stopped)


@pytest.mark.parametrize(("kind", "tried"), [(list, 500), (iter, 40)])
def test_starts_from_a_generator_leave_most_of_the_budget_to_the_search(kind, tried):
    loaded = []

    class Started(Sorting):
        def starts(self):
            return kind([np.arange(9)[::-1]] * 500)

        def load(self, solution):
            loaded.append(solution.tolist() == list(range(8, -1, -1)))
            self.solution = solution.copy()

    solve(Started(), "sa", evaluations=100)
    assert sum(loaded) == pytest.approx(tried, abs=2)
