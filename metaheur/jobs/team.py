"""How the jobs of a run tell one another of their best solutions.

This is the island model of parallel search: the jobs search apart, and a solution moves to another
job only if it beats all that this job has found. Each job reports about twenty times a second, and
the first job passes every report on to the rest.

Under a time limit, a job takes whatever has arrived. Under an evaluation budget the design must
not depend on which job is quicker, so the count of evaluations stands in for time, as in the
conservative simulation of Chandy and Misra (1979). A job publishes its best solution only where
its engine calls `Run.exchange`, stamped with its count. To take what was published up to some
count, a job first waits until all the others have passed that count. It never asks about a count
that it has not passed itself, so the job that asks for least can always go on.
"""

import math
import queue
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from metaheur.bookkeeping.finalists import Ranked
from metaheur.jobs.processes import Inbox, Link
from metaheur.protocol import Solution
from metaheur.run import REPORT_SECONDS, Peers, Run

_EPOCHS = 12
"""The most solutions that a job takes within the stages of a run. With many more, all the jobs
would soon search in the same place."""


class Ending(NamedTuple):
    """What a job leaves behind."""

    finalists: Ranked
    bound: float | None = None
    settles: str | None = None
    """Why it has ended the whole run, if it has: "target", "proof" or "finished"."""
    error: bytes | None = None
    """A pickled exception."""
    has_died: bool = False


class Report(NamedTuple):
    """Where one job stands."""

    job: int
    seconds: float = 0.0
    evaluations: int = 0
    objective: float = math.inf
    solution: Solution | None = None
    """Its best. To save copying, that is sent only when it has changed."""
    tallies: Mapping[str, int] = {}
    compiling: bool = False
    stamp: float = math.inf
    """The count from which others may take the solution, under an evaluation budget."""
    passed: float = -1
    """The job will publish nothing more with a stamp up to this."""
    ending: Ending | None = None


class Team(Peers):
    """One job's view of the others. `links` are those to all the others, or to the first."""

    def __init__(self, run: Run, job: int, jobs: int, links: Mapping[int, Link]) -> None:
        self.run, self.job, self.jobs, self.links = run, job, jobs, links
        self.is_repeatable = run.evaluations_in_all < math.inf
        self.shared = run.evaluations
        """The evaluations from before the jobs parted, which are in every job's count."""
        self.others = {
            other: Report(other, evaluations=self.shared) for other in range(jobs) if other != job
        }
        self._inbox: Inbox = queue.SimpleQueue()
        self._published: list[Report] = []
        self._sent: Solution | None = None
        self._public: Solution | None = None
        """The last best solution that was published, by this job or by another."""
        self._migrant: Solution | None = None
        self._passed: float = -1
        self._epoch = 0

    def start(self, orphaned: Callable[[], None] | None = None) -> None:
        """Begin to listen. `orphaned` is called, in another thread, if a pipe closes."""
        for job, link in self.links.items():

            def deliver(message: list[Report] | None, job: int = job) -> None:
                if message is None and orphaned:
                    orphaned()
                self._inbox.put((job, message))

            link.listen(deliver)
        self.run._peers = self

    def keep_in_touch(self, compiling: bool) -> None:
        self._send(compiling=compiling)
        self.hear()

    def exchange(self, *, between_stages: bool) -> Solution | None:
        run, count = self.run, self.run.evaluations
        if self.is_repeatable:
            self._publish(between_stages)
            span = int(run.evaluations_in_all) - self.shared
            epoch = (count - self.shared) * _EPOCHS // span
        else:
            epoch = int(run.overall * _EPOCHS)
        if (epoch <= self._epoch and not between_stages) or not run.going():
            return None
        self._epoch = epoch
        if not self.is_repeatable:
            self.keep_in_touch(False)
        elif between_stages:
            self._take_published(count)
        else:  # the others are likely to have passed the start of this epoch, so waits are short
            self._send()
            self._take_published(self.shared + epoch * span // _EPOCHS - 1)
        migrant, self._migrant = self._migrant, None
        return migrant if migrant is run.best else None

    def sign_off(self, ending: Ending) -> None:
        """Send this job's last report."""
        self._passed = math.inf
        self._send(stamp=self.run.evaluations + 1, ending=ending)

    def wait_for(self, is_ready: Callable[[Report], bool], is_over: Callable[[], bool]) -> None:
        """Wait until all the other jobs are ready. The clock follows theirs, so skips compiling."""
        run, reported = self.run, time.monotonic()
        self.hear()
        with run.untimed():
            while (
                late := [j for j, r in self.others.items() if not is_ready(r)]
            ) and not is_over():
                self.hear(REPORT_SECONDS)
                run._catch_up(max(self.others[job].seconds for job in late))
                if time.monotonic() - reported >= REPORT_SECONDS:
                    reported = time.monotonic()
                    run.report()

    def hear(self, seconds: float = 0.0) -> None:
        """Take in the reports that have come, after waiting up to `seconds` for the first."""
        reports: list[Report] = []
        with suppress(queue.Empty):
            while True:
                job, message = self._inbox.get(timeout=seconds)
                seconds = 0.0
                if message is None and not self.others[job].ending:
                    death = Ending([], has_died=True)
                    message = [self.others[job]._replace(passed=math.inf, ending=death)]
                for report in message or ():
                    self._note(report)
                    reports.append(report)
        for job, link in self.links.items() if self.job == 0 else ():
            news = [report for report in reports if report.job != job]
            if news and not self.others[job].ending:
                link.send(news)
        self._stop_if_beaten()

    def first_to_settle(self) -> Report | None:
        """The other job that met the target or had a proof after the fewest evaluations."""
        settled = [r for r in self.others.values() if r.ending and r.ending.settles]
        return min(settled, key=lambda report: (report.evaluations, report.job), default=None)

    def _stop_if_beaten(self) -> None:
        """A job that is behind goes on, since it may yet settle the run after fewer evaluations."""
        run, first = self.run, self.first_to_settle() if self.is_repeatable else None
        if first and run.evaluations > first.evaluations and not run.stopped:
            run.stopped = "beaten"
        if any(report.ending and report.ending.error for report in self.others.values()):
            run.stopped = run.stopped or "beaten"

    def _note(self, report: Report) -> None:
        before = self.others[report.job]
        if report.solution is None:
            report = report._replace(solution=before.solution)
        self.others[report.job] = report
        self.evaluations += report.evaluations - before.evaluations
        self.is_compiling = any(r.compiling and not r.ending for r in self.others.values())
        if report.objective < self.best[0]:
            self.best = report.objective, report.solution
        if not self.is_repeatable:
            self._offer(report)
        elif report.stamp < math.inf:
            self._published.append(report)

    def _offer(self, report: Report) -> None:
        run = self.run
        if report.solution is None or run._is_insisted:
            return
        if run.offer(report.solution, report.objective, passing=True):
            self._migrant = self._public = run.best

    def _publish(self, between_stages: bool) -> None:
        run, count = self.run, self.run.evaluations
        if between_stages and self._passed < count:
            self._passed, self._public = count, run.best
            self._send(stamp=count)
        elif run.best is not self._public:
            self._public = run.best
            self._send(stamp=count + 1)

    def _take_published(self, latest: int) -> None:
        run = self.run
        self.wait_for(lambda report: report.passed >= latest, lambda: not run.going())
        due = [report for report in self._published if report.stamp <= latest]
        self._published = [report for report in self._published if report.stamp > latest]
        if due and run.going():
            self._offer(min(due, key=lambda report: (report.objective, report.job, report.stamp)))

    def _send(
        self, *, compiling: bool = False, stamp: float = math.inf, ending: Ending | None = None
    ) -> None:
        run = self.run
        self._passed = max(self._passed, run.evaluations - 1)
        report = Report(
            self.job,
            run.seconds,
            run.evaluations,
            run.best_objective,
            None if run.best is self._sent else run.best,
            dict(run._tallies),
            compiling,
            stamp,
            self._passed,
            ending,
        )
        self._sent = run.best
        for job, link in self.links.items():
            if self.job or not self.others[job].ending:
                link.send([report])
