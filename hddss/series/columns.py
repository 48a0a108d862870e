"""Which column holds the values, and in what unit."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from hddss.errors import suggest
from hddss.series.dates import match_date
from hddss.series.names import (
    fold,
    meaning,
    mentions,
    says_unit,
    statistic,
    unit_in_name,
    units_in_prose,
    unknown_unit_in_name,
)
from hddss.series.numbers import as_float, holds_numbers, is_number
from hddss.series.table import Column, FileFault, Table
from hddss.series.units import parse_unit, unit_of

WEATHER = ("precipitation", "rain", "snow", "potential_evaporation")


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
    if quantity := meaning(column.name):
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
                f"column {column.label} stands after a second column of dates. "
                f"Set date_column = {other.number}, or {table.date_number}, to say which dates are its own"
            )


def choose_column(table: Table) -> Column:
    """Return the one column of values, or the one that is plainly the flow."""
    columns = value_columns(table)
    empty = [column for column in table.columns if meaning(column.name) == "flow" and column not in columns]
    if not columns or (
        empty and all(meaning(column.name) not in (None, "flow", "value") for column in columns)
    ):
        where = f"column {empty[0].label} holds no numbers" if empty else "no column of values was found"
        labels = ", ".join(column.label for column in table.columns[:20])
        raise FileFault(f"{where}. If another holds the values, choose it with `column` from: {labels}")
    meanings = [meaning(column.name) for column in columns]
    if "flow" in meanings:
        # An unknown column may be another gauge, unless it holds codes or weather is beside it.
        has_weather = bool(set(meanings) & {*WEATHER, "temperature"})
        columns = [
            column
            for column, kind in zip(columns, meanings, strict=True)
            if kind in ("flow", "value") or (kind is None and not has_weather and not _holds_codes(column))
        ]
    central = [column for column in columns if statistic(column.name) not in ("min", "max")]
    if len(central) == 1 and len({meaning(column.name) for column in columns} - {None, "value"}) <= 1:
        return central[0]
    if len(columns) > 1:
        raise several(columns, "the values", "column")
    return columns[0]


def _holds_codes(column: Column) -> bool:
    return len(column.cells) > 50 and len(cells := set(column.cells)) < 5 and all(map(str.isdecimal, cells))


def several(columns: Sequence[Column], what: str, key: str) -> FileFault:
    labels = ", ".join(column.label for column in columns[:20]) + (", ..." if len(columns) > 20 else "")
    example = f'"{columns[0].name}"' if columns[0].name else columns[0].number
    return FileFault(f"several columns could hold {what}: {labels}. Choose one, as with {key} = {example}")


def stated_unit(table: Table, column: Column, quantity: str | None) -> dict[str, str]:
    """Return `{"unit": ...}`, or `{"unknown_unit": ...}` for one that is stated unclearly, or nothing."""
    if unit := parse_unit(column.unit) or parse_unit(unit_in_name(column.name) or ""):
        return {"unit": unit.name}
    if unknown := unknown_unit_in_name(f"{column.name} ({column.unit})"):
        return {"unknown_unit": unknown}
    for units in _units_elsewhere(table, quantity):
        if fitting := sorted(unit for unit in units if _fits(unit, quantity)):
            return {"unit": fitting[0]} if len(fitting) == 1 else {"unknown_unit": " or ".join(fitting)}
    return {}


def _units_elsewhere(table: Table, quantity: str | None) -> Iterator[set[str]]:
    """The units that the rest of the file mentions, the surest first."""
    yield _in_unit_columns(table)
    yield {unit for line in table.preamble if says_unit(line) for unit in units_in_prose(line)}
    lines = list(table.preamble)
    if quantity in (None, "value"):  # "Mean; Maximum; Discharge [m3/s]", with no numbers under the last
        lines += [column.name for column in table.columns if not holds_numbers(column)]
    if quantity not in (*WEATHER, "temperature", "other"):
        lines = [line for line in lines if mentions(line, "flow") or not mentions(line, *WEATHER, "other")]
    yield {unit for line in lines for unit in units_in_prose(line)}


def _in_unit_columns(table: Table) -> set[str]:
    """Units in a column of their own, or in a note beside the first rows."""
    cells: set[str] = set()
    for column in table.columns:
        if says_unit(fold(column.name)):
            cells.update(column.cells)
        elif not column.name:
            cells.update(cell for cell in column.cells[:3] if len(cell) > 2)
        elif re.fullmatch(r"param(?:eter)? (?:code|cd)", fold(column.name)):
            cells.update(unit_in_name(code) or "" for code in set(column.cells))
    return {unit.name for cell in cells if (unit := parse_unit(cell))}


def _fits(name: str, quantity: str | None) -> bool:
    unit = unit_of(name)
    is_length = name.partition("/")[0] in ("m", "ft", "cm")  # a level, or a speed
    if quantity == "temperature":
        return unit.kind == "temperature"
    if quantity in WEATHER:
        return unit.kind == "depth" and not is_length
    if quantity == "other":
        return is_length and not unit.per
    return unit.kind != "temperature" and not is_length
