"""Observations, from gauge files or SWAT-CUP's `observed.txt`, placed on the project's reaches."""

import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from hddss.errors import InputError, InputWarning, suggest
from hddss.problems.swat.project import Project
from hddss.problems.swat.settings import GaugeFile
from hddss.series import is_swat_cup_observed, read_swat_cup_observed
from hddss.series.swat_cup import ObservedVariable

_MOST_STEPS = {"daily": 366_000, "monthly": 12_000}


class Record(NamedTuple):
    reach: int
    series: pd.Series
    weight: float
    area_km2: float | None
    place: str
    """The reach in words."""


def read_records(file: GaugeFile, reach: int | None, project: Project) -> Iterator[Record]:
    """The records in one file. `reach` is the problem's own key, for a file that names none."""
    reach = reach if file.reach is None else file.reach
    if not is_swat_cup_observed(file.path):
        yield _record(file, reach, file.read(), 1.0, project)
        return
    for number, variable in _flow_variables(file, reach):
        series = _dated(variable, project, file.path.name)
        series.attrs |= {"path": str(file.path), "column": variable.name, "unit": file.unit or "m3/s"}
        yield _record(file, number, series, variable.weight, project)


def _record(file: GaugeFile, reach: int | None, series: pd.Series, weight: float, project: Project) -> Record:
    try:
        place = project.describe_reach(reach)
    except InputError as error:
        fault = (
            f"say which reach {file.path.name} was measured on" if reach is None else f"there is no {reach}"
        )
        raise InputError(f"problem.reach: {fault}; {error}") from None
    assert reach is not None
    return Record(reach, series, file.weight or weight, file.area_km2 or project.area_km2(reach), place)


def _flow_variables(file: GaugeFile, reach: int | None) -> list[tuple[int | None, ObservedVariable]]:
    """The variable that `column` or `reach` picks, or else every flow."""
    variables = read_swat_cup_observed(file.path, file.encoding)
    reaches = {
        name: int(match[1])
        for name in variables
        if (match := re.fullmatch(r"(?:FLOW_?OUT|FLOW|Q)_?(\d{1,6})", name, re.IGNORECASE))
    }
    if file.column is not None:
        if (name := str(file.column)) not in variables:
            raise InputError(f"problem.observed: {file.path} has no {name}. {suggest(name, variables)}")
        return [(reaches.get(name) if reach is None else reach, variables[name])]
    chosen = [
        name for name, number in reaches.items() if reach in (None, number) and variables[name].weight > 0
    ]
    if not chosen:
        raise InputError(
            f"problem.observed: {file.path} has no FLOW_OUT_{reach or '<reach>'} with a weight above zero. "
            f"It has {', '.join(variables)}; name one as `column`"
        )
    if others := [name for name in variables if name not in reaches]:
        _warn(f"{file.path.name}: only flow is calibrated, so {', '.join(others)} is left out")
    return [(reaches[name], variables[name]) for name in chosen]


def _dated(variable: ObservedVariable, project: Project, file: str) -> pd.Series:
    """Rows are numbered by printed step. Their labels may show whether that is a day or a month."""
    indices = np.array([row.index for row in variable.rows])
    if indices.min() < 1 or len(set(indices)) < len(indices):
        raise InputError(f"problem.observed: {file}: number the rows of {variable.name} from 1, each once")
    start = project.calendar.dates[0].to_datetime64()
    dates = {
        step: pd.DatetimeIndex((start.astype(unit) + indices - 1).astype("M8[s]"))
        for step, unit in (("daily", "M8[D]"), ("monthly", "M8[M]"))
        if indices.max() <= _MOST_STEPS[step]
    }
    step = project.printed_step
    if step not in dates:
        raise InputError(f"problem.observed: {file}: row {indices.max()} lies beyond any simulation")
    labels = [re.search(r"(?<!\d)(\d{1,3})_(\d{4})$", row.label) for row in variable.rows]
    if all(labels):
        stated = [(int(label[1]), int(label[2])) for label in labels if label]
        agreeing = [
            option
            for option, days in dates.items()
            if stated
            == list(zip(days.day_of_year if option == "daily" else days.month, days.year, strict=True))
        ]
        if not agreeing:
            _warn(
                f"{file}: the labels of {variable.name} are not the dates of its row numbers, which count "
                f"{step} steps from {project.calendar.dates[0]:%Y-%m-%d}. The numbers are used, as in "
                "SWAT-CUP; check the warm-up years and the print step"
            )
        elif step not in agreeing:
            step = agreeing[0]
    series = pd.Series([row.value for row in variable.rows], dates[step]).sort_index()
    series = series.where(series >= 0).asfreq("D" if step == "daily" else "MS")
    series.attrs = {"step": step}
    return series


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
