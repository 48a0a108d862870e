"""Counting the evaluations that a cluster can run at once, for `in_flight = "auto"`."""

import logging
import time

from distributed import Client

from hddss.clusters.backlog import Backlog
from hddss.errors import RunError

log = logging.getLogger("hddss")

SETTLING_SECONDS = 2.0
LONGEST_SETTLING_SECONDS = 20.0


def count_slots(client: Client, wait_seconds: float) -> int:
    """The slots of a cluster's workers, once there are some and no more are joining."""
    backlog = Backlog(client)
    backlog.set(1)  # an adaptive cluster has no workers until something waits for one
    try:
        slots = _first_slots(client, wait_seconds)
        changed = time.monotonic()
        joining_until = changed + LONGEST_SETTLING_SECONDS
        while time.monotonic() < min(changed + SETTLING_SECONDS, joining_until):
            time.sleep(0.1)
            if (now := _slots(client)) != slots:
                slots, changed = now or _first_slots(client, wait_seconds), time.monotonic()
        return slots
    finally:
        backlog.set(0)


def _first_slots(client: Client, wait_seconds: float) -> int:
    began = time.monotonic()
    if not _slots(client):
        log.warning('in_flight = "auto" is chosen from the workers; waiting for some to join.')
    while not (slots := _slots(client)):
        if time.monotonic() - began > wait_seconds:
            raise RunError(
                f"the scheduler at {client.scheduler.address} has had no workers for {wait_seconds:.0f} s, "
                'so in_flight = "auto" cannot be chosen. Start some with `hddss worker`, or allow longer '
                "with --wait"
            )
        time.sleep(0.1)
    return slots


def _slots(client: Client) -> int:
    return sum(client.nthreads().values())
