"""SWAT+ input files: a title, usually a header, and rows that Fortran reads as lists of words."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from hddss.errors import InputError

# The rows of file.cio in SWAT+ 60 and 61, for a file whose first words do not tell.
_ROWS = (
    *("simulation", "basin", "climate", "connect", "channel", "reservoir", "routing_unit", "hru", "exco"),
    *("recall", "dr", "aquifer", "herd", "water_rights", "link", "hydrology", "structural", "hru_parm_db"),
    *("ops", "lum", "chg", "init", "soils", "decision_table", "regions"),
    *("pcp_path", "tmp_path", "slr_path", "hmd_path", "wnd_path"),
)
_WORD = re.compile(r"""\"([^"]*)"|'([^']*)'|([^\s,]+)""", re.ASCII)

CioPosition = tuple[str, int]
"""A row of file.cio, and a place among its files from 1."""

TIME, PRINT, OBJECT_PRINT, COUNTS = (("simulation", place) for place in (1, 2, 3, 4))
LIMITS, CALIBRATION, SOFT_CALIBRATION = ("chg", 1), ("chg", 2), ("chg", 3)
STATIONS, HRUS, SOILS = ("climate", 1), ("hru", 1), ("soils", 1)
CONNECTIONS: dict[str, CioPosition] = {
    "hru": ("connect", 1),
    "ru": ("connect", 3),
    "aqu": ("connect", 5),
    "cha": ("connect", 7),
    "res": ("connect", 8),
    "rec": ("connect", 9),
    "sdc": ("connect", 13),
}
"""The file that lists the objects of each type, and where their water goes."""
COUNT_COLUMNS = {"hru": 4, "hlt": 5, "ru": 6, "aqu": 8, "cha": 9, "res": 10, "rec": 11, "sdc": 17}
"""The word of object.cnt that counts the objects of each type, from 0."""


def words(line: str) -> list[str]:
    """Blanks and commas part the words, and quotes hold one together."""
    if not re.search("""[,"']""", line):
        return line.split()
    return ["".join(parts) for parts in _WORD.findall(line)]


def as_word(text: str) -> str:
    """Without quotes, a slash would end the row."""
    return f'"{text}"' if re.search(r"[\s,/]", text, re.ASCII) else text


def rows(content: bytes, skip: int = 2) -> list[list[str]]:
    """The words of each row after the first `skip` lines."""
    lines = content.rstrip(b"\x1a").decode("latin-1").replace("\r", "").split("\n")[skip:]
    return [found for line in lines if (found := words(line))]


def integers(name: str, row: list[str], count: int) -> list[int]:
    try:
        if len(row) >= count:
            return [int(word) for word in row[:count]]
    except ValueError:
        pass
    raise InputError(f"{name}: expected {count} whole numbers, not {' '.join(row)[:80]!r}")


def number(word: str) -> float | None:
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d\d?)?", word, re.ASCII):
        return float(word.lower().replace("d", "e"))
    return None


def renamed(content: bytes, old: str, new: str) -> bytes:
    """The table with one word, quoted or not, replaced wherever it stands."""
    word = re.escape(old.encode("latin-1"))
    pattern = rb"""(?<![^\s,])(?:"%s"|'%s'|%s)(?![^\s,])""" % (word, word, word)
    return re.sub(pattern, lambda _: as_word(new).encode("latin-1"), content)


class Cio:
    def __init__(self, content: bytes) -> None:
        self._content = content
        self._rows = rows(content, 1)
        if len(self._rows) <= _ROWS.index("soils"):
            raise InputError("file.cio has too few rows for SWAT+; write it again with the SWAT+ Editor")

    def name(self, place: CioPosition) -> str | None:
        row = self._number(place[0])
        names = self._rows[row][1:] if row < len(self._rows) else []
        return names[place[1] - 1] if place[1] <= len(names) and names[place[1] - 1] != "null" else None

    @property
    def names(self) -> list[str]:
        return [name for row in self._rows[: self._number("pcp_path")] for name in row[1:] if name != "null"]

    def with_names(self, names: Mapping[CioPosition, str]) -> bytes:
        """The file with these places changed, and every other row as it was."""
        lines = self._content.split(b"\n")
        filled = [index for index, line in enumerate(lines) if index and rows(line, 0)]
        for (row, place), name in names.items():
            index = filled[self._number(row)]
            own = rows(lines[index], 0)[0]
            own += ["null"] * (place + 1 - len(own))
            own[place] = name
            ending = b"\r" if lines[0].endswith(b"\r") else b""
            lines[index] = "  ".join(as_word(word).ljust(16) for word in own).encode("latin-1") + ending
        return b"\n".join(lines)

    def _number(self, row: str) -> int:
        labels = [own[0] for own in self._rows]
        return labels.index(row) if row in labels else _ROWS.index(row)


class Tables(NamedTuple):
    """A project's files, reached through the places of `file.cio`."""

    files: Mapping[str, bytes]
    cio: Cio

    def rows(self, place: CioPosition, skip: int = 2) -> list[list[str]]:
        return rows(self.files.get(self.cio.name(place) or "", b""), skip)

    def records(self, place: CioPosition) -> list[dict[str, str]]:
        """Each row by the words of the header, since the columns differ between revisions."""
        header, *body = self.rows(place, 1) or [[]]
        return [dict(zip(map(str.lower, header), row, strict=False)) for row in body]

    def count(self, object_type: str) -> int:
        row = next(iter(self.rows(COUNTS)), [])  # a name and two areas come first
        return integers(f"{self.cio.name(COUNTS)}, line 3", row[3:], 15)[COUNT_COLUMNS[object_type] - 3]

    def soils(self) -> dict[str, tuple[list[str], list[list[str]]]]:
        """Each soil's own row and the rows of its layers, by its name."""
        table = self.rows(SOILS)
        return {
            row[0]: (row, table[index + 1 : index + 1 + int(row[1])])
            for index, row in enumerate(table)
            if len(row) > 6 and row[1].isdecimal() and number(row[2]) is None
        }
