"""Getting a Dask client: on this machine, or on a scheduler that is running already."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client, LocalCluster

from hddss.errors import RunError
from hddss.runner.node import WorkerProcesses, core_count

LOOPBACK = "127.0.0.1"
DASHBOARD_PORT = 8787
CONNECT_SECONDS = 10


@contextmanager
def local_client(workers: int | None) -> Iterator[Client]:
    """A scheduler in this process and a worker process for each core, all on loopback."""
    dashboard = f"{LOOPBACK}:{DASHBOARD_PORT if _is_free(DASHBOARD_PORT) else 0}"
    with (
        LocalCluster(
            n_workers=0, host=LOOPBACK, dashboard_address=dashboard, silence_logs=logging.CRITICAL
        ) as cluster,
        WorkerProcesses(cluster.scheduler_address, workers or core_count(), name="local", host=LOOPBACK),
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def remote_client(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RunError(
            f"cannot reach the scheduler at {address}: {error}. Check the address, and that it runs"
        ) from None
    with client:
        yield client


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return False
    return True
