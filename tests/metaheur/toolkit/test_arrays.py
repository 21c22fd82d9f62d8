import itertools
import math
import pickle

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metaheur import (
    BitProblem,
    Engine,
    InfeasibleError,
    InputError,
    IntegerProblem,
    ObjectiveWarning,
    PermutationProblem,
    Result,
    Run,
    Walker,
    check_problem,
    loops,
    solve,
)
from metaheur.walking import driver

ENGINES = ["auto", "ga", "grasp", "tabu", "sa"]


def quadratic(seed, size, most_ones):
    matrix = np.random.default_rng(seed).integers(-9, 10, (size, size))
    return lambda bits: bits @ matrix @ bits if bits.sum() <= most_ones else math.inf


def least(function, size):
    return min(function(np.array(bits)) for bits in itertools.product((0, 1), repeat=size))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("most_ones", [4, 13])
def test_every_engine_reaches_the_enumerated_optimum(engine, most_ones):
    function = quadratic(3, 13, most_ones)
    best = least(function, 13)
    result = solve(BitProblem(function, 13), engine, evaluations=20_000, target=best)
    assert result.objective == best == function(np.array(result.design["bits"]))


@settings(max_examples=20)
@given(seed=st.integers(0, 99), size=st.integers(1, 12), most_ones=st.integers(1, 12))
def test_it_keeps_the_protocol(seed, size, most_ones):
    check_problem(BitProblem(quadratic(seed, size, most_ones), size), seed=seed, moves=30)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("allowed", [range(3), range(98, 101), [20]], ids=["few", "many", "exact"])
def test_it_finds_allowed_bits_where_they_are_rare(engine, allowed):
    weights = np.arange(100) - 50

    def function(bits):
        return weights @ bits if bits.sum() in allowed else math.inf

    result = solve(BitProblem(function, 100), engine, evaluations=4000)
    assert sum(result.design["bits"]) in allowed


def test_a_function_that_changes_its_argument_is_told_and_does_no_harm():
    def function(bits):
        total = bits.sum()
        bits[:] = 1
        return total

    with pytest.warns(ObjectiveWarning, match="changed its argument"):
        assert solve(BitProblem(function, 9), "sa", evaluations=1000).design == {"bits": [0] * 9}


def test_a_start_is_never_lost():
    needle = [1, 0] * 15
    problem = BitProblem(lambda bits: float(bits.tolist() != needle), 30)
    assert solve(problem, "ga", evaluations=300, start={"bits": needle}).objective == 0


@pytest.mark.parametrize("engine", ENGINES)
def test_nothing_allowed_is_infeasible(engine):
    with pytest.raises(InfeasibleError):
        solve(BitProblem(lambda bits: math.inf, 5), engine, evaluations=300)


@pytest.mark.parametrize("answer", [None, math.nan, -math.inf, [1, 2]])
def test_an_answer_that_is_no_objective_is_named(answer):
    with pytest.raises(InputError, match="The objective returned"):
        solve(BitProblem(lambda bits: answer, 3), evaluations=10)


@pytest.mark.parametrize("design", [{}, {"bits": [0, 1]}, {"bits": [0, 1, 2]}, {"bits": "010"}])
def test_a_design_that_does_not_fit_is_refused(design):
    with pytest.raises(InputError, match="3 zeros and ones"):
        BitProblem(sum, 3).encode(design)


@pytest.mark.parametrize("arguments", [(5, sum), (sum, 0)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match="give a"):
        BitProblem(*arguments)


def small_problem(kind, seed, *, maximize=False, **options):
    """A constrained problem, and all its feasible arrays."""
    rng = np.random.default_rng(seed)
    matrix, weights = rng.integers(-9, 10, (6, 6)), rng.integers(1, 9, 6)
    lower, upper = np.array([-2, 0, 0, 5, 3, 1]), np.array([1, 1, 9, 7, 3, 4])
    make, shape, arrays = {
        "bits": (BitProblem, [6], itertools.product((0, 1), repeat=6)),
        "integers": (
            IntegerProblem,
            [lower, upper],
            itertools.product(*map(range, lower, upper + 1)),
        ),
        "permutation": (PermutationProblem, [6], itertools.permutations(range(6))),
    }[kind]
    arrays = np.array(list(arrays))
    limit = np.quantile(arrays @ weights, 0.3)

    def objective(x):
        return ((x @ matrix) * x).sum(axis=-1)

    problem = make(
        objective, *shape, maximize, lambda x: np.maximum(x @ weights - limit, 0), **options
    )
    return problem, arrays[arrays @ weights <= limit]


KINDS = ["bits", "integers", "permutation"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("maximize", "batch"), [(False, False), (True, False), (True, True)])
def test_the_constrained_optimum_comes_back_in_the_users_sign(engine, kind, maximize, batch):
    problem, feasible = small_problem(kind, 5, maximize=maximize, batch=batch)
    best = (max if maximize else min)(problem.objective(feasible))
    result = solve(problem, engine, evaluations=5000, target=best)
    assert (result.objective, result.stopped, result.trace[-1][2]) == (best, "target", best)
    assert result.solution.tolist() in feasible.tolist()
    assert problem.objective(result.solution) == best
    assert Result.from_dict(result.to_dict()) == result


@settings(max_examples=20)
@given(kind=st.sampled_from(KINDS), seed=st.integers(0, 99))
def test_constrained_problems_keep_the_protocol(kind, seed):
    check_problem(small_problem(kind, seed, maximize=seed % 2 == 0)[0], seed=seed, moves=60)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize("evaluations", [1, 3, 50, 1500])
def test_no_array_is_paid_for_twice_and_the_budget_holds(engine, batch, evaluations):
    calls, places = [], np.arange(12) ** 2

    def objective(x):
        calls.append(x.reshape(-1, 12).tolist())
        return np.abs(np.diff(places[x])).sum(axis=-1)

    result = solve(PermutationProblem(objective, 12, batch=batch), engine, evaluations=evaluations)
    *searched, rescored = (tuple(x) for call in calls for x in call)
    assert len(set(searched)) == len(searched) <= result.evaluations == evaluations
    assert all(sorted(x) == list(range(12)) for x in searched)
    assert rescored == tuple(result.solution)
    if batch and evaluations > 1000:
        assert len(calls) < len(searched) / 3


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(st.integers(-(2**40), 2**40), st.sampled_from([0, 1, 2, 9, 2**35])),
        min_size=1,
        max_size=5,
    )
)
def test_integers_stay_within_any_bounds(bounds):
    lower, spans = np.array(bounds).T

    def objective(x):
        assert (lower <= x).all() and (x <= lower + spans).all()
        return (x - lower).sum()

    for engine in ("ga", "grasp"):
        solve(IntegerProblem(objective, lower, lower + spans), engine, evaluations=150)


@pytest.mark.parametrize("engine", ENGINES)
def test_wide_ranges_are_searched_finely(engine):
    goal = np.array([123_456, -7, 900_001])
    problem = IntegerProblem(lambda x: np.abs(x - goal).sum(), -(10**6), [10**6] * 3)
    assert solve(problem, engine, evaluations=6000, target=20).objective <= 20


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("engine", ENGINES)
def test_the_shortest_permutations_work(size, engine):
    problem = PermutationProblem(lambda x: x @ np.arange(size), size)
    assert solve(problem, engine, evaluations=60).solution.tolist() == list(range(size))[::-1]


def test_a_tour_of_points_on_a_circle_follows_the_circle():
    points = np.exp(2j * np.pi * np.random.default_rng(0).permutation(40) / 40)
    problem = PermutationProblem(lambda x: np.abs(points[x] - points[np.roll(x, 1)]).sum(), 40)
    assert solve(problem, evaluations=6000).objective == pytest.approx(80 * np.sin(np.pi / 40))


@numba.njit
def waves(x):
    if x.sum() == 1000:
        raise ValueError("too many")
    return np.sum(x[1:] != x[:-1]) + 0.25 * x[0]


def test_a_jitted_objective_gives_the_same_run_without_python(monkeypatch):
    plain = solve(IntegerProblem(waves.py_func, 0, [3] * 20, True), "ga", evaluations=500)
    asked = []
    problem = IntegerProblem(waves, 0, [3] * 20, True)
    kind = type(problem.functions())
    ask = kind.ask
    monkeypatch.setattr(kind, "ask", lambda *given: asked.append(1) or ask(*given))
    jitted = solve(problem, "ga", evaluations=500)
    assert (jitted.design, jitted.details) == (plain.design, plain.details)
    assert len(asked) == 1  # the winner's final score
    with pytest.raises(InputError, match=r"failed on the array \[1000\]. ValueError: too many"):
        solve(IntegerProblem(waves, [999], [1001], True), evaluations=50)


def test_an_exception_is_explained_and_can_still_be_caught_by_its_class():
    class Enough(Exception):
        pass

    def objective(x):
        raise Enough("no licence")

    with pytest.raises(
        Enough, match=r"objective failed on the array .*Enough: no licence"
    ) as caught:
        solve(BitProblem(objective, 3), evaluations=10)
    assert isinstance(caught.value, InputError)
    assert "no licence" in str(pickle.loads(pickle.dumps(caught.value)))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (BitProblem(sum, 3, violation=lambda x: math.nan), "violation returned nan"),
        (BitProblem(sum, 3, violation=lambda x: x[7]), "violation failed .* IndexError"),
        (BitProblem(lambda x: math.inf, 3, True), "or -math.inf for an array that is not"),
        (BitProblem(lambda x: (1, 2), 3), "call pareto_front"),
        (BitProblem(np.sum, 3, batch=True), "one number for each row"),
        (BitProblem(lambda x: x[:, 0] * math.nan, 3, batch=True), "objective returned nan"),
    ],
)
def test_a_faulty_function_is_named(problem, message):
    with pytest.raises(InputError, match=message):
        solve(problem, evaluations=20)


def noisy_ones(seed):
    rng = np.random.default_rng(seed)
    return lambda x: x.sum() + rng.normal(0, 2)


def test_noise_is_noticed_and_the_answer_is_not_the_lucky_draw():
    with pytest.warns(ObjectiveWarning, match="noisy.*repeats"):
        result = solve(BitProblem(noisy_ones(0), 20, True), evaluations=1000)
    assert result.objective == pytest.approx(result.solution.sum(), abs=1.2)  # 3 standard errors
    assert result.interval[0] < result.objective < result.interval[1] < result.trace[-1][2] - 2


def test_the_intervals_of_averaged_calls_cover_the_truth():
    problems = [BitProblem(noisy_ones(seed), 8, True, repeats=20) for seed in range(40)]
    results = [solve(problem, "tabu", evaluations=120) for problem in problems]
    assert sum(r.interval[0] <= r.solution.sum() <= r.interval[1] for r in results) >= 35
    with pytest.warns(ObjectiveWarning):
        single = [
            solve(BitProblem(noisy_ones(s), 8, True), "tabu", evaluations=120) for s in range(40)
        ]
    assert (
        np.mean([r.solution.sum() - s.solution.sum() for r, s in zip(results, single, strict=True)])
        > 0.5
    )


def test_a_start_may_be_a_bare_array():
    problem = PermutationProblem(lambda x: float(x.tolist() != [3, 1, 4, 0, 2, 6, 5]), 7)
    assert solve(problem, evaluations=5, start=np.array([3, 1, 4, 0, 2, 6, 5])).objective == 0
    with pytest.raises(InputError, match="0 to 6, each once"):
        solve(problem, start=[0] * 7)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        (0, 5, "how many entries"),
        ([0, 0], [1, 1, 1], "2 entries and upper has 3"),
        ([0, 4], [1, 3], r"lower\[1\] is 4"),
        ([0.5], [3], "whole numbers"),
        ([0], [math.inf], "whole numbers"),
        ([], [], "whole numbers"),
    ],
)
def test_bad_bounds_are_named(lower, upper, message):
    with pytest.raises(InputError, match=message):
        IntegerProblem(sum, lower, upper)


@pytest.mark.filterwarnings("error")
def test_a_users_engine_may_call_the_state_from_python():
    class Climb(Engine):
        name = "climb"

        def search(self, run):
            state = run.state
            state.construct(run.rng, 0.0)
            while run.going():
                move = state.propose(run.rng)
                run.count(1)
                if state.price(move, 0.0) < 0:
                    state.apply(move)
                run.offer(state.solution, state.objective())

    assert solve(BitProblem(sum, 10), Climb(), evaluations=500).objective == 0


@pytest.mark.parametrize("engine", ENGINES)
def test_a_slow_function_is_heard_between_calls_and_the_design_is_the_same(engine, monkeypatch):
    calls, between = [], []

    def objective(x):
        calls.append(1)
        return np.abs(np.diff(x)).sum() + x @ np.arange(12) % 7

    problem = PermutationProblem(objective, 12)
    usual = solve(problem, engine, evaluations=1500)
    monkeypatch.setattr(driver, "_SLICE_SECONDS", 1e-9)
    going = Run.going
    monkeypatch.setattr(Run, "going", lambda run: between.append(len(calls)) or going(run))
    sliced = solve(problem, engine, evaluations=1500)
    assert (sliced.design, sliced.details) == (usual.design, usual.details)
    assert max(np.diff(between)) <= (72 if engine == "tabu" else 4)  # a step of tabu is whole


@pytest.mark.parametrize("engine", ENGINES)
def test_a_violation_that_only_says_yes_or_no_still_leads_to_the_optimum(engine):
    problem = BitProblem(lambda x: x @ np.arange(30), 30, True, lambda x: x.sum() > 3)
    assert solve(problem, engine, evaluations=6000, target=84).objective == 29 + 28 + 27


def test_a_users_loop_over_a_toolkit_state_may_be_any_python():
    prices = []

    def descend(state, rng, record, count):
        for _ in range(count):
            move = state.propose(rng)
            prices.append({"change": state.price(move, 0.0)})
            if prices[-1]["change"] <= 0:
                state.apply(move)
                loops.keep(state, record)
        return count

    class Descent(Engine):
        name = "descent"

        def search(self, run):
            walker = Walker.of(run)
            record = walker.new_record(walker.begin())
            walker.drive(descend, record, math.inf)
            walker.finish(record)

    result = solve(BitProblem(lambda x: x.sum(), 12), Descent(), evaluations=300)
    assert (result.objective, result.evaluations, len(prices)) == (0, 300, 299)


def test_a_state_driven_by_hand_raises_the_objectives_own_error():
    rng = np.random.default_rng(0)
    with pytest.raises(KeyError, match="mine"):
        BitProblem(lambda x: {}["mine"], 3).new_search(rng).construct(rng, 0.0)
