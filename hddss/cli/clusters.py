"""`certificates`, `scheduler` and `worker`: a cluster of several PCs, with one command on each."""

import math
import re
import signal
import sys
import time
from pathlib import Path

import click

from hddss import startup
from hddss.cli.terminal import note, say
from hddss.errors import InputError

tls_option = click.option(
    "--tls",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The cluster's certificates, from `hddss certificates`.",
)
dashboard_option = click.option(
    "--dashboard",
    metavar="[HOST:]PORT",
    help="Where the dashboard listens. It has no password.  [default: 127.0.0.1:8787]",
)
_no_tls_option = click.option(
    "--no-tls", is_flag=True, help="Do without TLS: anyone who reaches the port can run code here."
)


def _require_tls_or_no_tls(tls: Path | None, no_tls: bool) -> None:
    if tls and no_tls:
        raise InputError("--tls and --no-tls cannot go together; drop one")
    if not tls and not no_tls:
        raise InputError(
            "name the cluster's certificates with --tls DIR. Make them once with `hddss certificates DIR`, "
            "and copy the folder to each machine. Without them (--no-tls), anyone who reaches this "
            "machine can run code on it"
        )


def _exit_cleanly_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def certificates(folder: Path) -> None:
    """Make the certificates with which a cluster's machines authenticate each other."""
    from hddss.tls import make_certificates

    make_certificates(folder)
    say(f"Wrote {folder}. Copy it to each machine, and keep it private: it lets its holder run code on them.")
    say(f'Then start the scheduler with: hddss scheduler --tls "{folder}"')


@click.command()
@tls_option
@_no_tls_option
@click.option("--host", help="The address to listen on.  [default: all, or with --no-tls 127.0.0.1]")
@click.option("--port", type=click.IntRange(0, 65535), default=8786, show_default=True)
@dashboard_option
def scheduler(tls: Path | None, no_tls: bool, host: str | None, port: int, dashboard: str | None) -> None:
    """Run the scheduler that workers and runs connect to, until Ctrl-C."""
    _require_tls_or_no_tls(tls, no_tls)
    from hddss.clusters.addresses import LOOPBACK
    from hddss.clusters.clients import dashboard_link
    from hddss.clusters.dashboard import extension, page
    from hddss.clusters.scheduler import EVERY_INTERFACE, own_scheduler
    from hddss.tls import security

    _exit_cleanly_on_sigterm()
    host = host or (EVERY_INTERFACE if tls else LOOPBACK)
    with own_scheduler(host, port, security(tls) if tls else None, dashboard) as cluster:
        cluster.scheduler.loop.add_callback(extension.install, page.page_files(), cluster.scheduler)
        address, flag = cluster.scheduler_address, f' --tls "{tls}"' if tls else ""
        say(f"Scheduler: {address}\nDashboard: {dashboard_link(cluster)}")
        say(f"  On each PC:  hddss worker {address}{flag or ' --no-tls'}")
        say(f"  To run:      hddss run FILE --scheduler {address}{flag}")
        known: set[str] = set()
        startup.loaded()
        while cluster.scheduler.status.name == "running":
            before, known = known, set(map(str, list(cluster.scheduler.aliases)))
            for name in sorted(before ^ known):
                note(f"{time.strftime('%X')} Worker {name} {'joined' if name in known else 'left'}.")
            time.sleep(0.2)


def _port_range(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    match = re.fullmatch(r"(\d+)[:-](\d+)", text or "")
    if text is not None and not (match and 0 < int(match[1]) < int(match[2]) < 65536):
        raise click.BadParameter("give the first and last port, such as 9000:9015")
    return match and f"{match[1]}:{match[2]}"


@click.command()
@click.argument("address")
@tls_option
@_no_tls_option
@click.option("--workers", type=click.IntRange(1, 1024), help="Worker processes.  [default: one a core]")
@click.option("--name", help="How messages name these workers.  [default: the machine's name]")
@click.option("--host", help="The address to listen on.  [default: the one that reaches the scheduler]")
@click.option(
    "--ports", metavar="FIRST:LAST", callback=_port_range, help="Ports to listen on, one for each worker."
)
@click.option(
    "--wait",
    type=click.FloatRange(0),
    default=math.inf,
    metavar="SECONDS",
    help="Exit if the scheduler cannot be reached for this long.  [default: never]",
)
@click.option(
    "--lifetime", type=float, default=math.inf, metavar="SECONDS", help="Leave the cluster after this long."
)
def worker(
    address: str,
    tls: Path | None,
    no_tls: bool,
    workers: int | None,
    wait: float,
    lifetime: float,
    **options: str | None,
) -> None:
    """Run workers for the scheduler at ADDRESS. They reconnect if the connection is lost."""
    from hddss.clusters.addresses import Endpoint, is_loopback
    from hddss.clusters.worker_service import WorkerService
    from hddss.core.machine import core_count

    endpoint = Endpoint.parse(address, tls)
    is_local = is_loopback(endpoint.host) and is_loopback(options["host"] or endpoint.host)
    if no_tls or not (endpoint.security or is_local):
        _require_tls_or_no_tls(tls, no_tls)
    _exit_cleanly_on_sigterm()
    WorkerService(endpoint, tls, workers or core_count(), note, **options).serve(wait, lifetime)


COMMANDS = (certificates, scheduler, worker)
