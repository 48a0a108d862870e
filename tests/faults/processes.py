"""Real processes that are cheap to start: each is forked from a server that has done the imports."""

import multiprocessing
import os
import tempfile
import threading

import psutil

PATIENCE_SECONDS = 120
"""A wait that lasts this long is reported as a hang."""

harness = None
"""In a child process, its connection to the process that plays the scenario."""


class Child:
    """A process that runs `function(*arguments)` in `folder`, and appends its output to `name`.log there."""

    def __init__(self, name, folder, environment, function, *arguments):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.faults.preload"])
        self.log = folder / f"{name}.log"
        self.connection, other_end = context.Pipe()
        settings = other_end, self.log, os.environ | environment
        self._process = context.Process(target=_begin, args=(*settings, function, *arguments))
        self._process.start()
        other_end.close()
        self.sentinel = self._process.sentinel

    @property
    def exit_code(self):
        """None while it lives."""
        return self._process.exitcode

    def output(self):
        return self.log.read_text(encoding="utf-8")

    def receive(self):
        assert self.connection.poll(PATIENCE_SECONDS), f"no answer; see {self.log.name}"
        return self.connection.recv()

    def freeze(self):
        psutil.Process(self._process.pid).suspend()

    def thaw(self):
        psutil.Process(self._process.pid).resume()

    def kill(self):
        self._process.kill()
        self.wait()

    def wait(self):
        self._process.join(PATIENCE_SECONDS)
        assert self.exit_code is not None, f"the process does not end; see {self.log.name}"


def _begin(connection, log, environment, function, *arguments):
    global harness
    harness = connection
    multiprocessing.set_start_method(None, force=True)  # as in a process that a user starts
    os.chdir(log.parent)
    (scratch := log.parent / "scratch").mkdir(exist_ok=True)
    os.environ.update(environment, TMPDIR=str(scratch))
    tempfile.tempdir = None
    with log.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    threading.Thread(target=_end_with_the_harness, daemon=True).start()
    function(*arguments)


def _end_with_the_harness():
    multiprocessing.parent_process().join()
    os._exit(1)
