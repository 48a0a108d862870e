"""A grid of cells sorted into preamble, header, units, dated rows and footer."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

import numpy as np

from hddss.series.date_columns import HEAD_ROWS, DateColumns, Row, find_date_columns, sample_of
from hddss.series.dates import match_date
from hddss.series.delimited import (
    BLANKS,
    MAX_CELLS,
    Grid,
    aligned_columns,
    cut_at,
    end_of_head,
    split_names,
    too_many_cells,
    uncomment,
)
from hddss.series.names import meaning, names_a_date, names_a_water_year
from hddss.series.numbers import is_number
from hddss.series.steps import Days
from hddss.series.table import Column, DataFile, FileFault, Table
from hddss.series.units import parse_unit
from hddss.series.wide import months_across, months_down

_RULE_OR_WIDTH = re.compile(r"[-=_*:+ ]*|(?:\d+[sdn])+")
_NEARLY_A_DATE = re.compile(r"\d{1,5}[-/.年]\w{1,3}[-/.月]\w{1,5}日?|\d{7,9}")


def lay_out(grid: Grid, keys: DataFile) -> Table:
    """Find the table in a grid."""
    if table := months_across(grid):
        return table
    rows = grid.rows
    filled = [row for row in rows if any(row) and row[0][:1] != "#"]
    head = [_uncommented(row) for row in rows[: end_of_head(grid.lines)]]
    form, _ = find_date_columns(head, [filled[place] for place in sample_of(len(filled))], keys.date_column)
    if form is None:
        return months_down(grid)
    dated, dates = form.read(rows, _first_dated(rows, form), keys.date_order)
    del dated[_end_of_table(rows, dated, dates.days) :]
    body = [rows[place] for place in dated]
    if grid.separator == BLANKS:
        body = _fill_blanks(grid, dated, body, form)
    width = max(map(len, body))
    if len(body) * width > MAX_CELLS:
        raise too_many_cells()
    cells = [[row[place] if place < len(row) else "" for row in body] for place in range(width)]
    while not any(cells[-1]):
        cells.pop()

    header, names, units = _header(grid, dated, cells, form)
    if "y" in form.places and names and names_a_water_year(names[min(form.places["y"], len(names) - 1)]):
        raise FileFault("the years are water years, whose first month varies by country; give calendar dates")
    _refuse_undated_rows(grid, dated, form, names)
    if grid.separator == "," and names:
        _refuse_split_numbers(names, body, dated, form)
    columns = [
        Column(place + 1, name, column or [""] * len(dated), unit)
        for place, (name, column, unit) in enumerate(zip_longest(names, cells, units, fillvalue=""))
        if place not in form.places.values() and (len(form.places) > 1 or column != cells[form.first])
    ]
    above = enumerate(grid.lines[: min(dated[0], HEAD_ROWS)])
    return Table(
        dates.days[: len(dated)],
        [place + 1 for place in dated],
        columns,
        preamble=[line for place, line in above if place != header],
        long_preamble=grid.lines[HEAD_ROWS : dated[0]],
        step=dates.step,
        separator=grid.separator,
        date_number=max(form.places.values()) + 1,
        stamps=cells[form.first] if len(form.places) == 1 else (),
    )


def _first_dated(rows: Sequence[Row], form: DateColumns) -> int:
    """Pass over dated lines in a preamble, such as the day of export or the history of a gauge's datum.

    They stand above the first header that names the date, or are followed by several lines of prose.
    """
    dated: list[int] = []
    prose, start, has_header = 0, 0, False
    for place, row in enumerate(rows[:HEAD_ROWS]):
        names = _uncommented(row)
        if row and row[0][:1] != "#" and form.key(row):
            start, prose = len(dated) if prose >= 3 else start, 0
            dated.append(place)
            if len(dated) > 100:
                break
        elif not has_header and len(names) > max(form.first, 1) and names_a_date(names[form.first]):
            start, has_header = len(dated), True
        elif any(row) and row[0][:1] != "#" and row not in rows[:place]:
            prose += 1
    return dated[start if start <= min(30, len(dated) - start) else 0] if dated else 0


def _end_of_table(rows: Sequence[Row], dated: Sequence[int], days: Days) -> int:
    """Leave out a footer's dated lines, which follow prose and lie years from the last row."""
    for end in range(max(len(dated) - 3, 4), len(dated)):
        has_prose = any(any(row) and row[0][:1] != "#" for row in rows[dated[end - 1] + 1 : dated[end]])
        if has_prose and abs(days[end] - days[end - 1]) > np.timedelta64(366, "D"):
            return end
    return len(dated)


def _uncommented(row: Row) -> Row:
    if not row or row[0] == (first := uncomment(row[0])):
        return row
    return [first, *row[1:]] if first else row[1:]


def _fill_blanks(grid: Grid, dated: Sequence[int], body: list[Row], form: DateColumns) -> list[Row]:
    """Put cells in their columns when the rows of a blank-separated table differ in length."""
    if len(set(map(len, body))) == 1:
        return body
    after_date = max(form.places.values()) + 1
    # Words after the last number are flags or remarks, and a row with only its date is plainly missing.
    ends = [max((place + 1 for place, cell in enumerate(row) if is_number(cell)), default=0) for row in body]
    width = max(ends)
    rows = zip(dated, body, ends, strict=True)
    unclear = [place for place, row, end in rows if end > after_date and len(row) < width]
    if not unclear:
        return body
    lines = [grid.lines[place] for place in dated]
    columns = aligned_columns(lines)
    if len(columns) < max(map(len, body)):
        raise FileFault(
            "this row has fewer values than others, and the columns are not aligned, so it is "
            "unclear which value is which. Write NA for a missing value",
            unclear[0] + 1,
        )
    return [cut_at(line, columns) for line in lines]


def _header(
    grid: Grid, dated: Sequence[int], cells: Sequence[Sequence[str]], form: DateColumns
) -> tuple[int | None, Row, Row]:
    """Return the header's place, its names and the units row, each empty if there is none."""
    above = list(islice(_rows_above(grid, dated, cells, form), 12))

    def could_be_header(row: Row) -> bool:
        if len(row) <= form.first or is_number(row[form.first]) or row[0].endswith((":", "=")):
            return False
        has_names = any(cell for place, cell in enumerate(row) if place not in form.places.values())
        return has_names and (grid.separator != BLANKS or len(row) == len(cells))

    # The nearest row is the header, unless one above names the date and the nearest does not, or holds units.
    possible = [(place, row) for place, row in above if could_be_header(row)]
    ranked = [entry for entry in possible if names_a_date(entry[1][form.first])]
    ranked.sort(key=lambda entry: _holds_only_units(entry[1]))
    if not ranked:
        beneath_names = len(possible) > 1 and _holds_only_units(above[0][1])
        nearest = above[beneath_names : beneath_names + 1]
        ranked = [
            entry for entry in nearest if entry in possible and not _is_a_remark(grid, *entry, len(cells))
        ]
    if not ranked:
        return None, [], []
    header, names = ranked[0]
    units = next((row for place, row in above if place > header and any(map(parse_unit, row))), [])
    if grid.separator == BLANKS and 0 < len(units) < len(names):
        units = [""] * (len(names) - len(units)) + units  # the date has no unit
    return header, names, units[: len(names)]


def _rows_above(
    grid: Grid, dated: Sequence[int], cells: Sequence[Sequence[str]], form: DateColumns
) -> Iterator[tuple[int, Row]]:
    """The rows that might be the header or its units, the nearest first."""
    for place in range(dated[0] - 1, max(dated[0] - 30, -1), -1):
        row = _uncommented(grid.rows[place])
        if all(map(_RULE_OR_WIDTH.fullmatch, row)) or (len(row) == 1 and not parse_unit(row[0])):
            continue
        if any(match_date(cell) and not is_number(cell) for cell in row):
            if grid.rows[place][0][:1] == "#":
                continue
            return  # "last day, 2014-09-30" ends a preamble that has no header
        if grid.separator == BLANKS:
            row = split_names(grid.lines[place], [grid.lines[row] for row in dated[:50]], len(cells))
        if len(row) == len(cells) - 1 and _lacks_first_name(row, cells, form.first):
            row = ["", *row]
        yield place, row


def _is_a_remark(grid: Grid, place: int, names: Row, width: int) -> bool:
    """Whether a line above the rows is prose or figures that only happen to split like a header."""
    has_figures = any(is_number(word) for name in names for word in name.split())
    if grid.rows[place][0][:1] == "#":
        return len(names) != width or has_figures
    return grid.separator == BLANKS and has_figures


def _holds_only_units(row: Row) -> bool:
    """Whether it is mostly units that hddss knows, or has some and names no quantity."""
    others = [cell for cell in row if cell and not parse_unit(cell)]
    units = sum(map(bool, row)) - len(others)
    return units > len(others) or (units > 0 and all(meaning(cell) in (None, "label") for cell in others))


def _lacks_first_name(row: Row, cells: Sequence[Sequence[str]], date: int) -> bool:
    """R writes no name over its row names, which are dates or a count."""
    if date == 0:
        return not names_a_date(row[0]) and all(any(map(is_number, column)) for column in cells[1:])
    return names_a_date(row[date - 1]) and not (date < len(row) and names_a_date(row[date]))


def _refuse_undated_rows(grid: Grid, dated: Sequence[int], form: DateColumns, names: Row) -> None:
    """A row of values with a mistyped date would otherwise vanish."""
    date = form.first
    for place in sorted(set(range(max(dated[0] - 1, 0), len(grid.rows))).difference(dated)):
        row = grid.rows[place]
        if len(row) <= date or row[0][:1] == "#" or row == names:
            continue
        between = dated[0] < place < dated[-1]
        if (
            between
            and row[date]
            and row[date : date + 1] == names[date : date + 1]
            and row not in grid.rows[: dated[0]]
        ):
            raise FileFault(
                "a second table with other columns starts here; keep one table to a file", place + 1
            )
        written = " ".join(cell for column, cell in enumerate(row) if column in form.places.values())
        if between:
            mistyped = any(map(str.isdecimal, written)) or not any(map(str.isalpha, "".join(row)))
        else:
            mistyped = bool(_NEARLY_A_DATE.fullmatch(written)) and not form.key(row)
        if mistyped and any(is_number(cell) for cell in row[max(form.places.values()) + 1 :]):
            raise FileFault(f"{written[:40]!r} is not a date like the others; correct it", place + 1)


def _refuse_split_numbers(names: Row, body: Sequence[Row], dated: Sequence[int], form: DateColumns) -> None:
    """Unquoted decimal or thousands commas cut a number of a CSV file in two."""
    widths = set(map(len, body))
    if max(widths) <= len(names):
        return
    for place, row in zip(dated, body, strict=True):
        too_long = any(row[len(names) :]) or len(row) > max(min(widths), len(names))
        values = ",".join(row[max(form.places.values()) + 1 :])
        if too_long and re.search(r"(?:^|,)-?\d+,\d+(?:\.\d+)?(?:,|$)", values):
            raise FileFault(
                f"this row has {len(row)} cells under {len(names)} names. If its numbers hold commas, quote "
                "them or separate the columns with semicolons; otherwise name every column",
                place + 1,
            )
