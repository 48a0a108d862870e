"""The runs of an ensemble, which begin when every trial has ended."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from distributed import Future

from hddss.clusters.pool import Pool, Task, Worker
from hddss.core.outcome import Floats, Outcome
from hddss.ensemble.method import Ensemble
from hddss.ensemble.schedule import PassKind, RunBatch, batches
from hddss.errors import RunError
from hddss.experiment import Experiment
from hddss.runner.driver.writer import Writer
from hddss.runner.worker import tasks
from hddss.store.ensemble import StoredEnsemble
from hddss.store.store import Store


class EnsembleRuns:
    """Each run is stored as it ends. A resume tells the method the stored ones, and makes only the others."""

    def __init__(
        self,
        experiment: Experiment,
        store: Store,
        pool: Pool,
        writer: Writer,
        went_well: Callable[[Task], bool],
    ) -> None:
        self._experiment, self._store, self._pool, self._writer = experiment, store, pool, writer
        self._went_well = went_well
        self._stored = StoredEnsemble(store)
        self.finished = self._stored.finished
        self.waiting: deque[tuple[int, Floats]] = deque()
        """The runs of the open batch that no worker has, by number."""
        self.error: RunError | None = None
        self._running: list[Task] = []
        self._results: dict[int, tuple[Floats, Outcome]] = {}
        """The results so far of the open batch, by the number of the run."""
        self._method: Ensemble | None = None
        self._batches: Iterator[RunBatch]
        self._batch: RunBatch

    def begin(self) -> None:
        """Call this once the store holds the end of every trial. Further calls do nothing."""
        if self.finished or self._method:
            return
        if (start_x := self._stored.start_x()) is None:
            if (start_x := self._best_x()) is None:
                self.finished = True  # and the job fails, since no evaluation has succeeded
                return
            self._queue(partial(self._stored.commit_start, start_x))
        parameters = self._experiment.problem.parameters.values()
        self._method = Ensemble(
            self._experiment.ensemble_fit, parameters, start_x, self._experiment.settings.seed
        )
        self._batches = batches(self._stored.group_sizes, sum(not each.fixed for each in parameters))
        self._advance()

    def start_next(self, worker: Worker, installed: Future) -> None:
        number, x = self.waiting.popleft()
        name, on_end = f"{self._experiment.name} ensemble", partial(self._ended, number, x)
        arguments = installed, x, self._batch.kind is PassKind.REFINE
        self._running.append(self._pool.submit(worker, name, on_end, tasks.run_beside_search, *arguments))

    def cancel(self) -> None:
        for task in self._running:
            self._pool.cancel(task)

    def _best_x(self) -> Floats | None:
        """The best point of any trial, leaving out the sampling plans."""
        store, sign = self._store, -1 if self._experiment.problem.maximize else 1
        searches = [
            each for each in store.places() if store.labels[each.algorithm] not in self._experiment.plans
        ]
        losses = [(sign * store.best_objective(place), place) for place in searches]
        solved = [(loss, place) for loss, place in losses if not np.isnan(loss)]
        return store.read("best_x", min(solved)[1]).copy() if solved else None

    def _ended(self, number: int, x: Floats, task: Task) -> None:
        self._running.remove(task)
        if not self._went_well(task):
            self.waiting.appendleft((number, x))
            return
        outcome = self._experiment.problem.score(pickle.loads(task.result))
        if number == 0 and not outcome.ok:
            self.error = RunError(f"the ensemble cannot begin, as the best run now fails: {outcome.reason}")
            return
        self._queue(partial(self._stored.commit_run, number, x, outcome))
        self._results[number] = x, outcome
        if len(self._results) == len(self._batch.runs):
            self._close_batch()
            self._advance()

    def _advance(self) -> None:
        """Go through the batches that the store holds whole, and open the first that it does not."""
        assert self._method
        for batch in self._batches:
            self._batch = batch
            stored = {number: self._stored.read_run(number) for number in batch.runs}
            self._results = {number: self._rescored(*run) for number, run in stored.items() if run}
            if len(self._results) < len(stored):
                points = zip(batch.runs, self._method.ask(batch), strict=True)
                self.waiting.extend((number, x) for number, x in points if number not in self._results)
                return
            self._close_batch()
        self.finished = True

    def _close_batch(self) -> None:
        assert self._method
        batch = self._batch
        x, outcomes = zip(*(self._results[number] for number in batch.runs), strict=True)
        self._method.tell(batch, np.array(x), outcomes)
        if batch.ends_group:
            runs = self._method.take_members(batch.group)
            if not self._stored.has_members(batch.group):
                misfit = "likelihood" if self._method.uses_likelihood else "bootstrap"
                self._queue(partial(self._commit_members, batch.group.start, runs, misfit))

    def _commit_members(self, first: int, runs: list[int | None], misfit: str) -> None:
        """This runs on the writer's thread, after the commits of the runs that it reads."""
        missing = np.full(len(self._experiment.problem.parameters), np.nan), Outcome.failure("")
        stored = [None if number is None else self._stored.read_run(number) for number in runs]
        fit = self._experiment.ensemble_fit
        chosen = [(run[0], fit.outcome(np.asarray(run[1]))) if run else missing for run in stored]
        self._stored.commit_members(first, chosen, misfit)

    def _rescored(self, x: Floats, series: Floats | None) -> tuple[Floats, Outcome]:
        fit = self._experiment.ensemble_fit
        return x, Outcome.failure("") if series is None else fit.calibration_outcome(series)

    def _queue(self, write: Callable[[], None]) -> None:
        self._writer.queue(write, self._pool.wake)
