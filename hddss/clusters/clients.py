"""Clients of a cluster on this machine, and of a scheduler that is running already."""

import logging
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, SpecCluster

from hddss import tls
from hddss.clusters.addresses import LOOPBACK, Endpoint, host_and_port, is_loopback
from hddss.clusters.dask_internals import dashboard_socket, silence_logs
from hddss.clusters.processes import WorkerOptions, WorkerProcesses
from hddss.clusters.scheduler import EVERY_INTERFACE, own_scheduler
from hddss.core.machine import core_count
from hddss.errors import RunError

log = logging.getLogger("hddss")

CONNECT_SECONDS = 10
HANDSHAKE_ATTEMPTS = 5


class _Client(Client):
    """A client whose `link` overrides Dask's, which names the wrong host for a dashboard on loopback."""

    link: str | None = None

    def start(self, **options: Any) -> None:
        try:
            super().start(**options)
        except AssertionError:
            self.close()  # left to the garbage collector, it would block whichever thread collects it
            raise

    @property
    def dashboard_link(self) -> str:
        is_dask_default = dask.config.get("distributed.dashboard.link").startswith("{scheme}://{host}:{port}")
        return self.link if self.link and is_dask_default else super().dashboard_link


class LocalClient(_Client):
    """A client of workers that this process has started. They join in the end, however slow the machine."""

    def __init__(self, cluster: SpecCluster, processes: WorkerProcesses, count: int) -> None:
        # On one machine, results can bypass the scheduler.
        super().__init__(cluster, set_as_default=False, direct_to_workers=True)
        self.link = dashboard_link(cluster)
        self._processes, self._count = processes, count

    @property
    def restarts(self) -> float:
        """How many times a worker's process has ended, on average."""
        return self._processes.exits.qsize() / self._count


def dashboard_link(cluster: SpecCluster) -> str:
    host, port = dashboard_socket(cluster.scheduler)
    return _link(socket.gethostname() if host == EVERY_INTERFACE else host, port)


def own_client(cluster: SpecCluster) -> Client:
    client = _Client(cluster, set_as_default=False)
    client.link = dashboard_link(cluster)
    return client


@contextmanager
def local_client(
    workers: int | None, certificates: Path | None = None, dashboard: str | None = None
) -> Iterator[Client]:
    """A scheduler in this process and a worker process for each core, all on loopback."""
    security = tls.security(certificates) if certificates else None
    with own_scheduler(LOOPBACK, security=security, dashboard=dashboard) as cluster:
        options = WorkerOptions(cluster.scheduler_address, "local", LOOPBACK, str(certificates or ""))
        count = workers or core_count()
        with WorkerProcesses(options, count) as processes, LocalClient(cluster, processes, count) as client:
            yield client


def remote_client(address: str, certificates: Path | None = None) -> AbstractContextManager[Client]:
    """A client of a running scheduler. The address is checked now, and reached on entry."""
    return _connected(Endpoint.parse(address, certificates))


@contextmanager
def _connected(scheduler: Endpoint) -> Iterator[Client]:
    own_address = scheduler.wait(CONNECT_SECONDS / 2)
    client = _connect(scheduler)
    # Dask would log tracebacks over a lost scheduler, which the run reports in one line.
    with silence_logs(), client:
        with suppress(Exception):  # no run depends on its dashboard
            _find_dashboard(client, scheduler, own_address)
        yield client


def _connect(scheduler: Endpoint) -> _Client:
    for _ in range(HANDSHAKE_ATTEMPTS):
        try:
            return _Client(
                str(scheduler), security=scheduler.security, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except AssertionError:
            # Dask asserts that the scheduler's greeting comes alone. On a busy scheduler it may come
            # together with a message to all clients, such as one about a killed driver's tasks.
            continue
        except (OSError, ImportError) as error:  # Dask raises ImportError for incompatible versions
            raise RunError(f"cannot use the scheduler at {scheduler}: {error}") from None
    raise RunError(
        f"cannot use the scheduler at {scheduler}: the handshake failed {HANDSHAKE_ATTEMPTS} times"
    )


def _find_dashboard(client: _Client, scheduler: Endpoint, own_address: str) -> None:
    host, port = client.run_on_scheduler(dashboard_socket)
    if is_loopback(host):
        client.link = _link(host, port)
        if not is_loopback(own_address) and own_address != socket.gethostbyname(scheduler.host):
            tunnel = f"ssh -L {port}:{host_and_port(host, port)} {scheduler.host}"
            log.warning(
                "The dashboard is on the scheduler's own machine. From here, open `%s` first.", tunnel
            )


def _link(host: str, port: int) -> str:
    return f"http://{host_and_port(host, port)}/status"
