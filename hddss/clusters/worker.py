"""One worker process. It ends with its scheduler or its parent, whichever goes first."""

import asyncio
import json
import logging
import os
import signal
import sys
import threading
import warnings
from contextlib import suppress
from typing import NoReturn

from distributed import Worker

from hddss import tls
from hddss.clusters import dask_internals
from hddss.clusters.addresses import LOOPBACK
from hddss.clusters.processes import CANNOT_SERVE, WorkerOptions

JOIN_SECONDS = 60
ANNOUNCE_SECONDS = 1

_exiting = threading.Lock()


async def _work(options: WorkerOptions) -> NoReturn:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with warnings.catch_warnings(action="ignore"):  # the parent has shown these warnings already
        security = tls.security(options.certificates) if options.certificates else None
    worker = Worker(
        options.scheduler,
        name=f"{options.name}-{os.getpid()}",
        host=f"[{options.host}]" if ":" in options.host else options.host,
        port=options.ports,
        security=security,
        nthreads=1,
        memory_limit=0,
        dashboard_address=f"{LOOPBACK}:0",
        death_timeout=JOIN_SECONDS,
    )
    _exit_with_parent_or_sigterm(worker)
    try:
        await worker
    except Exception as error:
        if dask_internals.is_listening(worker):
            _exit(worker)  # the scheduler is the cause, and the parent will probe it
        _exit(worker, f"cannot listen on {options.host}: {error.__cause__ or error}")
    if await dask_internals.is_unreachable(worker):
        _exit(
            worker,
            f"the scheduler cannot connect to {worker.address} to fetch results. Let it through this "
            "machine's firewall (--ports fixes the ports), or name another address with --host",
        )
    await worker.finished()
    _exit(worker)


def _exit_with_parent_or_sigterm(worker: Worker) -> None:
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    loop = asyncio.get_running_loop()

    def retire() -> None:
        with suppress(Exception):  # the scheduler may be gone, or may not know this worker yet
            asyncio.run_coroutine_threadsafe(dask_internals.announce_leaving(worker), loop).result(
                ANNOUNCE_SECONDS
            )
        _exit(worker)

    def end_with_the_parent() -> None:
        os.read(parent, 1)  # returns when the parent closes the pipe, or dies
        retire()

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    with suppress(NotImplementedError):  # on Windows
        loop.add_signal_handler(signal.SIGTERM, lambda: threading.Thread(target=retire).start())


def _exit(worker: Worker, fault: str = "") -> NoReturn:
    """Stop the models, clear scratch and exit, without waiting for a task that cannot be interrupted."""
    with _exiting:
        try:
            if fault:
                print(f"Worker {worker.name}: {fault}", file=sys.stderr)
            if host := dask_internals.find_plugin(worker, "hddss"):
                host.teardown(worker)
            dask_internals.remove_own_folder(worker)
            sys.stdout.flush()
        finally:
            os._exit(CANNOT_SERVE if fault else 0)


def main() -> None:
    # On Windows the default is the Proactor loop, which Dask's networking is not written for.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_work(WorkerOptions(**json.loads(sys.argv[1]))))
