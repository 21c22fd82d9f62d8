"""The work of every job but the first, in a process of its own."""

import math
import pickle
import traceback
import warnings
from typing import IO, NamedTuple

import cloudpickle
import numpy as np

from metaheur.compilation.cache_lock import compiling_in_turn
from metaheur.errors import InputError, NotFoundError, raising_deferred
from metaheur.jobs.processes import Link, flush_output, leave
from metaheur.jobs.team import Ending, Report, Team
from metaheur.protocol import Engine, Solution
from metaheur.run import Run
from metaheur.running.beginning import Order, new_run
from metaheur.running.interruptions import compilation_untimed
from metaheur.walker import Walker


class Part(NamedTuple):
    """One job's part in a run."""

    job: int
    jobs: int
    engine: Engine
    last_evaluation: float


class Handover(NamedTuple):
    """Where the first job stood when the others began, for one that is not its copy."""

    order: Order
    attributes: dict[str, object]
    best: Solution | None
    objective: float
    bound: float | None
    evaluations: int
    seconds: float
    seconds_left: float


def pack(run: Run, order: Order, part: Part) -> bytes:
    """All that a new interpreter needs to do its part."""
    spent = run.evaluations, run.seconds, run.seconds_left
    attributes = run.problem._handed_to_jobs()
    handover = Handover(order, attributes, run.best, run.best_objective, run.bound, *spent)
    try:
        return cloudpickle.dumps((handover, part))
    except Exception as error:
        raise InputError(
            f"The problem and the engine cannot be copied to another job ({error}); keep open "
            "files and locks out of them, or use one job."
        ) from None


def follow(run: Run, part: Part, link: Link) -> None:
    """Search on from where `run` stands, with other random numbers, and report to the first job."""
    warnings.simplefilter("ignore")  # the first job gives the same ones
    run._callback = None
    # The search state may hold on to the generator, so it is changed in place.
    stream = np.random.SeedSequence(run.seed, spawn_key=(1 + part.job,))
    run.rng.bit_generator.state = np.random.default_rng(stream).bit_generator.state
    run._allow(part.last_evaluation)
    run._tallies.clear()
    team = Team(run, part.job, part.jobs, {0: link})
    team.start(orphaned=leave)
    error = None
    try:
        with raising_deferred():
            part.engine.search(run)
    except NotFoundError:  # another job may have better luck
        pass
    except BaseException as caught:
        error = _pickled(caught)
    run.going()
    settles = run.stopped if run.stopped in ("target", "proof") else None
    flush_output()
    team.sign_off(Ending(run._finalists, run.bound, settles, error))


def follow_afresh(job: int, parcel: bytes, reading: IO[bytes], writing: IO[bytes]) -> None:
    """Make the run that a fork would have inherited, and follow. Setting it up is not timed."""
    link = Link(reading, writing)
    try:
        handover, part = pickle.loads(parcel)
        vars(handover.order.problem).update(handover.attributes)
        run = new_run(handover.order)[0]
        with warnings.catch_warnings(action="ignore"), compiling_in_turn():
            with run.untimed():
                _take_over(run, handover)
            with compilation_untimed(run):
                follow(run, part, link)
    except BaseException as error:
        link.send([Report(job, passed=math.inf, ending=Ending([], error=_pickled(error)))])
    leave()


def _take_over(run: Run, handover: Handover) -> None:
    run.bound = handover.bound
    run.problem._prepare_run(run, handover.best)
    if handover.best is not None:
        Walker.of(run).load(handover.best)
        run.offer(handover.best, handover.objective)
    run.state  # noqa: B018 (made now, from the random numbers that all jobs share)
    run.evaluations = handover.evaluations
    run._catch_up(handover.seconds)
    if handover.order.seconds < math.inf:
        run.reserve(run.seconds_left - handover.seconds_left)


def _pickled(error: BaseException) -> bytes:
    error.add_note(f"In another job:\n{''.join(traceback.format_exception(error))}")
    try:
        pickle.loads(packed := cloudpickle.dumps(error))
    except Exception:  # a class that pickling cannot rebuild
        return pickle.dumps(RuntimeError(f"Another job failed. {type(error).__name__}: {error}"))
    return packed
