"""How much finished work a kill of the driver loses. This is a measure of time, so no test asserts it."""

import time
from math import inf

from hddss.runner.forecast import COSTLY_SECONDS
from hddss.runner.status.detached import read_status
from hddss.runner.worker.tasks import STRETCH_SECONDS
from hddss.store.planning import LONGEST_CHUNK
from tests.faults.cluster import Cluster
from tests.faults.driver import Driver
from tests.faults.gate import SEARCH, Gate
from tests.faults.scenarios import CHEAP, Scenario, python

MOST_SECONDS_LOST = 5


def seconds_lost(model_seconds, folder):
    """The age of the oldest run that had finished and was not stored, with stretches of the usual length.

    One trial runs on one worker, so the model's log has the order of the store.
    """
    Scenario(python, CHEAP, "evaluations = 100000", ["dds"]).write(folder, seed=1)
    with Cluster(folder, model_seconds, size=1) as cluster, Driver(folder, cluster, LONGEST_CHUNK) as driver:
        gate = Gate(cluster, driver)
        gate.kind, gate.allowance = SEARCH, inf
        gate.let_through(1)
        until = time.monotonic() + 2 * MOST_SECONDS_LOST
        while time.monotonic() < until:
            gate.let_through(1)
        gate.next_task()
        time.sleep(0.9 * STRETCH_SECONDS if model_seconds < COSTLY_SECONDS else 0)  # late in a stretch
        killed = time.time()
    finished = [float(line) for line in (folder / "runs.log").read_text(encoding="utf-8").split()]
    return killed - min([killed, *finished[read_status(driver.store)["done"] :]])
