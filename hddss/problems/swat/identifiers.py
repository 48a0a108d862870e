"""Parameter names: the paper's, such as `CN2`, and SWAT-CUP's, such as `r__SOL_K(1).sol______FRST`."""

import re
from dataclasses import dataclass
from typing import Literal

from hddss.errors import InputError

Method = Literal["replace", "add", "relative", "factor"]
Ranges = tuple[tuple[int, int], ...]

_METHODS: dict[str, Method] = {"v": "replace", "a": "add", "r": "relative"}
_TARGET = re.compile(r"([A-Za-z]\w*)(?:\(([^()]*)\))?(?:\.([A-Za-z]+))?", re.ASCII)
_FORM = "x__NAME.ext__group__texture__landuse__subbasins__slope"


@dataclass(frozen=True)
class Change:
    """What a parameter does to the project. An empty filter matches everything."""

    identifier: str
    method: Method
    name: str
    """In upper case."""
    extension: str = ""
    """Empty for every file in which the name takes effect."""
    layers: Ranges = ()
    groups: tuple[str, ...] = ()
    textures: tuple[str, ...] = ()
    land_uses: tuple[str, ...] = ()
    subbasins: Ranges = ()
    slopes: tuple[str, ...] = ()

    @property
    def scales(self) -> bool:
        return self.method in ("relative", "factor")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.identifier}: {message}")

    def for_swat_cup(self, value: float, name: str, extension: str) -> tuple[str, float]:
        """The same change to `name` in files of one kind, as an identifier and its value."""
        letter = {"replace": "v", "add": "a"}.get(self.method, "r")
        if self.extension:
            return self.identifier, value
        layers = f"({_join(self.layers)})" if extension == "sol" else ""
        words = [",".join(part) for part in (self.groups, self.textures, self.land_uses)]
        fields = [letter, f"{name}{layers}.{extension}", *words, _join(self.subbasins), ",".join(self.slopes)]
        return "__".join(fields).rstrip("_"), value - 1 if self.method == "factor" else value


def parse_identifier(identifier: str) -> Change:
    """A bare name replaces the value, except `CN2`, which is a factor as in the paper."""
    try:
        return _parse(identifier)
    except ValueError as error:
        raise InputError(f"{identifier}: {error}") from None


def within(number: int, ranges: Ranges) -> bool:
    return not ranges or any(first <= number <= last for first, last in ranges)


def _parse(identifier: str) -> Change:
    if "{" in identifier or "}" in identifier:
        raise ValueError(
            "brace forms, for management operations, plant rows and rainfall dates, are not supported. "
            "Remove it; the parameter CN2 also scales each operation's CNOP"
        )
    fields = identifier.split("__")
    if len(fields) == 1:
        if re.match(r"[varVAR]_\w+(\(.*\))?\.", identifier):
            raise ValueError(f"two underscores follow the first letter, as in {_FORM}")
        fields.insert(0, "")
    elif fields[0].lower() not in _METHODS:
        raise ValueError("start with v__ (replace), a__ (add) or r__ (multiply by 1 + value)")
    letter, target, *filters = fields
    match = _TARGET.fullmatch(target)
    if not match or any(filters[5:]) or any(field.startswith("_") for field in filters):
        raise ValueError(f"write it as {_FORM}, with two underscores before each field, empty or not")
    name, extension = match[1].upper(), (match[3] or "").lower()
    if not letter and extension:
        raise ValueError("put v__ (replace), a__ (add) or r__ (multiply by 1 + value) before it")
    groups, textures, land_uses, subbasins, slopes = [*filters, *[""] * 5][:5]
    return Change(
        identifier,
        _METHODS[letter.lower()] if letter else "factor" if name == "CN2" else "replace",
        name,
        extension,
        _ranges((match[2] or "").strip("."), "layers"),  # SWAT-CUP shows all layers as (..)
        _words(groups),
        _words(textures),
        _words(land_uses),
        _ranges(subbasins, "subbasins"),
        _words(slopes),
    )


def _words(field: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in field.split(",") if word.strip())


def _ranges(field: str, what: str) -> Ranges:
    ranges = []
    for word in _words(field):
        match = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", word, re.ASCII)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise ValueError(
                f"'{field}' stands where the {what} go; write them as 1,3,5-8. The form is {_FORM}"
            )
        ranges.append((int(match[1]), int(match[2] or match[1])))
    return tuple(ranges)


def _join(ranges: Ranges) -> str:
    return ",".join(f"{first}" if first == last else f"{first}-{last}" for first, last in ranges)
