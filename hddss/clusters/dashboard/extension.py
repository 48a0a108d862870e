"""The scheduler extension that keeps the drivers' reports and serves the `/hddss` page.

This module and what it imports of hddss are pickled by value, because the scheduler may be a plain
`dask scheduler` without hddss installed.
"""

import json
from typing import Any

from tornado.web import HTTPError, RequestHandler

from hddss.clusters.dask_internals import add_handler, add_route, add_to_navigation, extensions, is_connected

ENDED_EXPERIMENTS_KEPT = 20

Files = dict[str, tuple[str, bytes]]
"""The content type and content, by the ending that follows `/hddss`."""


class DashboardExtension:
    """The latest report on each store, from every driver."""

    def __init__(self, scheduler: Any) -> None:
        self.files: Files = {}
        self._scheduler = scheduler
        self._reports: dict[tuple[str, str], dict[str, Any]] = {}

    def post(self, driver: str, machine: str, reports: str) -> None:
        for report in json.loads(reports, parse_constant=lambda _: None):  # JSON has no NaN
            self._reports[machine, report["store"]] = report | {"driver": driver, "machine": machine}
        ended = [key for key, report in self._reports.items() if not self._has_driver(report)]
        for key in ended[:-ENDED_EXPERIMENTS_KEPT]:
            del self._reports[key]

    def read(self) -> dict[str, Any]:
        workers = self._scheduler.workers.values()
        return {
            "workers": len(workers),
            "slots": sum(worker.nthreads for worker in workers),
            "experiments": [self._as_of_now(report) for report in self._reports.values()],
        }

    def _has_driver(self, report: dict[str, Any]) -> bool:
        return is_connected(self._scheduler, report["driver"])

    def _as_of_now(self, report: dict[str, Any]) -> dict[str, Any]:
        if report["state"] in ("waiting", "running") and not self._has_driver(report):
            return report | {"state": "stopped", "seconds_left": None}
        return report


class _Handler(RequestHandler):
    def initialize(self, extension: DashboardExtension) -> None:
        self._extension = extension

    def get(self, ending: str) -> None:
        self.set_header("Content-Security-Policy", "default-src 'self'")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cache-Control", "no-cache")
        if ending == ".json":
            self.write(self._extension.read())
        elif ending in self._extension.files:
            content_type, content = self._extension.files[ending]
            self.set_header("Content-Type", content_type)
            self.write(content)
        else:
            raise HTTPError(404)


def install(files: Files, dask_scheduler: Any) -> None:
    """Serve the page. Every driver calls this, and they share the first one's extension."""
    if "hddss" not in extensions(dask_scheduler):
        extension = extensions(dask_scheduler)["hddss"] = DashboardExtension(dask_scheduler)
        add_handler(dask_scheduler, "hddss_post", extension.post)
        # Under any path, because the dashboard may have a prefix.
        add_route(dask_scheduler, r".*/hddss(\.\w+|)", _Handler, extension=extension)
    extensions(dask_scheduler)["hddss"].files = files
    add_to_navigation(dask_scheduler, "hddss")
