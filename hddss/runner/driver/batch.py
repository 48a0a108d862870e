"""A batch: several experiments, each with its store, sharing one cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import dask
from distributed import Client

from hddss import startup
from hddss.clusters.backlog import Backlog
from hddss.clusters.dashboard.page import Page
from hddss.clusters.pool import Pool
from hddss.errors import RunError
from hddss.experiment import Experiment
from hddss.runner.driver.early_failures import EarlyFailures
from hddss.runner.driver.hosts import Hosts
from hddss.runner.driver.job import Job
from hddss.runner.driver.watchdog import Watchdog
from hddss.runner.status.control import Control
from hddss.runner.status.tracker import StatusTracker
from hddss.store.prepare import Preparation

REPORT_SECONDS = 0.5

Report = dict[str, Any]


class Entry:
    """One experiment of a batch. Its state is waiting, running, finished, failed or cancelled."""

    def __init__(self, preparation: Preparation, control: Control) -> None:
        self.experiment, self.control = preparation.experiment, control
        self.store = preparation.apply(control.folder)
        self.tracker = StatusTracker(self.store)
        self.hosts = Hosts(self.experiment, self.store.layout)
        self._resumed = preparation.resumed
        # A compiled model spends its whole budget in moments, so it may fail until the end.
        limit = None if self.experiment.problem.kernel() else self.experiment.settings.max_early_failures
        self._early_failures = EarlyFailures(self.store, limit)
        self.state = "finished" if self.tracker.finished and self._early_failures.passed else "waiting"
        self.error: RunError | None = None
        self.job: Job | None = None
        self._pace: deque[tuple[float, int]] = deque(maxlen=600)

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")

    def start(self, pool: Pool) -> None:
        self.job = Job(
            self.experiment, self.store, self.tracker, pool, self.hosts, self._resumed, self._early_failures
        )

    def end(self, state: str, error: RunError | None = None) -> None:
        try:
            if self.job:
                self.job.close()
                if state == "cancelled" and self.job.finished and self._early_failures.passed:
                    state = "finished"  # the last result came in just before
        except RunError as closing_error:
            state, error = "failed", error or closing_error
        self.state, self.error = state, error

    def report(self) -> Report:
        report = self.tracker.report()
        if not self._pace or self._pace[-1][1] != report["done"]:
            self._pace.append((time.monotonic(), report["done"]))
        # From the first result on, because the time before it went to starting up or to other experiments.
        since, done_then = self._pace[min(1, len(self._pace) - 1)]
        rate = (report["done"] - done_then) / (self._pace[-1][0] - since or 1)
        return report | {
            "state": self.state,
            "error": str(self.error) if self.error else None,
            "seconds_left": (report["total"] - report["done"]) / rate if rate and self.active else None,
            "discarded": self.job.discarded if self.job else 0,
        }


class Batch:
    """On entry it locks and checks every store; on exit it lets them go."""

    def __init__(
        self, experiments: Sequence[tuple[Experiment, Path]], count_workers: Callable[[], int]
    ) -> None:
        self._experiments = experiments
        self._count_workers = cache(count_workers)
        self._locks = ExitStack()
        self.entries: list[Entry] = []

    def __enter__(self) -> "Batch":
        with ExitStack() as locks:
            checked = []
            for experiment, path in self._experiments:
                control = Control(path)
                control.acquire()
                locks.callback(control.release)
                checked.append((Preparation(experiment, path.resolve(), self._count_workers), control))
            self.entries = [Entry(*each) for each in checked]
            self._locks = locks.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._locks.close()

    def run(
        self,
        cluster: AbstractContextManager[Client],
        show: Callable[[list[Report]], None] = lambda reports: None,
        wait_for_workers: float = float("inf"),
    ) -> None:
        """Run what is left of each experiment. Each entry then tells how it ended.

        Ctrl-C stores all finished work before it raises `KeyboardInterrupt`.
        """
        self._show = show
        self._report()
        try:
            if any(entry.active for entry in self.entries):
                # A model's folder travels inside a task, and is meant to be large.
                quiet = {"distributed.admin.large-graph-warning-threshold": "100GB"}
                with dask.config.set(quiet), cluster as client, _interrupts_deferred() as interrupted:
                    self._drive(Pool(client), interrupted, wait_for_workers)
        except RunError as error:
            self._end_all("failed", error)
        finally:
            self._end_all("cancelled")
            self._report()

    def _drive(self, pool: Pool, interrupted: threading.Event, wait_for_workers: float) -> None:
        for entry in self.entries:
            if entry.active:
                entry.start(pool)
        startup.loaded()
        watchdog = Watchdog(pool, wait_for_workers)
        page, backlog = Page(pool), Backlog(pool.client)
        reported = 0.0
        try:
            while not interrupted.is_set() and self._tend():
                if time.monotonic() - reported > REPORT_SECONDS:
                    reported = time.monotonic()
                    watchdog.check()
                    backlog.set(sum(job.backlog for job in self._jobs()))
                    page.show(self._report(pool.slots, page.link))
                pool.wait(0.05)
                _dispatch(pool, self._jobs())  # at once: the bookkeeping can overlap with the next runs
        except RunError as error:
            self._end_all("failed", error)
        finally:
            self._end_all("cancelled")
            page.show(self._report(pool.slots, page.link))
            backlog.set(0)
            pool.close()
            page.close()

    def _tend(self) -> bool:
        """End the experiments that have finished or failed; return whether any is left."""
        for entry in self.entries:
            if entry.active and entry.job:
                try:
                    entry.job.tend()
                except RunError as error:
                    entry.end("failed", error)
                else:
                    entry.state = "running"
                    if entry.job.finished:
                        entry.end("finished")
        return bool(self._jobs())

    def _jobs(self) -> list[Job]:
        return [entry.job for entry in self.entries if entry.active and entry.job]

    def _end_all(self, state: str, error: RunError | None = None) -> None:
        for entry in self.entries:
            if entry.active:
                entry.end(state, error)

    def _report(self, slots: int = 0, dashboard: str | None = None) -> list[Report]:
        shared = {"pid": os.getpid(), "slots": slots, "dashboard": dashboard}
        reports = []
        for entry in self.entries:
            if entry.active and entry.control.cancel_requested:
                entry.end("cancelled")
            reports.append(entry.report() | shared)
            if not slots:  # nothing can be foretold while the run waits for a worker
                reports[-1]["seconds_left"] = None
            entry.control.write_status(reports[-1])
            if not entry.active:
                entry.control.release()
        self._show(reports)
        return reports


def _dispatch(pool: Pool, jobs: list[Job]) -> None:
    """Free workers go first to work that is certain, in any experiment, and only then to look-ahead."""
    for offer in (Job.offer, Job.offer_lookahead):
        for worker in pool.with_room():
            any(offer(job, worker) for job in jobs)
    for job in jobs[:1]:  # a later experiment's queue would keep the workers from the first
        for worker in pool.with_room(depth=2):
            job.offer_queue(worker)


@contextmanager
def _interrupts_deferred() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into a flag, so that neither lands in the middle of a step."""
    interrupted = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, lambda *_: interrupted.set()) for number in signals}
    try:
        yield interrupted
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if interrupted.is_set():
        raise KeyboardInterrupt
