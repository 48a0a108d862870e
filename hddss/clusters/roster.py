"""Which workers the cluster has, and which of them can take work, as their heartbeats tell."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from distributed import Client

from hddss.clusters.dask_internals import Heartbeat, heartbeats, left_on_purpose

# A worker that is silent for this long has its work moved. It is used again if it comes back.
SILENT_WORKER_SECONDS = 30.0


class State(Enum):
    RUNNING = auto()
    PAUSED = auto()
    """Dask starts nothing on a worker that is short of memory. What is running there goes on."""
    STALLED = auto()
    """Paused with nothing running, so that a task which waits there may wait for ever."""


class Presence(NamedTuple):
    name: str
    slots: int
    state: State


class Roster(NamedTuple):
    workers: dict[str, Presence]
    """By address."""
    retired: set[str]
    """The workers of the last roster that have left on purpose. Any other that is gone was lost."""


async def watch_workers(client: Client, report: Callable[[Roster], None]) -> None:
    """Report the roster a few times a second, for as long as the scheduler answers."""
    heard: dict[str, _Heard] = {}
    present: dict[str, Presence] = {}
    while True:
        with suppress(OSError):
            beats = await heartbeats(client)
            heard = {address: _hear(beat, heard.get(address)) for address, beat in beats.items()}
            workers = {address: presence for address, each in heard.items() if (presence := _presence(each))}
            retired = {
                address
                for address in present.keys() - workers.keys()
                if (address in beats and beats[address].status.startswith("closing"))
                or await left_on_purpose(client, address)
            }
            present = workers
            report(Roster(workers, retired))
        await asyncio.sleep(0.05 if not heard else 0.2 + 0.005 * len(heard))


class _Heard(NamedTuple):
    beat: Heartbeat
    at: float
    """When we first saw this heartbeat, by our own clock, since the scheduler's may differ."""
    idle_beats: int
    """How many heartbeats in a row have shown the worker paused, with nothing running."""


def _hear(beat: Heartbeat, before: _Heard | None) -> _Heard:
    is_idle = beat.status == "paused" and not beat.is_executing
    idle_beats = before.idle_beats if before and is_idle else 0
    if before and before.beat.time == beat.time:
        return _Heard(beat, before.at, idle_beats)
    return _Heard(beat, time.monotonic(), idle_beats + is_idle)


def _presence(heard: _Heard) -> Presence | None:
    beat = heard.beat
    if time.monotonic() - heard.at >= SILENT_WORKER_SECONDS or beat.status not in ("running", "paused"):
        return None
    if beat.status == "running":
        return Presence(beat.name, beat.threads, State.RUNNING)
    # A change of status travels apart from the heartbeats, so the first of them may be older than the pause.
    return Presence(beat.name, beat.threads, State.STALLED if heard.idle_beats >= 2 else State.PAUSED)
