"""`hddss run` with a fault built in: `python driver.py FAULT NUMBER ARGUMENTS...`."""

import errno
import itertools
import os
import signal
import sys

from hddss.cli import main
from hddss.runner import pool
from hddss.store import planning, store

fault, number, *arguments = sys.argv[1:]
planning.LONGEST_CHUNK = int(os.environ["FAULT_CHUNK_LENGTH"])  # so that faults meet the ends of chunks too
replace_file, submit, writes = store.replace_file, pool.Pool.submit, itertools.count()


def faulty_write(path, content, staging):
    if "zarr.run" not in str(path) and next(writes) >= int(number):
        staging.write_bytes(content[: len(content) // 2])
        if fault == "full disk":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        os.kill(os.getpid(), signal.SIGKILL)
    replace_file(path, content, staging)


def submit_twice(self, worker, name, on_end, function, *args):
    def twice(*args):
        function(*args)
        return function(*args)

    return submit(self, worker, name, on_end, twice, *args)


if fault in ("full disk", "kill driver in mid-write"):
    store.replace_file = faulty_write
elif fault == "run tasks twice":
    pool.Pool.submit = submit_twice
elif fault == "freeze worker until its work is moved":
    pool.SILENT_WORKER_SECONDS = 1.5

main(arguments)
