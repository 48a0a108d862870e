"""The faults. Each is given the `Play`, and a worker that has a task under way.

A sleep here is how long a fault lasts. No outcome depends on it.
"""

import signal
import time

from hddss.runner.status.control import Control
from tests.faults.driver import break_next_write, counts_on, set_patience_with_workers
from tests.helpers import wait_until

RESULTS_A_FAULT = 4
"""The most results that a fault lets through the gate while it lasts."""


def kill_worker(play, worker):
    play.cluster.remove_worker(worker)
    play.cluster.add_worker()


def retire_worker(play, worker):
    play.cluster.retire(worker)
    play.gate.open_until_it_ends(worker)
    assert worker.exit_code == 0
    play.cluster.remove_worker(worker)
    play.cluster.add_worker()


def freeze_worker(play, worker):
    worker.freeze()
    play.gate.let_held_through()
    time.sleep(1)
    worker.thaw()


def freeze_worker_until_its_work_is_moved(play, worker):
    worker.freeze()
    usual = play.driver.call(set_patience_with_workers, 1.5)
    wait_until(lambda: not play.driver.call(counts_on, worker.address))
    play.gate.let_through(RESULTS_A_FAULT)
    worker.thaw()
    play.driver.call(set_patience_with_workers, usual)


def pause_worker(play, worker):
    play.cluster.pause(worker)
    play.gate.let_through(RESULTS_A_FAULT)
    play.cluster.unpause(worker)


def pause_all_workers(play, worker):
    play.cluster.pause(*play.cluster.workers)
    play.gate.let_held_through()
    time.sleep(2)
    play.cluster.unpause(*play.cluster.workers)


def pause_worker_for_good(play, worker):
    """The run must finish on the other worker, so this fault comes last."""
    play.cluster.pause(worker)


def run_tasks_twice(play, worker):
    play.gate.let_through(RESULTS_A_FAULT, again=True)


def kill_scheduler(play, worker):
    play.cluster.kill_scheduler()
    play.driver.expect_end(1, "scheduler")
    play.cluster.stop()
    play.cluster.start()
    play.driver.start()


def kill_driver(play, worker):
    play.driver.kill()
    play.driver.expect_end(-signal.SIGKILL)
    play.driver.start()


def kill_driver_in_mid_write(play, worker):
    _break_a_write(play, kill=True)
    play.driver.expect_end(-signal.SIGKILL)
    play.driver.start()


def fill_disk(play, worker):
    _break_a_write(play, kill=False)
    play.driver.expect_end(1, "No space left")
    play.driver.start()


def cancel_run(play, worker):
    Control(play.driver.store).request_cancel()
    play.driver.expect_end(130, "cancelled")
    play.driver.start()


def _break_a_write(play, kill):
    play.driver.call(break_next_write, play.random.random(), kill)
    # The store can gain nothing from here on, so these results need not be counted.
    play.gate.open_until_the_driver_ends()


LOSING = (
    kill_worker,
    retire_worker,
    kill_scheduler,
    kill_driver,
    kill_driver_in_mid_write,
    fill_disk,
    cancel_run,
)
"""These lose the run that they strike, so they can all strike one run, such as the uncalibrated one."""
PASSING = (
    *LOSING,
    freeze_worker,
    freeze_worker_until_its_work_is_moved,
    pause_worker,
    pause_all_workers,
    run_tasks_twice,
)
FAULTS = (*PASSING, pause_worker_for_good)
