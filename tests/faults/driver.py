"""`hddss run` in a process whose tasks pass the gate, and in which the harness can plant faults."""

import errno
import os
import signal
import threading
from functools import partial
from pathlib import Path

from hddss.cli import main
from hddss.clusters import pool, roster
from hddss.store import planning, store
from tests.faults import processes
from tests.faults.gate import gated
from tests.faults.processes import Child

_pools = set()


class Driver:
    """One process after another, each running the same command."""

    def __init__(self, folder, cluster, chunk_length):
        self._folder, self._cluster, self._chunk_length = folder, cluster, chunk_length
        self.store = folder / "disturbed.zarr"
        self.process = None
        self.number = 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def lives(self):
        return self.process is not None and self.process.exit_code is None

    def start(self):
        self.number += 1
        command = [
            "run",
            "e.toml",
            "--store",
            self.store.name,
            "--scheduler",
            self._cluster.scheduler.address,
        ]
        arguments = command, self.number, self._chunk_length
        self.process = Child(f"driver-{self.number}", self._folder, {}, _run, *arguments)

    def kill(self):
        if self.lives:
            self.process.kill()

    def call(self, function, *arguments):
        """Call one of this module's functions inside the driver."""
        self.process.connection.send(partial(function, *arguments))
        return self.process.receive()

    def ending(self):
        return f"status {self.process.exit_code}, output {self.process.output()[-500:]!r}"

    def expect_end(self, exit_code, message=""):
        self.process.wait()
        output = self.process.output()
        assert self.process.exit_code == exit_code, self.ending()
        assert message in output, self.ending()
        assert "Traceback" not in output, self.ending()


def set_patience_with_workers(seconds):
    """Return what it was."""
    before, roster.SILENT_WORKER_SECONDS = roster.SILENT_WORKER_SECONDS, seconds
    return before


def counts_on(address):
    return any(address in each.workers for each in _pools)


def break_next_write(share, kill):
    """The next commit stops after this share of its files, and leaves half of the next one staged."""
    replace_files, rename, doomed = store.replace_files, os.replace, set()

    def choose_a_file(files, *arguments, **options):
        doomed.add(list(files)[int(share * len(files))])
        replace_files(files, *arguments, **options)

    def fail_at_it(staged, path, **options):
        if Path(path) not in doomed:
            return rename(staged, path, **options)
        os.truncate(staged, Path(staged).stat().st_size // 2)
        if kill:
            os.kill(os.getpid(), signal.SIGKILL)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    os.replace = fail_at_it
    store.replace_files = choose_a_file


def _run(command, number, chunk_length):
    submit = pool.Pool.submit

    def submit_gated(self, worker, name, on_end, function, *arguments):
        _pools.add(self)
        return submit(self, worker, name, on_end, gated, number, name, function, *arguments)

    pool.Pool.submit = submit_gated
    planning.LONGEST_CHUNK = chunk_length
    threading.Thread(target=_answer_calls, daemon=True).start()
    main(command)


def _answer_calls():
    while True:
        processes.harness.send(processes.harness.recv()())
