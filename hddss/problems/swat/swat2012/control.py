"""The two files that steer a run: `file.cio` and the routing commands in `fig.fig`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from hddss.errors import InputError
from hddss.problems.swat.calendar import Calendar

# Lines of file.cio, from 1. The engine goes by position and ignores the labels.
FIG, NBYR, IYR, IDAF, IDAL, BSN, IPRINT, NYSKIP, DEPOSITION = 7, 8, 9, 10, 11, 47, 59, 60, 73
_DATABASES = range(49, 54)
_MEASURED = {14: (35, 36, 37), 21: (39, 40, 41), 25: (42,), 27: (43,), 29: (44,)}  # switch: its files
_LISTS = {65: (2, 20), 67: (1, 15), 69: (1, 20), 71: (1, 20)}  # line: the one code to print, and the length
_OPTIONAL_OUTPUT = (61, 62, 74, 75, 76, 79, 80, 81, 82, 83, 84, 85)  # with log flows, binary and dates

SUBBASIN, ROUTE, RESERVOIR, ADD = 1, 2, 3, 5
_SAVES = (9, 14)


def file_names(line: bytes) -> list[str]:
    """The names in a line of 13-column fields, which may touch."""
    text = line.partition(b"|")[0].decode("latin-1").rstrip()
    return [name for start in range(0, len(text), 13) if (name := text[start : start + 13].strip())]


class Cio:
    def __init__(self, content: bytes) -> None:
        self._lines = content.splitlines(keepends=True)
        if len(self._lines) < max(_LISTS):
            raise InputError(
                f"file.cio has {len(self._lines)} lines, too few for SWAT2005, 2009 or 2012; write it again"
            )

    def integer(self, line: int) -> int:
        if not (match := re.match(rb"\s*([-+]?\d{1,9})[\s,|]", self._lines[line - 1] + b" ")):
            found = self._lines[line - 1].decode("latin-1").strip()[:60]
            raise InputError(f"file.cio, line {line}: expected a whole number, not {found!r}")
        return int(match[1])

    def names(self, *lines: int) -> list[str]:
        return [
            name for line in lines if line <= len(self._lines) for name in file_names(self._lines[line - 1])
        ]

    def name(self, line: int) -> str:
        if not (names := self.names(line)):
            raise InputError(f"file.cio, line {line}: expected the name of a file")
        return names[0]

    @property
    def weather(self) -> list[str]:
        """The files of measured weather that are in use."""
        return [
            name for on, lines in _MEASURED.items() if self.integer(on) == 1 for name in self.names(*lines)
        ]

    @property
    def required(self) -> list[str]:
        return [self.name(line) for line in (FIG, BSN, *_DATABASES)] + self.weather

    @property
    def calendar(self) -> Calendar:
        first, years = self.integer(IYR), self.integer(NBYR)
        last = (first + years - 1, self.integer(IDAL))
        return Calendar((first, self.integer(IDAF)), last, self.integer(NYSKIP), "file.cio")

    def lean(self) -> bytes:
        """Print daily FLOW_OUT as text and little else. A list of zeros would print everything."""
        lines = list(self._lines)
        settings = {IPRINT: b"%16d" % 1}  # daily even for monthly gauges: SWAT misprints February's mean
        settings |= {line: b"%4d" % code + b"   0" * (length - 1) for line, (code, length) in _LISTS.items()}
        for line in _OPTIONAL_OUTPUT:
            if line <= len(lines) and re.match(rb"\s*\d+\s", lines[line - 1]):
                settings[line] = b"%16d" % 0
        for line, text in settings.items():
            lines[line - 1] = text + (b"\r\n" if lines[0].endswith(b"\r\n") else b"\n")
        return b"".join(lines)


class Command(NamedTuple):
    """A routing command, which stores a hydrograph under the number `stored`."""

    code: int
    stored: int
    first: int
    second: int
    files: list[str]

    @property
    def reads(self) -> list[str]:
        return [] if self.code in _SAVES else self.files

    @property
    def writes(self) -> list[str]:
        return self.files if self.code in _SAVES else []


def read_commands(content: bytes) -> Iterator[Command]:
    lines = [line for line in content.splitlines() if not line.startswith(b"*")]
    for line, following in zip(lines, [*lines[1:], b""], strict=False):
        with suppress(ValueError):  # a line of file names
            code, stored, first, second = (int(line[at : at + 6].strip() or 0) for at in (10, 16, 22, 28))
            if code == 0 and line.strip():
                return
            named = re.match(rb" {10}.{0,12}[A-Za-z]", following)
            yield Command(code, stored, first, second, file_names(following[10:]) if named else [])
