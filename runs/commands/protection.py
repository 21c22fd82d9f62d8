"""The commands that only protection has: risk curves, budget schedules and fault trees."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from metaheur.errors import InputError, check_number
from runs.commands.shared.flags import NetworkArgument, ProblemArgument, open_problem, problem_flags
from runs.commands.shared.options import AsJson, EngineName, Evaluations, SecondsEach, Seed
from runs.commands.shared.progress import Watcher
from runs.commands.shared.saving import prepare_folder, save_json, save_table
from runs.commands.shared.values import parse_budgets
from runs.terminal import cell_text, note, print_json, say, show_table

if TYPE_CHECKING:
    from problems.analysis.curve import Curve
    from problems.analysis.investment import CostBenefit, Period, RiskCurve
    from problems.protection.problem import Protection

_FORMAT = 1
_INTERRUPTED = 130

Folder = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Save the tables, designs and any plot here.")
]


@problem_flags("protection")
def risk_curve(
    problem: ProblemArgument,
    network: NetworkArgument = None,
    budgets: Annotated[
        str,
        Option(metavar="LIST", help="FROM:TO:STEP or a list with commas, as amounts or percents."),
    ] = "0%:100%:5%",
    price: Annotated[
        float | None,
        Option(help="What losing one Gbit a year costs, in the budget's units: adds the benefits."),
    ] = None,
    both: Annotated[bool, Option("--both", help="Compare link and path protection.")] = False,
    engine: EngineName = "auto",
    seed: Seed = 1,
    time_limit: SecondsEach = None,
    evaluations: Evaluations = None,
    out: Folder = None,
    as_json: AsJson = False,
    **keys: Any,
) -> None:
    """Protection: the loss of traffic over a range of budgets, and which budgets pay."""
    from problems.analysis.curve import solve_curve
    from problems.analysis.investment import as_risk_curve

    amounts = parse_budgets(budgets)
    if price is not None:
        check_number("--price", price, 0)
    variants = [keys | {"scheme": scheme} for scheme in ("link", "path")] if both else [keys]
    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "evaluations": evaluations}
    solved, interrupted = [], False
    with Watcher() as watch:
        opened = [_open(problem, network, variant) for variant in variants]
        if out is not None:
            prepare_folder(out)
        for each in opened:
            solved.append(solve_curve(each, amounts, engine=engine, callback=watch, **limits))
            if interrupted := solved[-1].interrupted:
                break
    curves = list(map(as_risk_curve, solved))
    record = {"format": _FORMAT, "curves": [_curve_record(curve, price) for curve in curves]}
    if as_json:
        print_json(record)
    else:
        for curve in curves:
            show_table(curve.table(price))
            if price is not None:
                say(_verdict(curve.cost_benefit(price)))
    if out is not None:
        _save_curves(out, solved, price, record)
    elif not as_json:
        note("Add --out DIR for the plot, the table as CSV and the designs.")
    if interrupted:
        note("Interrupted: the curve stops at the budget in hand.")
        raise Exit(_INTERRUPTED)


@problem_flags("protection")
def schedule(
    problem: ProblemArgument,
    network: NetworkArgument = None,
    budgets: Annotated[
        str | None,
        Option(metavar="LIST", help="Your own budgets in order, with commas, in place of those."),
    ] = None,
    engine: EngineName = "auto",
    seed: Seed = 1,
    time_limit: SecondsEach = None,
    evaluations: Evaluations = None,
    out: Folder = None,
    as_json: AsJson = False,
    **keys: Any,
) -> None:
    """Protection: spend the budget at once, half-yearly or quarterly, carrying the rest forward."""
    from problems.analysis import investment

    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "evaluations": evaluations}
    with Watcher() as watch:
        opened = _open(problem, network, keys)
        plans: dict[str, Any] = (
            investment.even_schedules(opened)
            if budgets is None
            else {"Given": parse_budgets(budgets)}
        )
        if out is not None:
            prepare_folder(out)
        schedules = {
            name: investment.invest(opened, plan, engine=engine, callback=watch, **limits)
            for name, plan in plans.items()
        }
    spending, losses = investment.spending_table(schedules), investment.schedule_table(schedules)
    periods = {name: list(map(_period_record, made)) for name, made in schedules.items()}
    record = {"format": _FORMAT, "schedules": periods}
    if as_json:
        print_json(record)
    else:
        show_table(spending)
        show_table(losses)
    if out is not None:
        save_json(out / "schedule.json", record)
        save_table(losses, out / "schedule.csv")
        save_table(spending, out / "investments.csv")
        note(f"Saved schedule.csv, investments.csv and schedule.json in {out}.")


@problem_flags("protection")
def fault_tree(
    problem: ProblemArgument,
    lightpath: Annotated[str, Option(metavar="ID", help="The demand's id, such as D7.")],
    network: NetworkArgument = None,
    design: Annotated[
        Path | None,
        Option(metavar="RESULT.json", help="The backups to assume; by default those in place."),
    ] = None,
    dot: Annotated[bool, Option("--dot", help="Print Graphviz DOT in place of text.")] = False,
    **keys: Any,
) -> None:
    """Protection: the cable cuts that bring one lightpath down, as AND and OR gates."""
    from metaheur.result import read_design

    with Watcher():
        backups = None if design is None else read_design(design)
        tree = _open(problem, network, keys).fault_tree(lightpath, backups)
    say(tree.dot().rstrip() if dot else tree.text())


COMMANDS = (risk_curve, schedule, fault_tree)


def _open(problem: Any, network: Any, keys: dict[str, Any]) -> "Protection":
    from problems.protection.problem import Protection

    opened = open_problem(problem, network, keys)
    if not isinstance(opened, Protection):
        raise InputError(f"{problem}: this is a {opened.name} problem; give a protection one.")
    return opened


def _verdict(analysis: "CostBenefit") -> str:
    if not analysis.paying:
        return "At this price, none of these budgets pays for itself."
    ranges = " and ".join(
        cell_text(low) if low == high else f"{cell_text(low)} to {cell_text(high)}"
        for low, high in analysis.paying
    )
    best, benefit = cell_text(analysis.best_budget), cell_text(analysis.best_benefit)
    return f"The best budget is {best}, with a benefit of {benefit}. Budgets that pay: {ranges}."


def _curve_record(curve: "RiskCurve", price: float | None) -> dict[str, Any]:
    kept = ("status", "objective", "bound", "cost", "design")
    return {
        "scheme": curve.scheme,
        "baseline": curve.baseline,
        "points": [
            {"budget": budget} | {name: getattr(result, name) for name in kept}
            for budget, result in zip(curve.budgets, curve.results, strict=True)
        ],
        "cost_benefit": None if price is None else asdict(curve.cost_benefit(price)),
    }


def _period_record(period: "Period") -> dict[str, Any]:
    result = {name: getattr(period.result, name) for name in ("status", "objective", "cost")}
    money = {"available": period.available, "carried": period.carried}
    return money | result | {"design": period.result.design}


def _save_curves(out: Path, solved: list["Curve"], price: float | None, record: Any) -> None:
    from problems.analysis.investment import as_risk_curve
    from problems.base import Table
    from runs.plots.protection import curve_figure
    from runs.plots.style import save_plot
    from runs.report.plan.writing import write_plan

    curves = list(map(as_risk_curve, solved))
    save_json(out / "curve.json", record)
    rows = [(curve.scheme, *cells) for curve in curves for cells in curve.table(price).rows]
    columns = ("Scheme", *curves[0].table(price).columns)
    save_table(Table("Risk curve", columns, rows), out / "curve.csv")
    save_plot(curve_figure(*curves, price=price), out / "curve.png")
    plans = [f"plan-{curve.scheme}.html" for curve in curves] if curves[1:] else ["plan.html"]
    for curve, name in zip(solved, plans, strict=True):
        write_plan(curve.problem, curve, out / name)
    note(f"Saved {', '.join(plans)}, curve.csv, curve.png and curve.json in {out}.")
