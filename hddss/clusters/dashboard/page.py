"""Sending the driver's progress reports to the scheduler, for the `/hddss` page."""

import json
import logging
import platform
from concurrent.futures import Future, wait
from importlib.resources import files
from typing import Any

import cloudpickle

from hddss.clusters.dashboard import extension
from hddss.clusters.dask_internals import call_handler
from hddss.clusters.pool import Pool

log = logging.getLogger("hddss")

SECONDS_FOR_LAST_REPORT = 2

cloudpickle.register_pickle_by_value(extension)


def page_files() -> extension.Files:
    def read(name: str, content_type: str) -> tuple[str, bytes]:
        return f"{content_type}; charset=utf-8", files(__package__).joinpath(name).read_bytes()

    return {
        "": read("page.html", "text/html"),
        ".css": read("page.css", "text/css"),
        ".js": read("page.js", "text/javascript"),
    }


class Page:
    """Sends reports in the background, skipping any that a newer one replaces. It never stops a run."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._unsent: list[dict[str, Any]] | None = None
        self._sending: Future[None] | None = None
        self._installed = self._given_up = False

    @property
    def link(self) -> str | None:
        """The dashboard's address, once the page is there. Dask's pages list only those that were."""
        return self._pool.client.dashboard_link if self._installed or self._given_up else None

    def show(self, reports: list[dict[str, Any]]) -> None:
        self._unsent = reports
        if self._sending is None or self._sending.done():
            self._send_unsent()

    def close(self) -> None:
        """Give the last report a moment to arrive, so that the page tells how the run ended."""
        while self._sending and wait([self._sending], SECONDS_FOR_LAST_REPORT).done:
            self._send_unsent()
        if self._sending:
            self._sending.cancel()

    def _send_unsent(self) -> None:
        reports, self._unsent = self._unsent, None
        possible = not self._given_up and self._pool.client.status == "running"
        self._sending = self._pool.spawn(self._send(reports)) if reports and possible else None

    async def _send(self, reports: list[dict[str, Any]]) -> None:
        client = self._pool.client
        try:
            if not self._installed:
                await client.run_on_scheduler(extension.install, page_files())
                self._installed = True
            await call_handler(
                client, "hddss_post", driver=client.id, machine=platform.node(), reports=json.dumps(reports)
            )
        except OSError:
            pass  # the next report may get through, and the pool reports a lost scheduler
        except Exception as error:
            self._given_up = True
            if client.status == "running":
                log.warning("The dashboard's /hddss page is not available (%r). The run goes on.", error)
