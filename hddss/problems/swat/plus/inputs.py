"""Which files SWAT+ reads. It reports success without most of them, so they are checked here."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from hddss.errors import InputError, InputWarning
from hddss.problems.external import read_files
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.folder import Folder, carried_name, is_text
from hddss.problems.swat.plus import checks, tables
from hddss.problems.swat.plus.tables import CONNECTIONS, Cio, CioPosition, Tables, integers, renamed, rows

# The engine opens many files by fixed names, so all is taken that is neither output nor the user's own.
_NOT_INPUT = re.compile(
    r"\..*|fort\.\d+|looping\.con|hru(-lte)?-(new|out)\.cal|hydrology-cal\.hyd|plant_parms\.cal|.*~"
    r"|.*\.(txt|csv|out|fin|swf|sd|nc|log|bak|toml|in|md|html|json|py|ipynb|r|bat|sh|svg|pdf)"
)
_LARGEST_TABLE_OF_NAMES = 200_000
_WEATHER = {"pcp": 4, "tmp": 5, "slr": 6, "hmd": 7, "wnd": 8}  # the place of each list in the climate row
_EVAPORATION, _POINT_SOURCES = ("climate", 3), ("recall", 1)
_CONSTANT_SOURCE = "4"  # whose values are in another table

_ALWAYS = [
    tables.TIME,
    tables.PRINT,
    tables.COUNTS,
    ("basin", 1),
    ("basin", 2),
    tables.STATIONS,
    ("climate", 2),
]
_PER_OBJECT: dict[str, list[CioPosition]] = {
    "hru": [
        *(tables.HRUS, ("hydrology", 1), ("hydrology", 2), tables.SOILS, ("init", 1)),
        *(("hru_parm_db", 1), ("hru_parm_db", 10), ("lum", 1), ("lum", 3), ("lum", 4), ("lum", 5)),
    ],
    "ru": [("routing_unit", 1), ("routing_unit", 2), ("routing_unit", 3)],
    "aqu": [("aquifer", 2)],
    "res": [("reservoir", 2), ("reservoir", 3)],
    "rec": [_POINT_SOURCES],
    "sdc": [("channel", 6), ("channel", 7)],
}
_MANAGEMENT = [("lum", 2), ("decision_table", 1), ("decision_table", 2), tables.CALIBRATION]


class Inputs:
    """The input files, each under the spelling that names it, with those from outside brought in."""

    def __init__(self, folder: Folder, cio: Path) -> None:
        self._folder = folder
        self._sources: dict[str, Path | bytes] = {"file.cio": cio}
        self._take_named()
        first_day, first_year, last_day, last_year = self._numbers(tables.TIME, 4)
        skip = self._numbers(tables.PRINT, 1)[0]
        self.calendar = Calendar(
            (first_year, first_day), (last_year, last_day), skip, "time.sim with print.prt"
        )
        self._take_point_sources()
        for kind in _WEATHER:
            self._take_weather(kind)
        self.unsure = self._take_the_rest()
        files = read_files(self._sources, str(folder.path))
        self.tables = Tables(files, Cio(files["file.cio"]))

    @property
    def _cio(self) -> Cio:
        return Cio(self._content("file.cio"))

    def _content(self, name: str | None) -> bytes:
        source = self._sources.get(name or "", b"")
        return source.read_bytes() if isinstance(source, Path) else source

    def _tables(self, place: CioPosition) -> Tables:
        name = self._cio.name(place) or ""
        return Tables({name: self._content(name)}, self._cio)

    def _rows(self, place: CioPosition) -> list[list[str]]:
        return self._tables(place).rows(place)

    def _numbers(self, place: CioPosition, count: int) -> list[int]:
        return integers(f"{self._cio.name(place)}, line 3", next(iter(self._rows(place)), []), count)

    def _take(self, name: str, *named_in: str | None, prefix: str = "") -> str | None:
        """Carry the file that some tables name, and return its name in the copy."""
        if not (path := self._folder.find(prefix + name)):
            return None
        carried = carried_name(name)
        if carried != name or "/" in name:
            for table in filter(None, named_in):
                self._sources[table] = renamed(self._content(table), name, carried)
        self._sources.setdefault(carried, path)
        return carried

    def _require(self, name: str, *named_in: str | None, prefix: str = "") -> str:
        if not (carried := self._take(name, *named_in, prefix=prefix)):
            raise _missing(name, named_in[0])
        return carried

    def _require_places(self, places: Iterable[CioPosition]) -> None:
        for place in places:
            if not (name := self._cio.name(place)):
                raise InputError(f"file.cio names no file in place {place[1]} of its {place[0]} row; name it")
            if name not in self._sources:
                raise _missing(name, "file.cio")

    def _take_named(self) -> None:
        missing = [name for name in self._cio.names if not self._take(name, "file.cio")]
        self._require_places(_ALWAYS)
        # gwflow's grid takes the place of the aquifers, whatever object.cnt counts.
        unused = {"aqu"} if self._folder.find("gwflow.chancells") else set()
        for object_type, places in _PER_OBJECT.items():
            if self._tables(tables.COUNTS).count(object_type) and object_type not in unused:
                self._require_places([CONNECTIONS[object_type], *places])
        # The SWAT+ Editor names the tables that it had nothing to write in, so these may be harmless.
        for name in map(self._cio.name, _MANAGEMENT):
            if name in missing:
                message = f"{name}, which file.cio names, is missing or empty; SWAT+ runs without it"
                warnings.warn(message, InputWarning, stacklevel=1)

    def _take_point_sources(self) -> None:
        """Only those that an object of recall.con refers to must be there."""
        connected = self._rows(CONNECTIONS["rec"])[: self._tables(tables.COUNTS).count("rec")]
        used, table = {row[7] for row in connected if len(row) > 7}, self._cio.name(_POINT_SOURCES)
        for row in self._rows(_POINT_SOURCES):
            if len(row) < 4 or row[2] == _CONSTANT_SOURCE:
                continue
            if row[0] in used:
                checks.check_point_source(row[3], self._content(self._require(row[3], table)), self.calendar)
            else:
                self._take(row[3], table)

    def _take_weather(self, kind: str) -> None:
        place, column = ("climate", _WEATHER[kind]), _WEATHER[kind] - 2
        listing, stations = self._cio.name(place), self._cio.name(tables.STATIONS)

        def in_use() -> set[str]:
            return {row[column] for row in self._rows(tables.STATIONS) if len(row) > column} - {"sim", "null"}

        prefix = ""
        if elsewhere := self._cio.name((f"{kind}_path", 1)):
            first = next(iter(self._rows(place)), [""])[0]
            prefix = f"{elsewhere}/" if self._folder.find(f"{elsewhere}/{first}") else ""
            self._sources["file.cio"] = self._cio.with_names({(f"{kind}_path", 1): "null"})
        if used := in_use():
            self._require_places([place])
        # At a file that is missing, the engine stops reading the list.
        names = [row[0] for row in self._rows(place)]
        needed = max((index + 1 for index, name in enumerate(names) if name in used), default=0)
        for index, name in enumerate(names):
            (self._require if index < needed else self._take)(name, listing, stations, prefix=prefix)
        listed = [row[0] for row in self._rows(place)]
        for name in sorted(in_use()):
            checks.check_listed(name, listed, str(listing), str(stations))
            checks.check_weather(name, self._content(name), self.calendar, essential=kind in ("pcp", "tmp"))

    def _take_the_rest(self) -> frozenset[str]:
        """Return the files that look like output or notes, but whose names stand in a table."""
        for row in self._rows(_EVAPORATION):
            self._take(row[0], self._cio.name(_EVAPORATION), self._cio.name(tables.STATIONS))
        printed = {row[4].lower() for row in self._rows(tables.OBJECT_PRINT) if len(row) > 4}
        known = printed | {name.lower() for name in self._sources}
        for name, path in self._folder.files.items():
            if name not in known and not _NOT_INPUT.fullmatch(name) and path.stat().st_size and is_text(path):
                self._sources[name] = path

        certain = dict(self._sources)
        known = printed | {name.lower() for name in certain}
        for table, source in certain.items():
            if isinstance(source, bytes) or source.stat().st_size < _LARGEST_TABLE_OF_NAMES:
                for word in sorted(_possible_names(self._content(table))):
                    if word.lower() not in known:
                        self._take(word, table)
        return frozenset(self._sources.keys() - certain.keys())


def _possible_names(content: bytes) -> set[str]:
    """The words below the title that have a dot and a letter."""
    if not re.search(rb"\.[A-Za-z]", content.partition(b"\n")[2]):
        return set()
    return {word for row in rows(content, 1) for word in row if re.search(r"\.[A-Za-z]", word)}


def _missing(name: str, source: str | None) -> InputError:
    return InputError(
        f"{name}, which {source} names, is missing or empty. SWAT+ may run without it and give wrong flow; "
        "restore it"
    )
