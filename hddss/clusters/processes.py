"""Worker processes on this machine, started again whenever one dies.

Dask's nanny would do this through `multiprocessing`, which runs the user's script again in each
child unless it has a `__main__` guard. These children import nothing of the user's.
"""

import json
import os
import subprocess
import sys
import threading
from dataclasses import asdict, dataclass
from queue import SimpleQueue
from typing import Self

CANNOT_SERVE = 78
"""The exit code of a worker that a restart would not help. It has printed the reason."""

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
_SECONDS_TO_CLOSE = 5


@dataclass(frozen=True)
class WorkerOptions:
    """The settings of a worker process, which it gets as JSON on its command line."""

    scheduler: str
    name: str
    host: str
    """The address that it listens on, from which the scheduler fetches results."""
    certificates: str = ""
    ports: str | None = None


class WorkerProcesses:
    """Keeps `count` worker processes of one thread each running, for as long as it is entered."""

    def __init__(self, options: WorkerOptions, count: int) -> None:
        self.exits: SimpleQueue[int] = SimpleQueue()
        """The exit code of each process that has ended, and 1 for each that could not be started."""
        self._closing = threading.Event()
        self._lock = threading.Lock()
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        start = f"from hddss.startup import start; start('{__package__}.worker:main')"
        self._command = [sys.executable, "-P", "-c", start, json.dumps(asdict(options))]
        self._monitors = [
            threading.Thread(target=self._keep_running, args=(i,), daemon=True) for i in range(count)
        ]

    def __enter__(self) -> Self:
        for monitor in self._monitors:
            monitor.start()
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
        for monitor in self._monitors:
            monitor.join()

    def _keep_running(self, number: int) -> None:
        while True:
            try:
                with self._lock:
                    if self._closing.is_set():
                        return
                    process = self._processes[number] = self._start()
            except OSError as error:
                print(f"Cannot start a worker: {error}", file=sys.stderr)
                self.exits.put(1)
            else:
                self.exits.put(process.wait())
                assert process.stdin
                process.stdin.close()
            self._closing.wait(0.5)

    def _start(self) -> "subprocess.Popen[bytes]":
        # The worker gets its own process group, so that Ctrl-C reaches only its parent.
        return subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=2,
            env=_ONE_THREAD | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
