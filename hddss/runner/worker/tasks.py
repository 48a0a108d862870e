"""What runs on a worker. No task changes its arguments, so Dask may run any of them twice."""

import pickle
import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

from distributed import Worker, WorkerPlugin, get_worker
from numcodecs import zstd

from hddss import startup
from hddss.clusters.dask_internals import add_plugin, find_plugin
from hddss.core.outcome import Floats, Outcome
from hddss.errors import AlgorithmError, InputError
from hddss.problems.base import Problem
from hddss.runner.progress import Progress
from hddss.runner.worker.isolation import IsolatedProblem
from hddss.store.layout import Commit, Place, StoreLayout

# A kill loses the stretch that is running, so this bounds the loss.
STRETCH_SECONDS = 1.5
CLOSING_SECONDS = 30

_adding_host = threading.Lock()


@dataclass
class Stretch:
    """What `run_stretch` returns."""

    progress: Progress
    commit: Commit
    seconds: float | None
    """The time of one evaluation, if any was made."""
    left_resident: bool
    """Whether the worker has kept the search's `resident`, so that the trial is best continued there."""
    algorithm_error: str | None
    """Why the algorithm cannot go on. The commit holds all that it did before."""


class Installation:
    """One experiment's problem on one worker."""

    def __init__(self, packed_problem: bytes, layout: StoreLayout) -> None:
        startup.print_any_text()  # in a worker that hddss did not start, too
        self.problem: Problem = pickle.loads(zstd.decompress(packed_problem))
        self.layout = layout
        self.residents: dict[Place, tuple[int, Any]] = {}
        """For each trial whose last stretch ran here: the evaluations done, and its `Search.resident`."""
        self._isolated: dict[int, IsolatedProblem] = defaultdict(
            lambda: IsolatedProblem(zstd.decompress(packed_problem))
        )

    def evaluator(self, isolate: bool, stop: threading.Event) -> Callable[[Floats], Outcome]:
        if isolate:
            return self._isolated[threading.get_ident()].evaluate
        return lambda x: self.problem.evaluate(x, stop)

    def close(self) -> None:
        self.problem.close()
        for isolated in self._isolated.values():
            isolated.close()


class Host(WorkerPlugin):
    """Ties installations and running models to their tasks, which Dask lets go when a driver dies."""

    name = "hddss"

    def __init__(self) -> None:
        self.installations: dict[Any, Installation] = {}
        self.stops: dict[Any, threading.Event] = {}
        self._closing: list[threading.Thread] = []

    @classmethod
    def here(cls) -> tuple["Host", Any]:
        """This worker's host, and the key of the task that asks."""
        worker = get_worker()
        with _adding_host:
            if (host := find_plugin(worker, cls.name)) is None:
                add_plugin(worker, host := cls(), cls.name)
        return host, worker.get_current_task()

    def stop_event(self, key: Any) -> threading.Event:
        return self.stops.setdefault(key, threading.Event())

    def transition(self, key: Any, start: str, finish: str, **_: Any) -> None:
        if start == "executing" and finish in ("released", "cancelled"):
            self.stop_event(key).set()
        elif finish == "forgotten":
            self.stops.pop(key, None)
            if installation := self.installations.pop(key, None):
                closing = threading.Thread(target=installation.close)  # not on the worker's event loop
                closing.start()
                self._closing = [*filter(threading.Thread.is_alive, self._closing), closing]

    def teardown(self, worker: Worker) -> None:
        # A model that is stopped now has not failed, and the closing worker reports nothing more.
        for stop in list(self.stops.values()):
            stop.set()
        while self.installations:
            self.installations.popitem()[1].close()
        for closing in self._closing:  # or the worker would exit with their scratch half removed
            closing.join(CLOSING_SECONDS)


def install(packed_problem: bytes, layout: StoreLayout) -> Any:
    """Keep the problem here for as long as this task's result, which names it, is kept."""
    host, key = Host.here()
    installation = host.installations[key] = Installation(packed_problem, layout)
    installation.problem.check_machine()
    return key


def evaluate(installed: Any, x: Floats, isolate: bool) -> bytes | None:
    """One model run: what `Problem.simulate` returns, and its seconds."""
    host, key = Host.here()
    stop = host.stop_event(key)
    installation = host.installations[installed]
    run = installation.evaluator(True, stop) if isolate else partial(installation.problem.simulate, stop=stop)
    started = perf_counter()
    outcome = run(x.copy())
    seconds = perf_counter() - started
    startup.loaded()
    return None if stop.is_set() else pickle.dumps((outcome, seconds))


def run_beside_search(installed: Any, x: Floats | None, whole: bool = True) -> bytes | None:
    """A run at `x`, with all its results if `whole`; or with no `x`, of the model as the user set it up."""
    host, key = Host.here()
    stop = host.stop_event(key)
    problem = host.installations[installed].problem
    try:
        if x is None:
            outcome = problem.simulate(None, stop)
        else:
            outcome = (problem.final_run if whole else problem.simulate)(x.copy(), stop)
    except InputError as error:
        outcome = Outcome.failure(str(error))
    return None if stop.is_set() else pickle.dumps(outcome)


def run_stretch(installed: Any, pickled_progress: bytes, isolate: bool) -> bytes | None:
    """As much of a trial as fits in `STRETCH_SECONDS`, as a pickled `Stretch`."""
    host, key = Host.here()
    installation = host.installations[installed]
    stop = host.stop_event(key)
    progress: Progress = pickle.loads(pickled_progress)
    search = progress.search
    done, resident = installation.residents.pop(progress.place, (None, None))
    if done == search.done:  # it is not, if the trial has been elsewhere or this task has run before
        search.resident = resident

    run = installation.evaluator(isolate, stop)
    algorithm_error = None
    try:
        progress.run(installation.layout, installation.problem, run, until=perf_counter() + STRETCH_SECONDS)
    except AlgorithmError as error:
        algorithm_error = str(error)
    left_resident = search.resident is not None and not search.finished
    if left_resident:
        installation.residents[progress.place] = (search.done, search.resident)
    seconds = progress.recent_seconds()
    commit = progress.take_commit(installation.layout)
    stretch = Stretch(progress, commit, seconds, left_resident, algorithm_error)
    startup.loaded()
    return None if stop.is_set() else pickle.dumps(stretch)
