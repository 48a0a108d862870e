"""SWAT-CUP's observed.txt, observed_rch.txt and their kin."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hddss.core.text import decode, read_bytes, read_text
from hddss.errors import InputError
from hddss.series.dates import from_parts, month_number
from hddss.series.steps import Days, step_numbers

_OPENING = re.compile(r"\s*(\d{1,6})\s*:[^\n]*(?:variables|observ)", re.IGNORECASE)
_NAME = re.compile(r"\s*([A-Za-z][^\s:]*)\s*(?::.*)?")
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_SETTING = re.compile(rf"\s*({_NUMBER})\s*(?::(.*))?")
_ROW = re.compile(r"\s*(\d{1,9})\s+([^\s:]\S*)\s+(\S+)(?:\s+\S+)?\s*")  # a fourth column separates base flow
_LABEL_ENDINGS = ("m y", "doy y", "d m y", "m d y", "y m d", "y m", "y doy", "y")
_YEARS = range(1800, 2400)
_NOT_SEPARATED = -1


class ObservedRow(NamedTuple):
    index: int  # type: ignore[assignment]  # the step in SWAT's printed output, from 1
    label: str
    value: float


@dataclass
class ObservedVariable:
    name: str
    spare: bool
    """Whether it stands beyond the number of variables that the file states."""
    settings: list[tuple[float, str]] = field(default_factory=list)
    """The lines of `value : comment` under the name. The last one counts the rows."""
    rows: list[ObservedRow] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    spare_rows: int = 0

    @property
    def stated_count(self) -> float | None:
        return self.settings[-1][0] if self.settings else None

    @property
    def weight(self) -> float:
        """It is the first setting of observed.txt; observed_rch.txt has only the count."""
        named = (value for value, comment in self.settings if "weight" in comment.casefold()[:20])
        return self.settings[0][0] if len(self.settings) > 5 else next(named, 1.0)

    @property
    def separates_flows(self) -> bool:
        """Between the weight and the last four settings stand the switches for low and high flows."""
        return any(value not in (_NOT_SEPARATED, 0) for value, _ in self.settings[1:-4])


class ObservedTxt(NamedTuple):
    variables: dict[str, ObservedVariable]
    goal: tuple[float, str] | None
    """The code of the objective function, and the comment that explains the codes."""
    power: float | None
    """That of the modified Nash-Sutcliffe efficiency."""


class LabelReading(NamedTuple):
    """One way to read a variable's labels as distinct dates."""

    days: Days
    step: str
    in_pace: bool
    """Whether the dates advance by as many steps as the row numbers do."""


def is_swat_cup_observed(path: str | Path) -> bool:
    """Whether the file opens as SWAT-CUP's files of observations do."""
    head = read_bytes(path, 400)
    return bool(_OPENING.match(decode(head.translate(None, b"\x00" + bytes(range(128, 256))))))


def read_swat_cup_observed(path: str | Path, encoding: str | None = None) -> dict[str, ObservedVariable]:
    """Return each variable by its name, such as FLOW_OUT_3."""
    return read_observed_file(path, encoding).variables


def read_observed_file(path: str | Path, encoding: str | None = None) -> ObservedTxt:
    """As in SWAT-CUP, rows beyond a variable's count are spare, and may hold anything."""
    opening: list[tuple[float, str]] = []
    variables: list[ObservedVariable] = []
    for number, line in enumerate(read_text(path, encoding).split("\n"), 1):
        last = variables[-1] if variables else None
        if name := _NAME.fullmatch(line):
            counted = sum(bool(each.settings or each.rows) for each in variables)
            variables.append(ObservedVariable(name[1], spare=bool(opening) and counted >= opening[0][0]))
        elif setting := _SETTING.fullmatch(line):
            if last is None:
                opening.append((float(setting[1]), setting[2] or ""))
            elif not last.rows:
                last.settings.append((float(setting[1]), setting[2] or ""))
        elif last is None:
            continue
        elif len(last.rows) == last.stated_count:
            last.spare_rows += bool(_ROW.fullmatch(line))
        elif (row := _ROW.fullmatch(line)) and re.fullmatch(_NUMBER, row[3]):
            last.rows.append(ObservedRow(int(row[1]), row[2], float(row[3])))
            last.lines.append(number)
        elif re.match(r"\s*\d+\s+[^\s:]", line) and not last.spare:
            raise InputError(
                f"{path}, line {number}: expected an index, a label and a number, not {line[:60]!r}"
            )
    _, goal, _, power = [*opening, None, None, None, None][:4]
    return ObservedTxt(_by_name(path, variables), goal, power[0] if power else None)


def read_labels(variable: ObservedVariable) -> list[LabelReading]:
    """The dates that labels such as FLOW_OUT_32_1990, 1990-02 or Feb-1990 may end in."""
    numbers = [_numbers_in(row.label) for row in variable.rows]
    indices = np.array([row.index for row in variable.rows])
    readings: dict[tuple[bytes, str], LabelReading] = {}
    for parts in map(str.split, _LABEL_ENDINGS):
        if min(map(len, numbers)) < len(parts):
            continue
        endings = np.array([row[-len(parts) :] for row in numbers], dtype=np.int64).T
        named = dict(zip(parts, endings, strict=True))
        if named["y"].min() not in _YEARS or named["y"].max() not in _YEARS:
            continue
        days, step = from_parts({"m": np.ones_like(indices)} | named, variable.lines, None)
        step = "yearly" if parts == ["y"] else step or "daily"
        if not np.isnat(days).any() and np.unique(days).size == days.size:
            in_pace = bool(np.ptp(step_numbers(days, step) - indices) == 0)
            readings[days.tobytes(), step] = LabelReading(days, step, in_pace)
    return list(readings.values())


def _numbers_in(label: str) -> list[int]:
    """A month's name counts as its number, and 19900201 as three."""
    label = re.sub(r"(?<!\d)(\d{4})(\d\d)(\d\d)?(?!\d)", r"\1-\2-\3", label)
    words = re.findall(r"\d{1,4}|[^\W\d_]{3,}", label)
    return [number for word in words if (number := int(word) if word.isdecimal() else month_number(word))]


def _by_name(path: str | Path, variables: list[ObservedVariable]) -> dict[str, ObservedVariable]:
    by_name: dict[str, ObservedVariable] = {}
    for variable in variables:
        complete = variable.stated_count in (None, len(variable.rows))
        if variable.spare and (not complete or variable.name in by_name):
            continue
        if not complete:
            raise InputError(
                f"{path}: {variable.name} states {variable.stated_count:g} data points but has "
                f"{len(variable.rows)} rows; correct the count"
            )
        if variable.rows and by_name.setdefault(variable.name, variable) is not variable:
            raise InputError(f"{path}: two variables are named {variable.name}; remove one")
    if not by_name:
        raise InputError(f"{path} holds no observations in SWAT-CUP's rows of index, label and value")
    return by_name
