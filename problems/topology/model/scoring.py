"""A design's true unreliability by the method asked for, or by the one predicted to be best."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from evaluators.arrays import Estimate, Flags, Floats, pack
from evaluators.connectivity.graph import Graph
from evaluators.failures.model import Causes, Failures
from metaheur.errors import InputError, check_count, suggest

METHODS = ("auto", "exact", "monte-carlo", "importance", "truth-table")
WORK_PER_SECOND = 1e7
"""A cautious count of an exact method's steps, to turn a time limit into a limit on work."""

_UNHURRIED_WORK = 1e8
"""Steps allowed to an exact score when no clock limits it: up to about ten seconds."""
_LEAST_SECONDS_PER_LINK = 3e-4
"""Seconds that sampling always gets. In less, it finds too few cuts to say anything."""
LEAST_WORK = 3e6
"""Steps that an exact score always gets: a tenth of a second is worth an exact answer."""
_THREADED_WORK = 1e9
"""Scenarios times links from which Monte Carlo takes long enough to be worth threads."""
_RANKING_WORK = 3e7
"""Steps for ranking all links exactly, a few seconds, before a sample ranks them instead."""
_MOST_RANKED_EXACTLY = 400
"""Built links. Each needs an exact score of its own, so more are ranked by a sample."""

ExactMethod = Callable[[Failures, Flags, Flags, float], float | None]
"""Failures, built, committed and a limit on work, to the unreliability or None."""


class Score(NamedTuple):
    """An unreliability, and how it was found."""

    estimate: Estimate
    method: str
    note: str | None = None

    def details(self) -> dict[str, Any]:
        """The entries that a result gets."""
        value, interval, samples = self.estimate
        facts = {
            "unreliability": float(value),
            "unreliability_interval": interval and [float(end) for end in interval],
            "method": self.method,
            "samples": int(samples) or None,
            "method_note": self.note,
        }
        return {key: fact for key, fact in facts.items() if fact is not None}


class Scorer(NamedTuple):
    """Scores designs on one network under one failure model."""

    graph: Graph
    failures: Failures
    exact_unreliability: ExactMethod
    max_failures: int | None

    def score(
        self,
        built: Flags,
        *,
        method: str = "auto",
        samples: int | None = None,
        seed: int = 1,
        seconds: float | None = None,
    ) -> Score:
        """Exact where that fits the time and the memory; sampled, and saying so, elsewhere."""
        if method not in METHODS:
            raise InputError(f"There is no method {method!r}. {suggest(method, METHODS)}")
        if samples is not None:
            check_count("samples", samples, 1)
        if method == "truth-table":
            return self._by_truth_table(built)
        if method == "monte-carlo":
            return self._by_monte_carlo(built, samples or 1_000_000, seed)
        note = None
        if method != "importance":
            work = _UNHURRIED_WORK
            if seconds is not None:
                work = max(LEAST_WORK, 0.6 * seconds * WORK_PER_SECOND)
            value = self.exact_unreliability(
                self.failures, built, built, work if method == "auto" else math.inf
            )
            if value is not None:
                return Score(Estimate(min(value, 1.0)), "exact")
            limits = "time or memory" if method == "auto" else "memory"
            note = f"An exact value would take too much {limits}, so this one is sampled."
            if (estimate := self._sample_core(built, samples, seed, seconds)) is not None:
                return Score(estimate, "importance", note)
        return Score(_sample(*self[:2], built, samples, seed, seconds), "importance", note)

    def criticality(self, built: Flags, score: Score, seed: int) -> tuple[Floats, bool]:
        """How far the unreliability would fall if each link never failed, and if that is exact."""
        links = np.flatnonzero(built)
        if score.method == "exact" and len(links) <= _MOST_RANKED_EXACTLY:
            gains = np.zeros(len(built))
            for e in links.tolist():
                perfect = _with_perfect_link(self.failures, e)
                value = self.exact_unreliability(perfect, built, built, _RANKING_WORK / len(links))
                if value is None:
                    break
                gains[e] = max(0.0, score.estimate.value - value)
            else:
                return gains, True
        from evaluators.connectivity.rare.ranking import sampled_criticality

        return sampled_criticality(*self[:2], built, seed=seed), False

    def _sample_core(
        self, built: Flags, samples: int | None, seed: int, seconds: float | None
    ) -> Estimate | None:
        """Sample only what the reductions leave. On a sparse design they settle most outages."""
        from evaluators.connectivity.exact.unreliability import reduced

        if self.graph.max_hops or len(self.failures.causes.source):
            return None
        if (rest := reduced(*self[:2], built)) is None:
            return None
        lost, kept, graph, failures = rest
        failures = failures._replace(link=failures.link.clip(0, 1))  # against rounding
        everything = np.ones(len(graph.ends), np.uint8)
        value, interval, drawn = _sample(graph, failures, everything, samples, seed, seconds)
        value, low, high = (min(lost + kept * x, 1.0) for x in (value, *(interval or (0, 0))))
        return Estimate(value, interval and (low, high), drawn)

    def _by_monte_carlo(self, built: Flags, samples: int, seed: int) -> Score:
        from numba import config

        from evaluators.connectivity.sampling.monte_carlo import monte_carlo

        threads = config.NUMBA_NUM_THREADS if samples * len(built) >= _THREADED_WORK else 1
        estimate = monte_carlo(*self[:2], built, samples=samples, seed=seed, threads=threads)
        return Score(estimate, "monte-carlo")

    def _by_truth_table(self, built: Flags) -> Score:
        from evaluators.connectivity.exact.truth_table import TableTooLargeError, truth_table

        try:
            estimate = truth_table(*self[:2], built, max_failures=self.max_failures)
        except TableTooLargeError as error:
            raise InputError(str(error)) from None
        if estimate.interval is None:
            return Score(estimate, "truth-table")
        low, high = estimate.interval
        note = (
            f"States with more than {self.max_failures} failures, of probability "
            f"{high - low:.3g}, are left out. The interval is certain, not statistical."
        )
        return Score(estimate, "truth-table", note)


def _sample(
    graph: Graph,
    failures: Failures,
    built: Flags,
    samples: int | None,
    seed: int,
    seconds: float | None,
) -> Estimate:
    from evaluators.connectivity.rare.importance import importance_sampling

    allowed = seconds and max(0.7 * seconds, _LEAST_SECONDS_PER_LINK * int(built.sum()))
    return importance_sampling(graph, failures, built, samples=samples, seconds=allowed, seed=seed)


def _with_perfect_link(failures: Failures, e: int) -> Failures:
    """The same model, except that link `e` is never down."""
    link = failures.link.copy()
    link[e] = 0.0
    start, items = failures.shocks.hits
    hits = [[f for f in items[a:b] if f != e] for a, b in pairwise(start)]
    others = failures.causes.target != e
    causes = Causes(*(column[others] for column in failures.causes))
    return Failures(link, failures.shocks._replace(hits=pack(hits)), causes)
