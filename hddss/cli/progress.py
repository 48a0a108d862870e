"""A run's progress on standard error: bars on a terminal, and an occasional line in a log."""

import logging
import time
from typing import Any, Self

from rich.progress import BarColumn, Progress, TaskID, TextColumn

from hddss.cli.terminal import console, duration, plain

LOG_LINE_SECONDS = 30
LEADERS_SHOWN = 5


class ProgressDisplay(logging.Handler):
    """Call it with the batch's reports. While it is open it also prints the runner's warnings."""

    def __init__(self) -> None:
        super().__init__()
        self._console = console(stderr=True)
        text = [TextColumn(f"{{task.{field}}}", markup=False) for field in ("description", "fields[state]")]
        self._bars = Progress(text[0], BarColumn(24), text[1], console=self._console, auto_refresh=False)
        self._rows: dict[str, TaskID] = {}
        self._dashboard: str | None = None
        self._logged = time.monotonic()

    def __enter__(self) -> Self:
        logging.getLogger("hddss").addHandler(self)
        if self._console.is_terminal:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("hddss").removeHandler(self)
        if self._console.is_terminal:
            self._bars.stop()

    def emit(self, record: logging.LogRecord) -> None:
        self._print(record.getMessage())

    def __call__(self, reports: list[dict[str, Any]]) -> None:
        if reports[0]["dashboard"] and not self._dashboard:
            self._dashboard = reports[0]["dashboard"]
            self._print(f"Dashboard: {self._dashboard}")
        if self._console.is_terminal:
            for report in reports:
                if report["store"] not in self._rows:
                    self._rows[report["store"]] = self._bars.add_task(
                        plain(report["name"]), total=report["total"], state=""
                    )
                self._bars.update(
                    self._rows[report["store"]], completed=report["done"], state=progress_line(report)
                )
            self._bars.refresh()
        elif time.monotonic() - self._logged > LOG_LINE_SECONDS:
            self._logged = time.monotonic()
            for report in reports:
                self._print(f"{report['name']}: {progress_line(report)}")

    def _print(self, text: str) -> None:
        self._console.print(plain(text), soft_wrap=True)


def progress_line(report: dict[str, Any]) -> str:
    may_stop = bool(report.get("stop")) and report["done"] < report["total"]
    parts = [f"{report['done']:,} of {'at most ' * may_stop}{report['total']:,} evaluations"]
    if report["failed"]:
        parts.append(f"{report['failed']:,} failed")
    if report["seconds_left"] is not None:
        parts.append(f"{'up to' if may_stop else 'about'} {duration(max(1, report['seconds_left']))} left")
    leaders = [name for each in report.get("algorithms", ()) for name in _leaders(each)]
    if leaders:
        parts.append(f"{leaders[0]} ranks first")
    return ", ".join(parts)


def _leaders(algorithm: dict[str, Any]) -> list[str]:
    """The parameters that a sampling plan ranks highest so far."""
    return [each["name"] for each in algorithm.get("ranking", {}).get("parameters", [])[:LEADERS_SHOWN]]


def algorithm_line(report: dict[str, Any], objective: str, constrained: bool = False) -> str:
    """One algorithm's part of a report. An earlier release's live run gives no gains, stops or violation."""
    trials = f"{report['trials_finished']} of {report['trials']} trials finished"
    if "ranking" in report:
        leaders = ", ".join(_leaders(report)) or "none yet"
        return f"{report['label']}: {trials}, ranking by influence on {objective}: {leaders}"
    if stopped := report.get("trials_stopped"):
        trials += f" ({stopped} early, by `stop`)"
    if constrained:
        trials += f", {report['trials_feasible']} feasible"
    if report["best"] is None:
        return f"{report['label']}: {trials}, no result yet"
    amount = f", by {report['violation']:.4g} in all" if report.get("violation") else ""
    flag = f" (breaks a constraint{amount})" if report["feasible"] is False else ""
    gain = f", last gain {_how_long_ago(report['last_gain'])}" if report.get("last_gain") else ""
    return f"{report['label']}: {trials}, best {objective} {report['best']:.6g}{flag}{gain}"


def algorithm_lines(report: dict[str, Any]) -> list[str]:
    """A line for each algorithm. With several objectives, it tells of the algorithm's front."""
    fronts = {each["label"]: each for each in (report.get("front") or {}).get("algorithms", ())}
    return [
        _front_line(each, fronts[each["label"]])
        if each["label"] in fronts
        else algorithm_line(each, report["objective"], report.get("constrained", False))
        for each in report["algorithms"]
    ]


def runs_left_line(report: dict[str, Any]) -> str:
    """Why an experiment whose trials have all ended is not finished. Empty if that is not so."""
    left, ensemble = report.get("runs_after_trials"), report.get("ensemble")
    if not left:
        return ""
    runs = ["the uncalibrated model"] * left["uncalibrated"]
    if final := left["final"]:
        runs.append(f"the best of {final:,} trial{'s' * (final > 1)} over the whole period")
    if ensemble and ensemble["done"] < ensemble["total"]:
        runs.append("the ensemble")
    return f"The trials have ended. Still to run: {'; '.join(runs)}." if runs else ""


def _front_line(report: dict[str, Any], front: dict[str, Any]) -> str:
    points = f"{front['count']:,} point{'s' * (front['count'] > 1)}"
    curve = front["hypervolume_curve"]
    flag = "" if front["feasible"] else " (breaks a constraint)"
    volume = f", median hypervolume {curve[-1][1]:.4g}" if curve else ""
    return (
        f"{report['label']}: {report['trials_finished']} of {report['trials']} trials finished, "
        f"a front of {points}{flag}{volume}"
    )


def _how_long_ago(gain: dict[str, Any]) -> str:
    least, most = gain["evaluations_ago"], gain["most_evaluations_ago"]
    when = "ago" if gain["under_way"] else "before the end"
    if least < most:
        return f"{least:,} to {most:,} evaluations {when}"
    if not least:
        return "in the latest evaluation" if gain["under_way"] else "in the last evaluation"
    return f"{least:,} evaluation{'s' * (least > 1)} {when} ({duration(gain['seconds_ago'])} of model time)"
