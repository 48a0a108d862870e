"""SWAT-CUP's files of parameters: their ranges, their values and their limits."""

import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from math import isfinite
from pathlib import Path

from hddss.core.text import read_text
from hddss.errors import InputError
from hddss.problems.swat.project import Limits

_SETTING = re.compile(r"([-+\d.,]*)\s*(?::(.*))?")
_NUMBERED_ROW = re.compile(r"^(\d+\s+)?\d+\s*:\s*(?=[A-Za-z]__)")  # as best_par.txt numbers its rows

Line = tuple[int, str]


def read_ranges(path: str | Path) -> dict[str, list[float]]:
    """The bounds of each identifier in a `par_inf.txt`, or in the `_par.def` of GLUE, ParaSol or MCMC."""
    lines = list(_lines(path))
    headings = lines[0][1].lower().split() if lines else []
    if {"minimum", "maximum"} <= set(headings[1:]):
        column = headings.index("minimum", 1)
        # Spare rows follow a rule of dashes, and MCMC lists the parameters of its error model last.
        rows = list(takewhile(lambda line: "__" in line[1], lines[1:]))
        table = _table(path, rows, column + 1, "an identifier, and a number under each heading")
    else:
        rows = _counted_rows(path, lines)
        table = _table(path, rows, 2, f"an identifier, a minimum and a maximum (the file counts {len(rows)})")
    # SWAT-CUP samples between the two numbers, whichever comes first.
    return {identifier: sorted(numbers[-2:]) for identifier, numbers in table.items()}


def read_model_in(path: str | Path) -> dict[str, float]:
    """The value of each identifier in a `model.in`, or the fitted one in a `best_par.txt`."""
    lines = list(_lines(path))
    headings = [place for place, (_, line) in enumerate(lines) if line.lower().startswith("parameter_name")]
    if headings:
        # The same values follow the table twice more: in one row, and as a model.in. Only that one spells
        # the identifiers in full, where the table has the likes of R__SOL_AWC(..).sol.
        below = lines[headings[0] + 1 :]
        fitted = list(takewhile(_is_fitted_row, below))
        in_full = [line for line in below[len(fitted) :] if "__" in line[1]]
        lines = in_full if len(in_full) == len(fitted) else fitted
    table = _table(path, lines, 1, "an identifier and a value")
    if not table:
        raise InputError(f"{path} is empty; each row of a model.in is an identifier and a value")
    return {identifier: numbers[0] for identifier, numbers in table.items()}


def format_model_in(rows: Iterable[tuple[str, float]]) -> str:
    return "".join(f"{identifier:<32} {float(value)!r}\n" for identifier, value in rows)


def read_absolute_values(path: Path) -> Limits:
    """The rows `NAME lower upper text` of an `Absolute_SWAT_Values.txt`. Equal limits hold only a place."""
    stated: dict[str, tuple[float, float]] = {}
    for _, line in _lines(path):
        name, *words = line.split()
        numbers = _numbers(words[:2])
        if len(numbers) == 2 and numbers[0] < numbers[1]:
            stated.setdefault(name.upper(), (numbers[0], numbers[1]))
    if not stated:
        raise InputError(f"{path} has no row of a name, a lower and an upper limit")
    return Limits(stated, path.name)


def _counted_rows(path: str | Path, lines: list[Line]) -> list[Line]:
    """Some lines of `number : comment` come first. Rows beyond the count among them, if any, are spare."""
    settings = []
    for _, line in lines:
        if not (setting := _SETTING.fullmatch(line)):
            break
        settings.append(setting)
    if lines and not settings and "__" in lines[0][1]:
        return lines
    named = (each for each in settings if re.match(r"\s*(number of )?param", each[2] or "", re.IGNORECASE))
    count = next(named, settings[0])[1] if settings else ""
    if not re.fullmatch(r"\d{1,6}", count, re.ASCII):
        raise InputError(f"{path} is not a par_inf.txt, which opens with the number of parameters")
    rows = lines[len(settings) :][: int(count)]
    if len(rows) < int(count):
        raise InputError(f"{path} states {count} parameters but has {len(rows)}; correct the count")
    return rows


def _is_fitted_row(line: Line) -> bool:
    identifier, *words = _words(line[1])
    return "__" in identifier and len(words) > 1


def _lines(path: str | Path) -> Iterator[Line]:
    """Those that are neither blank nor comments."""
    numbered = enumerate(map(str.strip, read_text(path).split("\n")), 1)
    return ((number, line) for number, line in numbered if line and not line.startswith(("#", "//")))


def _words(line: str) -> list[str]:
    """Blanks inside brackets or braces belong to the identifier."""
    closed = re.sub(r"\([^()]*\)|\{[^{}]*\}", lambda match: "".join(match[0].split()), line)
    return _NUMBERED_ROW.sub("", closed).split()


def _numbers(words: list[str]) -> list[float]:
    try:
        numbers = [float(word.replace(",", ".")) for word in words]
    except ValueError:
        return []
    return numbers if all(map(isfinite, numbers)) else []


def _table(path: str | Path, rows: Iterable[Line], width: int, expected: str) -> dict[str, list[float]]:
    table: dict[str, list[float]] = {}
    for number, line in rows:
        identifier, *words = _words(line)
        if len(numbers := _numbers(words[:width])) != width:
            raise InputError(f"{path}, line {number}: expected {expected}, not {line[:80]!r}")
        if identifier in table:
            raise InputError(f"{path}, line {number}: {identifier} is listed twice; remove one")
        table[identifier] = numbers
    return table
