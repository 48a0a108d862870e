"""Which column holds the values."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from hddss.errors import suggest
from hddss.series.dates import match_date
from hddss.series.hints import hint
from hddss.series.names import WEATHER, fold
from hddss.series.numbers import as_float, holds_numbers, is_number
from hddss.series.table import Column, FileFault, Table


def matching_columns(table: Table, wanted: str | int) -> list[Column]:
    """Match a number, or a name: exactly, then in any case, then without its unit."""
    if isinstance(wanted, int):
        return [column for column in table.columns if column.number == wanted]
    for spell in (str.strip, lambda name: "".join(name.casefold().split()), fold):
        if found := [column for column in table.columns if spell(column.name) == spell(wanted) != ""]:
            return found
    return matching_columns(table, int(wanted)) if re.fullmatch(r"[1-9]\d{0,3}", wanted) else []


def find_column(table: Table, wanted: str | int) -> Column:
    found = matching_columns(table, wanted)
    if len(found) > 1:
        numbers = ", ".join(str(column.number) for column in found)
        raise FileFault(f"columns {numbers} are all named {wanted!r}; give the number of the one you mean")
    if not found:
        labels = [column.label for column in table.columns]
        raise FileFault(f"there is no column {wanted!r} beside the dates. {suggest(str(wanted), labels)}")
    return found[0]


def value_columns(table: Table) -> list[Column]:
    """The columns of numbers that are not stations, hours, flags or a count of rows."""
    return [column for column in table.columns if not _is_label(table, column) and holds_numbers(column)]


def _is_label(table: Table, column: Column) -> bool:
    head = set(column.cells[:400])
    is_whole = all(cell.isdecimal() for cell in head if cell)
    if quantity := column.meaning:
        # "Gauge" may hold a station's number or its flow.
        measures = column.number > table.date_number and len(head) > 20 and not is_whole
        return quantity == "label" and not measures
    if column is table.columns[-1] or not is_whole or "" in head:
        return False
    if column.number < table.date_number:
        numbers = [as_float(cell) or 0 for cell in column.cells[:400] if len(cell) < 10]
        return len(head) == 1 or bool((np.diff(numbers) == 1).all())
    is_hour = set(column.cells) in ({"12"}, {"00"}, {"0000"}, {"1200"})
    return is_hour and not column.name and column.number == table.date_number + 1


def refuse_other_dates(table: Table, column: Column) -> None:
    """Series that stand side by side may each have dates of their own."""
    between = [other for other in table.columns if table.date_number < other.number < column.number]
    for other in itertools.dropwhile(lambda other: not holds_numbers(other), between):
        if match_date(cell := other.cells[0]) and not is_number(cell):
            raise FileFault(
                f"column {column.label} stands after a second column of dates. Say which dates are its "
                f"own: date_column = {other.number} or date_column = {table.date_number}"
            )


def choose_column(table: Table) -> Column:
    """Return the one column of values, or the one that is plainly the flow."""
    columns = value_columns(table)
    empty = [column for column in table.columns if column.meaning == "flow" and column not in columns]
    if not columns or (empty and all(column.meaning not in (None, "flow", "value") for column in columns)):
        where = f"column {empty[0].label} holds no numbers" if empty else "no column of values was found"
        labels = ", ".join(column.label for column in table.columns[:20])
        raise FileFault(f"{where}. If another holds the values, choose it with `column` from: {labels}")
    meanings = [column.meaning for column in columns]
    if "flow" in meanings:
        # An unknown column may be another gauge, unless it holds codes or weather is beside it.
        has_weather = bool(set(meanings) & {*WEATHER, "temperature"})
        columns = [
            column
            for column, kind in zip(columns, meanings, strict=True)
            if kind in ("flow", "value") or (kind is None and not has_weather and not _holds_codes(column))
        ]
    central = [column for column in columns if column.statistic not in ("min", "max")]
    if len(central) == 1 and len({column.meaning for column in columns} - {None, "value"}) <= 1:
        return central[0]
    if len(columns) > 1:
        raise several(columns, "the values", "column")
    return columns[0]


def _holds_codes(column: Column) -> bool:
    return len(column.cells) > 50 and len(cells := set(column.cells)) < 5 and all(map(str.isdecimal, cells))


def several(columns: Sequence[Column], what: str, key: str) -> FileFault:
    labels = ", ".join(column.label for column in columns[:20]) + (", ..." if len(columns) > 20 else "")
    likely = next((column for column in columns if column.statistic == "mean"), columns[0])
    is_unique = likely.name and [column.name for column in columns].count(likely.name) == 1
    example = hint(key, likely.name if is_unique else likely.number)
    return FileFault(f"several columns could hold {what}: {labels}. Choose one, as with {example}")
