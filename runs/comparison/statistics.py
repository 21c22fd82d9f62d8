"""Paired tests between engines, and what they mean in a sentence."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from problems.inputs.messages import counted
from runs.comparison.results import Contest, Results

Floats = NDArray[np.float64]

LEVEL = 0.05
MANY_SETTINGS = 10
"""From this many settings on, each counts once, so that a verdict speaks for problems like them."""
_FEWEST_BLOCKS = 5
"""Friedman's p-value is an approximation that fails below this."""
_NO_DESIGN = 1e6
"""A score above that of every design."""
_DIGITS = 9
"""Decimal places. Smaller differences are rounding, and count as ties."""


@dataclass(frozen=True, kw_only=True)
class Duel:
    """Wilcoxon's signed-rank test between two engines. Wins and effect are the first's."""

    first: str
    second: str
    unit: str
    """What was paired: "run" or "setting"."""
    wins: int
    ties: int
    losses: int
    effect: float
    """The matched-pairs rank-biserial correlation: 1 if the first wins every untied pair."""
    p: float
    adjusted: float = 1.0
    """`p` after Holm's correction."""
    family: int = 1
    """The number of tests that the correction covers."""

    @property
    def pairs(self) -> int:
        """The pairs that both engines completed."""
        return self.wins + self.ties + self.losses

    @property
    def needed(self) -> int:
        """The fewest pairs that could give a significant result: winning all gives 2 / 2^n."""
        return math.floor(math.log2(self.family / LEVEL)) + 2

    @property
    def shortage(self) -> str:
        """The pairs that there are, and those that there should be."""
        pairs = counted(self.pairs, f"paired {self.unit}")
        return f"{pairs}, where the test needs at least {self.needed}"

    @property
    def finding(self) -> str:
        """The verdict in a few words."""
        if self.adjusted < LEVEL:
            return f"{self.first if self.effect > 0 else self.second} is better"
        return "too few runs" if self.pairs < self.needed else "no evidence of a difference"

    @property
    def verdict(self) -> str:
        """The verdict in a sentence."""
        both, pairs = f"{self.first} and {self.second}", counted(self.pairs, f"paired {self.unit}")
        if self.finding == "too few runs":
            return f"There are too few runs to compare {both}: {self.shortage}."
        if self.ties == self.pairs:
            return f"There is no evidence of a difference between {both}: they tie in all {pairs}."
        duel = self if self.effect >= 0 else self._reversed()
        score = (
            f"wins {duel.wins}, ties {duel.ties} and loses {duel.losses} of {pairs} "
            f"(p = {self.adjusted:.2g}, effect size {duel.effect:.2f})"
        )
        if self.adjusted < LEVEL:
            return f"{duel.first} is better than {duel.second}: it {score}."
        return f"There is no evidence of a difference between {both}: {duel.first} {score}."

    def _reversed(self) -> "Duel":
        swapped = replace(self, first=self.second, second=self.first, effect=-self.effect)
        return replace(swapped, wins=self.losses, losses=self.wins)


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """Friedman's test over the blocks that all the ranked engines completed."""

    ranks: dict[str, float]
    """Mean ranks, best first."""
    blocks: int
    unit: str
    p: float | None
    """None if there are too few blocks."""

    @property
    def verdict(self) -> str:
        """The verdict in a sentence."""
        engines, blocks = (
            f"the {len(self.ranks)} engines",
            counted(self.blocks, f"paired {self.unit}"),
        )
        if self.p is None:
            return (
                f"There are too few runs to rank {engines}: {blocks}, where the test needs at "
                f"least {_FEWEST_BLOCKS}."
            )
        test = f"Friedman's test on {blocks}, p = {self.p:.2g}"
        if self.p >= LEVEL:
            return f"There is no evidence of a difference among {engines} ({test})."
        best = min(self.ranks.values())
        leaders = [name for name, rank in self.ranks.items() if rank == best]
        lead = f"{', '.join(leaders)} {'has' if len(leaders) == 1 else 'share'}"
        return f"{engines.capitalize()} differ ({test}); {lead} the best mean rank, {best:.2f}."


def duels(results: Results) -> list[Duel]:
    """Test each pair of engines that met, and correct for the number of tests."""
    engines = results.present()
    scores = _scores(results, engines)
    tested = []
    for i, j in itertools.combinations(range(len(engines)), 2):
        blocks, unit = _blocks(scores[:, :, [i, j]])
        if len(blocks):
            tested.append(_duel(engines[i], engines[j], blocks[:, 1] - blocks[:, 0], unit))
    adjusted = holm([duel.p for duel in tested])
    return [
        replace(d, adjusted=p, family=len(tested)) for d, p in zip(tested, adjusted, strict=True)
    ]


def ranking(results: Results) -> Ranking | None:
    """Rank three or more engines that face the same settings."""
    results = results.level()
    engines = results.present()
    if len(engines) < 3:
        return None
    blocks, unit = _blocks(_scores(results, engines))
    if not len(blocks):
        return None
    blocks = np.round(blocks - blocks.min(axis=1, keepdims=True), _DIGITS)
    means = stats.rankdata(blocks, axis=1).mean(axis=0)
    p = None
    if len(blocks) >= _FEWEST_BLOCKS:
        p = float(stats.friedmanchisquare(*blocks.T).pvalue) if blocks.any() else 1.0
    ranks = {engines[i]: float(means[i]) for i in np.argsort(means, kind="stable")}
    return Ranking(ranks=ranks, blocks=len(blocks), unit=unit, p=p)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1.0, np.maximum.accumulate(scaled))
    return adjusted.tolist()


def _duel(first: str, second: str, leads: Floats, unit: str) -> Duel:
    leads = np.round(leads, _DIGITS)
    untied = leads[leads != 0]
    effect, p = 0.0, 1.0
    if len(untied):
        ranks = stats.rankdata(abs(untied))
        effect = float(ranks @ np.sign(untied) / ranks.sum())
        p = _signed_rank_p(ranks * np.sign(untied))
    wins, losses = int((leads > 0).sum()), int((leads < 0).sum())
    ties = len(leads) - len(untied)
    return Duel(
        first=first,
        second=second,
        unit=unit,
        wins=wins,
        ties=ties,
        losses=losses,
        effect=effect,
        p=p,
    )


def _signed_rank_p(signed: Floats) -> float:
    if 1 < len(signed) <= 13 and len(set(abs(signed))) < len(signed):
        # The exact test that `wilcoxon` makes of tied ranks, without its ranking each flip anew.
        test = stats.permutation_test(
            (signed,), np.sum, permutation_type="samples", vectorized=True
        )
        return float(test.pvalue)
    return float(stats.wilcoxon(signed).pvalue)


def _scores(results: Results, engines: Sequence[str]) -> Floats:
    """Scores by setting, seed and engine; NaN for a run that is missing or failed."""
    place = {seed: i for i, seed in enumerate(results.seeds)}
    scores = np.full((len(results.contests), len(place), len(engines)), math.nan)
    for contest, layer in zip(results.contests, scores, strict=True):
        for column, engine in enumerate(engines):
            for trial in contest.trials.get(engine, ()):
                layer[place[trial.seed], column] = trial.objective
        found = np.isfinite(layer)
        layer[found] = _comparable(layer[found], contest)
        layer[np.isinf(layer)] = _NO_DESIGN
    return scores


def _comparable(objectives: Floats, contest: Contest) -> Floats:
    """Objectives on a scale where a difference means the same in every setting."""
    if contest.best is None or contest.best.objective > 0:
        return np.log(objectives)
    return objectives / (abs(objectives).max(initial=0) or 1.0)


def _blocks(scores: Floats) -> tuple[Floats, str]:
    """Rows of scores that all the engines have: one per setting if those are many."""
    whole: Any = ~np.isnan(scores).any(axis=2)
    if whole.any(axis=1).sum() < MANY_SETTINGS:
        return scores[whole], "run"
    means = [
        layer[kept].mean(axis=0) for layer, kept in zip(scores, whole, strict=True) if kept.any()
    ]
    return np.array(means), "setting"
