"""Converts numbers, yearly patterns and dated series to the simulation's time steps and unit."""

import datetime
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from hddss.core.outcome import Floats
from hddss.errors import InputError, InputWarning
from hddss.problems.reservoirs.periods import CALENDAR_OF_LENGTH, Season, Timeline
from hddss.problems.reservoirs.settings import DatedSeries, YearlyPattern
from hddss.problems.reservoirs.tables import PeriodTable, read_period_table
from hddss.series import describe, require_complete, step_ends
from hddss.series.columns import choose_column, several, value_columns
from hddss.series.names import mentions
from hddss.series.stated_units import stated_unit
from hddss.series.steps import Days
from hddss.series.table import Column, FileFault, Table
from hddss.series.units import DAY, amount_factor, is_depth, parse_unit, seconds_in, unit_of, volume_factor


@contextmanager
def naming_key(key: str) -> Iterator[None]:
    """Put this key of the experiment before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


class IntervalSeries(NamedTuple):
    """`values[i]` holds from `edges[i]` to the day before `edges[i + 1]`."""

    edges: Days
    values: Floats
    unit: str


def date_range(series: pd.Series) -> tuple[datetime.date, datetime.date]:
    """The first and last day that have a value."""
    edges = _edges(series.loc[series.first_valid_index() : series.last_valid_index()])
    return edges[0].item(), (edges[-1] - 1).item()


class QuantityReader:
    """Converts the experiment's quantities, and keeps a note of how each file was read."""

    def __init__(
        self,
        timeline: Timeline,
        unit: str,
        already_read: dict[int, pd.Series],
        span_key: str = "problem.period",
    ) -> None:
        """`already_read` holds the dated series by their settings' `id`, and gains those that are read."""
        self._span_key = span_key
        self.timeline = timeline
        self.unit = unit
        self.notes: list[str] = []
        self.assumptions: list[str] = []
        self.former_misreadings: list[str] = []
        self._already_read = already_read

    def level(self, key: str, source: YearlyPattern | DatedSeries) -> Floats:
        """Return the storage at the end of each step."""
        with naming_key(key):
            if isinstance(source, DatedSeries):
                intervals = self._dated(key, source, signed=False, default_unit=self.unit)
            else:
                values, unit = self._pattern(key, source, signed=False)
                intervals = self._repeated(np.resize(values, max(12, values.size)), unit)
            factor = source.scale * (volume_factor(intervals.unit) / volume_factor(self.unit))
        return self.timeline.at_step_ends(intervals.edges, intervals.values) * factor

    def volume(
        self, key: str, parts: Sequence[YearlyPattern | DatedSeries], season: Season | None = None
    ) -> Floats:
        """Return the volume of each step. A single number for the year is spread over `season`."""
        volume, depth = self._amounts(key, parts, season, signed=False)
        if depth is not None:
            raise InputError(f"{key}: is in a unit of depth; use a volume or a rate, such as 1e6 m3 or m3/s")
        return volume

    def evaporation(
        self, key: str, parts: Sequence[YearlyPattern | DatedSeries]
    ) -> tuple[Floats, Floats | None]:
        """Return each step's loss as a volume, and its loss per km2 of surface if a depth is given."""
        return self._amounts(key, parts, None, signed=True)

    def _amounts(
        self, key: str, parts: Sequence[YearlyPattern | DatedSeries], season: Season | None, signed: bool
    ) -> tuple[Floats, Floats | None]:
        """Sum the parts that are volumes, and apart from them any that are depths, as volumes per km2."""
        volume = np.zeros(len(self.timeline))
        volume_per_km2: Floats | None = None
        for part in parts:
            with naming_key(key):
                if isinstance(part, DatedSeries):
                    intervals = self._dated(key, part, signed)
                else:
                    intervals = self._yearly_flow(*self._pattern(key, part, signed), season)
                factor = part.scale * (amount_factor(intervals.unit, area_km2=1) / volume_factor(self.unit))
            amounts = self.timeline.sum_into_steps(
                intervals.edges, intervals.values * _durations(intervals) * factor
            )
            if is_depth(intervals.unit):
                volume_per_km2 = amounts if volume_per_km2 is None else volume_per_km2 + amounts
            else:
                volume = volume + amounts
        return volume, volume_per_km2

    def _dated(
        self, key: str, source: DatedSeries, signed: bool, default_unit: str | None = None
    ) -> IntervalSeries:
        if id(source) not in self._already_read:
            self._already_read[id(source)] = source.read(
                signed=True, choose=partial(self._choose_column, key, source)
            )
        series = self._already_read[id(source)]
        timeline = self.timeline
        first, last = date_range(series)
        if first > timeline.first_day or last < timeline.last_day:
            raise InputError(
                f"{source.path} runs from {first} to {last}, but the simulation from {timeline.first_day} "
                f"to {timeline.last_day}; extend the series, or shorten the simulation with {self._span_key}"
            )
        unit = series.attrs.get("unit", default_unit)
        if unit is None or series.attrs.get("unknown_unit"):
            raise InputError(
                f'{source.path} states no unit that hddss knows; add one, such as unit = "m3/s", '
                f'or unit = "{self.unit}" for the volume of each step'
            )
        if default_unit and series.attrs.get("aggregate") == "sums":
            raise InputError(f'{source.path}: its readings would be summed; name the column "storage"')
        if "unit" not in series.attrs:
            self._assume_own_unit(key, f"{source.path.name}: column {series.name}")
        self.former_misreadings += series.attrs.get("former_misreadings", [])
        edges = _edges(series)
        start = np.searchsorted(edges, timeline.edges[0], side="right") - 1
        stop = np.searchsorted(edges, timeline.edges[-1])
        used = series.iloc[start:stop]
        require_complete(used)
        if used.min() < 0 and not (signed or source.allow_negative):
            raise InputError(
                f"{source.path}: the value for {used.idxmin():%Y-%m-%d} is negative, {used.min():g}. If it "
                "marks a gap, fill it; if the series is net of losses, set allow_negative = true"
            )
        edges = edges[start : stop + 1]
        spread = "" if np.isin(timeline.edges[1:-1], edges).all() else "; taken as even within each step"
        self._note(key, describe(series) + spread)
        return IntervalSeries(edges, used.to_numpy(dtype=float), unit)

    def _choose_column(self, key: str, source: DatedSeries, table: Table) -> Column:
        """Among several columns the reader looks for a flow, which suits only the inflow."""
        columns = value_columns(table)
        if key.endswith(".inflow") or len(columns) < 2:
            return choose_column(table)
        named = [each for each in columns if mentions(each.name, "potential_evaporation")]
        if key.endswith(".evaporation") and named:
            if len(named) > 1:
                raise several(named, "the evaporation", "column")
            with suppress(FileFault):  # which release 0.1.0 raised too
                if (former := choose_column(table)) is not named[0]:
                    self.former_misreadings.append(f"{key} was read from the column {former.label}.")
            return named[0]
        if (chosen := choose_column(table)).meaning == "flow":
            warnings.warn(
                f"{key}: of the columns of {source.path.name}, {chosen.label} is taken, because it is named "
                "like a flow. Name the one that you mean as `column`",
                InputWarning,
                stacklevel=2,
            )
        return chosen

    def _pattern(self, key: str, source: YearlyPattern, signed: bool) -> tuple[Floats, str]:
        values = np.array(source.value)
        unit = source.unit
        if source.table:
            table = read_period_table(source.table)
            column = table.column(source.column)
            values = table.numbers(column, source.decimal)
            where = f"{source.table.name}: column {column.label}"
            if np.isnan(values).any():
                blank = table.calendar[np.isnan(values).argmax()].label
                raise InputError(
                    f"{source.table}: column {column.label} has a gap: no value for {blank}; fill it"
                )
            self.former_misreadings += table.former_misreadings(column, values)
            unit = unit or self._unit_of_table(key, table, column)
            self._note(key, f"{where}, {unit}, {values.size} periods a year, mean {values.mean():.6g}")
        if values.min() < 0 and not signed:
            raise InputError(f"cannot be negative, but holds {values.min():g}")
        return values, unit or self.unit

    def _unit_of_table(self, key: str, table: PeriodTable, column: Column) -> str:
        where = f"{table.path.name}: column {column.label}"
        stated = stated_unit(table.table, column, column.meaning)
        if "unknown_unit" in stated:
            raise InputError(
                f"{where} is in {stated['unknown_unit']!r}, which is not clear to hddss; set `unit`"
            )
        if not stated:
            self._assume_own_unit(key, where)
        unit = stated.get("unit", self.unit)
        # Release 0.1.0 looked only in round brackets, in the last row above the numbers.
        former = parse_unit((column.unit or column.name).rpartition("(")[2])
        if (former.name if former else self.unit) != unit:
            self.former_misreadings.append(f"{where} is in {unit}, and was read as {self.unit}.")
        return unit

    def _assume_own_unit(self, key: str, where: str) -> None:
        self.assumptions.append(
            f"{key.removeprefix('problem.')}: {where} states no unit, so it is taken to be in {self.unit}; "
            "if not, set `unit`"
        )

    def _note(self, key: str, text: str) -> None:
        self.notes.append(f"{key.removeprefix('problem.')}: {text}")

    def _yearly_flow(self, values: Floats, unit: str, season: Season | None) -> IntervalSeries:
        """Repeat a pattern every year. One rate holds in the season, and one volume is spread over it."""
        if values.size > 1:
            return self._repeated(values, unit)
        in_season = self.timeline.in_season(season)
        if unit_of(unit).per not in (None, "year"):
            return self._repeated(values * in_season, unit)
        days = np.array([period.days for period in self.timeline.calendar]) * in_season
        return self._repeated(values * days / days.sum(), unit.removesuffix("/year"))

    def _repeated(self, values: Floats, unit: str) -> IntervalSeries:
        calendar = CALENDAR_OF_LENGTH[values.size]
        first, last = self.timeline.first_day, self.timeline.last_day
        years = Timeline.between(calendar, first.replace(month=1, day=1), last.replace(month=12, day=31))
        return IntervalSeries(years.edges, values[years.period_of_step], unit)


def _edges(series: pd.Series) -> Days:
    starts = pd.DatetimeIndex(series.index)
    return starts.append(step_ends(starts[-1:], series.attrs["step"])).to_numpy().astype("M8[D]")


def _durations(intervals: IntervalSeries) -> Floats | float:
    """Return the length of each interval in the rate's unit of time, or 1 if the values are amounts."""
    per = unit_of(intervals.unit).per
    if per is None:
        return 1.0
    days = np.diff(intervals.edges).astype(float)
    if per != "month":
        return days * (DAY / seconds_in(per))
    months = intervals.edges[:-1].astype("M8[M]")
    return days / ((months + 1).astype("M8[D]") - months.astype("M8[D]")).astype(float)
