"""Worker processes on this machine, started again whenever one dies.

Dask's nanny would do this through `multiprocessing`, which runs the user's script again in each
child unless it has a `__main__` guard. These children import nothing of the user's.
"""

import asyncio
import json
import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any, Self

import psutil

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
_SECONDS_TO_CLOSE = 5


def core_count() -> int:
    with suppress(AttributeError):  # macOS has no affinity
        return len(psutil.Process().cpu_affinity())
    return psutil.cpu_count() or 1


class WorkerProcesses:
    """`count` one-slot workers. `options` are keywords of `distributed.Worker`, and `tls` of `Security`."""

    def __init__(
        self, scheduler: str, count: int, *, name: str, tls: dict[str, Any] | None = None, **options: Any
    ) -> None:
        self._closing = threading.Event()
        self._lock = threading.Lock()
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._orders = {"scheduler": scheduler, "name": name, "tls": tls, "options": options}
        self._keepers = [threading.Thread(target=self._keep, args=(i,), daemon=True) for i in range(count)]

    def __enter__(self) -> Self:
        for keeper in self._keepers:
            keeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closing.set()
        for process in self._processes.values():
            assert process.stdin
            process.stdin.close()
        for process in self._processes.values():
            try:
                process.wait(_SECONDS_TO_CLOSE)
            except subprocess.TimeoutExpired:
                process.kill()
        for keeper in self._keepers:
            keeper.join()

    def _keep(self, number: int) -> None:
        environment = _ONE_THREAD | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        while True:
            with self._lock:
                if self._closing.is_set():
                    return
                # In a group of its own, so that Ctrl-C reaches only the process that can stop in order.
                process = self._processes[number] = subprocess.Popen(
                    [sys.executable, "-m", __name__, json.dumps(self._orders)],
                    stdin=subprocess.PIPE,
                    stdout=2,
                    env=environment,
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            process.wait()
            assert process.stdin
            process.stdin.close()
            self._closing.wait(0.5)


async def _work(scheduler: str, name: str, tls: dict[str, Any] | None, options: dict[str, Any]) -> None:
    from distributed import Security, Worker

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    worker = Worker(
        scheduler,
        name=f"{name}-{os.getpid()}",
        nthreads=1,
        memory_limit=0,
        dashboard_address="127.0.0.1:0",
        security=Security(**tls) if tls else None,
        **options,
    )
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def end_with_the_parent() -> None:
        os.read(parent, 1)  # returns when the parent closes the pipe, or dies
        _leave(worker)

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    try:
        await worker
        await worker.finished()
    except Exception as error:
        print(f"hddss worker: {error.__cause__ or error}", file=sys.stderr)
    _leave(worker)


def _leave(worker: Any, leaving: threading.Lock = threading.Lock()) -> None:  # noqa: B008 - one for the process
    """Stop the models, clear scratch and exit, without waiting for a task that cannot be interrupted."""
    with leaving:
        try:
            if host := worker.plugins.get("hddss"):
                host.teardown(worker)
            worker._workdir.release()
            sys.stdout.flush()
        finally:
            os._exit(0)


if __name__ == "__main__":
    asyncio.run(_work(**json.loads(sys.argv[1])))
