"""The cluster that the options of `hddss run` ask for."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from distributed import Client

from hddss.clusters.clients import local_client, remote_client
from hddss.clusters.slots import count_slots
from hddss.core.machine import core_count
from hddss.errors import InputError


class ClusterChoice(NamedTuple):
    client: AbstractContextManager[Client]
    slots: Callable[[float], int]
    """How many evaluations it will run at once. The argument is how long to wait for a first worker."""
    wait_seconds: float = math.inf
    """How many seconds it is reasonable to wait for a first worker."""
    check: Callable[[], None] = lambda: None
    """Raises `RunError` once it is clear that no worker will come."""


def choose_cluster(
    workers: int | None, scheduler: str | None, cluster: Path | None, tls: Path | None, dashboard: str | None
) -> ClusterChoice:
    """Check the options. Nothing starts until the client is entered."""
    sources = {"--workers": workers, "--scheduler": scheduler, "--cluster": cluster}
    if len(given := [option for option, value in sources.items() if value is not None]) > 1:
        raise InputError(f"{given[0]} and {given[1]} both say where the workers come from; drop one")
    if scheduler is not None:
        if dashboard:
            raise InputError("--dashboard belongs to the scheduler; give it to `hddss scheduler` instead")
        return ClusterChoice(remote_client(scheduler, tls), partial(_slots_at, scheduler, tls), 60)
    if cluster:
        from hddss.clusters.queue_cluster import QueueCluster

        jobs = QueueCluster(cluster, tls, dashboard)
        return ClusterChoice(jobs.client(), lambda _: jobs.slots, check=jobs.check)
    return ClusterChoice(local_client(workers, tls, dashboard), lambda _: workers or core_count())


def _slots_at(scheduler: str, tls: Path | None, wait_seconds: float) -> int:
    with remote_client(scheduler, tls) as client:
        return count_slots(client, wait_seconds)
