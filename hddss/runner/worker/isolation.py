"""Evaluating in a child process, once a user's function has taken a worker down.

The child's death then tells exactly which input is to blame, and costs no other work.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue

from hddss import startup
from hddss.core.outcome import Floats, Outcome
from hddss.errors import RunError


class IsolatedProblem:
    """A pickled problem, served by one child process that is started again whenever it dies."""

    def __init__(self, pickled_problem: bytes) -> None:
        self._pickled_problem = pickled_problem
        self._child: subprocess.Popen[bytes] | None = None

    def evaluate(self, x: Floats) -> Outcome:
        # Twice, because a single death may be somebody's `kill`, which must not change the history.
        for _ in range(2):
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                if self._child is None:
                    self._start()
                return self._exchange(x)
            exit_code = self.close()
        return Outcome.failure(f"the objective crashed its process (exit code {exit_code})")

    def close(self) -> int | None:
        child, self._child = self._child, None
        if child is None:
            return None
        with suppress(OSError, ValueError):
            child.communicate()  # closing its input ends it
        return child.wait()

    def _start(self) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        try:
            self._child = subprocess.Popen(
                [sys.executable, "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
            )
        except OSError as error:
            raise RunError(f"cannot start a process for the objective: {error}") from None
        self._exchange(self._pickled_problem)

    def _exchange(self, request: object) -> Outcome:
        assert self._child and self._child.stdin and self._child.stdout
        pickle.dump(request, self._child.stdin)
        self._child.stdin.flush()
        reply = pickle.load(self._child.stdout)
        if isinstance(reply, RunError):
            raise reply
        return reply


def _serve() -> None:
    # The pipes move aside, so that the user's prints and reads cannot disturb them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    startup.set_up_printing()
    sys.stdout = sys.stderr  # which keeps no line back when the process crashes
    problem = pickle.loads(pickle.load(requests))
    inputs: SimpleQueue[Floats | None] = SimpleQueue()
    inputs.put(None)

    def read_until_the_worker_ends() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                inputs.put(pickle.load(requests))
        problem.close()
        os._exit(0)

    threading.Thread(target=read_until_the_worker_ends, daemon=True).start()
    while True:
        x = inputs.get()
        try:
            reply = problem.check_machine() if x is None else problem.evaluate(x)
        except RunError as error:
            reply = error
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
