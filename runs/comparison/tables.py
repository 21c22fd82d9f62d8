"""The tables of a report. Gaps and shares are in percent."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import fmean, median
from typing import Any

import numpy as np

from problems.base import Table
from runs.comparison.results import COUNTS, ROUNDING, Contest, Results, Trial
from runs.comparison.statistics import Duel, Ranking

Cell = str | float | None

MEASURES: dict[str, Callable[[Contest, Trial], float]] = {
    "gap": lambda contest, trial: 100 * float(contest.gap(trial.objective)),
    "objective": lambda contest, trial: contest.own(trial.objective),
    "seconds": lambda contest, trial: trial.seconds,
}
_SUCCESS = ("success (%)", "seconds to target", "evaluations to target")


def mean_of(results: Results, engine: str, measure: str) -> float | None:
    """The mean of a measure over an engine's runs that found a design."""
    values = [MEASURES[measure](c, t) for c, t in results.trials(engine) if t.objective < math.inf]
    return fmean(values) if values else None


def fair_mean(results: Results, engine: str, measure: str) -> float | None:
    """`mean_of`, unless the engine lacks a setting that would count against the others."""
    met = (contest.trials.get(engine) for contest in results.contests if contest.best)
    return mean_of(results, engine, measure) if all(met) else None


def engine_table(results: Results, ranking: Ranking | None) -> Table:
    """Each engine over all its runs."""
    ranks = ranking.ranks if ranking else {}
    columns = ["engine", "limit", "settings", "runs", "no design", "mean rank", "mean gap (%)"]
    columns += ["median gap (%)", "worst gap (%)", *_SUCCESS, "mean seconds"]
    rows = []
    for engine in results.present():
        trials, gaps = results.trials(engine), 100 * results.gaps(engine)
        limits = {_limit_text(contest.engines[engine]["limits"]) for contest, _ in trials}
        rows.append(
            [
                *(engine, limits.pop() if len(limits) == 1 else "by problem"),
                *(len({id(contest) for contest, _ in trials}), len(trials)),
                *(int(np.isinf(gaps).sum()) or None, _brief(ranks.get(engine))),
                *map(_brief, (mean_of(results, engine, "gap"), median(gaps), gaps.max())),
                *_success(trials, results.target_gap),
                _brief(mean_of(results, engine, "seconds")),
            ]
        )
    return _pruned(Table("Engines", columns, rows))


def count_table(results: Results) -> Table:
    """What each engine did in its median run, such as how many generations it bred."""
    rows: list[list[Any]] = []
    for engine in results.present():
        counts = [trial.counts for _, trial in results.trials(engine)]
        medians = [_median(c[name] for c in counts if name in c) for name in COUNTS]
        if any(value is not None for value in medians):
            rows.append([engine, *(value and round(value) for value in medians)])
    return _pruned(Table("What the engines did, as medians over runs", ["engine", *COUNTS], rows))


def setting_table(results: Results) -> Table:
    """Each engine on each setting. The spread is the interquartile range."""
    columns = ["problem", "engine", "runs", "no design", "best", "median", "spread", "worst"]
    columns += ["reference", "reference is", "best gap (%)", "median gap (%)", *_SUCCESS]
    rows = []
    for contest in results.contests:
        for engine, trials in contest.trials.items():
            if not trials:
                continue
            values = sorted(trial.objective for trial in trials)
            found = [value for value in values if value < math.inf]
            spread = float(np.ptp(np.quantile(found, [0.25, 0.75]))) if found else None
            rows.append(
                [
                    *(contest.label, engine, len(trials), len(values) - len(found) or None),
                    *(_finite(contest.own(v)) for v in (values[0], median(values))),
                    *(spread, _finite(contest.own(values[-1]))),
                    *(_finite(contest.own(contest.reference[0])), contest.reference[1]),
                    *(_brief(100 * contest.gap(v)) for v in (values[0], median(values))),
                    *_success([(contest, trial) for trial in trials], results.target_gap),
                ]
            )
    return _pruned(Table("Every setting and engine", columns, rows))


def duel_table(title: str, duels: Mapping[str, Sequence[Duel]]) -> Table:
    """Wilcoxon's tests, by the name of what they cover."""
    columns = ["problem", "first", "second", "pairs", "wins", "ties", "losses", "effect size"]
    rows: list[list[Any]] = [
        [
            *(name or None, d.first, d.second, d.pairs, d.wins, d.ties, d.losses),
            *(round(d.effect, 2), _brief(d.p), _brief(d.adjusted), d.finding),
        ]
        for name, family in duels.items()
        for d in family
    ]
    return _pruned(Table(title, [*columns, "p", "p (Holm)", "verdict"], rows))


def rank_table(results: Results, rankings: Mapping[str, Ranking | None]) -> Table:
    """Friedman's mean ranks on each problem or group."""
    engines = results.present()
    rows: list[list[Any]] = [
        [name, *(_brief(found.ranks.get(e)) for e in engines), found.blocks, _brief(found.p)]
        for name, found in rankings.items()
        if found
    ]
    return _pruned(Table("Mean ranks", ["problem", *engines, "blocks", "p (Friedman)"], rows))


def mean_table(results: Results, measure: str, title: str) -> Table:
    """The mean of a measure for each problem or group, with a column per engine."""
    engines = results.present()
    rows: list[list[Cell]] = []
    for name, part in results.parts().items():
        means = [fair_mean(part, engine, measure) for engine in engines]
        rows.append([name, *(means if measure == "objective" else map(_brief, means))])
    return Table(title, ["problem", *engines], rows)


def published_table(results: Results) -> Table:
    """Published objectives beside the best found, and each engine's median."""
    contests = [c for c in results.contests if c.published is not None and c.best]
    engines = results.present()
    rows = []
    for contest in contests:
        assert contest.best is not None and contest.published is not None
        best, published = contest.best.objective, contest.published
        standing = "lower" if contest.own(best) < contest.own(published) else "higher"
        # Published figures are rounded.
        if math.isclose(best, published, rel_tol=2e-6):
            standing = "equal"
        if contest.reference[1] == "proved":
            standing += ", proved optimal"
        medians = [_median(t.objective for t in contest.trials.get(e, ())) for e in engines]
        medians = [value and contest.own(value) for value in medians]
        rows.append([contest.label, contest.own(published), contest.own(best), standing, *medians])
    columns = ["problem", "published", "best found", "ours is", *engines]
    return _pruned(Table("Published values beside ours, with each engine's median", columns, rows))


def published_gap_table(results: Results) -> Table:
    """Mean gaps beside the published ones, for the problems that have any."""
    rows: list[list[Any]] = [
        [
            *(name, engine, _brief(mean_of(part, engine, "gap"))),
            *(part.contests[0].published_gap.get(engine), len(part.contests)),
            sum(contest.reference[1] != "best found" for contest in part.contests),
        ]
        for name, part in results.split(lambda contest: contest.problem).items()
        if part.contests[0].published_gap
        for engine in part.present()
    ]
    columns = ["problem", "engine", "mean gap (%)", "published (%)", "settings", "with an optimum"]
    return Table("Mean errors beside the published ones", columns, rows)


def dependence_table(results: Results) -> Table:
    """What designs that assume independence promise and give, beside those that do not."""
    rows: list[list[Any]] = []
    for contest in results.contests:
        aware = [t.objective for t in contest.all_trials() if t.promised is None]
        for engine, trials in contest.trials.items():
            if promises := [t.promised for t in trials if t.promised is not None]:
                real = min(t.objective for t in trials if t.promised == min(promises))
                best = min(aware, default=math.inf)
                excess = 100 * (real - best) / best if 0 < best < math.inf else None
                if excess is not None and abs(excess) < 100 * ROUNDING:
                    excess = 0.0
                rows.append(
                    [contest.label, engine, min(promises), real, _finite(best), _brief(excess)]
                )
    columns = ["problem", "engine", "promised", "real", "designed for dependence", "excess (%)"]
    return Table("What ignoring dependence costs, in unreliability", columns, rows)


def failure_table(results: Results) -> Table:
    """The runs that ended in an error."""
    rows: list[list[Any]] = [[c.label, *error] for c in results.contests for error in c.errors]
    return Table("Failed runs", ["problem", "engine", "seed", "error"], rows)


def _success(trials: Sequence[tuple[Contest, Trial]], target_gap: float) -> list[Cell]:
    """The share of runs that reach the target, and what the median one of those needed."""
    hits = [hit for contest, trial in trials if (hit := contest.reached(trial, target_gap))]
    seconds, evaluations = (_median(hit[i] for hit in hits) for i in range(2))
    share = _brief(100 * len(hits) / len(trials))
    return [share, _brief(seconds), None if evaluations is None else round(evaluations)]


def _limit_text(limits: Mapping[str, float]) -> str:
    texts = {"evaluations": "{:,} evaluations", "time_limit": "{:g} s"}
    text = " or ".join(texts[name].format(limits[name]) for name in limits if name in texts)
    return text + (f" on {limits['jobs']} jobs" if "jobs" in limits else "")


def _median(values: Iterable[float]) -> float | None:
    listed = list(values)
    return _finite(median(listed)) if listed else None


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _brief(value: float | None) -> float | None:
    """Four significant digits, which is more than any of these figures deserves."""
    return None if _finite(value) is None else float(f"{value:.4g}")


def _pruned(table: Table) -> Table:
    """The table without its empty columns."""
    kept = [i for i in range(len(table.columns)) if any(row[i] is not None for row in table.rows)]
    rows = [[row[i] for i in kept] for row in table.rows]
    return Table(table.title, [table.columns[i] for i in kept], rows)
