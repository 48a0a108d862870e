"""Which files of a folder the engine reads, and the faults in them that it would not report."""

import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from hddss.errors import InputError, InputWarning
from hddss.problems.external import read_files
from hddss.problems.swat.calendar import Calendar, format_day
from hddss.problems.swat.project import by_lower_name
from hddss.problems.swat.swat2012.control import BSN, DEPOSITION, FIG, Cio, file_names, read_commands

# Outputs share extensions with inputs (output.hru, rch.dat), so a file is taken if it is numbered
# for a subbasin or an HRU, if another file names it, or if the engine opens it by a fixed name.
_NUMBERED = re.compile(r"\d{9}\.[a-z]{2,3}")
_FIXED = re.compile(r"file\.cio|lup\.dat|co2\w*\.dat|basins\.(?!out|txt|log)\w{3}|sub\.lag")
_OPENED_IF_EMPTY = ("lup.dat", "cst.cst")
_DECIMAL_COMMA = re.compile(rb"\d,\d+[ \t]*\|")


def read_inputs(folder: Path) -> dict[str, bytes]:
    """The input files, in the lower case that the engine turns their names into."""
    paths = {name: path for name, path in by_lower_name(folder).items() if path.stat().st_size}

    def read(names: Iterable[str]) -> dict[str, bytes]:
        return read_files({name: paths[name] for name in names if name in paths}, str(folder))

    def require(names: Iterable[str], source: str) -> None:
        for name in names:
            if name.lower() not in paths:
                raise InputError(f"{name}, which {source} names, is missing or empty; restore it")

    files = read(name for name in paths if _NUMBERED.fullmatch(name) or _FIXED.fullmatch(name))
    cio = Cio(files.get("file.cio", b""))
    require(cio.required, "file.cio")
    files |= read(name.lower() for name in cio.required)
    commands = list(read_commands(files[cio.name(FIG).lower()]))
    for command in commands:
        require(command.reads[:1] + [name for name in command.reads if name.endswith(".swq")], cio.name(FIG))
        files |= read(name.lower() for name in command.reads)
    for name in [name for name in files if name.endswith(".sub")]:
        needed = re.findall(rb"\d{9}\.(?:hru|mgt|sol|gw|wgn)", files[name].lower())
        require((found.decode() for found in needed), name)
    naming = [name for name in files if name.endswith((".cio", ".bsn", ".sub", ".res", "lup.dat"))]
    written = {name.lower() for command in commands for name in command.writes}
    mentioned = {word for name in naming for word in _words(files[name])} - written - set(files)
    files |= read(name for name in mentioned if not name.startswith("output"))

    for name in cio.names(DEPOSITION)[:1]:  # the one name that is opened as it is spelt
        if name.lower() in files:
            files[name] = files.pop(name.lower())
    _check_numbers(files, cio.name(BSN).lower())
    for name in cio.weather:
        _check_weather(name, files[name.lower()], cio.calendar)
    return dict.fromkeys(_OPENED_IF_EMPTY, b"") | files


def _words(content: bytes) -> set[str]:
    """All that could be a file's name, outside the title and the comments."""
    lines = [line.partition(b"|")[0] for line in content.lower().splitlines() if re.search(rb"\.[a-z]", line)]
    words = {word.decode("latin-1") for line in lines for word in line.split()}
    return words.union(*map(file_names, lines))


def _check_numbers(files: Mapping[str, bytes], basin: str) -> None:
    for name, content in files.items():
        if name == basin or name.endswith((".gw", ".hru", ".mgt", ".rte", ".sub")):
            if b"," in content and (match := _DECIMAL_COMMA.search(content)):
                line = content.count(b"\n", 0, match.start()) + 1
                raise InputError(f"{name}, line {line}: SWAT drops all after a decimal comma; write a point")
        elif name.endswith(".sol"):
            for line, text in enumerate(content.splitlines()[7:19], 8):
                if re.search(rb"\d,\d", text[27:]):
                    raise InputError(f"{name}, line {line}: SWAT misreads a decimal comma; write a point")
                if bare := re.search(rb"(?<!\S)[1-9]\d*(?!\S)", text[27:]):
                    message = (
                        f"{name}, line {line}: SWAT reads {bare[0].decode()} as {int(bare[0]) / 100:g}, "
                        "because it has no decimal point"
                    )
                    warnings.warn(message, InputWarning, stacklevel=1)


def _check_weather(name: str, content: bytes, calendar: Calendar) -> None:
    """Beyond the weather the engine stops part-way, and does not say why."""
    date = re.compile(rb"(\d{4})(\d{3}| \d\d|  \d)")
    opening = next(filter(None, map(date.match, content[:200_000].splitlines()[:6])), None)
    closing = date.match(content.rstrip(b"\x1a \t\r\n").rpartition(b"\n")[2])
    if not opening or not closing:  # the dates are optional
        return
    first, last = ((int(match[1]), int(match[2])) for match in (opening, closing))
    if first > calendar.first or last < calendar.last:
        raise InputError(
            f"{name} runs from {format_day(first)} to {format_day(last)}, but file.cio asks for "
            f"{format_day(calendar.first)} to {format_day(calendar.last)}. Shorten the simulation, or "
            "extend the file, with -99 for days that SWAT should generate"
        )
