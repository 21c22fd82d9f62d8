"""The genetic algorithm's loop, which is a memetic algorithm (Moscato, 1989) fitted to its budget.

Children are cheap and local search is dear, and a local search much shorter than one pass over the
moves gains little. So on a small budget children are born in groups, and the best new child of a
group gets the local search of them all. Replacing the most similar member keeps the population
varied. When it stops improving all the same, it is drawn afresh.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from deap import base, tools

from metaheur.engines.genetic.operators import (
    ArrayOperator,
    call,
    check_operator,
    check_selection,
    with_defaults,
)
from metaheur.engines.genetic.population import Member, log_generation, rate, replace_nearest
from metaheur.engines.genetic.rationing import Rations
from metaheur.errors import InputError, name_of
from metaheur.protocol import Solution
from metaheur.run import Run
from metaheur.walker import Found, Walker

_FILLING_SHARE = 1 / 3
"""Past this share of the budget, the first population stops growing if it has four members."""
_STALE_GENERATIONS = 8
"""Generations without a new best member before a restart. Not tuned."""
_STALE_SWEEPS = 20
"""They must also have cost so many times `Tuning.moves`, or a small budget would restart early."""
_MOST_JUMPS = 4
"""The mutations tried to make a new member differ from the others. Not tuned."""
_MOST_PATCHES = 40
"""The most patches tried for one child. Each is scored whole, which can take many moves' time."""
_ONE_JUMP = 0.6
"""The chance that a mutation of an array stops after each of its moves. Not tuned."""


class Evolution:
    """One run of a `GA`."""

    def __init__(self, ga: Any, run: Run) -> None:
        self.ga, self.run, self.walker = ga, run, Walker.of(run)
        self.breeder = run.problem._breeder(self.walker.state)
        self._scores_batches = bool(self.breeder and self.breeder.scores_batches)
        self.toolbox = base.Toolbox()
        select = check_operator("select", ga.select) or tools.selTournament
        self.toolbox.register("select", with_defaults(select, tournsize=ga.tournament))
        for role in ("mate", "mutate"):
            if operator := check_operator(role, getattr(ga, role)):
                if self.breeder is None:
                    raise InputError(
                        f"ga.{role} works on BitProblem, IntegerProblem and PermutationProblem. "
                        f"The {run.problem.name} problem has its own operators, so leave it out."
                    )
                self.toolbox.register(role, ArrayOperator(role, operator, self.breeder.space))
        self.rations: Rations
        self._earned = 0.0
        self._improving_seconds = 0.0

    def evolve(self) -> None:
        """Breed until the budget is spent."""
        run = self.run
        for name in ("generations", "crossovers", "mutations", "restarts"):
            run.tally(name, 0)
        members = self._first_members()
        champion, rations = members[0], self.rations
        rations.size = run.details["population"] = len(members)
        generations = stale = 0
        while run.going():
            log_generation(run, members)
            best = min(member.rank for member in members)
            rations.share_out(generations)
            if rations.size < len(members):
                members = sorted(members, key=lambda member: member.rank)[: rations.size]
                run.details["population"] = rations.size
            began = run.seconds - self._improving_seconds
            if not self._generation(members):
                return
            rations.note_generation(run.seconds - self._improving_seconds - began)
            run.tally("generations")
            generations += 1
            stale = 0 if min(member.rank for member in members) < best else stale + 1
            champion = min([champion, *members], key=lambda member: member.rank)
            sweeps = stale * rations.size * rations.effort / run.tuning.moves
            if stale >= _STALE_GENERATIONS and sweeps > _STALE_SWEEPS and run.going():
                run.tally("restarts")
                # Every other restart leaves the champion out, so that it cannot take over again.
                members, stale = self._fill([champion] if run.rng.random() < 0.5 else []), 0
        log_generation(run, members)

    def _first_members(self) -> list[Member]:
        """As many as the budget allows, led by the best solution known."""
        ga, run, walker = self.ga, self.run, self.walker
        found = walker.begin() if ga.local_search == 0 else walker.warm_up()
        rations = self.rations = Rations(walker, ga.population, ga.local_search)
        others = []
        # One array's time says nothing about that of a batch.
        if rations.is_timed and not self._scores_batches and run.going():
            others.append(self._member(rations.time_mutation(is_whole_child=bool(self.breeder))))
            found = walker.load(found.solution)
        rations.share_out(-1)
        return self._fill([self._improved(found, 1), *others], run.progress + _FILLING_SHARE)

    def _fill(self, members: list[Member], latest: float = math.inf) -> list[Member]:
        run = self.run
        while len(members) < self.rations.size and (run.going() or not members):
            if len(members) >= 4 and run.progress > latest:
                break
            member = self._improved(self.walker.construct(0.5 * run.rng.random() ** 2), 1)
            # On an easy problem every local search ends alike, and copies cannot be crossed.
            for _ in range(_MOST_JUMPS):
                if run.going() and any(
                    np.array_equal(member.solution, m.solution) for m in members
                ):
                    member = self._member(self.walker.mutate())
            members.append(member)
        return members

    def _generation(self, members: list[Member]) -> bool:
        """Breed as many children as there are members; False if the budget ended first."""
        size, is_generational = len(members), self.ga.replacement == "generational"
        effort = self.rations.effort
        group = max(1, int(self.run.tuning.moves / effort)) if effort else 1
        born = self._offspring(members, size) if is_generational or self._scores_batches else None
        young: list[Member] = []
        for made in range(0, size, group):
            count = min(group, size - made)
            children = self._rear(born or self._offspring(members, count), count, members)
            if len(children) < count:
                return False
            young += children
            for child in () if is_generational else children:
                replace_nearest(members, child)
        if is_generational:
            kept = min(self.ga.elitism, size - 1)
            members.sort(key=lambda member: member.rank)
            members[kept:] = sorted(young, key=lambda member: member.rank)[: size - kept]
        return True

    def _rear(self, born: Iterator[Found], count: int, members: list[Member]) -> list[Member]:
        """Take a group of children, and improve the best one that is not a member already."""
        if count == 1:
            return [self._improved(found, 1) for found in islice(born, 1)]
        children = [self._member(found) for found in islice(born, count)]
        if len(children) == count and self.run.going():
            known = {member.solution.tobytes() for member in members}
            children.sort(key=lambda child: (child.solution.tobytes() in known, child.rank))
            children[0] = self._improved(self.walker.load(children[0].solution), count)
        return children

    def _improved(self, found: Found, children: int) -> Member:
        """The current solution, after the local search that so many children have earned."""
        self._earned += children * self.rations.effort
        if (count := int(self._earned)) > 0:
            self._earned -= count
            began = self.run.seconds
            found = self.walker.improve(found, count, strictly=True)
            self._improving_seconds += self.run.seconds - began
            if found.objective == math.inf:  # it ranks by its energy, which loading gives
                found = self.walker.load(found.solution)
        return self._member(found)

    def _member(self, found: Found) -> Member:
        return Member(found.solution, found.objective, self.walker.energy)

    def _offspring(self, members: list[Member], count: int) -> Iterator[Found]:
        """So many children, each of which is the current solution when it is yielded."""
        run, select = self.run, self.toolbox.select
        rate(members, run.sign)
        check_selection(select, members)
        parents = call("select", select, run.rng, members, 2 * count)
        if not parents or not all(isinstance(parent, Member) for parent in parents):
            raise InputError(
                f"ga.select, {name_of(select)}, chose no members. It must return some of those "
                "that it is given."
            )
        solutions = [parents[i % len(parents)].solution for i in range(2 * count)]
        pairs = list(zip(solutions[::2], solutions[1::2], strict=True))
        if self.breeder:
            arrays = [self._vary_array(*pair) for pair in pairs]
            self.breeder.score_ahead(arrays)
        for i, pair in enumerate(pairs):
            if not run.going():
                return
            yield self.walker.load(arrays[i]) if self.breeder else self._vary(*pair)

    def _draw_operators(self, mother: Solution, father: Solution) -> tuple[bool, bool]:
        ga, run = self.ga, self.run
        crosses = run.rng.random() < ga.crossover and not np.array_equal(mother, father)
        mutates = run.rng.random() < ga.mutation or (ga.mutation > 0 and not crosses)
        run.tally("crossovers", crosses)
        run.tally("mutations", mutates)
        return crosses, mutates

    def _vary(self, mother: Solution, father: Solution) -> Found:
        crosses, mutates = self._draw_operators(mother, father)
        found = self._cross(mother, father) if crosses else self.walker.load(mother)
        return self.walker.mutate() if mutates else found

    def _cross(self, mother: Solution, father: Solution) -> Found:
        """The mother with each patch of the father that does no harm, or else a random mix.

        The patches tried are paid for out of the child's local search.
        """
        run, walker = self.run, self.walker
        most = int(min(self.rations.effort - 1, _MOST_PATCHES, run.evaluations_left - 2))
        before = run.evaluations
        child = walker._mix(mother, father, most, self.rations.mixing_seconds)
        self._earned -= run.evaluations - before
        # Crossing the child with itself only repairs it.
        return walker.recombine(child, father if child is mother else child)

    def _vary_array(self, mother: Solution, father: Solution) -> Solution:
        ga, rng = self.ga, self.run.rng
        crosses, mutates = self._draw_operators(mother, father)
        if crosses and ga.mate:
            mother, crosses = self.toolbox.mate((mother, father), rng), False
        jumps = int(rng.geometric(_ONE_JUMP)) if mutates and not ga.mutate else 0
        child = self.breeder.child(mother, father, rng, crosses=crosses, jumps=jumps)
        return self.toolbox.mutate((child,), rng) if mutates and ga.mutate else child
