"""Where in the input files each parameter stands."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from hddss.errors import suggest
from hddss.problems.swat.identifiers import Change, within

# The engine reads by position and ignores the labels, so known positions come first.
_LINES = {
    "bsn": {"SFTMP": 4, "SMTMP": 5, "SMFMX": 6, "SMFMN": 7, "TIMP": 8, "ESCO": 13, "EPCO": 14, "SURLAG": 20},
    "gw": {"GW_DELAY": 4, "ALPHA_BF": 5, "GWQMN": 6, "GW_REVAP": 7, "REVAPMN": 8, "RCHRG_DP": 9},
    "hru": {"OV_N": 5, "LAT_TTIME": 6, "CANMX": 9, "ESCO": 10, "EPCO": 11, "SURLAG": 44},
    "mgt": {"CN2": 11},
    "rte": {"CH_N2": 6, "CH_K2": 7},
    "sub": {},
}
_SOIL_SCALARS = {
    "SOL_ZMX": (4, 28, 12),
    "ANION_EXCL": (5, 51, 5),
    "SOL_CRK": (6, 33, 5),
}  # line, start, width
_SOIL_ROWS = {
    **{
        "SOL_Z": 8,
        "SOL_BD": 9,
        "SOL_AWC": 10,
        "SOL_K": 11,
        "SOL_CBN": 12,
        "CLAY": 13,
        "SILT": 14,
        "SAND": 15,
    },
    **{"ROCK": 16, "SOL_ALB": 17, "USLE_K": 18, "SOL_EC": 19, "SOL_PH": 20, "SOL_CAL": 21},
}
_SNOW_ROWS = {"SFTMP": 2, "SMTMP": 3, "SMFMX": 4, "SMFMN": 5, "TIMP": 6}
_CNOP_COLUMNS = {1: (75, 5), 5: (31, 12), 6: (31, 12)}  # planting, harvest and kill, tillage
_FIRST_OPERATION = 31
_ALIASES = {
    **{"SOL_CLAY": "CLAY", "SOL_SILT": "SILT", "SOL_SAND": "SAND", "SOL_ROCK": "ROCK"},
    **{"CH_W2": "CHW2", "CH_D": "CHD"},
}
_EXTENSIONS = (*_LINES, "sol", "sno")

_NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_SCALAR = re.compile(rb"[ \t]*(" + _NUMBER + rb")(?=[\s|]|$)")
_LABELLED = re.compile(rb"^[ \t]*" + _NUMBER + rb"[ \t]*\|[ \t]*([A-Za-z][\w()]*)", re.MULTILINE)


class Cell(NamedTuple):
    """The bytes `start:end` of a file, which hold `value` and take another in the given `style`."""

    file: str
    start: int
    end: int
    value: float
    style: bytes


class Unit(NamedTuple):
    """What the filters of an identifier are matched against."""

    groups: str
    textures: str
    land_uses: str
    slopes: str


class Finder:
    """Finds the cells that a change addresses."""

    def __init__(self, files: Mapping[str, bytes], basin_file: str) -> None:
        self._files = files
        self._by_extension: dict[str, list[str]] = defaultdict(list, bsn=[basin_file])
        for name in sorted(files):
            if re.fullmatch(r"\d{9}\.\w+", name):
                self._by_extension[name[10:]].append(name)

    def find(self, change: Change) -> dict[tuple[str, str], list[Cell]]:
        """The cells by parameter name and extension. Raises `InputError` if there are none."""
        name = _ALIASES.get(change.name, change.name)
        if change.extension and change.extension not in _EXTENSIONS:
            known = ", .".join(_EXTENSIONS)
            raise change.error(f".{change.extension} files cannot be edited; .{known} can")
        homes = [extension for extension in _EXTENSIONS if name in self._names(extension)]
        if not homes or (change.extension and change.extension not in homes):
            raise change.error(self._why_unknown(change, homes))
        if change.layers and name not in _SOIL_ROWS:
            raise change.error("only the rows of a .sol file have layers; remove the brackets")
        targets = [(name, extension) for extension in homes if change.extension in ("", extension)]
        if name == "CN2" and not change.extension:
            targets.append(("CNOP", "mgt"))  # which takes over from CN2 at its operation
        if len(homes) > 1 and not change.extension and _is_filtered(change):
            targets = [target for target in targets if target[1] != "bsn"]
        found = {
            (name, extension): [
                cell for file in self._select(change, extension) for cell in self.cells(name, file, change)
            ]
            for name, extension in targets
        }
        if not any(found.values()):
            raise change.error(self._why_unmatched(change))
        return {target: cells for target, cells in found.items() if cells}

    def values(self, name: str, extension: str) -> list[float]:
        """The project's own values of a parameter, wherever they are set."""
        everywhere = Change(name, "replace", name)
        return [cell.value for file in self.files(extension) for cell in self.cells(name, file, everywhere)]

    def files(self, extension: str) -> list[str]:
        return self._by_extension[extension]

    def cells(self, name: str, file: str, change: Change) -> Iterator[Cell]:
        content = self._files[file]
        extension = "bsn" if file in self.files("bsn") else file[10:]
        lines = content.splitlines(keepends=True)
        starts = [0, *accumulate(map(len, lines))]

        def fixed(line: int, start: int, width: int, style: bytes, decimals: int) -> Iterator[Cell]:
            text = lines[line - 1].rstrip(b"\r\n")[start : start + width] if line <= len(lines) else b""
            if re.fullmatch(_NUMBER, text.strip()):
                # Fortran places the point itself in a number that has none.
                value = _number(text) / (1 if b"." in text else 10**decimals)
                at = starts[line - 1] + start
                yield Cell(file, at, at + len(text), value, style)

        if extension == "sol" and name in _SOIL_SCALARS:
            line, start, width = _SOIL_SCALARS[name]
            yield from fixed(line, start, width, *((b"%12.4f", 2) if width == 12 else (b"%5.3f", 3)))
        elif extension == "sol":
            depths = [
                cell for at in range(27, 327, 12) for cell in fixed(8, at, 12, b"", 2) if cell.value > 0
            ]
            for layer in range(len(depths)):
                if within(layer + 1, change.layers):
                    yield from fixed(_SOIL_ROWS[name], 27 + 12 * layer, 12, b"%#12.6g", 2)
        elif extension == "sno":  # a band's own value counts only if it is above zero
            bands = [cell for at in range(0, 80, 8) for cell in fixed(_SNOW_ROWS[name], at, 8, b"%8.4f", 3)]
            yield from (cell for cell in bands if cell.value > 0)
        elif name == "CNOP":
            for line, text in enumerate(lines[_FIRST_OPERATION - 1 :], _FIRST_OPERATION):
                if text[16:18].strip().isdigit() and (columns := _CNOP_COLUMNS.get(int(text[16:18]))):
                    found = fixed(line, *columns, *((b"%5.2f", 2) if columns[1] == 5 else (b"%12.5f", 5)))
                    yield from (cell for cell in found if cell.value > 0)
        else:
            if line := _LINES[extension].get(name, 0):
                at = starts[min(line - 1, len(lines))]
            else:
                at = _labels(content).get(name, len(content))
            if match := _SCALAR.match(content, at):
                touches = content[match.end() : match.end() + 1] == b"|"
                yield Cell(file, at, match.end(), _number(match[1]), b"%16.8g " if touches else b"%16.8g")

    def _names(self, extension: str) -> set[str]:
        if extension == "sol":
            return {*_SOIL_ROWS, *_SOIL_SCALARS}
        if extension == "sno":
            return set(_SNOW_ROWS)
        files = self.files(extension)
        labels = {label for file in files[:1] + files[-1:] for label in _labels(self._files[file])}
        return labels | set(_LINES[extension]) | ({"CNOP"} if extension == "mgt" else set())

    def _select(self, change: Change, extension: str) -> list[str]:
        files = self.files(extension)
        wanted = {field: {word.upper() for word in getattr(change, field)} for field in Unit._fields}
        if extension == "bsn":
            if _is_filtered(change):
                raise change.error("a .bsn value holds for the whole basin; remove the filter")
            return files
        if any(wanted.values()) and extension in ("rte", "sub", "sno"):
            raise change.error(f"a .{extension} file belongs to a subbasin, so only subbasins can be chosen")
        files = [file for file in files if within(int(file[:5]), change.subbasins)]
        for field, words in wanted.items():
            if words:
                files = [file for file in files if getattr(self._units.get(file[:9]), field, "") in words]
        return files

    @cached_property
    def _units(self) -> dict[str, Unit]:
        def after(label: str, text: str) -> str:
            match = re.search(rf"{label}\s*(\S+)", text, re.IGNORECASE)
            return match[1].upper() if match else ""

        units = {}
        for file in self.files("sol"):
            soil = [line.decode("latin-1") for line in self._files[file].splitlines()[:7]] + [""] * 7
            title = self._files.get(f"{file[:9]}.hru", b"").partition(b"\n")[0].decode("latin-1") + soil[0]
            texture = soil[6].partition(":")[2].strip().upper()
            units[file[:9]] = Unit(
                after(":", soil[2]), texture, after("Luse:", title), after("Slope:?", title)
            )
        return units

    def _why_unknown(self, change: Change, homes: list[str]) -> str:
        if homes:
            return f"{change.name} is in the .{' and .'.join(homes)} files, not in .{change.extension}"
        extensions = [change.extension] if change.extension else _EXTENSIONS
        known = sorted({name for extension in extensions for name in self._names(extension)})
        return f"the project has no number labelled {change.name}. {suggest(change.name, known)}"

    def _why_unmatched(self, change: Change) -> str:
        if not _is_filtered(change):
            what = "layer" if change.layers else "value"
            return f"the project's files have no such {what}; remove it, or name another file"
        subbasins = [int(file[:5]) for file in self.files("sub")] or [0]
        has = [f"subbasins {min(subbasins)}-{max(subbasins)}"] if change.subbasins else []
        for field in Unit._fields:
            if getattr(change, field):
                words = sorted({getattr(unit, field) for unit in self._units.values()})
                has.append(f"{field.replace('_', ' ')} {', '.join(words[:30])}")
        return (
            f"the filter matches nothing. The project has {'; '.join(has)}. The fields are group, texture, "
            "land use, subbasins and slope, each after two underscores"
        )


def _is_filtered(change: Change) -> bool:
    return any(getattr(change, field) for field in (*Unit._fields, "subbasins"))


def _labels(content: bytes) -> dict[str, int]:
    """Where each labelled scalar's line starts. Older files write CH_N(2) for CH_N2."""
    found = reversed(list(_LABELLED.finditer(content)))
    return {match[1].translate(None, b"()").decode().upper(): match.start() for match in found}


def _number(text: bytes) -> float:
    return float(text.lower().replace(b"d", b"e"))
