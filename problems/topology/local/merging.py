"""Many anneals, whose best parts are merged.

Two anneals of a large network agree in most places, and each is the better in some of the others.
So each new result is compared with the best design piece by piece, and the better pieces are kept.
This is iterative partial transcription (Möbius, Freisleben, Merz and Schreiber, 1999).
"""

from dataclasses import dataclass

from metaheur.engines.sa import SA
from metaheur.protocol import Engine, Solution
from metaheur.run import Run
from metaheur.walker import Walker

_LONGEST_SWEEPS = 150
"""In multiples of `Tuning.moves`. Past this, merging several anneals beats one slower anneal."""
_ANNEALING_SHARE = 0.9
"""Of each round. The rest is for merging, and for fitting the result to the limit."""
_FITTING_HEAT = 2.0
"""The temperature of that fitting, over an anneal's last: warm enough to move a few links."""


@dataclass(frozen=True, kw_only=True)
class MergedAnneals(Engine):
    """A stage of `auto` on large networks."""

    name = "merged-anneals"

    def search(self, run: Run) -> None:
        walker, tuning = Walker.of(run), run.tuning
        length = tuning.moves * min(tuning.sweeps, _LONGEST_SWEEPS)
        while run.going():
            with run.stage(1 / max(1, round(walker.expected_evaluations() / length))):
                before = run.best
                with run.stage(_ANNEALING_SHARE):
                    SA().search(run)
                annealed = walker.state.solution.copy()
                migrant = run.exchange()
                for other in (before, migrant):
                    annealed = annealed if other is None else _merged(walker, other, annealed)
                if run.going():
                    _fit(walker, annealed)


def _merged(walker: Walker, first: Solution, second: Solution) -> Solution:
    """The better design with the better pieces of the other."""
    if walker.run.evaluations_left < 2 or not walker.run.going():
        return second
    better, worse = sorted((first, second), key=walker._energy_of)
    return walker._mix(better, worse, walker.run.evaluations_left)


def _fit(walker: Walker, merged: Solution) -> None:
    record = walker.new_record(walker.load(merged))
    last = walker.temperature() * walker.run.tuning.cold
    while walker.run.going():
        heat = last * _FITTING_HEAT * (1 - walker.run.progress)
        walker.walk(record, walker.run.tuning.moves, heat)
    walker.finish(record)
