"""The commands that only protection has: risk curves, budget schedules and fault trees."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from metaheur.errors import InputError, check_number
from metaheur.storage import write_text
from runs.commands.shared.flags import NetworkArgument, ProblemArgument, open_problem, problem_flags
from runs.commands.shared.options import AsJson, EngineName, Evaluations, Seed
from runs.commands.shared.progress import Watcher
from runs.commands.shared.saving import prepare_folder, save_table
from runs.terminal import cell_text, note, print_json, say, show_table

if TYPE_CHECKING:
    from problems.analysis.investment import CostBenefit, Period, RiskCurve
    from problems.protection.problem import Protection

_FORMAT = 1
_MAX_BUDGETS = 10_000
_INTERRUPTED = 130

SecondsEach = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="For each budget. With no limit at all: 2."),
]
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
    from problems.analysis import investment

    amounts = parse_budgets(budgets)
    if price is not None:
        check_number("--price", price, 0)
    variants = [keys | {"scheme": scheme} for scheme in ("link", "path")] if both else [keys]
    limits: dict[str, Any] = {"seed": seed, "time_limit": time_limit, "evaluations": evaluations}
    curves, interrupted = [], False
    with Watcher() as watch:
        opened = [_open(problem, network, variant) for variant in variants]
        if out is not None:
            prepare_folder(out)
        for each in opened:
            curves.append(
                investment.risk_curve(each, amounts, engine=engine, callback=watch, **limits)
            )
            if interrupted := curves[-1].results[-1].stopped == "interrupt":
                break
    record = {"format": _FORMAT, "curves": [_curve_record(curve, price) for curve in curves]}
    if as_json:
        print_json(record)
    else:
        for curve in curves:
            show_table(curve.table(price))
            if price is not None:
                say(_verdict(curve.cost_benefit(price)))
    if out is not None:
        _save_curves(out, curves, price, record)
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
        _save_json(out / "schedule.json", record)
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


def parse_budgets(text: str) -> list[str]:
    """Spell out a list such as `0:150:2.5` or `10,20,50%`."""
    budgets = []
    for part in text.split(","):
        budgets += _range(part) if ":" in part else [part.strip()]
    return budgets


def _range(text: str) -> list[str]:
    words = [word.strip() for word in text.split(":")]
    unit = "%" * ("%" in text)
    try:
        first, last, step = (float(word.removesuffix("%")) for word in words)
    except ValueError:
        first = last = step = math.nan
    mixed = any(word != "0" and not word.endswith(unit) for word in words)
    if mixed or not (0 <= first <= last < math.inf and 0 < step < math.inf):
        raise InputError(
            f"--budgets has {text!r}; give a rising FROM:TO:STEP, as 0:150:2.5 or 0%:100%:5%."
        )
    steps = (last - first) / step + 1e-9
    if steps >= _MAX_BUDGETS:
        raise InputError(f"--budgets {text} has over {_MAX_BUDGETS:,} budgets; take longer steps.")
    return [f"{first + number * step:.15g}{unit}" for number in range(int(steps) + 1)]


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


def _save_curves(out: Path, curves: list["RiskCurve"], price: float | None, record: Any) -> None:
    from problems.base import Table
    from runs.plots.protection import curve_figure
    from runs.plots.style import save_plot

    _save_json(out / "curve.json", record)
    rows = [(curve.scheme, *cells) for curve in curves for cells in curve.table(price).rows]
    columns = ("Scheme", *curves[0].table(price).columns)
    save_table(Table("Risk curve", columns, rows), out / "curve.csv")
    save_plot(curve_figure(*curves, price=price), out / "curve.png")
    note(f"Saved curve.csv, curve.png and curve.json in {out}.")


def _save_json(path: Path, record: Any) -> None:
    from metaheur.result import to_json

    write_text(path, to_json(record, indent=1) + "\n")
