"""Noticing that no worker can take work, so that a run never waits in silence."""

import logging
import math
import time

from hddss.clusters.clients import LocalClient
from hddss.clusters.pool import Pool, Worker
from hddss.clusters.roster import State
from hddss.errors import RunError

log = logging.getLogger("hddss")

NOTICE_SECONDS = 10.0
ALL_PAUSED_SECONDS = 300.0
MOST_FAILED_STARTS = 3

_MEMORY_ADVICE = (
    "Dask pauses a worker that nears its memory limit. Restart it with a higher --memory-limit, "
    "or with 0 for none"
)


class Watchdog:
    def __init__(self, pool: Pool, wait_seconds: float) -> None:
        self._pool = pool
        self._wait_seconds = wait_seconds
        """How long to wait for a first worker. Once there has been one, there is no limit."""
        self._named: set[Worker] = set()
        self._note_able()

    def check(self) -> None:
        """Warn of workers that are missing or paused. Raise `RunError` once waiting seems in vain."""
        workers = list(self._pool.workers.values())
        stalled = [worker for worker in workers if worker.state is State.STALLED]
        if workers:
            self._wait_seconds = math.inf
        for worker in stalled:
            if worker not in self._named:
                self._named.add(worker)
                log.warning("Worker %s is paused, and gets no work meanwhile. %s.", worker, _MEMORY_ADVICE)
        waited = time.monotonic() - self._last_able
        if len(stalled) < len(workers):
            self._note_able()
        elif not workers:
            self._wait_for_workers(waited)
        elif waited > ALL_PAUSED_SECONDS:
            raise RunError(f"every worker has been paused for {waited:.0f} s. {_MEMORY_ADVICE}")

    def _note_able(self) -> None:
        """Begin counting afresh, since some worker can take work or is running some."""
        client = self._pool.client
        self._last_able = time.monotonic()
        self._restarts_when_able = client.restarts if isinstance(client, LocalClient) else 0
        self._has_said_so = False

    def _wait_for_workers(self, waited: float) -> None:
        client = self._pool.client
        if isinstance(client, LocalClient):
            if client.restarts - self._restarts_when_able >= MOST_FAILED_STARTS:
                raise RunError("the local workers keep ending before they join; any reason is printed above")
            notice = "The local workers are slow to start; waiting for them."
            verdict = (
                f"the local workers have not started in {waited:.0f} s. Without --wait, there is no limit"
            )
        else:
            notice = f"The scheduler at {client.scheduler.address} has no workers; waiting for some to join."
            verdict = (
                f"the scheduler at {client.scheduler.address} has had no workers for {waited:.0f} s. "
                "Start some with `hddss worker`, or allow longer with --wait"
            )
        if waited > self._wait_seconds:
            raise RunError(verdict)
        if waited > NOTICE_SECONDS and not self._has_said_so:
            self._has_said_so = True
            log.warning("%s", notice)
