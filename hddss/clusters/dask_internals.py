"""Every use of a part of Dask that its API reference does not promise.

No public call does these jobs. Each has a test in `tests/internals/test_dask.py`, which names the one that a
new Dask has broken. The functions that take a scheduler are pickled by value, as it may have no hddss.
"""

import asyncio
import logging
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, NamedTuple

import cloudpickle
from distributed import Scheduler, WorkerPlugin
from distributed.utils import silence_logging_cmgr
from tornado.httputil import HTTPServerRequest
from tornado.web import Application

# Dask holds a message back for up to 10 ms to send it with others, while a worker stands idle for it.
SEND_INTERVAL_SECONDS = 0.0002

cloudpickle.register_pickle_by_value(sys.modules[__name__])


def event_loop(client_or_worker: Any) -> asyncio.AbstractEventLoop:
    return client_or_worker.loop.asyncio_loop


def silence_logs() -> AbstractContextManager[None]:
    return silence_logging_cmgr(logging.CRITICAL)


# The client


class Heartbeat(NamedTuple):
    """What the scheduler last heard from a worker."""

    name: str
    threads: int
    status: str
    """Dask's word for it, such as "running", "paused" or "closing_gracefully"."""
    time: float
    """When it arrived, by the scheduler's clock."""
    is_executing: bool


async def heartbeats(client: Any) -> dict[str, Heartbeat]:
    """The last heartbeat of each worker, by address. `Client.scheduler_info` may give stale ones."""
    reports = (await client.scheduler.identity(n_workers=-1))["workers"]
    return {
        address: Heartbeat(
            str(report["name"]),
            report["nthreads"],
            report["status"],
            report["last_seen"],
            bool(report["metrics"].get("task_counts", {}).get("executing")),
        )
        for address, report in reports.items()
    }


async def left_on_purpose(client: Any, address: str) -> bool:
    """Whether the worker that last had this address was retired or closed, and did not crash."""
    on_purpose = False
    for _, event in await client.get_events(address):
        if isinstance(event, dict):
            if event.get("action") == "add-worker":
                on_purpose = False
            elif event.get("action") == "closing-worker" or event.get("expected"):
                on_purpose = True
    return on_purpose


@contextmanager
def sending_promptly(client: Any) -> Iterator[None]:
    stream = client.scheduler_comm
    usual, stream.interval = stream.interval, SEND_INTERVAL_SECONDS
    try:
        yield
    finally:
        stream.interval = usual


async def call_handler(client: Any, name: str, **arguments: Any) -> Any:
    """Call what `add_handler` has added to the scheduler."""
    return await getattr(client.scheduler, name)(**arguments)


# The scheduler


def add_handler(scheduler: Any, name: str, handler: Callable[..., Any]) -> None:
    scheduler.handlers[name] = handler


def extensions(scheduler: Any) -> dict[str, Any]:
    return scheduler.extensions


def worker_names(scheduler: Any) -> list[str]:
    """Any thread may ask. The documented `Scheduler.workers` is safe only on the scheduler's own."""
    return [str(name) for name in list(scheduler.aliases)]


def is_connected(scheduler: Any, client_id: str) -> bool:
    return client_id in scheduler.client_comms


def dashboard_socket(dask_scheduler: Any) -> tuple[str, int]:
    """The address and the port on which the dashboard listens."""
    return dask_scheduler.http_server.address, dask_scheduler.http_server.port


def add_route(scheduler: Any, pattern: str, handler: type, **arguments: Any) -> None:
    scheduler.http_application.add_handlers(".*", [(pattern, handler, arguments)])


def add_to_navigation(scheduler: Any, page: str) -> None:
    """Put a link first in the navigation bar of Dask's pages, if they have been loaded."""
    if any(hasattr(each, "app_paths") for each in scheduler.http_application.applications):
        from distributed.dashboard.scheduler import template_variables

        if page not in (pages := template_variables(scheduler)["pages"]):
            pages.insert(0, page)


class PromptScheduler(Scheduler):
    """A scheduler that sends each task at once, and loads Dask's pages only when one is asked for."""

    def __init__(self, **options: Any) -> None:
        super().__init__(dashboard=False, **options)
        self.http_application.add_application(_DaskPagesOnDemand(self))

    async def handle_worker(self, comm: Any, worker: str) -> None:
        self.stream_comms[worker].interval = SEND_INTERVAL_SECONDS
        await super().handle_worker(comm, worker)

    async def listen(self, *args: Any, **options: Any) -> None:  # type: ignore[override]
        # When listening on every interface, advertise this machine's name. Dask would take the address
        # of its route to the internet, which a lab may lack.
        await super().listen(*args, default_host=socket.gethostname(), **options)


class _DaskPagesOnDemand(Application):
    """Importing Bokeh would delay every run by a second."""

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__()
        self._scheduler = scheduler

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        from distributed.dashboard.scheduler import connect

        scheduler, site = self._scheduler, self._scheduler.http_application
        site.applications = []
        connect(site, scheduler.http_server, scheduler)
        if "hddss" in extensions(scheduler):
            add_to_navigation(scheduler, "hddss")
        return site.find_handler(request, **options)


# The worker


def add_plugin(worker: Any, plugin: WorkerPlugin, name: str) -> None:
    """Add a plugin from within a task. `Client.register_plugin` would also reach workers without hddss."""
    asyncio.run_coroutine_threadsafe(worker.plugin_add(plugin, name), event_loop(worker)).result()


def find_plugin(worker: Any, name: str) -> Any:
    """The worker's plugin of this name, or None."""
    return worker.plugins.get(name)


def is_listening(worker: Any) -> bool:
    return bool(worker.listeners)


async def is_unreachable(worker: Any) -> bool:
    """Whether the scheduler cannot connect to this worker, whose results would then never arrive."""
    with suppress(OSError):
        echoes = await worker.scheduler.broadcast(
            msg={"op": "identity"}, workers=[worker.address], on_error="ignore"
        )
        return not echoes and worker.status.name == "running"
    return False


async def announce_leaving(worker: Any) -> None:
    """Tell the scheduler that this is no crash. `Worker.close` would wait for the task that is running."""
    await worker.scheduler.unregister(address=worker.address, expected=True, close=False, stimulus_id="hddss")


def remove_own_folder(worker: Any) -> None:
    """Remove the worker's `local_directory`, with the lock file beside it."""
    worker._workdir.release()
