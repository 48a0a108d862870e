"""Raven's .rvt files, in which a start, a step and a count stand for the dates."""

import re
from collections.abc import Iterator

import numpy as np

from hddss.series.delimited import MAX_CELLS, too_many_cells
from hddss.series.numbers import RAVEN_BLANK
from hddss.series.steps import Days
from hddss.series.table import Column, FileFault, NoDates, Table

_START = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?) \d[\d:.]* (\S+) (\d{1,9})")
Line = tuple[int, list[str]]


def is_raven(text: str) -> bool:
    """Whether a command such as :MultiData is followed by a line of start, step and count."""
    return any(_block_starts(_lines(text[:20_000])))


def _lines(text: str) -> list[Line]:
    cut = (line.partition("#")[0].replace(",", " ").split() for line in text.split("\n"))
    return [(number, words) for number, words in enumerate(cut, 1) if words]


def _block_starts(lines: list[Line]) -> Iterator[int]:
    for place in range(1, len(lines)):
        if lines[place - 1][1][0][0] == ":" and _START.fullmatch(" ".join(lines[place][1])):
            yield place


def read_raven(text: str) -> Table:
    """Read every block of a file, on the days that any of them covers."""
    lines = _lines(text)
    blocks = [block for place in _block_starts(lines) for block in _columns(lines, place)]
    if not blocks:
        raise NoDates
    days = np.unique(np.concatenate([days for days, _, _ in blocks]))
    if len(days) * len(blocks) > MAX_CELLS:
        raise too_many_cells()
    numbers = np.zeros(len(days), dtype=int)
    for count, (own_days, own_numbers, column) in enumerate(blocks, 1):
        places = np.searchsorted(days, own_days)
        cells = np.full(len(days), "", dtype=object)
        cells[places], numbers[places] = column.cells, own_numbers
        column.number, column.cells = count, cells.tolist()
    preamble = [" ".join(words) for _, words in lines if words[0].casefold() == ":latitude"]
    return Table(days, numbers.tolist(), [column for _, _, column in blocks], preamble, "daily", ".")


def _columns(lines: list[Line], place: int) -> Iterator[tuple[Days, list[int], Column]]:
    number, words = lines[place]
    opening = lines[place - 1][1]
    try:
        start = np.datetime64("{}-{:0>2}-{:0>2}".format(*re.split("[-/]", words[0])))
    except ValueError:
        raise FileFault(f"{words[0]} is not a date", number) from None
    if not re.fullmatch(r"1(?:\.0*)?|24:00:00(?:\.0*)?", words[2]):
        raise FileFault(f"the step is {words[2]} days; hddss reads Raven files with a step of 1 day", number)
    command, *arguments = opening
    has_unit = len(arguments) > 1 and not arguments[-1].isdecimal()
    names, units = [" ".join(arguments[: -1 if has_unit else None]) or command[1:]], arguments[-1:] * has_unit
    cells: list[str] = []
    numbers: list[int] = []
    for row_number, row in lines[place + 1 :]:
        if row[0].casefold() == ":parameters":
            names = row[1:] or names
        elif row[0].casefold() == ":units":
            units = row[1:]
        elif row[0][0] == ":":
            break
        elif len(names) > 1 and len(row) != len(names):
            raise FileFault(f"there are {len(row)} values for {len(names)} parameters", row_number)
        else:
            cells += ["" if cell == str(RAVEN_BLANK) else cell for cell in row]
            numbers += [row_number] * len(row)
    width, count = len(names), int(words[3])
    if not count or len(cells) != count * width:
        raise FileFault(
            f"{count} days are announced but {len(cells) // width} follow; correct the count", number
        )
    for offset, name in enumerate(names):
        unit = units[offset] if len(units) == width else ""
        yield start + np.arange(count), numbers[::width], Column(0, name, cells[offset::width], unit)
