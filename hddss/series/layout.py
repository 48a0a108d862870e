"""A grid of cells sorted into preamble, header, units, dated rows and footer."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from hddss.series.date_columns import HEAD_ROWS, DateColumns, Row, find_date_columns, sample_of
from hddss.series.dates import match_date
from hddss.series.delimited import BLANKS, Grid, aligned_columns, cut_at, split_names, uncomment
from hddss.series.names import meaning, names_a_date
from hddss.series.numbers import is_number
from hddss.series.table import Column, DataFile, FileFault, NoDates, Table
from hddss.series.units import parse_unit
from hddss.series.wide import months_across

_RULE_OR_WIDTH = re.compile(r"[-=_*:+ ]*|\d+[sdn]")
_NEARLY_A_DATE = re.compile(r"\d{1,5}[-/.年]\w{1,3}[-/.月]\w{1,5}日?|\d{7,9}")


def lay_out(grid: Grid, keys: DataFile) -> Table:
    """Find the table in a grid."""
    if table := months_across(grid):
        return table
    rows = grid.rows
    filled = [row for row in rows if any(row) and row[0][:1] != "#"]
    head = [_uncommented(row) for row in rows[:HEAD_ROWS]]
    form, _ = find_date_columns(head, [filled[place] for place in sample_of(len(filled))], keys.date_column)
    if form is None:
        raise NoDates
    dated, dates = form.read(rows, keys.date_order)
    body = [rows[place] for place in dated]
    if grid.separator == BLANKS:
        body = _fill_blanks(grid, dated, body)
    cells = list(zip_longest(*body, fillvalue=""))
    while not any(cells[-1]):
        cells.pop()

    header, names, units = _header(grid, dated, cells, form)
    _refuse_undated_rows(grid, dated, form, names)
    if grid.separator == ",":
        _refuse_split_numbers(names, body, dated)
    columns = [
        Column(place + 1, name, column or [""] * len(dated), unit)
        for place, (name, column, unit) in enumerate(zip_longest(names, cells, units, fillvalue=""))
        if place not in form.places.values()
    ]
    return Table(
        dates.days,
        [place + 1 for place in dated],
        columns,
        preamble=[
            line for place, line in enumerate(grid.lines[: min(dated[0], HEAD_ROWS)]) if place != header
        ],
        step=dates.step,
        separator=grid.separator,
        date_number=max(form.places.values()) + 1,
    )


def _uncommented(row: Row) -> Row:
    if not row or row[0] == (first := uncomment(row[0])):
        return row
    return [first, *row[1:]] if first else row[1:]


def _fill_blanks(grid: Grid, dated: Sequence[int], body: list[Row]) -> list[Row]:
    """Put cells in their columns when some rows of a blank-separated table are short."""
    widths = Counter(map(len, body))
    if len(widths) == 1:
        return body
    lines = [grid.lines[place] for place in dated]
    columns = aligned_columns(lines)
    if len(columns) >= max(widths):
        return [cut_at(line, columns) for line in lines]
    counts = [sum(map(is_number, row)) for row in body]
    usual = Counter(counts).most_common(1)[0][0]
    width = min(len(row) for row, count in zip(body, counts, strict=True) if count == usual)
    values = max(counts) - min(counts)
    for place, row, count in zip(dated, body, counts, strict=True):
        # A row that holds only its date is plainly missing; one that lost some of its values is not.
        if (
            count > usual
            or (len(row) < width and usual - count < values)
            or _lost_one_of_several(row, body[0], width)
        ):
            raise FileFault(
                f"this row has {len(row)} cells where others have {width}, and the columns are not aligned, "
                "so it is unclear which value is which. Write NA for a missing value",
                place + 1,
            )
    return body


def _lost_one_of_several(row: Row, first: Row, width: int) -> bool:
    return len(row) < width and bool(re.fullmatch(r"-?\d*[.,]\d+", row[-1])) and is_number(first[-1])


def _header(
    grid: Grid, dated: Sequence[int], cells: Sequence[Sequence[str]], form: DateColumns
) -> tuple[int | None, Row, Row]:
    """Return the header's place, its names and the units row, each empty if there is none."""
    date = min(form.places.values())
    candidates: list[tuple[int, Row]] = []
    for place in range(dated[0] - 1, max(dated[0] - 30, -1), -1):
        row = _uncommented(grid.rows[place])
        if all(map(_RULE_OR_WIDTH.fullmatch, row)) or (len(row) == 1 and not parse_unit(row[0])):
            continue
        if grid.separator == BLANKS:
            row = split_names(grid.lines[place], [grid.lines[row] for row in dated[:50]], len(cells))
        if len(row) == len(cells) - 1 and _lacks_first_name(row, cells, date):
            row = ["", *row]
        candidates.append((place, row))
    candidates = candidates[:12]

    def could_be(row: Row) -> bool:
        if (
            len(row) <= date
            or is_number(row[date])
            or any(match_date(cell) for cell in row if not is_number(cell))
        ):
            return False
        if grid.separator == BLANKS and len(row) != len(cells):
            return False
        return any(cell for place, cell in enumerate(row) if place not in form.places.values())

    def is_units(row: Row) -> bool:
        return any(map(parse_unit, row)) and not any(meaning(cell) and not parse_unit(cell) for cell in row)

    possible = [(place, row) for place, row in candidates if could_be(row)]
    dated_by_name = [
        entry for entry in possible if names_a_date(entry[1][date]) and not _is_a_field(entry[1], cells)
    ]
    nearest = [entry for entry in possible if entry in candidates[:2] and not _is_a_field(entry[1], cells)]
    ranked = sorted(dated_by_name + nearest, key=lambda entry: is_units(entry[1]))
    if not ranked:
        return None, [], []
    header, names = ranked[0]
    beneath = [row for place, row in candidates if place > header and any(map(parse_unit, row))]
    units = beneath[-1] if beneath else []
    if grid.separator == BLANKS and 0 < len(units) < len(names):
        units = [""] * (len(names) - len(units)) + units  # the date has no unit
    return header, names, units[: len(names)]


def _is_a_field(row: Row, cells: Sequence[Sequence[str]]) -> bool:
    """Whether a row is "key: value" from a preamble."""
    return row[0].endswith((":", "=", "：")) or (sum(map(bool, row)) == 1 and len(cells) > 3)


def _lacks_first_name(row: Row, cells: Sequence[Sequence[str]], date: int) -> bool:
    """R writes no name over its row names, which are dates or a count."""
    if date == 0:
        return not names_a_date(row[0]) and all(any(map(is_number, column)) for column in cells[1:])
    return names_a_date(row[date - 1]) and not (date < len(row) and names_a_date(row[date]))


def _refuse_undated_rows(grid: Grid, dated: Sequence[int], form: DateColumns, names: Row) -> None:
    """A row of values with a mistyped date would otherwise vanish."""
    date, inside = min(form.places.values()), set(dated)
    for place in range(max(dated[0] - 1, 0), len(grid.rows)):
        row = grid.rows[place]
        if place in inside or len(row) <= date or row[0][:1] == "#" or row == names:
            continue
        between = dated[0] < place < dated[-1]
        if between and names and names_a_date(names[date]) and row[date] == names[date]:
            raise FileFault(
                "a second table with other columns starts here; keep one table to a file", place + 1
            )
        has_values = any(is_number(cell) for cell in row[date + 1 :])
        mistyped = re.search(r"\d", row[date]) if between else _NEARLY_A_DATE.fullmatch(row[date])
        if has_values and mistyped:
            raise FileFault(f"{row[date][:40]!r} is not a date like the others; correct it", place + 1)


def _refuse_split_numbers(names: Row, body: Sequence[Row], dated: Sequence[int]) -> None:
    """Unquoted decimal or thousands commas cut a number of a CSV file in two."""
    width = max((place + 1 for place, name in enumerate(names) if name), default=0)
    if not width or max(map(len, body)) <= len(names):
        return
    for place, row in zip(dated, body, strict=True):
        if len(row) > len(names) and any(re.fullmatch(r"\d+(?:\.\d+)?", cell) for cell in row[width:]):
            raise FileFault(
                f"this row has {len(row)} cells under {len(names)} names. If its numbers hold commas, quote "
                "them or separate the columns with semicolons; otherwise name every column",
                place + 1,
            )
