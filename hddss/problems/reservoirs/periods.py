"""The periods of an operating year, and the time steps that repeat them through the simulated years."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hddss.core.outcome import Floats
from hddss.series.steps import Days

MonthDay = tuple[int, int]
Season = tuple[MonthDay, MonthDay]
"""The first and last day, both included. It may run over the new year."""

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_LENGTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class YearPeriod(NamedTuple):
    label: str
    """A name such as `Jan` or `Apr-mid`, which a spreadsheet does not turn into a date."""
    month: int
    first_day: int
    last_day: int

    @property
    def day_of_year(self) -> int:
        return sum(MONTH_LENGTHS[: self.month - 1]) + self.first_day

    @property
    def days(self) -> int:
        return self.last_day - self.first_day + 1

    def overlaps(self, season: Season) -> bool:
        starts_in_time = (self.month, self.first_day) <= season[1]
        ends_in_time = (self.month, self.last_day) >= season[0]
        return starts_in_time and ends_in_time if season[0] <= season[1] else starts_in_time or ends_in_time

    def outlasts(self, season: Season) -> bool:
        """Whether it has a day in the season, but its last day is not one."""
        return self.overlaps(season) and not self._replace(first_day=self.last_day).overlaps(season)


OperatingCalendar = tuple[YearPeriod, ...]


def _calendar(split_months: range) -> OperatingCalendar:
    """Make a calendar of months, in which these months are split into three ten-day periods."""
    periods = []
    for month, (name, length) in enumerate(zip(MONTHS, MONTH_LENGTHS, strict=True), start=1):
        thirds = [("-early", 1, 10), ("-mid", 11, 20), ("-late", 21, length)]
        for suffix, first, last in thirds if month in split_months else [("", 1, length)]:
            periods.append(YearPeriod(name + suffix, month, first, last))
    return tuple(periods)


CALENDARS = {
    "monthly": _calendar(range(0)),
    "24-period": _calendar(range(4, 10)),
    "ten-day": _calendar(range(1, 13)),
}
CALENDAR_OF_LENGTH = {len(calendar): calendar for calendar in CALENDARS.values()}


@dataclass(frozen=True)
class Timeline:
    """Consecutive periods, called steps. Step `t` runs from `edges[t]` to the day before `edges[t + 1]`."""

    calendar: OperatingCalendar
    edges: Days
    period_of_step: NDArray[np.intp]

    @classmethod
    def between(cls, calendar: OperatingCalendar, first: datetime.date, last: datetime.date) -> "Timeline":
        """The whole periods from `first` to `last`."""
        years = np.arange(first.year, last.year + 2)[:, None]
        months = (years - 1970) * 12 + [period.month - 1 for period in calendar]
        starts = months.astype("M8[M]").astype("M8[D]") + [period.first_day - 1 for period in calendar]
        edges = starts.ravel()
        kept = np.flatnonzero((edges >= np.datetime64(first)) & (edges <= np.datetime64(last) + 1))
        return cls(calendar, edges[kept], kept[:-1] % len(calendar))

    def __len__(self) -> int:
        return self.period_of_step.size

    @property
    def first_day(self) -> datetime.date:
        return self.edges[0].item()

    @property
    def last_day(self) -> datetime.date:
        return (self.edges[-1] - 1).item()

    @property
    def years(self) -> float:
        return len(self) / len(self.calendar)

    @cached_property
    def days(self) -> Floats:
        return np.diff(self.edges).astype(float)

    @property
    def year_starts(self) -> NDArray[np.intp]:
        """The first step of each year, and then the number of steps. Years run from the first step."""
        return np.append(np.arange(0, len(self), len(self.calendar)), len(self))

    def in_season(self, season: Season | None) -> NDArray[np.bool_]:
        """Whether each period of the year has a day in the season."""
        return np.array([season is None or period.overlaps(season) for period in self.calendar])

    def highest_by_period(self, values: Floats) -> Floats:
        """The highest of some non-negative values in each period of the year."""
        highest = np.zeros(len(self.calendar))
        np.maximum.at(highest, self.period_of_step, values)
        return highest

    def sum_into_steps(self, edges: Days, amounts: Floats) -> Floats:
        """Sum the amounts of the intervals between `edges`. Each is spread evenly over its days."""
        step, interval, days = self._overlaps(edges)
        parts = amounts[interval] * (days / np.diff(edges).astype(float)[interval])
        return np.bincount(step, parts, len(self)).astype(float)

    def at_step_ends(self, edges: Days, levels: Floats) -> Floats:
        """Return the level on each step's last day, given a level for each interval between `edges`."""
        return levels[np.searchsorted(edges, self.edges[1:]) - 1]

    def _overlaps(self, edges: Days) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """Cut time at both sets of edges, and return each piece's step, its interval and its days."""
        cuts = np.union1d(self.edges, edges[(edges > self.edges[0]) & (edges < self.edges[-1])])
        step, interval = (
            np.searchsorted(these, cuts[:-1], side="right") - 1 for these in (self.edges, edges)
        )
        return step, interval, np.diff(cuts).astype(float)
