"""The ways in which a laboratory marks a value that is below its detection limit."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hddss.series.laboratory import result_columns
from hddss.series.names import fold
from hddss.series.numbers import holds_numbers, is_number
from hddss.series.table import Column, FileFault, Table

_BELOW = re.compile(r"[<≤]=? ?")
_NOT_DETECTED = re.compile(
    r"[nb]\.? ?d\.?|b[dq]l|[bl]?lo[dq]|[mr]?dl|not detected.*|non-?detect"
    r"|.*below (?:\w+ )*(?:limit|detection)",
    re.IGNORECASE,
)
_HEADING_OF_QUALIFIERS = re.compile(r"\b(?:qual(?:ifier)?s?|remarks?|flags?)\b")
_QUALIFIERS_BELOW = ("U", "UJ")


def without_limit_signs(table: Table) -> tuple[Table, dict[int, Column]]:
    """The table with <0.01 as 0.01, and its columns as they were written, by their numbers.

    In those, the qualifier U has become the sign <, which means the same.
    """
    bare = [
        replace(column, cells=[_BELOW.sub("", cell, count=1) or cell for cell in column.cells])
        for column in table.columns
    ]
    written = {column.number: column for column in table.columns}
    for column in filter(_holds_qualifiers, table.columns):
        signs = ["<" if cell in _QUALIFIERS_BELOW else cell for cell in column.cells]
        written[column.number] = replace(column, cells=signs)
    return replace(table, columns=bare), written


def marked_below(table: Table, column: Column, written: dict[int, Column]) -> NDArray[np.bool_]:
    """The sign stands before the number, or alone in a column of remarks."""
    marks = written[column.number].cells
    if not any(_BELOW.match(cell) for cell in marks) and (remarks := _remarks(table, column, written)):
        marks = remarks.cells
    return np.array([bool(_BELOW.match(cell)) for cell in marks], dtype=bool).reshape(len(table.lines))


def count_without_limit(table: Table, column: Column) -> int:
    """The samples that have no value, and that this column or one of remarks calls not detected."""
    remarks = [each.cells for each in table.columns if not holds_numbers(each)]
    rows = zip(column.cells, *remarks, strict=True)
    return sum(not is_number(row[0]) and any(map(_NOT_DETECTED.fullmatch, row)) for row in rows)


def _holds_qualifiers(column: Column) -> bool:
    return bool(_HEADING_OF_QUALIFIERS.search(fold(column.name)))


def _remarks(table: Table, column: Column, written: dict[int, Column]) -> Column | None:
    """The column of signs that belongs to this one."""
    signs = {number: each for number, each in written.items() if "<" in each.cells}
    results = {column.number, *(each.number for each in result_columns(table))}
    if len(results) == 1:
        return signs.get(column.number - 1) or next(iter(signs.values()), None)
    # The USGS writes each just before its values. A laboratory may follow each with its flags.
    flags = {number for number, each in written.items() if _holds_qualifiers(each)}
    offset = 1 if {number + 1 for number in results} <= flags and min(results) - 1 not in flags else -1
    if stray := [each for number, each in signs.items() if number - offset not in results]:
        raise FileFault(
            f"column {stray[0].label} marks values below a detection limit, but does not say whose. Write "
            "the sign before the number, as in <0.01, or in the column before it"
        )
    return signs.get(column.number + offset)
