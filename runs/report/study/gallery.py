"""Which figures a report shows."""

from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.axes import Axes

from runs.comparison.results import Results
from runs.plots.evolution import bred, plot_logbook
from runs.plots.searches import plot_convergence, plot_gaps, plot_profile
from runs.plots.settings import plot_best_design, plot_groups, plot_parameter, swept_keys

MOST_PARTS = 12
"""The problems that get figures of their own. The plot functions can draw any other."""
_MOST_PROBLEMS_APART = 3
"""Problems with a plot each. More that are alike share one, to keep the report short."""
_BAND = "with a band over the middle half of the runs"


class Shown(NamedTuple):
    """A figure with the name of its file."""

    name: str
    ax: Axes
    caption: str


def overview(results: Results) -> Iterator[Shown]:
    """The engines over all settings."""
    yield Shown("gaps", plot_gaps(results), "Each run's gap. Boxes hold the middle half.")
    yield _convergence("convergence", results)
    yield Shown("profile-gap", plot_profile(results), "Performance profile: higher is better.")
    if len(results.present()) > 1:
        caption = "Performance profile of the time to target, within each setting and seed."
        yield Shown("profile-time", plot_profile(results, measure="seconds"), caption)


def populations(results: Results) -> Iterator[Shown]:
    """The genetic algorithms' logbooks, if there are any."""
    if bred(results):
        caption = (
            "The population's best and mean member: medians over the runs. Restarts raise both."
        )
        yield Shown("generations", plot_logbook(results), caption)
        caption = (
            "The population's diversity: medians over the runs. Its level depends on the problem, "
            "so compare it with its start. Once it has nearly gone, crossover does little."
        )
        yield Shown("diversity", plot_logbook(results, measure="diversity"), caption)


def means(results: Results, measures: list[str]) -> Iterator[Shown]:
    """The means by problem or group."""
    for measure in measures:
        caption = "Means over the runs that found a design."
        yield Shown(f"mean-{measure}", plot_groups(results, measure=measure), caption)


def parameters(results: Results) -> Iterator[Shown]:
    """The objective against each swept key, and the gaps where objectives would hide them."""
    for group, part in _some(results.split(lambda contest: contest.group)):
        problems = part.split(lambda contest: contest.problem)
        alike = len({contest.objective_label for contest in part.contests}) == 1
        apart = len(problems) <= _MOST_PROBLEMS_APART or not alike
        together = [k for k in swept_keys(part) if alike and "." not in k and _is_shared(part, k)]
        for key in together:
            ax = plot_parameter(part, key, measure="best")
            yield Shown(f"best-{group}-{key}", ax, "The best design that any engine found.")
        if together and len(part.present()) == len(part.seeds) == 1:
            continue  # the best is all there is
        for name, shown in _some(problems) if apart else [(group, part)]:
            differ = len(shown.contests) > 1 and any(shown.gaps(e).any() for e in shown.present())
            for key in swept_keys(shown):
                for measure in ("objective", "gap") if differ else ("objective",):
                    ax = plot_parameter(shown, key, measure=measure)
                    yield Shown(f"{measure}-{name}-{key}", ax, f"Medians, {_BAND}.")


def designs(results: Results) -> Iterator[Shown]:
    """For each problem or group, how the search went and one best design."""
    parts = results.parts()
    for name, part in _some(parts):
        if len(parts) > 1 and len(part.present()) >= min(2, len(results.present())):
            yield _convergence(f"convergence-{name}", part)
        if any("network" in contest.facts for contest in part.contests if contest.best):
            caption = "The best design" + (" of the middle setting." if part.contests[1:] else ".")
            yield Shown(f"design-{name}", plot_best_design(part), caption)


def _is_shared(results: Results, key: str) -> bool:
    """Whether several settings share a value of the key."""
    values = [str(contest.swept[key]) for contest in results.contests if key in contest.swept]
    return len(set(values)) < len(values)


def _convergence(name: str, results: Results) -> Shown:
    caption = f"The best so far: medians, {_BAND}."
    return Shown(name, plot_convergence(results), caption)


def _some(parts: dict[str, Results]) -> list[tuple[str, Results]]:
    """The parts that have a design, or an even choice of them."""
    kept = [(name, part) for name, part in parts.items() if any(c.best for c in part.contests)]
    if len(kept) <= MOST_PARTS:
        return kept
    return [kept[round(i * (len(kept) - 1) / (MOST_PARTS - 1))] for i in range(MOST_PARTS)]
