"""The work of the first job: it starts the others, searches too, and gathers what they found."""

import math
import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from metaheur.compilation.cache_lock import compiling_in_turn
from metaheur.errors import InputError, NotFoundError
from metaheur.jobs import processes
from metaheur.jobs.following import Part, follow, pack
from metaheur.jobs.team import Ending, Report, Team
from metaheur.protocol import Engine
from metaheur.registry import make_engine
from metaheur.run import Peers, Run
from metaheur.running.beginning import Order

_SETTLING = ("target", "proof")
_FROM_OUTSIDE = ("interrupt", "callback")


def search_together(run: Run, engine: Engine, order: Order, jobs: int) -> None:
    """Search with `jobs` jobs, and leave `run` as if it had done all their work itself.

    An engine that works towards a proof runs only here, while the other jobs follow `auto`.
    """
    jobs = int(min(jobs, run.evaluations_left))
    if jobs < 2 or not run.going():
        engine.search(run)
        return
    run.state  # noqa: B018 (made now, so that any sample in it is the same in all jobs)
    proves, budget = getattr(engine, "proves", False), run.evaluations_in_all
    theirs = make_engine("auto", run.problem) if proves else engine
    parts = [Part(job, jobs, theirs, _last_evaluation(run, job, jobs)) for job in range(jobs)]
    with compiling_in_turn(), _started(run, order, parts[1:]) as started:
        run._allow(parts[0].last_evaluation)
        team, settles, failure = Team(run, 0, jobs, started), None, None
        try:
            team.start()
            try:
                engine.search(run)
            except NotFoundError as error:  # another job may have better luck
                failure = error
            run.going()
            settles = run.stopped if run.stopped in _SETTLING else None
            settles = settles or ("finished" if proves and run.proved else None)
            team.sign_off(Ending([], settles=settles))
            team.wait_for(lambda report: bool(report.ending), partial(_is_over, team, settles))
        finally:
            _gather(team, settles)
            run._allow(budget)
    _raise_their_errors(team)
    if failure and run.best is None:
        raise failure


def _last_evaluation(run: Run, job: int, jobs: int) -> float:
    """Where a job's count must end, for all to use up the budget between them."""
    left = run.evaluations_left
    return left if left == math.inf else run.evaluations + (left + jobs - 1 - job) // jobs


@contextmanager
def _started(run: Run, order: Order, parts: list[Part]) -> Iterator[dict[int, processes.Process]]:
    """The processes of the other jobs, none of which outlives the ``with`` block."""
    started: dict[int, processes.Process] = {}
    try:
        for part in parts:
            try:
                started[part.job] = _start(run, order, part, list(started.values()))
            except OSError as error:
                raise InputError(
                    f"Job {part.job + 1} of {part.jobs} could not start ({error.strerror}); "
                    "use fewer jobs."
                ) from None
        yield started
    finally:
        for process in started.values():
            process.end()


def _start(
    run: Run, order: Order, part: Part, earlier: list[processes.Process]
) -> processes.Process:
    if processes.can_fork():
        return processes.fork(partial(follow, run, part), earlier)
    with run.untimed():
        return processes.spawn(part.job, pack(run, order, part))


def _is_over(team: Team, settles: str | None) -> bool:
    """Whether the jobs that are still searching can no longer change the answer."""
    run = team.run
    if run.stopped in _FROM_OUTSIDE or _errors(team):
        return True
    if team.is_repeatable:  # the others stop by themselves once they are past whoever settled it
        return False
    run.going()
    return bool(settles or run.stopped)


def _gather(team: Team, settles: str | None) -> None:
    """Give the run the others' solutions, bounds and counts, in an order that repeats."""
    team.hear()
    run, reports = team.run, list(team.others.values())
    winner = team.first_to_settle() if team.is_repeatable else None
    if winner and winner.ending and not (settles and run.evaluations <= winner.evaluations):
        # How far the other jobs got depends on their speed, so only the winner's solutions count.
        run.best, run.best_objective, run._finalists, run.proved = None, math.inf, [], None
        run.trace = [point for point in run.trace if point[2] > winner.objective]
        _take(run, winner)
        run.stopped = run.stopped if run.stopped in _FROM_OUTSIDE else winner.ending.settles
    elif not (run._is_insisted or (settles and team.is_repeatable)):
        for report in reports:
            _take(run, report)
    for report in reports:
        for name, number in report.tallies.items():
            run.tally(name, number)
        if report.ending and report.ending.bound is not None:
            run.prove(report.ending.bound)
    run.count(team.evaluations)
    run._peers = Peers()


def _take(run: Run, report: Report) -> None:
    if report.solution is not None:
        run.offer(report.solution, report.objective, passing=True)
    for objective, solution in report.ending.finalists if report.ending else ():
        run.offer(solution, objective)


def _errors(team: Team) -> list[bytes]:
    return [r.ending.error for r in team.others.values() if r.ending and r.ending.error]


def _raise_their_errors(team: Team) -> None:
    for error in _errors(team):
        raise pickle.loads(error)
    if dead := sum(bool(r.ending and r.ending.has_died) for r in team.others.values()):
        warnings.warn(
            f"{dead} of the {team.jobs} jobs died, most often for lack of memory, and the others "
            "went on. If it happens again, use fewer jobs.",
            RuntimeWarning,
            stacklevel=4,
        )
