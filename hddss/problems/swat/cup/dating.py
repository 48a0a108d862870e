"""The dates of the rows in `observed.txt`, which are numbered by printed step and freely labelled."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from hddss.errors import InputError, InputWarning
from hddss.problems.swat.cup.extraction import Extraction
from hddss.problems.swat.gauge_file import GaugeFile
from hddss.problems.swat.project import Project
from hddss.series.steps import Days, step_numbers, step_starts
from hddss.series.swat_cup import LabelReading, ObservedVariable, read_labels

_COARSE_TO_FINE = ("yearly", "monthly", "daily")
_MOST_STEPS = {"daily": 366_000, "monthly": 12_000, "yearly": 1000}
_FREQUENCIES = {"daily": "D", "monthly": "MS", "yearly": "YS"}
_ASK_FOR_A_STEP = 'say which they are with `step`, as in observed = { step = "monthly" }'
_OVERHANG = 3
"""A record may be longer than the simulation, but one this many times as long has a finer step."""


class DatedRows(NamedTuple):
    series: pd.Series
    step: str
    source: str
    """Where the step came from."""


def date_rows(
    variable: ObservedVariable, file: GaugeFile, project: Project, extraction: Extraction | None
) -> DatedRows:
    """Row 1 is the first step that SWAT-CUP extracts, unless `dates = "labels"`."""
    where = f"{file.path.name}: {variable.name}"
    numbers = np.array([row.index for row in variable.rows])
    readings = read_labels(variable)
    start = project.printed_dates[0].to_datetime64().astype("M8[D]")
    if extraction and extraction.first_year != project.printed_dates[0].year:
        start = np.datetime64(f"{extraction.first_year:04d}-01-01")

    def by_number(step: str) -> Days:
        return step_starts(step_numbers(np.array([start]), step) + numbers - 1, step)

    if file.dates == "labels":
        days, step = _by_label(where, readings, file.step)
        source = "the labels"
    else:
        if numbers.min() < 1 or len(set(numbers)) < len(numbers):
            raise InputError(f"problem.observed: {where}: number the rows from 1, each once")
        agreeing = [each.step for each in readings if np.array_equal(each.days, by_number(each.step))]
        labelled = agreeing or [each.step for each in readings if each.in_pace]
        step, source = _step(where, file, project, extraction, labelled, int(numbers.max()))
        if numbers.max() > _MOST_STEPS[step]:
            raise InputError(f"problem.observed: {where}: row {numbers.max()} lies beyond any simulation")
        days = by_number(step)
        if (
            step == "daily"
            and not (file.step or labelled)
            and 2 < numbers.max() <= _count(project, "monthly")
        ):
            _warn(f"{where}: the rows are read as days, by {source}, but could be months; {_ASK_FOR_A_STEP}")
        if readings and step not in agreeing and file.dates is None:
            _warn(
                f"{where}: the labels are not the dates of the row numbers, which count {step} steps from "
                f"{start}. The numbers are used, as in SWAT-CUP. Check the warm-up years and the step, or "
                'choose with observed = { dates = "labels" } or { dates = "rows" }'
            )
    series = pd.Series([row.value for row in variable.rows], pd.DatetimeIndex(days.astype("M8[s]")))
    if extraction and not file.dates and days.min().astype(object).year <= extraction.last_year:
        series = series[series.index.year <= extraction.last_year]
    return DatedRows(series.where(series >= 0).sort_index().asfreq(_FREQUENCIES[step]), step, source)


def _step(
    where: str,
    file: GaugeFile,
    project: Project,
    extraction: Extraction | None,
    labelled: list[str],
    last: int,
) -> tuple[str, str]:
    """The step, and its source. `labelled` holds the steps in which the labels keep pace with the numbers."""
    if file.step:
        if file.step not in _COARSE_TO_FINE:
            raise InputError(f"problem.observed: {where}: SWAT-CUP's rows are daily, monthly or yearly")
        return file.step, "`step`"
    if extraction:
        return extraction.step, extraction.path.name
    if labelled:
        return (project.printed_step if project.printed_step in labelled else labelled[0]), "the labels"
    finer = _COARSE_TO_FINE[_COARSE_TO_FINE.index(project.printed_step) :]
    step = next((step for step in finer if last <= _OVERHANG * _count(project, step)), "daily")
    if step == project.printed_step:
        return step, "the project's print setting"
    _warn(f"{where}: the rows are too many for the printed step, and are read as {step}; {_ASK_FOR_A_STEP}")
    return step, "the number of rows"


def _count(project: Project, step: str) -> int:
    """How many such steps the project prints."""
    return int(np.ptp(step_numbers(project.printed_dates.to_numpy(), step))) + 1


def _by_label(where: str, readings: list[LabelReading], step: str | None) -> tuple[Days, str]:
    fitting = [each for each in readings if step in (None, each.step)]
    fitting = [each for each in fitting if each.in_pace] or fitting
    if not fitting:
        raise InputError(
            f"problem.observed: {where}: the labels give no {step or 'distinct'} dates; write them as "
            '2011-01-31 or 2011-01, or set dates = "rows"'
        )
    if len(fitting) > 1:
        raise InputError(
            f"problem.observed: {where}: the labels can be read as dates in several ways; set `step`, or "
            "write them as 2011-01-31"
        )
    return fitting[0].days, fitting[0].step


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
