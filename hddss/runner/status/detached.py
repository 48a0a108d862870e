"""A run as another process sees it: starting it in the background, asking after it, and stopping it."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hddss.errors import InputError, RunError
from hddss.runner.status.background import start_in_background
from hddss.runner.status.control import Control
from hddss.store.root import read_root

CANCEL_SECONDS = 60


def start_detached(arguments: Sequence[str], stores: Sequence[Path]) -> tuple[int | None, Path]:
    """Start `hddss run`; return its process id and log once it has accepted its input and has a cluster.

    The id is None if the run has finished by then, as it does when its stores are complete.
    """
    controls = [Control(store) for store in stores]
    for control in controls:
        control.acquire()  # refuses a live store, and clears the last run's status
        control.release()
    first = controls[0]
    with first.log.open("wb") as log:
        process = start_in_background(
            [sys.executable, "-P", "-m", "hddss", "run", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"},
        )
    while process.poll() is None and not any(each.read_status().get("dashboard") for each in controls):
        time.sleep(0.05)
    if process.returncode:
        error = InputError if process.returncode == 2 else RunError
        logged = "\n" + first.log.read_text("utf-8", errors="replace").strip()
        warned, _, cause = logged.partition("\nError: ")
        raise error(f"{cause}{warned}".strip())  # the cause first, as it follows the word "Error"
    return process.pid if process.returncode is None else None, first.log


def read_status(store: Path) -> dict[str, Any]:
    """A live run's own report; else the store's contents, with what is known of how the run ended."""
    control = Control(store)
    alive, last = control.is_alive(), control.read_status()
    if alive and last:
        return last | {"alive": True}

    from hddss.runner.status.tracker import StatusTracker
    from hddss.store.store import Store

    tracker = StatusTracker(Store(store))
    report = tracker.report()
    if alive:
        state = "waiting"
    elif last.get("state") == "failed":
        state = "failed"
    elif tracker.finished:  # a cancel may have come when nothing was left to do
        state = "finished"
    else:
        state = "cancelled" if last.get("state") == "cancelled" else "stopped"
    ended = {"pid": None, "slots": 0, "dashboard": None, "seconds_left": None, "alive": alive, "state": state}
    return report | ended | {"error": last.get("error"), "discarded": last.get("discarded", 0)}


def cancel_run(store: Path) -> bool:
    """Stop the run on `store` and wait for it to let go. Return whether there was one."""
    control = Control(store)
    if not control.is_alive():
        read_root(store)
        return False
    deadline = time.monotonic() + CANCEL_SECONDS
    while control.is_alive():
        control.request_cancel()
        if time.monotonic() > deadline:
            pid = control.read_status().get("pid")
            raise RunError(
                f"the run (process {pid}) has not stopped after {CANCEL_SECONDS} s. Killing it is safe"
            )
    return True
