"""Short tables whose rows have names and no dates, such as a value for each month of any year."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hddss.core.spreadsheets import unguarded
from hddss.series.date_columns import HEAD_ROWS
from hddss.series.delimited import Grid
from hddss.series.formats import read_grids
from hddss.series.legend import with_legend
from hddss.series.table import Column, FileFault, Table
from hddss.series.units import parse_unit


class _Labelling(NamedTuple):
    grid: Grid
    place: int  # of the column of labels
    labels: dict[int, str]  # by the place of the row

    @property
    def variety(self) -> int:
        return len(set(self.labels.values()))


def read_undated(
    path: Path, label_of: Callable[[str], str | None], sheet: str | int | None = None, least_rows: int = 12
) -> tuple[list[str], Table]:
    """Find the column in which `label_of` knows the most rows. Return their labels, and the other columns.

    A second sheet with `least_rows` such labels makes a workbook ambiguous.
    """
    labellings = (_labelling(grid, label_of) for grid in read_grids(path, sheet))
    found = sorted(labellings, key=lambda each: -each.variety)
    if not found or not found[0].labels:
        return [], Table(np.array([]), [], [])
    grid, label_place, labels = found[0]
    if not grid.separator and len(found) > 1 and found[1].variety >= least_rows:
        raise FileFault("several sheets hold such a table; keep one, or save it as CSV")

    def beside_label(place: int) -> list[str]:
        return [cell for index, cell in enumerate(grid.rows[place]) if cell and index != label_place]

    above = [place for place in range(min(labels)) if beside_label(place) and len(grid.rows[place]) > 1]
    if not above:
        raise FileFault("the first row should name the columns; add it")
    has_units = len(above) > 1 and all(map(parse_unit, beside_label(above[-1])))
    header = above[-2 if has_units else -1]
    names, units = grid.rows[header], grid.rows[above[-1]] if has_units else []
    for place in labels:
        if any(grid.rows[place][len(names) :]):
            raise FileFault("this row has more cells than there are column names", place + 1)
    columns = [
        Column(
            index + 1, unguarded(name), [_cell(grid.rows[row], index) for row in labels], _cell(units, index)
        )
        for index, name in enumerate(names)
        if index != label_place
    ]
    table = Table(
        np.full(len(labels), "NaT", "M8[D]"),
        [place + 1 for place in labels],
        [column for column in columns if column.name or any(column.cells)],
        preamble=grid.lines[:header],
        separator=grid.separator,
    )
    return list(labels.values()), with_legend(table)


def _labelling(grid: Grid, label_of: Callable[[str], str | None]) -> _Labelling:
    rows = [(place, row) for place, row in enumerate(grid.rows[:HEAD_ROWS]) if len(row) > 1]
    options = (
        _Labelling(
            grid, index, {place: label for place, row in rows if (label := label_of(_cell(row, index)))}
        )
        for index in range(min(max((len(row) for _, row in rows), default=1), 100))
    )
    return max(options, key=lambda option: option.variety)


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""
