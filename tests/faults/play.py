"""Playing one scenario: its experiment undisturbed, and again through its faults in a seeded order."""

import random
import time
from unittest import mock

import numpy as np

import hddss
from hddss.runner.status.tracker import StatusTracker
from hddss.store import planning
from hddss.store.store import Store
from tests.faults.cluster import Cluster
from tests.faults.driver import Driver
from tests.faults.faults import LOSING, RESULTS_A_FAULT, pause_worker_for_good
from tests.faults.gate import ENSEMBLE, SEARCH, Gate
from tests.helpers import assert_same_results, file_contents


class Play:
    def __init__(self, scenario, folder, seed):
        self._scenario, self._file = scenario, scenario.write(folder, seed)
        self._undisturbed = folder / "undisturbed.zarr"
        self.random = random.Random(seed)
        self.cluster = Cluster(folder, scenario.pace.seconds, scenario.pace.stretch)
        self.driver = Driver(folder, self.cluster, scenario.pace.chunk_length)
        self.gate = Gate(self.cluster, self.driver)
        self.struck = []
        """The stage and the name of each fault that has struck the run and left it unfinished."""
        self.step = "the undisturbed run"
        """What is going on, for the report of a failure."""

    def run(self):
        results = self._run_undisturbed()
        with self.cluster, self.driver:
            for stage, faults in self._scenario.faults.items():
                self._disturb(stage, faults, self._fewest_tasks(stage, results))
            self.step = "the rest of the run"
            self.gate.kind = None
            self.gate.open_until_the_driver_ends()
            self.driver.expect_end(0)
        self.step = "the comparison"
        assert_same_stores(self.driver.store, self._undisturbed)

    def _run_undisturbed(self):
        """With no gate, stretches of the usual length, and a model that does not sleep."""
        chunks = mock.patch.object(planning, "LONGEST_CHUNK", self._scenario.pace.chunk_length)
        with chunks, Cluster(self._file.parent) as cluster:
            results = hddss.run(self._file, cluster.client, store=self._undisturbed)
        if "stop" in self._scenario.keys:
            assert results.evaluations_done.min() < results.sizes["evaluation"], "no trial stops early"
        return results

    def _fewest_tasks(self, stage, results):
        """How many results this stage cannot end without."""
        if stage == SEARCH:
            tasks = results.evaluations_done.to_numpy() / self._scenario.pace.most_evaluations_a_task
            return int(np.ceil(tasks).clip(min=1).sum())
        return results.sizes["ensemble_run"] if stage == ENSEMBLE else 1

    def _disturb(self, stage, faults, tasks):
        """Share out fewer results than the stage needs among its faults, so that it outlasts them all."""
        share = (tasks - 1) // len(faults)
        assert share > RESULTS_A_FAULT or set(faults) <= set(LOSING), (
            f"too few tasks for the {stage}'s faults"
        )
        order = sorted(
            self.random.sample(faults, len(faults)), key=lambda each: each is pause_worker_for_good
        )
        self.gate.kind = stage
        for fault in order:
            self.step = f"the wait for {fault.__name__} in the {stage}"
            self.gate.allowance = share
            self.gate.let_through(share - RESULTS_A_FAULT)
            worker = self.gate.next_task().worker
            self.step = f"{fault.__name__} in the {stage}"
            time.sleep(self.random.random() ** 3)  # into the model's run, or past the driver's next commit
            fault(self, worker)
            assert not StatusTracker(Store(self.driver.store)).finished, "the run had finished"
            self.struck.append((stage, fault.__name__))


def assert_same_stores(one, other):
    """In their values and byte for byte, apart from timings."""
    assert_same_results(hddss.open_results(one), hddss.open_results(other))
    files, others = file_contents(one), file_contents(other)
    names = [name for name in files.keys() | others.keys() if name.parts[0] != "seconds"]
    different = sorted(str(name) for name in names if files.get(name) != others.get(name))
    assert not different, f"these files differ: {different}"
