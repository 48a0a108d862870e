"""SWAT+ input files: a title, usually a header, and rows of blank-separated words."""

from collections.abc import Mapping

from hddss.errors import InputError

# The rows of file.cio in SWAT+ 60 and 61, for a file whose first words do not tell.
_ROWS = (
    *("simulation", "basin", "climate", "connect", "channel", "reservoir", "routing_unit", "hru", "exco"),
    *("recall", "dr", "aquifer", "herd", "water_rights", "link", "hydrology", "structural", "hru_parm_db"),
    *("ops", "lum", "chg", "init", "soils", "decision_table", "regions"),
    *("pcp_path", "tmp_path", "slr_path", "hmd_path", "wnd_path"),
)

Place = tuple[str, int]
"""A row of file.cio, and a place among its files from 1."""

TIME, PRINT, OBJECT_PRINT, COUNTS = (("simulation", place) for place in (1, 2, 3, 4))
LIMITS, CALIBRATION = ("chg", 1), ("chg", 2)
CHANNELS, HRUS, SOILS = ("connect", 13), ("hru", 1), ("soils", 1)


def rows(content: bytes, skip: int = 2) -> list[list[str]]:
    """The words of each row after the first `skip` lines."""
    lines = content.decode("latin-1").replace("\r", "").split("\n")[skip:]
    return [words for line in lines if (words := line.split())]


def integers(name: str, words: list[str], count: int) -> list[int]:
    try:
        if len(words) >= count:
            return [int(word) for word in words[:count]]
    except ValueError:
        pass
    raise InputError(f"{name}: expected {count} whole numbers, not {' '.join(words)[:80]!r}")


class Cio:
    def __init__(self, content: bytes) -> None:
        self._content = content
        self._rows = rows(content, 1)
        if len(self._rows) <= _ROWS.index("soils"):
            raise InputError("file.cio has too few rows for SWAT+; write it again with the SWAT+ Editor")

    def name(self, place: Place) -> str | None:
        number = self._number(place[0])
        names = self._rows[number][1:] if number < len(self._rows) else []
        return names[place[1] - 1] if place[1] <= len(names) and names[place[1] - 1] != "null" else None

    @property
    def names(self) -> list[str]:
        return [name for row in self._rows[: self._number("pcp_path")] for name in row[1:] if name != "null"]

    def with_names(self, names: Mapping[Place, str]) -> bytes:
        """The file with these places changed, and every other row as it was."""
        lines = self._content.split(b"\n")
        filled = [number for number, line in enumerate(lines) if number and rows(line, 0)]
        for (row, place), name in names.items():
            number = filled[self._number(row)]
            words = lines[number].split()
            words += [b"null"] * (place + 1 - len(words))
            words[place] = name.encode("latin-1")
            ending = b"\r" if lines[0].endswith(b"\r") else b""
            lines[number] = b"  ".join(word.ljust(16) for word in words) + ending
        return b"\n".join(lines)

    def _number(self, row: str) -> int:
        labels = [words[0] for words in self._rows]
        return labels.index(row) if row in labels else _ROWS.index(row)
