"""Yearbook layouts, in which the months of a year or the days of a month run across."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from hddss.series.date_columns import HEAD_ROWS, Row
from hddss.series.dates import calendar_days, month_number, whole_number
from hddss.series.delimited import BLANKS, Grid, aligned_columns, cut_at
from hddss.series.names import date_part
from hddss.series.numbers import is_number
from hddss.series.table import Column, FileFault, Table

_YEAR = re.compile(r"(?<![\d.])(?:1[89]|20)\d\d(?![\d.])")


def days_across(table: Table) -> Table:
    """Turn rows of months, with columns such as FLOW1 to FLOW31, into rows of days."""
    groups: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.columns:
        if match := re.fullmatch(r"(\D*)(\d\d?)(\D*)", column.name):
            groups[(match[1] + match[3]).strip("_ 日")][int(match[2])] = column
    groups = {name: group for name, group in groups.items() if sorted(group) == list(range(1, 32))}
    months = table.days.astype("M8[M]")
    if not groups or (table.days != months).any():
        return table
    days = table.days[:, None] + np.arange(31)
    days = np.where(days.astype("M8[M]") == months[:, None], days, np.datetime64("NaT")).ravel()
    real = np.flatnonzero(~np.isnat(days)).tolist()
    columns = [
        Column(group[1].number, name, [group[place % 31 + 1].cells[place // 31] for place in real])
        for name, group in groups.items()
    ]
    lines = [table.lines[place // 31] for place in real]
    return replace(table, days=days[real], lines=lines, columns=columns, step="daily")


def months_across(grid: Grid) -> Table | None:
    """Read rows of years, or a year's rows of days, under the twelve months."""
    head = enumerate(grid.rows[:HEAD_ROWS])
    header, first = next(((place, first) for place, row in head if (first := _january(row, place))), (0, 0))
    if not first:
        return None
    keys = {date_part(name): place for place, name in enumerate(grid.rows[header][:first])}
    entries: list[tuple[int, int, int, Row]] = []
    year, titles = None, []
    for place, row in enumerate(grid.rows):
        labels = [whole_number(cell) for cell in row[:first]] if place > header else []
        label = labels[keys.get("day", keys.get("year", first - 1))] if len(labels) == first else None
        if _january(row, place):
            year, titles = _year_in(titles), []
        elif label is None or not row[first - 1][:1].isdecimal() or not any(row[first:]):
            titles.append(grid.lines[place])
        elif label >= 1000:
            entries.append((place, label, 0, row))
        elif own_year := labels[keys["year"]] if "year" in keys else year:
            entries.append((place, own_year, label, row))
            titles = []
        else:
            raise FileFault(
                "the title of this table of days and months names no single year; add a year column",
                place + 1,
            )
    if not entries:
        return None
    places, years, days, rows = map(list, zip(*entries, strict=True))
    if grid.separator == BLANKS and min(map(len, rows)) < first + 12:
        rows = _aligned(grid, places, first + 12)
    cells = [cell for row in rows for cell in (row + [""] * 12)[first : first + 12]]
    dates = calendar_days(
        np.repeat(years, 12), np.tile(np.arange(1, 13), len(rows)), np.repeat(days, 12).clip(1)
    )
    return Table(
        dates,
        np.repeat(np.add(places, 1), 12).tolist(),
        [Column(first + 1, "value", cells)],
        preamble=grid.lines[:header],
        step="daily" if any(days) else "monthly",
        separator=grid.separator,
    )


def _january(row: Row, place: int) -> int:
    """Return the column of January if the row is a header of twelve months, or else 0."""
    if not 13 <= len(row) <= 24 or is_number(row[0]):
        return 0
    numbered = date_part(row[0]) in ("year", "day")
    months = [whole_number(cell) if numbered else month_number(cell) for cell in row]
    for first in range(1, len(row) - 11):
        run = months[first : first + 12]
        if set(run) == set(range(1, 13)) and 13 not in months:
            if run != list(range(1, 13)):
                raise FileFault(
                    "the months do not run from January, so the year of each is unclear; write one date to a row",
                    place + 1,
                )
            return first
    return 0


def _year_in(titles: list[str]) -> int | None:
    """The year in the nearest title that names one."""
    years = next((set(found) for title in reversed(titles) if (found := _YEAR.findall(title))), set())
    return int(years.pop()) if len(years) == 1 else None


def _aligned(grid: Grid, places: list[int], width: int) -> list[Row]:
    lines = [grid.lines[place] for place in places]
    columns = aligned_columns(lines)
    if len(columns) < width:
        short = next(place for place in places if len(grid.rows[place]) < width)
        raise FileFault("it is unclear which months this row lacks; write NA for a missing value", short + 1)
    return [cut_at(line, columns) for line in lines]
