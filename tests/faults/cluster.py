"""A Dask scheduler and its workers on loopback, each in a process of its own."""

import asyncio

import dask
from distributed import Client, Scheduler, Worker

from hddss.runner.progress import Progress
from tests.faults import processes
from tests.faults.processes import PATIENCE_SECONDS, Child
from tests.helpers import wait_until

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
AMPLE_MEMORY = 2**40
SCANT_MEMORY = 2**25
"""Less than any worker uses."""


class Node(Child):
    """A scheduler or a worker, which has begun to serve."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.address = self.receive()


class Cluster:
    """`seconds` is how long `model.py` sleeps, and `stretch` is as in `Pace`, or None for the usual time."""

    def __init__(self, folder, seconds=0, stretch=None, size=2):
        self._folder, self._stretch, self._size = folder, stretch, size
        self._environment = {"FAULT_MODEL_SECONDS": str(seconds), "FAULT_MODEL_LOG": str(folder / "runs.log")}
        self.scheduler, self.client, self.workers = None, None, []

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.scheduler = Node("scheduler", self._folder, {}, _run_scheduler)
        self.client = Client(self.scheduler.address, timeout=PATIENCE_SECONDS, set_as_default=False)
        for _ in range(self._size):
            self.add_worker()

    def stop(self):
        if self.client:
            self.client.close()
        for node in filter(None, [*self.workers, self.scheduler]):
            node.kill()
        self.scheduler, self.client, self.workers = None, None, []

    def kill_scheduler(self):
        self.client.close()
        self.scheduler.kill()

    def add_worker(self):
        arguments = self.scheduler.address, self._stretch
        self.workers.append(Node("workers", self._folder, self._environment, _run_worker, *arguments))

    def remove_worker(self, worker):
        """Kill it, unless it has ended, and wait until the scheduler knows."""
        worker.kill()
        self.workers.remove(worker)
        wait_until(lambda: worker.address not in self.client.nthreads())

    def retire(self, worker):
        assert list(self.client.retire_workers([worker.address], close_workers=True)) == [worker.address]

    def pause(self, *workers):
        """Lower their memory limit, so that Dask's own monitor spills their data and pauses them."""
        self._limit_memory(workers, SCANT_MEMORY, "paused")

    def unpause(self, *workers):
        self._limit_memory(workers, AMPLE_MEMORY, "running")

    def _limit_memory(self, workers, limit, status):
        addresses = [worker.address for worker in workers]
        self.client.run(_set_memory_limit, limit, workers=addresses)
        wait_until(lambda: self.client.run_on_scheduler(_statuses, addresses) == {status})


def _set_memory_limit(limit, dask_worker):
    dask_worker.memory_manager.memory_limit = limit


def _statuses(addresses, dask_scheduler):
    return {dask_scheduler.workers[address].status.name for address in addresses}


def _run_scheduler():
    asyncio.run(_serve(Scheduler, port=0))


class _Countdown:
    """A deadline that passes when it has been looked at so many times, however loaded the machine is.

    A search looks after each evaluation, or after each slice of a compiled model's evaluations.
    """

    def __init__(self, looks):
        self._looks = looks

    def __lt__(self, now):
        self._looks -= 1
        return self._looks <= 0


def _run_worker(scheduler, stretch):
    if stretch:
        run = Progress.run
        Progress.run = lambda *arguments, until: run(*arguments, _Countdown(stretch))
    asyncio.run(_serve(Worker, scheduler, nthreads=1, memory_limit=AMPLE_MEMORY))


async def _serve(kind, *arguments, **options):
    dask.config.set({"distributed.worker.profile.enabled": False})
    async with kind(*arguments, **options, **LOOPBACK) as node:
        processes.harness.send(node.address)
        await node.finished()
