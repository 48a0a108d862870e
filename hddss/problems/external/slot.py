"""A slot runs one evaluation at a time. It has a scratch copy of the model and a supervisor process."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, NamedTuple, TypeVar

from hddss.errors import RunError
from hddss.problems.external import supervisor
from hddss.problems.external.program import Program
from hddss.problems.external.scratch import Mirror, Scratch
from hddss.problems.external.snapshot import Snapshot

# A run is checked for a stop each time that it has grown a tenth older, within these limits.
_SHORTEST_CHECK_SECONDS, _LONGEST_CHECK_SECONDS = 0.004, 0.1
# A model in Python would print to our pipe in Windows' code page, and fail on a character outside it.
_PRINTING = {"PYTHONIOENCODING": "utf-8:surrogateescape"}
START_PATIENCE_SECONDS = 3.0

Started = TypeVar("Started")


class SupervisorLost(Exception):
    """The supervisor was killed, so the slot is of no more use."""


class Exit(NamedTuple):
    """How a run ended."""

    code: int
    output: bytes
    """The end of standard output and standard error."""
    pid: int
    timed_out: bool


class Slot:
    def __init__(self, model: Snapshot, program: Program) -> None:
        self.scratch = Scratch()
        self.model = Mirror(self.scratch.folder / "model", model)
        self._engine = Mirror(self.scratch.folder / "engine", program.carried)
        self._program = program
        try:
            self._supervisor = _with_patience(partial(_start_supervisor, self.scratch.folder))
        except OSError as error:
            self.scratch.remove()
            raise RunError(f"cannot start a process on this machine: {error.strerror}") from None
        self._replies: SimpleQueue[dict[str, Any] | None] = SimpleQueue()
        threading.Thread(
            target=_queue_replies, args=(self._supervisor.stdout, self._replies), daemon=True
        ).start()

    def lay(self, edited: Mapping[str, bytes]) -> str:
        """Put the files in place, and return the program to start."""
        self.model.lay(edited)
        return self.lay_engine()

    def lay_engine(self) -> str:
        """Put only the program in place, and return it."""
        self._engine.lay({})
        return self._program.locate(self._engine.folder, self.model.folder)

    def run(
        self, command: Sequence[str], folder: Path, timeout: float | None, stopped: Callable[[], bool]
    ) -> Exit:
        """Run a command. When this returns, none of its processes is left."""
        try:
            pid = _with_patience(partial(self._start, command, folder))
        except OSError as error:
            raise RunError(self._why_not_started(error)) from None
        started = time.monotonic()
        deadline = started + (timeout or float("inf"))
        killed = timed_out = False
        while True:
            try:
                pause = max(_SHORTEST_CHECK_SECONDS, (time.monotonic() - started) / 10)
                reply = self._replies.get(timeout=min(pause, _LONGEST_CHECK_SECONDS))
                break
            except Empty:
                if not killed and (stopped() or (timed_out := time.monotonic() > deadline)):
                    killed = True
                    self._send(None)
        if reply is None:
            if sys.platform != "win32":  # Windows has killed the model with its supervisor
                with suppress(OSError):
                    os.killpg(pid, signal.SIGKILL)
            raise SupervisorLost
        return Exit(reply["code"], reply["output"].encode("latin-1"), pid, timed_out)

    def close(self) -> None:
        """Kill what is running, and remove the scratch folder."""
        assert self._supervisor.stdin is not None
        # Windows removes no open file, and this process may be gone before it has its own turn.
        self.scratch.unlock()
        with suppress(OSError):
            self._supervisor.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._supervisor.wait(30)
        self.scratch.remove()

    def _start(self, command: Sequence[str], folder: Path) -> int:
        environment = {**_PRINTING, **self._program.environment}
        self._send({"command": list(command), "folder": str(folder), "environment": environment})
        if (reply := self._replies.get()) is None:
            raise SupervisorLost
        if "pid" not in reply:
            raise OSError(reply["errno"], reply["error"])
        return reply["pid"]

    def _why_not_started(self, error: OSError) -> str:
        remedy = {
            errno.ENOENT: "Install it on every worker, with the interpreter or loader that it names",
            errno.ENOEXEC: "It was built for another system, or is a script without a #! line",
            errno.EACCES: "If the temporary folder forbids programs, point TMPDIR at one that does not",
        }.get(error.errno or 0, "Check that it runs there by hand")
        return f"cannot start {self._program.name} on this machine: {error.strerror}. {remedy}"

    def _send(self, request: dict[str, Any] | None) -> None:
        assert self._supervisor.stdin is not None
        with suppress(OSError, ValueError):  # a lost supervisor shows in the replies
            self._supervisor.stdin.write(json.dumps(request).encode() + b"\n")


def _start_supervisor(scratch: Path) -> "subprocess.Popen[bytes]":
    # The supervisor gets its own process group, so that Ctrl-C and signals to the worker's group miss it.
    # It gets no new session, because Linux would give that a share of the CPU that `nice` cannot lower.
    detached: dict[str, Any] = {"process_group": 0}
    if sys.platform == "win32":
        detached = {"creationflags": subprocess.CREATE_NO_WINDOW}
    return subprocess.Popen(
        [sys.executable, "-I", "-S", supervisor.__file__, str(scratch)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        **detached,
    )


def _with_patience(start: Callable[[], Started]) -> Started:
    """Try again for a moment, since a failure sets this worker aside for the rest of the run.

    A virus scanner may be reading the program, the machine may be short of processes, or another thread may
    have forked while the program's file was open for writing.
    """
    deadline = time.monotonic() + START_PATIENCE_SECONDS
    while True:
        try:
            return start()
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENOEXEC) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _queue_replies(pipe: IO[bytes], replies: SimpleQueue[dict[str, Any] | None]) -> None:
    try:
        with pipe, open(pipe.fileno(), "rb", closefd=False) as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    replies.put(json.loads(line))
    finally:
        replies.put(None)
