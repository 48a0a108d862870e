"""One experiment being run: which of its trials need a worker, and what to do with each result."""

import pickle
import time
from collections import deque
from dataclasses import dataclass, field
from functools import partial

from hddss.clusters.pool import Pool, Task, TaskInterruptedError, Worker
from hddss.errors import AlgorithmError, RunError, WarnOnce
from hddss.experiment import Experiment
from hddss.runner.driver.early_failures import EarlyFailures
from hddss.runner.driver.ensemble_runs import EnsembleRuns
from hddss.runner.driver.hosts import Hosts
from hddss.runner.driver.interruptions import Interruptions
from hddss.runner.driver.lookahead import Evaluation, Evaluations
from hddss.runner.driver.side_runs import SideRuns
from hddss.runner.driver.writer import Writer
from hddss.runner.forecast import COSTLY_SECONDS, WORTH_SPREADING_SECONDS
from hddss.runner.progress import Progress
from hddss.runner.status.tracker import StatusTracker
from hddss.runner.worker import tasks
from hddss.search.search import Search
from hddss.store.layout import Place
from hddss.store.store import Store

# A first evaluation that has run this long need not be timed to its end.
SURELY_COSTLY_SECONDS = 0.5
COMMIT_SECONDS = 1.0


@dataclass(eq=False)
class OpenTrial:
    progress: Progress
    evaluations: Evaluations = field(default_factory=Evaluations)
    stretch: Task | None = None
    home: Worker | None = None
    """The worker that holds the trial's sampler. Any other would have to replay the trial first."""
    committed_at: float = field(default_factory=time.monotonic)


class Job:
    """A cheap model's trials go to workers whole, in stretches. A costly one's go an evaluation at a time."""

    def __init__(
        self,
        experiment: Experiment,
        store: Store,
        tracker: StatusTracker,
        pool: Pool,
        hosts: Hosts,
        resumed: dict[Place, Search],
        early_failures: EarlyFailures,
    ) -> None:
        self._experiment = experiment
        self._store = store
        self._pool = pool
        self._hosts = hosts
        self._resumed = resumed
        self._early_failures = early_failures
        self._writer = Writer(store, tracker)
        self._unopened = deque(place for place in store.places() if not tracker.ended[place])
        self._open: list[OpenTrial] = []
        ended = sorted({*store.places()} - {*self._unopened})
        self._side_runs = SideRuns(experiment, store, pool, self._writer, self._went_well, ended)
        self._ensemble = EnsembleRuns(experiment, store, pool, self._writer, self._went_well)
        self._compiled = experiment.problem.kernel() is not None
        self._seconds: float | None = None
        """A running mean of the time of one evaluation."""
        self._round_trip = COSTLY_SECONDS
        """A running mean of the time from starting an evaluation's task to having its result."""
        self._interruptions = Interruptions()
        self._error: RunError | None = None
        self._warn_once = WarnOnce(f"{experiment.name}: ")
        self.discarded = 0
        """Runs that were not needed: those of look-ahead, and those out when their trial stopped."""

    @property
    def finished(self) -> bool:
        return self._is_settled and self._side_runs.finished and self._ensemble.finished

    @property
    def _is_settled(self) -> bool:
        """Whether every trial has ended, and the store holds all that has been done."""
        return not (self._open or self._unopened or self._writer.backlog)

    @property
    def backlog(self) -> int:
        """About how many more workers could be given work that is certain to be needed."""
        in_open_trials = sum(trial.evaluations.count_waiting() for trial in self._open if not trial.stretch)
        return (
            in_open_trials + len(self._unopened) + len(self._side_runs.waiting) + len(self._ensemble.waiting)
        )

    @property
    def _isolate(self) -> bool:
        """Whether to evaluate in child processes, because the user's code may have killed a worker."""
        return self._interruptions.has_crashed and self._experiment.problem.runs_user_code

    def offer(self, worker: Worker) -> bool:
        """Give the worker something that is certain to be needed, if there is any."""
        if not self._can_use(worker):
            return False
        for runs in (self._side_runs, self._ensemble):
            if runs.waiting:
                self._offer_single_run(runs, worker)
                return True
        try:
            trial = self._neediest(worker)
        except AlgorithmError as error:
            self._error = error
            return False
        if not trial:
            return False
        if worker not in self._hosts.ready:
            self._hosts.install(self._pool, worker, self._interrupted)
        elif self._in_stretches():
            self._start_stretch(trial, worker)
        elif (index := trial.evaluations.next_certain(trial.progress.search)) is not None:
            self._start_evaluation(trial, worker, index)
        return True

    def offer_queue(self, worker: Worker) -> bool:
        """Queue a stretch behind a running one, to hide the round trip, while trials are plenty."""
        return self._in_stretches() and len(self._unopened) > self._pool.slots and self.offer(worker)

    def offer_lookahead(self, worker: Worker) -> bool:
        """Give the worker the speculative evaluation that is most likely to be needed."""
        if not self._can_use(worker) or self._in_stretches():
            return False
        ahead = [
            (index - trial.progress.search.done, index, trial)
            for trial in self._open
            if self._may_look_ahead(trial)
            and (index := trial.evaluations.next_ahead(trial.progress.search)) is not None
        ]
        if not ahead:
            return False
        _, index, trial = min(ahead, key=lambda each: each[0])
        if worker in self._hosts.ready:
            self._start_evaluation(trial, worker, index)
        else:
            self._hosts.install(self._pool, worker, self._interrupted)
        return True

    def tend(self) -> None:
        """Commit what is due, and raise `RunError` if the experiment cannot go on."""
        for trial in self._open:
            is_due = time.monotonic() - trial.committed_at > COMMIT_SECONDS
            if is_due and self._writer.backlog < len(self._open):
                self._commit(trial)
        is_settled = self._is_settled
        self._writer.check()
        if error := self._error or self._ensemble.error:
            raise error
        if is_settled:
            self._ensemble.begin()
        self._hosts.check(self._pool)
        if self._only_fails():
            raise self._early_failures.error()

    def close(self) -> None:
        """Stop what is running and store what is finished."""
        self._side_runs.cancel()
        self._ensemble.cancel()
        for trial in self._open:
            if trial.stretch:
                self._pool.cancel(trial.stretch)
            for evaluation in trial.evaluations.started.values():
                self._pool.cancel(evaluation.task)
            self._commit(trial)
        self._hosts.release(self._pool)
        self._writer.close()
        self._writer.check()
        if self.finished:
            self._store.finish()

    def _only_fails(self) -> bool:
        return self._early_failures.gives_up or (self.finished and not self._early_failures.passed)

    def _can_use(self, worker: Worker) -> bool:
        return not (self._error or self._only_fails()) and (
            worker in self._hosts.ready or self._hosts.is_new(worker)
        )

    def _in_stretches(self) -> bool:
        if self._compiled:
            return True
        if self._seconds is None or not self._early_failures.passed:
            return False
        idle_workers = len(self._open) + len(self._unopened) < self._pool.slots
        return self._seconds < (WORTH_SPREADING_SECONDS if idle_workers else COSTLY_SECONDS)

    def _neediest(self, worker: Worker) -> OpenTrial | None:
        """Of the trials that have work for this worker, the one that is furthest behind."""
        stretches = self._in_stretches()
        if stretches and self._writer.backlog > 2 * self._pool.slots:
            return None  # the disk is the limit, and finished work must not pile up in memory

        def waits(trial: OpenTrial) -> bool:
            if trial.stretch or self._early_failures.holds_back(trial.progress.place):
                return False
            if not stretches:
                return trial.evaluations.next_certain(trial.progress.search) is not None
            if trial.home is not worker and trial.home in self._hosts.ready and trial.home.takes_work:
                return False
            return all(evaluation.result for evaluation in trial.evaluations.started.values())

        waiting = list(filter(waits, self._open))
        # The last few trials are opened early and take turns, so that none runs alone at the end.
        while self._unopened and (not waiting or len(self._unopened) < self._pool.slots):
            if self._early_failures.holds_back(self._unopened[0]):
                break
            self._open.append(self._open_trial(self._unopened.popleft()))
            waiting.extend(filter(waits, self._open[-1:]))
        return min(waiting, key=lambda trial: trial.progress.search.done, default=None)

    def _open_trial(self, place: Place) -> OpenTrial:
        label = self._store.labels[place.algorithm]
        search = self._resumed.pop(place, None) or self._experiment.search(label, place.trial)
        return OpenTrial(Progress.open(self._store, place, search))

    def _may_look_ahead(self, trial: OpenTrial) -> bool:
        oldest = trial.evaluations.started.get(trial.progress.search.done)
        if oldest is None or self._early_failures.holds_back(trial.progress.place):
            return False
        age = time.monotonic() - oldest.task.started
        if self._seconds is None:
            return age > SURELY_COSTLY_SECONDS
        # A run that cannot be stopped blocks its slot to the end, so wait for a result that is due now.
        return self._experiment.problem.interruptible or not 0.8 < age / self._round_trip < 1.2

    def _task_name(self, trial: OpenTrial, what: str) -> str:
        return f"{self._experiment.name} {self._store.labels[trial.progress.place.algorithm]} {what}"

    def _offer_single_run(self, runs: SideRuns | EnsembleRuns, worker: Worker) -> None:
        if worker in self._hosts.ready:
            runs.start_next(worker, self._hosts.ready[worker])
        else:
            self._hosts.install(self._pool, worker, self._interrupted)

    def _start_stretch(self, trial: OpenTrial, worker: Worker) -> None:
        self.discarded += len(trial.evaluations.started)
        trial.evaluations = Evaluations()
        name, on_end = self._task_name(trial, "trial"), partial(self._stretch_ended, trial)
        arguments = self._hosts.ready[worker], pickle.dumps(trial.progress), self._isolate
        trial.stretch = self._pool.submit(worker, name, on_end, tasks.run_stretch, *arguments)

    def _stretch_ended(self, trial: OpenTrial, task: Task) -> None:
        trial.stretch = None
        if not self._went_well(task):
            return
        stretch: tasks.Stretch = pickle.loads(task.result)
        trial.progress = stretch.progress
        self._warn_once(trial.progress.search.warnings)
        trial.home = task.worker if stretch.left_resident else None
        if stretch.seconds is not None:
            self._time(stretch.seconds)
        # Only a compiled model, whose every evaluation counts, runs in stretches before it has passed.
        self._early_failures.passed |= trial.progress.search.has_best
        self._writer.write(stretch.commit, self._pool.wake)
        if stretch.algorithm_error:
            self._error = AlgorithmError(stretch.algorithm_error)
        if trial.progress.finished:
            self._end_trial(trial)

    def _start_evaluation(self, trial: OpenTrial, worker: Worker, index: int) -> None:
        search = trial.progress.search
        x = trial.evaluations.candidate(search, index)
        name = self._task_name(
            trial, "evaluation" if trial.evaluations.is_certain(search, index) else "lookahead"
        )
        on_end = partial(self._evaluation_ended, trial, index)
        task = self._pool.submit(
            worker, name, on_end, tasks.evaluate, self._hosts.ready[worker], x, self._isolate
        )
        trial.evaluations.started[index] = Evaluation(x, task)

    def _evaluation_ended(self, trial: OpenTrial, index: int, task: Task) -> None:
        went_well = self._went_well(task)
        evaluation = trial.evaluations.started.get(index)
        if evaluation is None or evaluation.task is not task:  # it was overtaken
            return
        if not went_well:
            del trial.evaluations.started[index]
            return
        simulation, seconds = pickle.loads(task.result)
        evaluation.result = self._experiment.problem.score(simulation), seconds
        self._time(seconds)
        self._round_trip += 0.5 * (time.monotonic() - task.started - self._round_trip)
        try:
            self._tell_in_order(trial.progress, trial.evaluations)
        except AlgorithmError as error:
            self._error = error
        for overtaken in trial.evaluations.take_overtaken(trial.progress.search):
            self.discarded += 1
            if self._experiment.problem.interruptible and not overtaken.result:
                self._pool.cancel(overtaken.task)
        if trial.progress.finished:
            self._commit(trial)
            self._end_trial(trial)

    def _end_trial(self, trial: OpenTrial) -> None:
        self._open.remove(trial)
        self._side_runs.trial_ended(trial.progress.place, trial.progress.search)

    def _tell_in_order(self, progress: Progress, evaluations: Evaluations) -> None:
        for outcome, seconds in evaluations.in_order(progress.search):
            self._early_failures.note(progress.place, progress.search.done, outcome)
            progress.tell(self._store.layout, outcome, seconds)
        self._warn_once(progress.search.warnings)

    def _went_well(self, task: Task) -> bool:
        """Deal with a task's error, which is never the model's: that is a failed outcome."""
        if task.error is None:
            self._interruptions.note_success()
        elif isinstance(task.error, TaskInterruptedError):
            self._interrupted(task.error)
        elif isinstance(task.error, RunError):
            self._hosts.refuse(task.worker, task.error)
        else:
            self._error = RunError(f"worker {task.worker} raised {task.error!r}")
            self._error.__cause__ = task.error
        return task.error is None

    def _interrupted(self, error: TaskInterruptedError) -> None:
        self._error = self._interruptions.note(error, self._pool.slots) or self._error

    def _time(self, seconds: float) -> None:
        self._seconds = seconds if self._seconds is None else self._seconds + 0.3 * (seconds - self._seconds)

    def _commit(self, trial: OpenTrial) -> None:
        if trial.progress.search.done > trial.progress.committed:
            trial.committed_at = time.monotonic()
            self._writer.write(trial.progress.take_commit(self._store.layout), self._pool.wake)
