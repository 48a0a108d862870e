"""The few ways in which SWAT2012 lays numbers out. `layouts` says which parameter uses which."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import isclose
from typing import NamedTuple

from hddss.errors import suggest
from hddss.problems.swat.identifiers import Change, Ranges, parse_ranges, within

FITTED = b"%s"
"""The style of a fixed-width number that is written with as many digits as its columns hold."""

_NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_SCALAR = re.compile(rb"[ \t]*(" + _NUMBER + rb")(?=[\s|,!]|$)")
_LABELLED = re.compile(rb"[ \t]*" + _NUMBER + rb"[ \t]*\|[ \t]*([A-Za-z][\w()]*)")
_FIRST_OPERATION = 31
_END_OF_YEAR = (0, 17)
_WEATHER_HEADER = 4
_MISSING_WEATHER = -97


class Cell(NamedTuple):
    """The columns `start:end` of a line, which hold `value` and take another in the %-format `style`."""

    line: int
    start: int
    end: int
    value: float
    style: bytes


class InputText:
    """An input file as lines, which count from 1."""

    def __init__(self, content: bytes, synonyms: Mapping[str, str]) -> None:
        self.lines = content.splitlines()
        self._synonyms = synonyms

    def line(self, number: int) -> bytes:
        return self.lines[number - 1] if 1 <= number <= len(self.lines) else b""

    @cached_property
    def labels(self) -> dict[str, int]:
        """The first line with each label. Older files write CH_N(2) for CH_N2."""
        labels: dict[str, int] = {}
        for number, line in enumerate(self.lines, 1):
            if match := _LABELLED.match(line):
                label = match[1].translate(None, b"()").decode().upper()
                labels.setdefault(self._synonyms.get(label, label), number)
        return labels


class NumberPosition(ABC):
    """The place of one number in a line."""

    @abstractmethod
    def read(self, text: InputText, line: int) -> Cell | None: ...


@dataclass(frozen=True)
class Columns(NumberPosition):
    """Fortran's `Fw.d`, after `start` columns. With no `decimals` it is `Iw`."""

    start: int
    width: int
    decimals: int | None
    style: bytes = FITTED
    blank_is_zero: bool = False

    def read(self, text: InputText, line: int) -> Cell | None:
        word = text.line(line)[self.start : self.start + self.width].strip()
        if not re.fullmatch(_NUMBER, word) and (word or not self.blank_is_zero):
            return None
        # Fortran places the point itself in a number that has none.
        value = _number(word or b"0") / (1 if b"." in word else 10 ** (self.decimals or 0))
        style = b"%%%dd" % self.width if self.decimals is None else self.style
        return Cell(line, self.start, self.start + self.width, value, style)


@dataclass(frozen=True)
class Token(NumberPosition):
    """A number in a line that is read as a list. They count from 1."""

    number: int

    def read(self, text: InputText, line: int) -> Cell | None:
        tokens = list(re.finditer(rb"[ \t]*([^\s,|]+)", text.line(line)))
        if len(tokens) < self.number or not re.fullmatch(_NUMBER, tokens[self.number - 1][1]):
            return None
        token = tokens[self.number - 1]
        return Cell(line, token.start(), token.end(), _number(token[1]), b" %%%d.8g" % (len(token[0]) - 1))


class Field(ABC):
    """Where one parameter stands in a file of its kind."""

    indexed_by = ""
    """What the brackets of an identifier choose, if it may have any."""
    takes_braces = False

    @abstractmethod
    def cells(self, text: InputText, change: Change) -> Iterator[Cell]:
        """Raises `ValueError` for braces that make no sense."""


@dataclass(frozen=True)
class Scalar(Field):
    """A number on a line of its own.

    The engine goes by position and ignores the labels, but revisions have moved the later lines. So
    unless `line` is `settled`, the label decides where there is one.
    """

    name: str
    line: int = 0
    settled: bool = False
    neighbours: frozenset[str] = frozenset()
    """The other names of the file. A line with one of these labels is not this parameter's."""

    def cells(self, text: InputText, change: Change) -> Iterator[Cell]:
        line = self.line if self.settled else text.labels.get(self.name) or self._unclaimed_line(text)
        if match := _SCALAR.match(text.line(line)):
            touches_label = text.line(line)[match.end() :].startswith(b"|")
            yield Cell(line, 0, match.end(), _number(match[1]), b"%16.8g " if touches_label else b"%16.8g")

    def _unclaimed_line(self, text: InputText) -> int:
        claimed = any(text.labels.get(name) == self.line for name in self.neighbours)
        return 0 if claimed else self.line


@dataclass(frozen=True)
class Row(Field):
    """A number for each layer, band or month, on one or two lines."""

    lines: tuple[int, ...]
    slots: tuple[NumberPosition, ...]
    indexed_by: str = ""
    counted_on: int = 0
    """A line whose positive numbers tell how many are in use, as a soil's depths do."""

    def cells(self, text: InputText, change: Change) -> Iterator[Cell]:
        places = [(line, slot) for line in self.lines for slot in self.slots]
        if self.counted_on:
            in_use = [cell for slot in self.slots if (cell := slot.read(text, self.counted_on))]
            places = places[: sum(cell.value > 0 for cell in in_use)]
        for index, (line, slot) in enumerate(places, 1):
            if within(index, change.indices) and (cell := slot.read(text, line)):
                yield cell


@dataclass(frozen=True)
class DatabaseField(Field):
    """A number in each entry of a database, such as a plant. The braces list the entries' ids."""

    opening: bytes
    """A regular expression for an entry's first line, whose one group is the id."""
    line: int
    """Within the entry, from 1."""
    slots: tuple[NumberPosition, ...]
    indexed_by: str = ""
    takes_braces = True

    def cells(self, text: InputText, change: Change) -> Iterator[Cell]:
        wanted = parse_ranges(change.braces, "ids")
        for first, line in enumerate(text.lines):
            if (match := re.match(self.opening, line)) and within(int(match[1]), wanted):
                yield from Row((first + self.line,), self.slots).cells(text, change)


@dataclass(frozen=True)
class Operation(Field):
    """A number in a schedule's rows. The braces are `{year, code, NAME=value, ...}`; `[]` is any year."""

    name: str
    schedule: Mapping[int, Mapping[str, Columns]] = field(hash=False)
    """The fields of each operation, by its code."""
    takes_braces = True

    def cells(self, text: InputText, change: Change) -> Iterator[Cell]:
        years, codes, conditions = self._selection(change.braces)
        year = 1
        for line in range(_FIRST_OPERATION, len(text.lines) + 1):
            word = text.line(line)[16:18].strip()
            code = int(word) if word.isdigit() else 0
            if code in _END_OF_YEAR:
                year += 1
            elif code in codes and within(year, years):
                fields = self.schedule[code]
                tested = [(fields[name].read(text, line), holds) for name, holds in conditions]
                cell = fields[self.name].read(text, line)
                if cell and all(other and holds(other.value) for other, holds in tested):
                    yield cell

    def _selection(self, braces: str) -> tuple[Ranges, list[int], list[tuple[str, Callable[[float], bool]]]]:
        codes = [code for code, fields in self.schedule.items() if self.name in fields]
        if not braces:
            return (), codes, []
        match = re.fullmatch(r"(?:\[([\d,-]*)\]|([\d-]*)),(\d{1,2})((?:,\w+=[^,=]+)*)", braces, re.ASCII)
        if not match:
            raise ValueError(
                f"write the braces as {{year,operation,NAME=value}}, such as {{[],{codes[0]}}} for "
                f"operation {codes[0]} in every year"
            )
        if (code := int(match[3])) not in codes:
            raise ValueError(f"{self.name} belongs to operation {' or '.join(map(str, codes))}, not {code}")
        conditions = []
        for condition in match[4].upper().split(",")[1:]:
            name, wanted = condition.split("=")
            if name not in self.schedule[code]:
                raise ValueError(f"operation {code} has no {name}. {suggest(name, self.schedule[code])}")
            conditions.append((name, _condition(wanted)))
        return parse_ranges(match[1] or match[2] or "", "years"), [code], conditions


@dataclass(frozen=True)
class Practice(Field):
    """A number in the dated rows of an .ops file. The braces are `{month, day, year, code}`; `[]` is any."""

    code: int
    slot: Columns
    takes_braces = True

    def cells(self, text: InputText, change: Change) -> Iterator[Cell]:
        wanted = change.braces.split(",") if change.braces else ["[]", "[]", "[]", str(self.code)]
        if len(wanted) != len(_PRACTICE_KEYS) or wanted[-1] != str(self.code):
            raise ValueError(f"write the braces as {{month,day,year,code}}, such as {{[],[],[],{self.code}}}")
        tests = [
            (key, _condition(word)) for key, word in zip(_PRACTICE_KEYS, wanted, strict=True) if word != "[]"
        ]
        for line in range(2, len(text.lines) + 1):
            tested = [(key.read(text, line), holds) for key, holds in tests]
            if all(key and holds(key.value) for key, holds in tested) and (
                cell := self.slot.read(text, line)
            ):
                yield cell


_PRACTICE_KEYS = (Columns(1, 2, None), Columns(4, 2, None), Columns(11, 4, None), Columns(16, 2, None))


@dataclass(frozen=True)
class WeatherField(Field):
    """A number for each station and day. The braces list days, such as `2010001-2010365`."""

    per_station: int
    chosen: tuple[int, ...]
    """Which of a station's numbers are meant, from 0."""
    indexed_by = "stations"
    takes_braces = True

    def cells(self, text: InputText, change: Change) -> Iterator[Cell]:
        days = parse_ranges(change.braces, "days, as a year and a day of it such as 2010001,")
        for number, line in enumerate(text.lines[_WEATHER_HEADER:], _WEATHER_HEADER + 1):
            day = line[:7].replace(b" ", b"0")
            if day.isdigit() and within(int(day), days):
                for place, slot in enumerate(_weather_slots(len(line.rstrip()), *self._layout(line))):
                    station, part = divmod(place, self.per_station)
                    if part in self.chosen and within(station + 1, change.indices):
                        cell = slot.read(text, number)
                        if cell and cell.value > _MISSING_WEATHER:
                            yield cell

    def _layout(self, line: bytes) -> tuple[int, int]:
        """Where the numbers start, and their width. Sub-daily rain has a time, and 5 or 6 columns."""
        if line[9:10] != b":" and line[7:12].strip():
            return 7, 5
        points = [match.start() for match in re.finditer(rb"\.", line)]
        return 12, points[1] - points[0] if len(points) > 1 else max(len(line.rstrip()) - 12, 5)


@lru_cache(maxsize=8)
def _weather_slots(length: int, start: int, width: int) -> list[Columns]:
    decimals = max(width - 4, 1)
    style = b"%%0%d.%df" % (width, decimals)
    return [Columns(at, width, decimals, style) for at in range(start, length, width)]


def _condition(wanted: str) -> Callable[[float], bool]:
    """A number, or a range of whole numbers. `MONTH=12-3` runs over the new year."""
    if span := re.fullmatch(r"(\d{1,6})-(\d{1,6})", wanted):
        first, last = int(span[1]), int(span[2])
        return lambda value: (
            first <= value <= last if first <= last else not last < value < first and value > 0
        )
    if not re.fullmatch(_NUMBER, wanted.encode()):
        raise ValueError(f"'{wanted}' in the braces is neither a number nor a range such as 3-5")
    return lambda value: isclose(value, _number(wanted.encode()), rel_tol=1e-6)


def _number(text: bytes) -> float:
    return float(text.lower().replace(b"d", b"e"))
