"""The best design at each of several budgets, or at each epsilon for backup."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

from metaheur.errors import InfeasibleError, InputError, NotFoundError
from metaheur.protocol import Assessment, Design, Engine
from metaheur.result import FORMAT, Result
from metaheur.run import Callback, reaches
from metaheur.solving import solve
from problems.analysis.limits import amounts, default_limits, limit_name, with_limit
from problems.base import BUDGET_SLACK, NetworkProblem, Table
from problems.network import SECONDS_PER_YEAR
from problems.topology.summary import duration

SECONDS_EACH = 2.0
"""The search time of one point when no limit is given, so that a default curve is soon there."""
_LEAST_BEND = 0.05
"""How far below the chord a knee must lie, as a share of the curve's height. It keeps the steps of
a nearly straight curve from counting, and was chosen by eye."""
_TOPOLOGIES = ("reliability", "diameter")


@dataclass(frozen=True, kw_only=True)
class Point:
    """One point of a curve.

    Attributes
    ----------
    limit : float
        The budget, or the epsilon of a backup problem.
    result : Result or None
        The best design at that limit; None if there is none, or none was found.
    error : str or None
        Why there is no design.
    status : str
        That of the result. Without one it is "infeasible" if that is proved, else "not-found".
    """

    limit: float
    result: Result | None = None
    error: str | None = None
    _is_ruled_out: bool = False

    @property
    def status(self) -> str:
        """What is known of this point."""
        if self.result:
            return self.result.status
        return "infeasible" if self._is_ruled_out else "not-found"


@dataclass(frozen=True, kw_only=True, repr=False)
class Curve:
    """What `solve_curve` returns.

    Attributes
    ----------
    problem : NetworkProblem
        The problem whose limit was varied.
    points : sequence of Point
        In the order in which the limits were given.
    interrupted : bool
        Whether Ctrl-C or the callback ended the curve. The limits not reached have no point.
    """

    problem: NetworkProblem
    points: Sequence[Point]
    interrupted: bool = False

    def __repr__(self) -> str:
        return f"<Curve of {self.problem.name}: {len(self.points)} {self.limit_name}s>"

    @property
    def limit_name(self) -> str:
        """What varies: "budget" or "epsilon"."""
        return limit_name(self.problem)

    @property
    def objective_label(self) -> str:
        """The name of the points' objective, with its unit."""
        return with_limit(self.problem, self.points[0].limit).objective_label

    @property
    def logarithmic(self) -> tuple[bool, bool]:
        """Whether the limit and the objective are best read on a logarithmic scale."""
        values = [value for _, value in self.solved()]
        by_factors = self.problem.name in _TOPOLOGIES and min(values, default=0) > 0
        return self.limit_name == "epsilon", by_factors

    def solved(self) -> list[tuple[float, float]]:
        """The limit and objective of each point that has a design, from tight to loose."""
        return sorted({(p.limit, p.result.objective) for p in self.points if p.result})

    @cached_property
    def knee(self) -> Point | None:
        """The point after which more money buys much less; None if the curve does not bend.

        It lies furthest below the straight line from the first design to the last. Epsilons are
        spaced by their logarithms, and since capacity levels off as epsilon tightens too, their
        knee may lie on either side of that line.
        """
        solved = self.solved()
        if len(solved) < 3 or solved[0][1] <= solved[-1][1]:
            return None
        by_epsilon = self.limit_name == "epsilon"
        x = _unit_range([math.log(limit) if by_epsilon else limit for limit, _ in solved])
        y = _unit_range([value for _, value in solved])
        measure = abs if by_epsilon else float
        bend, index = max((measure(y[i] - x[i]), i) for i in range(len(solved)))
        if bend < _LEAST_BEND:
            return None
        return next(point for point in self.points if point.limit == solved[index][0])

    def table(self) -> Table:
        """One row a point, with the knee and the points without a design marked."""
        has_cost, has_downtime = self.limit_name == "budget", self.problem.name in _TOPOLOGIES
        is_sampled = any(point.result and point.result.interval for point in self.points)
        columns = [self.limit_name.capitalize(), *["Spent"] * has_cost, self.objective_label]
        columns += ["From", "To"] * is_sampled + ["Downtime a year"] * has_downtime
        rows: list[list[Any]] = []
        for point in self.points:
            found, mark = point.result, "knee" if point is self.knee else ""
            if found is None:
                rows.append([point.limit, *[None] * (len(columns) - 1), point.status, mark])
                continue
            cells: list[Any] = [point.limit, *[found.cost] * has_cost, found.objective]
            cells += (found.interval or (None, None)) if is_sampled else ()
            cells += [duration(found.objective * SECONDS_PER_YEAR)] * has_downtime
            rows.append([*cells, found.status, mark])
        title = f"The best design at each {self.limit_name}"
        return Table(title, (*columns, "Status", "Knee"), rows)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form: under `points`, each result with its `budget` or `epsilon`."""
        nothing = dict.fromkeys(("objective", "interval", "bound", "cost", "design"))
        points = [
            {self.limit_name: point.limit, "knee": point is self.knee}
            | (
                point.result.to_dict()
                if point.result
                else {"status": point.status, **nothing, "error": point.error}
            )
            for point in self.points
        ]
        return {
            "format": FORMAT,
            "problem": self.problem.name,
            "knee": self.knee and self.knee.limit,
            "interrupted": self.interrupted,
            "points": points,
        }


def solve_curve(
    problem: NetworkProblem,
    budgets: Iterable[float | str] | None = None,
    *,
    epsilons: Iterable[float] | None = None,
    engine: Engine | str = "auto",
    seed: int = 1,
    time_limit: float | None = None,
    evaluations: int | None = None,
    callback: Callback | None = None,
) -> Curve:
    """Find the best design at each budget, or at each epsilon of a backup problem.

    The limits are solved from the tightest to the loosest, each starting from the design before
    it. Neighbours then exchange designs, so the objective never rises as the limit loosens.

    Parameters
    ----------
    problem : Reliability, Diameter, Protection or Backup
        Its own budget, target or epsilon is set aside.
    budgets : iterable of float or str, optional
        Amounts, or shares such as "60%". By default about ten, from the cheapest design to the
        cost of everything useful.
    epsilons : iterable of float, optional
        For backup, in place of `budgets`. By default about ten, over three powers of ten.
    engine, seed, callback
        As for `metaheur.solve`. Ctrl-C or the callback ends the curve at the point in hand.
    time_limit : float, optional
        Seconds for each point; 2 if `evaluations` is not given either.
    evaluations : int, optional
        For each point. The same seed then gives the same curve.

    Returns
    -------
    Curve
        A point for each limit, in the order given. One without a design has no `result`.

    Raises
    ------
    InputError
        If a limit is out of range, or is of the kind that the problem does not have.
    InfeasibleError
        If a range is to be picked, and no budget could join the terminals.
    """
    name = limit_name(problem)
    given, other = (budgets, epsilons) if name == "budget" else (epsilons, budgets)
    if other is not None:
        wrong = "epsilon" if name == "budget" else "budget"
        raise InputError(f"A {problem.name} problem has no {wrong}; give {name}s (--{name}s LIST).")
    limits = default_limits(problem) if given is None else amounts(problem, given)
    options = search_options(seed, time_limit, evaluations, callback)
    points, interrupted = _search(problem, sorted(set(limits)), engine, options)
    for here, there in pairwise(reversed(range(len(points)))):
        points[there] = _with_bound(_better(problem, points[there], points[here]), points[here])
    for here, there in pairwise(range(len(points))):
        points[there] = _better(problem, points[there], points[here])
    by_limit = {point.limit: point for point in points}
    ordered = [replace(by_limit[limit]) for limit in limits if limit in by_limit]
    return Curve(problem=problem, points=ordered, interrupted=interrupted)


def search_options(
    seed: int, time_limit: float | None, evaluations: int | None, callback: Callback | None
) -> dict[str, Any]:
    """The arguments of `solve` for one of many runs."""
    if time_limit is None and evaluations is None:
        time_limit = SECONDS_EACH
    return {
        "seed": seed,
        "time_limit": time_limit,
        "evaluations": evaluations,
        "callback": callback,
    }


def _search(
    problem: NetworkProblem, limits: list[float], engine: Engine | str, options: dict[str, Any]
) -> tuple[list[Point], bool]:
    """A point for each rising limit, and whether the user stopped them short."""
    points: list[Point] = []
    last = None
    for limit in limits:
        try:
            limited = with_limit(problem, limit)
            last = solve(limited, engine, start=_start(limited, last), **options)
        except InfeasibleError as error:
            is_proved = not isinstance(error, NotFoundError)
            points.append(Point(limit=limit, error=str(error), _is_ruled_out=is_proved))
            continue
        except KeyboardInterrupt:
            if last is None:
                raise
            return points, True
        points.append(Point(limit=limit, result=last))
        if last.stopped in ("interrupt", "callback"):
            return points, True
    return points, False


def _start(problem: NetworkProblem, last: Result | None) -> Design | None:
    if last is None:
        return None
    try:
        problem.encode(last.design)
    except InputError:  # backup's search holds shorter routes at some epsilons than at others
        return None
    return last.design


def _better(problem: NetworkProblem, point: Point, neighbour: Point) -> Point:
    """The point, with its neighbour's design if that meets its limit and is better."""
    offered, own = neighbour.result, point.result
    found = offered and _under(problem, point.limit, offered)
    if not offered or not found or (own and own.objective <= found.objective):
        return point
    kept = own or replace(offered, bound=None, seconds=0.0, evaluations=0, trace=[])
    details = found.details | {f"from_{limit_name(problem)}": neighbour.limit}
    scored = {field.name: getattr(found, field.name) for field in fields(Assessment)}
    result = replace(replace(kept, **scored), details=details, proved=None)
    return Point(limit=point.limit, result=_judged(result, result.bound))


def _under(problem: NetworkProblem, limit: float, result: Result) -> Assessment | None:
    """The value of a design at another limit; None if it breaks that limit."""
    if limit_name(problem) == "epsilon":
        try:
            return with_limit(problem, limit).evaluate({"routes": result.design["routes"]})
        except InfeasibleError:
            return None
    if (result.cost or 0.0) > limit * BUDGET_SLACK:
        return None
    stated = {"budget": limit} if "budget" in result.details else {}
    return replace(result, details=result.details | stated)


def _with_bound(point: Point, looser: Point) -> Point:
    """What no design reaches under a looser limit, none reaches under this one."""
    bound = looser.result and looser.result.bound
    if not point.result or not bound or bound <= (point.result.bound or 0.0):
        return point
    return replace(point, result=_judged(point.result, bound))


def _judged(result: Result, bound: float | None) -> Result:
    if bound is not None and result.interval is None and reaches(result.objective, bound):
        return replace(result, status="optimal", bound=result.objective)
    return replace(result, status="feasible", bound=bound)


def _unit_range(values: Sequence[float]) -> list[float]:
    """Values scaled so that the first is 0 and the last is 1."""
    return [(value - values[0]) / (values[-1] - values[0]) for value in values]
