"""Getting one experiment's problem onto workers, and setting aside those that cannot run it."""

import logging
from collections.abc import Callable
from typing import Any

from distributed import Future
from numcodecs import zstd

from hddss.clusters.pool import Pool, Task, TaskInterruptedError, Worker
from hddss.core.pickling import portable_pickle
from hddss.errors import InputError, RunError
from hddss.experiment import Experiment
from hddss.store.layout import StoreLayout
from hddss.version import __version__

log = logging.getLogger("hddss")

# Each carries the model through the scheduler's memory.
MOST_INSTALLS_AT_ONCE = 32


class Hosts:
    """The workers that hold one experiment's problem."""

    def __init__(self, experiment: Experiment, layout: StoreLayout) -> None:
        try:
            # Compressed, because each worker holds several copies of it, in transit and afterwards.
            self._package = portable_pickle((zstd.compress(portable_pickle(experiment.problem)), layout))
        except Exception as error:
            raise InputError(
                f"problem: cannot be sent to workers ({error}). Put the function in a file, and name it "
                'as "model.py:loss"'
            ) from None
        for label, algorithm in experiment.algorithms.items():
            try:
                portable_pickle(algorithm)
            except Exception as error:
                raise InputError(
                    f"algorithms.{label}: cannot be sent to workers ({error}). Put the class in a file, and "
                    'name it as "mine.py:Strategy"'
                ) from None
        self._name = experiment.name
        self.ready: dict[Worker, Future] = {}
        """What to pass to a task, so that it finds the problem on that worker."""
        self._installing: dict[Worker, Task] = {}
        self._refused: dict[Worker, str] = {}

    def is_new(self, worker: Worker) -> bool:
        return not (worker in self.ready or worker in self._installing or worker in self._refused)

    def install(
        self, pool: Pool, worker: Worker, on_interrupted: Callable[[TaskInterruptedError], None]
    ) -> None:
        def installed(task: Task) -> None:
            del self._installing[worker]
            if isinstance(task.error, TaskInterruptedError):
                on_interrupted(task.error)
            elif task.error:
                self.refuse(worker, task.error)
            else:
                self.ready[worker] = task.future

        if len(self._installing) < MOST_INSTALLS_AT_ONCE:
            name = f"{self._name} install"
            self._installing[worker] = pool.submit(worker, name, installed, _installer(), self._package)

    def refuse(self, worker: Worker, error: BaseException) -> None:
        if worker not in self._refused:
            self.ready.pop(worker, None)
            self._refused[worker] = f"worker {worker} cannot run the model: {error}"
            log.warning("%s: %s", self._name, self._refused[worker])

    def check(self, pool: Pool) -> None:
        """Forget workers that have left, and raise if none of the others can run the model."""
        for worker in [worker for worker in self.ready if pool.workers.get(worker.address) is not worker]:
            del self.ready[worker]
        if pool.workers and all(worker in self._refused for worker in pool.workers.values()):
            raise RunError("\n".join(self._refused[worker] for worker in list(pool.workers.values())[:5]))

    def release(self, pool: Pool) -> None:
        """Let the workers drop the problem and clear their scratch folders."""
        for task in self._installing.values():
            pool.cancel(task)
        for future in self.ready.values():
            pool.release(future)
        self.ready.clear()


def _installer() -> Callable[[bytes], Any]:
    """A function that is pickled by value, so that it runs even where hddss is absent or different."""
    wanted = __version__

    def install(package: bytes) -> Any:
        import pickle

        import hddss

        if (found := getattr(hddss, "__version__", "of no version")) != wanted:
            raise RuntimeError(f"it has hddss {found}, and the driver has {wanted}; install the same on both")
        from hddss.runner.worker import tasks

        return tasks.install(*pickle.loads(package))

    return install
