"""`write_report`: a sweep's tables, figures and verdicts, on one page and as files."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from metaheur.errors import InfeasibleError, InputError
from metaheur.storage import write_text
from problems.base import Table
from problems.inputs.messages import counted
from runs.comparison import tables
from runs.comparison.results import Results, load_results
from runs.comparison.statistics import LEVEL, MANY_SETTINGS, Duel, Ranking, duels, ranking
from runs.plots.style import FORMATS
from runs.report import page
from runs.report.study import gallery
from runs.report.study.exporting import Exports

_MOST_SENTENCES = 6
"""Pairs of engines, past which a sentence for each would bury the verdict."""
_MOST_TESTS = 3000
"""Tests of single settings. Nobody would read more, and they slow the report."""
_FEWEST_PAIRS = 6
"""With fewer, no test can be significant."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """A written report, with its findings."""

    path: Path
    verdicts: list[str]
    warnings: list[str]
    tables: dict[str, Table] = field(repr=False)
    """By the name of their files."""


def write_report(
    folder: str | os.PathLike[str], *, target_gap: float = 0.0, formats: Sequence[str] = ()
) -> Report:
    """Write report.html, `tables/` and `figures/` into a sweep's folder.

    Parameters
    ----------
    folder : str or path
        Where the sweep was stored.
    target_gap : float, default 0
        A run succeeds if it comes within this share (0.01 for 1%) of the optimum or the best found.
    formats : sequence of {"png", "pdf"}
        Further formats for the figures, which are always saved as SVG.

    Returns
    -------
    Report
        The page's `path`, with its `verdicts`, `warnings` and `tables`.

    Raises
    ------
    InputError
        If the folder holds no sweep, or a format is unknown.
    InfeasibleError
        If no run has found a design yet.
    """
    formats = [formats] if isinstance(formats, str) else formats
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"Figures cannot be saved as {unknown[0]!r}; give png, svg or pdf.")
    results = load_results(folder, target_gap=target_gap)
    if not any(contest.best for contest in results.contests):
        raise InfeasibleError(
            f"{results.folder}: no run has found a design yet. Finish the sweep, or read the error "
            "column of results.csv."
        )
    tests, ranks = duels(results.contested()), ranking(results.contested())
    report = Report(
        path=results.folder / "report.html",
        verdicts=_verdicts(tests, ranks),
        warnings=list(_warnings(results)),
        tables={name: t for name, t in _tables(results, tests, ranks).items() if t.rows},
    )
    exports = Exports(results.folder, formats)
    opening = [page.paragraph(" ".join(t.split())) for t in results.description.split("\n\n") if t]
    opening.append(page.paragraph(_size(results), "aside"))
    opening += [page.paragraph(warning, "warning") for warning in report.warnings]
    write_text(
        report.path, page.document(results.title, opening, _sections(results, report, exports))
    )
    exports.finish()
    return report


def _tables(results: Results, tests: list[Duel], ranks: Ranking | None) -> dict[str, Table]:
    made = {
        "published": tables.published_table(results),
        "published-gaps": tables.published_gap_table(results),
        "dependence": tables.dependence_table(results),
        "engines": tables.engine_table(results.contested(), ranks),
        "counts": tables.count_table(results),
        "tests": tables.duel_table("Paired tests", {"": tests}),
        "settings": tables.setting_table(results),
        "failures": tables.failure_table(results),
    }
    titles = {"gap": "Mean gap (%)", "objective": "Mean objective", "seconds": "Mean seconds"}
    results = results.contested()
    for measure in _measures(results):
        made[f"mean-{measure}"] = tables.mean_table(results, measure, titles[measure])
    splits = {"problem": results.parts(), "setting": results.split(lambda contest: contest.label)}
    if len(splits["setting"]) == len(splits["problem"]):
        del splits["setting"]
    for kind, parts in splits.items():
        pairs = len(results.seeds) * max(len(part.contests) for part in parts.values())
        if len(parts) > 1 and pairs >= _FEWEST_PAIRS and len(parts) * len(tests) <= _MOST_TESTS:
            each = {name: duels(part) for name, part in parts.items()}
            made[f"tests-by-{kind}"] = tables.duel_table(f"Paired tests on each {kind}", each)
    if "tests-by-problem" in made:
        rankings = {name: ranking(part) for name, part in splits["problem"].items()}
        made["ranks"] = tables.rank_table(results, rankings)
    return made


def _measures(results: Results) -> list[str]:
    """What is worth averaging by problem or group."""
    if len(results.parts()) < 2:
        return []
    alike = len({contest.objective_label for contest in results.contests}) == 1
    swept = any(contest.swept for contest in results.contests)
    return ["objective", "gap", "seconds"] if alike and not swept else ["gap"]


def _sections(results: Results, report: Report, exports: Exports) -> dict[str, list[str]]:
    def listed(*names: str) -> list[str]:
        return [exports.table(name, report.tables[name]) for name in names if name in report.tables]

    def drawn(figures: Iterable[gallery.Shown]) -> str:
        return page.gallery(exports.figure(*shown) for shown in figures)

    contested = results.contested()
    level, measures = contested.level(), _measures(contested)
    return {
        "Findings": [
            *listed("published", "published-gaps", "dependence"),
            page.bullets(report.verdicts),
            *listed("engines"),
        ],
        "Engines": [
            page.paragraph(_level_note(level), "aside") if _is_uneven(contested) else "",
            drawn(gallery.overview(level)),
            *listed("tests", "counts"),
        ],
        "Generations": [drawn(gallery.populations(contested))],
        "By problem": [
            drawn(gallery.means(contested, measures)),
            *listed(*(f"mean-{measure}" for measure in measures), "ranks", "tests-by-problem"),
        ],
        "Parameters": [drawn(gallery.parameters(results))],
        "Searches and designs": [drawn(gallery.designs(results))],
        "All settings": listed("settings", "tests-by-setting", "failures"),
        "Method": [page.bullets(_method(results))],
    }


def _is_uneven(results: Results) -> bool:
    return len({frozenset(contest.engines) for contest in results.contests}) > 1


def _level_note(level: Results) -> str:
    return (
        f"Problems have different engines. These figures show {', '.join(level.present())} on the "
        f"{counted(len(level.contests), 'setting')} that they all face."
    )


def _verdicts(tests: list[Duel], ranks: Ranking | None) -> list[str]:
    """A sentence for each pair or, if there are many, for the first and for the leader's."""
    overall = [ranks.verdict] if ranks else []
    if not tests:
        return ["No two engines ran on the same setting and seed, so there is nothing to test."]
    if len(tests) > 1 and all(duel.finding == "too few runs" for duel in tests):
        most = max(tests, key=lambda duel: duel.pairs)
        return [*overall, f"There are too few runs to compare any two engines: {most.shortage}."]
    if len(tests) > _MOST_SENTENCES:
        leader = next(iter(ranks.ranks)) if ranks else tests[0].first
        tests = [tests[0], *(duel for duel in tests[1:] if leader in (duel.first, duel.second))]
    return overall + [duel.verdict for duel in tests]


def _size(results: Results) -> str:
    runs = sum(1 for contest in results.contests for _ in contest.all_trials())
    return (
        f"{counted(runs, 'run')} of {counted(len(results.present()), 'engine')} on "
        f"{counted(len(results.contests), 'setting')}, with {counted(len(results.seeds), 'seed')}. "
        + _direction(results)
    )


def _direction(results: Results) -> str:
    maximised = list({c.problem: None for c in results.contests if c.sign < 0})
    if not maximised:
        return "Lower objectives are better."
    if all(contest.sign < 0 for contest in results.contests if contest.best):
        return "Higher objectives are better."
    return f"Lower objectives are better, except for {', '.join(maximised)}."


def _warnings(results: Results) -> Iterator[str]:
    if missing := sum(contest.missing for contest in results.contests):
        yield f"The sweep is unfinished: {counted(missing, 'run')} to go. Run it again to resume."
    if failed := sum(len(contest.errors) for contest in results.contests):
        yield f"{counted(failed, 'run')} failed. The tests leave out the pairs that lack a run."
    if barren := sum(any(c.all_trials()) and not c.best for c in results.contests):
        yield f"No run found a design in {counted(barren, 'setting')}, which the comparisons skip."
    for package, versions in results.versions.items():
        if len(versions) > 1:
            yield f"The runs used different versions of {package}: {', '.join(sorted(versions))}."
    for contest in results.contests:
        if contest.optimum_is_beaten and contest.best:
            yield (
                f"{contest.label}: a run found {contest.own(contest.best.objective):.10g}, "
                f"{'below' if contest.sign > 0 else 'above'} the study's optimum of "
                f"{contest.own(contest.optimum or 0):.10g}. Gaps are measured from the better."
            )


def _method(results: Results) -> Iterator[str]:
    yield (
        "A setting is one problem at one point of the grid. A gap is the distance from its "
        "optimum, or else from the best that any run found, as a share of that reference. Where "
        "the reference is 0, an excess of 1 counts as 100%."
    )
    yield (
        f"A run succeeds if its gap is at most {100 * results.target_gap:g}%. Times to target are "
        "medians over the runs that succeed. The spread is the interquartile range."
    )
    yield (
        "Engines are compared by Wilcoxon's two-sided signed-rank test on ratios of objectives, "
        f"with Holm's correction, at the level {LEVEL}. Pairs are runs of one setting and seed; "
        f"from {MANY_SETTINGS} settings on, each setting is one pair. A run without a design loses "
        "to any run with one. The effect size is the rank-biserial correlation of the untied pairs."
    )
    if sampled := sum(t.sampled for contest in results.contests for t in contest.all_trials()):
        yield (
            f"No exact value is known for {counted(sampled, 'design')}. Within a setting, such "
            "designs are scored again on the same fresh scenarios, so their values here differ a "
            "little from those in results.csv."
        )
    if len(results.parts()) > gallery.MOST_PARTS:
        yield f"Figures of single problems are drawn for an even choice of {gallery.MOST_PARTS}."
    used = (f"{name} {' and '.join(sorted(found))}" for name, found in results.versions.items())
    yield f"The runs used {', '.join(used)}."
