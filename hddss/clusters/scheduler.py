"""A scheduler in this process, whose dashboard is on loopback unless an address is given."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Security, SpecCluster

from hddss.clusters.addresses import DASHBOARD_PORT, LOOPBACK, host_and_port, split
from hddss.clusters.dask_internals import PromptScheduler
from hddss.errors import RunError

EVERY_INTERFACE = "0.0.0.0"


@contextmanager
def own_scheduler(
    host: str, port: int = 0, security: Security | None = None, dashboard: str | None = None
) -> Iterator[SpecCluster]:
    # Dask logs a traceback for a last message to a worker that has left, after `silence_logs` has ended.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    options = {
        "host": f"[{host}]" if ":" in host else host,
        "port": port,
        "protocol": "tls" if security else "tcp",
        "security": security,
        "dashboard_address": _dashboard_address(dashboard),
    }
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Port \d+ is already in use")  # the dashboard takes another
            cluster = SpecCluster(
                scheduler={"cls": PromptScheduler, "options": options},
                security=security,
                silence_logs=logging.CRITICAL,
            )
    except RuntimeError as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise RunError(
            f"cannot start a scheduler on {host_and_port(host, port)} with its dashboard on "
            f"{options['dashboard_address']}: {getattr(cause, 'strerror', None) or cause}. "
            "Use addresses of this machine" + ", and a free `--port`" * bool(port)
        ) from None
    with cluster:
        yield cluster


def _dashboard_address(given: str | None) -> str:
    text = given or LOOPBACK
    if text.lstrip(":").isdecimal():  # a port alone does not ask for more than loopback
        text = f"{LOOPBACK}:{text.lstrip(':')}"
    return host_and_port(*split(text, DASHBOARD_PORT)[1:])
