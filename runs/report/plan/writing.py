"""Putting plan.html together: the data, the styles and the scripts, in one file."""

import base64
import hashlib
import html
import json
import os
from pathlib import Path, PureWindowsPath
from string import Template
from typing import Any

from metaheur.errors import InputError
from metaheur.protocol import Assessment
from metaheur.result import Result, to_json
from metaheur.storage import write_text
from problems.analysis.curve import Curve, Point
from problems.analysis.limits import with_limit
from problems.backup.problem import Backup
from problems.base import NetworkProblem
from problems.files.keys import TOPOHUB
from problems.protection.problem import Protection
from problems.topology.model.instance import TopologyInstance
from runs.report.plan.backup import BackupPlan
from runs.report.plan.drawing import map_data
from runs.report.plan.other import OtherPlan
from runs.report.plan.protection import ProtectionPlan
from runs.report.plan.topology import TopologyPlan
from runs.report.plan.words import Data, count, number
from runs.terminal import plain

_PAGE = Path(__file__).with_name("page")
_SCRIPTS = "text geometry viewport names map hazards gestures effects whatif tables curve main"
"""They share one scope, in this order."""
_MOST_POINTS = 101
"""The stops of a curve's slider. Each holds a whole design, so more only make the file heavy."""
_UNITS = {"protection": " Gbit lost a year", "backup": " units"}
_ZOO = "Internet Topology Zoo (Knight, Nguyen, Falkner, Bowden and Roughan), CC BY 4.0"

Plan = TopologyPlan | ProtectionPlan | BackupPlan | OtherPlan


def write_plan(
    problem: NetworkProblem,
    result: Assessment | Curve,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
) -> Path:
    """Write a design, or a curve of designs, as one web page that needs no network access.

    The page says what to build, what it costs, the downtime before and after, and how far to trust
    that. It has a map on which to fail links and sites, the likeliest ways to fail, and the bill.

    Parameters
    ----------
    problem : Reliability, Diameter, Protection or Backup
        The problem that was solved.
    result : Result, Assessment or Curve
        What `solve`, `problem.evaluate` or `solve_curve` returned, or `Result.load` read.
    path : str or path
        The file to write or replace, such as "plan.html". Its folder is made if need be.
    title : str, optional
        The page's heading; by default the network's name.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        If the result is not one of this problem, or no point of the curve has a design.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file in it, such as {path / 'plan.html'}.")
    page = _page(plan_data(problem, result, title))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, page)
    return path


def plan_data(problem: NetworkProblem, result: Assessment | Curve, title: str | None) -> Data:
    """Everything that the page shows, fit for JSON."""
    _check(problem, result)
    plan, network = _plan_for(problem), problem.network
    name = PureWindowsPath(network.name)  # either kind of slash; the folders stay private
    data: Data = {
        "title": title or name.stem,
        "source": _source(network.name, name.name),
        "subtitle": f"{problem.name.capitalize()} plan \N{MIDDLE DOT} "
        + count(len(network.nodes), "site"),
        "map": map_data(network, problem.hazards),
        "model": plan.model(),
    }
    if isinstance(result, Curve):
        return data | _curve(plan, result)
    return data | {"views": [_view(plan, problem, result)], "first": 0, "curve": None}


def _source(name: str, file: str) -> str:
    if not name.lower().startswith(TOPOHUB):
        return f"The network is {file}."
    credit = f": {_ZOO}" if "topozoo" in name.lower() else ""
    return f"The network is {name[len(TOPOHUB) :]}, from TopoHub{credit}."


def _check(problem: Any, result: Any) -> None:
    if not isinstance(problem, NetworkProblem) or not isinstance(result, Assessment | Curve):
        raise InputError(
            "write_plan takes a network problem and then its result or curve: "
            'write write_plan(problem, solve(problem), "plan.html").'
        )
    if isinstance(result, Curve):
        if not result.solved():
            raise InputError(
                f"No point of the curve has a design; give looser {result.limit_name}s."
            )
        if (result.problem.name, result.problem.network) != (problem.name, problem.network):
            raise InputError("The curve is of another problem; give curve.problem with it.")
    elif isinstance(result, Result) and result.problem != problem.name:
        raise InputError(
            f"The result is of a {result.problem} problem, and this is a {problem.name} one; "
            "give the problem that was solved."
        )
    else:
        problem.strokes(result.design)  # refuses a design that does not fit


def _plan_for(problem: NetworkProblem) -> Plan:
    if isinstance(problem, TopologyInstance):
        return TopologyPlan(problem)
    if isinstance(problem, Protection):
        return ProtectionPlan(problem)
    return BackupPlan(problem) if isinstance(problem, Backup) else OtherPlan(problem)


def _view(plan: Plan, problem: NetworkProblem, found: Assessment) -> Data:
    summary = problem.summarise(found)
    facts = list(summary.facts)
    if isinstance(found, Result):
        effort = f"{found.evaluations:,} evaluations in {found.seconds:.1f} s"
        facts.append(("Search", f"{found.engine}, seed {found.seed}: {effort}"))
    return {"facts": facts, "notes": list(summary.notes)} | plan.view(problem, found)


def _curve(plan: Plan, curve: Curve) -> Data:
    points = sorted({point.limit: point for point in curve.points}.values(), key=lambda p: p.limit)
    knee = curve.knee.limit if curve.knee else None
    if len(points) > _MOST_POINTS:
        kept = {round(i * (len(points) - 1) / (_MOST_POINTS - 1)) for i in range(_MOST_POINTS)}
        points = [point for i, point in enumerate(points) if i in kept or point.limit == knee]
    name, is_downtime = curve.limit_name, isinstance(plan, TopologyPlan)
    solved = [point.limit for point in points if point.result]
    own = getattr(curve.problem, "budget", None)
    first = next(x for x in (own, knee, solved[-1 if name == "budget" else 0]) if x in solved)
    return {
        "views": [_point_view(plan, curve, point) for point in points],
        "first": [point.limit for point in points].index(first),
        "curve": {
            "limit": name.capitalize() + (" (km)" if plan.unit else ""),
            "objective": "Downtime a year" if is_downtime else curve.objective_label,
            "format": "downtime" if is_downtime else "number",
            "unit": _UNITS.get(curve.problem.name, " a year" * is_downtime),
            "logarithmic": curve.logarithmic,
            "points": [
                {
                    "limit": point.limit,
                    "label": f"{name.capitalize()} {number(point.limit)}{plan.unit}",
                    "value": point.result and point.result.objective,
                    "cost": point.result.cost if point.result and name == "budget" else None,
                    "proved": bool(point.result and point.result.status == "optimal"),
                    "knee": point.limit == knee,
                }
                for point in points
            ],
        },
    }


def _point_view(plan: Plan, curve: Curve, point: Point) -> Data:
    if point.result:
        return _view(plan, with_limit(curve.problem, point.limit), point.result)
    limit = (
        f"{'a budget' if curve.limit_name == 'budget' else 'an epsilon'} of {number(point.limit)}"
    )
    verdict = "There is no design" if point.status == "infeasible" else "No design was found"
    return {
        "headline": f"{verdict} for {limit}{plan.unit}.",
        "cards": [{"label": "Why", "value": "No design", "note": point.error}],
        "roles": plan.bare_roles(),
        "legend": {"existing": "Existing", "plain": "Link", "rejected": "Candidate"},
    }


def _page(data: Data) -> str:
    data = _printable(json.loads(to_json(data)))
    view = data["views"][data["first"]]
    script = "\n".join(['"use strict";', *(_read(f"{name}.js") for name in _SCRIPTS.split())])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return Template(_read("plan.html")).substitute(
        digest=digest,
        style=_read("plan.css"),
        script=script,
        # With no "<" in it, no name can end the element or open a comment.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        title=html.escape(data["title"]),
        subtitle=html.escape(data["subtitle"]),
        source=html.escape(data["source"]),
        headline=html.escape(view["headline"]),
        cards="".join(
            f"<p>{html.escape('{label}: {value}. {note}'.format(**card))}</p>"
            for card in view["cards"]
        ),
    )


def _printable(value: Any) -> Any:
    """The data with control codes spelled out, so that no name can reorder a line."""
    if isinstance(value, str):
        return plain(value)
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    return [_printable(item) for item in value] if isinstance(value, list) else value


def _read(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")
