"""A cluster of Slurm, PBS or SGE jobs. Each that ends or fails is replaced; all are cancelled with the run.

Dask's adaptive scaling would not do: it knows neither the jobs that the queue holds, nor why they failed.
"""

import itertools
import logging
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
from distributed import Client, Scheduler

from hddss import tls
from hddss.clusters.clients import own_client
from hddss.clusters.cluster_file import ClusterFile
from hddss.clusters.dask_internals import worker_names
from hddss.clusters.job_states import JobStatus, State
from hddss.clusters.queues import Queue
from hddss.clusters.scheduler import EVERY_INTERFACE, own_scheduler
from hddss.core.settings import resolve_path
from hddss.errors import InputError, RunError, suggest

log = logging.getLogger("hddss")

# Polling the queue backs off exponentially after a change, because all its users share it.
SHORTEST_POLL_SECONDS = 2.0
LONGEST_POLL_SECONDS = 60.0
MOST_FAILED_STARTS = 3
LONGEST_HOLD_SECONDS = 15 * 60
SCHEDULER_WAIT_SECONDS = 60

_GONE = JobStatus(State.ENDED, "")


@dataclass
class _Job:
    id: str
    joined: bool = False


class QueueCluster:
    def __init__(self, cluster_file: Path, certificates: Path | None, dashboard: str | None) -> None:
        self._settings = settings = ClusterFile.load(cluster_file)
        self._certificates, self._dashboard = certificates, dashboard
        try:
            logs = resolve_path(settings.logs, cluster_file.parent) if settings.logs else Path("results/jobs")
            self._queue = Queue(settings, logs.absolute())
            self._host = settings.host or _address_of(settings.interface)
        except InputError as error:
            raise InputError(f"{cluster_file}: {error}") from None
        self._jobs: dict[str, _Job] = {}
        self._names = (f"job{number}" for number in itertools.count(1))
        self._failed_starts = 0
        """The number of jobs in a row that ended without a worker joining."""
        self._all_held_since: float | None = None
        self._closing = threading.Event()
        self._warned: set[str] = set()
        self._failure: RunError | None = None

    @property
    def slots(self) -> int:
        """The workers that there are when every job runs."""
        return self._settings.jobs * self._settings.cores

    @contextmanager
    def client(self) -> Iterator[Client]:
        """Start a scheduler with TLS in this process, submit its worker jobs, and give a client."""
        self._queue.logs.mkdir(parents=True, exist_ok=True)
        private = Path(tempfile.mkdtemp(prefix="tls-", dir=self._queue.logs))
        with ExitStack() as stack:
            self._cleanup = stack.enter_context(_start_cleanup_process(self._queue.cancel_command, private))
            if not self._certificates:
                tls.make_certificates(private)
            certificates = (self._certificates or private).absolute()
            security = tls.security(certificates)
            cluster = stack.enter_context(own_scheduler(self._host, 0, security, self._dashboard))
            self._arguments = [
                cluster.scheduler_address,
                f"--tls={certificates}",
                f"--workers={self._settings.cores}",
                f"--wait={SCHEDULER_WAIT_SECONDS}",
            ]
            self._submit()  # in this thread, so that a request which the queue refuses ends the run at once
            log.warning("Worker jobs are being submitted. Their logs go to %s", self._queue.logs)
            monitor = threading.Thread(
                target=self._replace_ended_jobs, args=(cluster.scheduler,), daemon=True
            )
            monitor.start()
            stack.callback(monitor.join)
            stack.callback(self._closing.set)
            yield stack.enter_context(own_client(cluster))

    def check(self) -> None:
        """Raise `RunError`, once, if jobs keep ending before they join, or all stay held."""
        if self._failure and not self._closing.is_set():
            self._closing.set()
            raise self._failure

    def _replace_ended_jobs(self, scheduler: Scheduler) -> None:
        present: set[str] = set()  # the jobs that have a worker connected
        pause = SHORTEST_POLL_SECONDS
        last_poll = -LONGEST_POLL_SECONDS
        while not self._closing.wait(0.2):
            before, present = present, {name.rpartition("-")[0] for name in worker_names(scheduler)}
            for name in present & self._jobs.keys():
                if not self._jobs[name].joined:
                    self._jobs[name].joined = True
                    self._failed_starts = 0
            if before - present:
                pause = SHORTEST_POLL_SECONDS
            if len(present) < self._settings.jobs and time.monotonic() - last_poll > pause:
                try:
                    self._review_jobs(present)
                    while len(self._jobs) < self._settings.jobs and not self._closing.is_set():
                        self._submit()
                except (RunError, OSError) as error:
                    self._warn(f"{error}\nThe run goes on, and this will be tried again.")
                pause = min(1.5 * pause, LONGEST_POLL_SECONDS)
                last_poll = time.monotonic()

    def _review_jobs(self, present: set[str]) -> None:
        """Act on what the queue says of each job that has no worker connected."""
        listed = self._queue.statuses()
        statuses = {
            name: listed.get(job.id, _GONE) for name, job in self._jobs.items() if name not in present
        }
        for name, status in statuses.items():
            job = self._jobs[name]
            if status.state is State.FAILED:
                error = self._queue.error_of(job.id)
                self._queue.cancel(job.id)
                self._forget(name, present, f"could never run, and was cancelled: {status.reason}\n{error}")
            elif status.state is State.ENDED:
                self._forget(name, present)
            elif status.state is not State.ACTIVE:
                word = "held" if status.state is State.HELD else "delayed"
                self._warn(f"A job is {word} in the queue: {status.reason}\nJob {job.id} keeps its place.")
        self._limit_holds(list(statuses.values()), present)

    def _forget(self, name: str, present: set[str], fault: str = "") -> None:
        """Drop a job, so that it is replaced. `fault` tells of one that the queue could not run."""
        job = self._jobs.pop(name)
        self._send_ids_to_cleanup()
        if not job.joined:
            self._failed_starts += 1
        elif not fault:
            return
        if not present and self._failed_starts >= max(MOST_FAILED_STARTS, self._settings.jobs):
            keys = (
                "what the cluster file asks for"
                if fault
                else "`setup`, `python` and `host` in the cluster file"
            )
            story = fault.strip() or f"said:\n{self._queue.log_tail(job.id)}"
            self._failure = RunError(
                f"{self._failed_starts} jobs in a row ended before their workers joined. "
                f"Check {keys}. Job {job.id} {story}"
            )
        elif fault:
            self._warn(f"A job {fault.strip()}\nAnother is submitted in its place.")
        else:
            tail = self._queue.log_tail(job.id)
            self._warn(f"A job ended before its workers joined, and is replaced. It said:\n{tail}")

    def _limit_holds(self, statuses: list[JobStatus], present: set[str]) -> None:
        """Fail once every job has been held for long. A held job is never replaced: someone wants it held."""
        states = {status.state for status in statuses}
        if present or states != {State.HELD} or self._queue.holds_are_expected:
            self._all_held_since = None
        elif self._all_held_since is None:
            self._all_held_since = time.monotonic()
        elif time.monotonic() - self._all_held_since >= LONGEST_HOLD_SECONDS:
            self._failure = RunError(
                f"every job has been held in the queue for {LONGEST_HOLD_SECONDS // 60} minutes: "
                f"{statuses[0].reason}. Check `directives` in the cluster file, or ask the cluster's "
                "administrators why. The same command resumes"
            )

    def _submit(self) -> None:
        name = next(self._names)
        self._jobs[name] = _Job(self._queue.submit(self._queue.script([*self._arguments, f"--name={name}"])))
        self._send_ids_to_cleanup()

    def _send_ids_to_cleanup(self) -> None:
        print(*(job.id for job in self._jobs.values()), file=self._cleanup.stdin, flush=True)

    def _warn(self, message: str) -> None:
        if (kind := message.partition("\n")[0]) not in self._warned:
            self._warned.add(kind)
            log.warning("%s", message)


def _start_cleanup_process(cancel_command: list[str], folder: Path) -> "subprocess.Popen[str]":
    """Start a process that cancels the jobs and removes `folder` when this one ends, even by `kill -9`.

    It waits for the end of its standard input, and takes the jobs' ids from the last line.
    """
    script = 'trap "" HUP INT TERM; jobs=$(tail -n 1); rm -rf -- "$0"; [ -z "$jobs" ] || "$@" $jobs'
    return subprocess.Popen(
        ["sh", "-c", script, str(folder), *cancel_command],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    )


def _address_of(interface: str | None) -> str:
    if not interface:
        return EVERY_INTERFACE
    found = {
        name: each.address
        for name, addresses in psutil.net_if_addrs().items()
        for each in reversed(addresses)
        if each.family == socket.AF_INET
    }
    if interface not in found:
        raise InputError(f"interface: '{interface}' has no IPv4 address here. {suggest(interface, found)}")
    return found[interface]
