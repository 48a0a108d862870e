"""Text with named placeholders: `{{name}}`, `{{name:10.4f}}`, or PEST's `~name    ~`."""

import codecs
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hddss.core.parameters import Parameter
from hddss.errors import InputError, suggest

_PLACEHOLDER = re.compile(r"\{\{ {0,20}([^\s{}:\"',]{1,200}) {0,20}(?::([^{}\n]{0,40}))?\}\}")
_FORMAT = re.compile(r"[<>]?\+?#?0?(?P<width>[1-9]\d?)?(?:\.\d\d?)?(?P<type>[deEfgG])?")
_PEST_HEADER = re.compile(r"ptf +([^\w\s])[ \t]*\r?\n", re.IGNORECASE)


class Placeholder(NamedTuple):
    name: str
    style: str = ""
    """A format specification, or empty for as many digits as fit."""
    width: int = 0
    integer: bool = False

    def fill(self, value: float) -> str:
        if self.style:
            return format(round(value) if self.style.endswith("d") else float(value), self.style)
        text = str(round(value)) if self.integer else repr(float(value))
        if self.width and not self.integer:  # with a point, or a Fortran format would supply its own
            shorter = (f"{value:#.{digits}g}" for digits in range(17, 0, -1))
            text = next((option for option in shorter if len(option) <= self.width), text)
        return text.rjust(self.width)


class Template:
    """Text that is split once, and keeps all but its placeholders as they are."""

    def __init__(self, text: str, parameters: Mapping[str, Parameter], source: str) -> None:
        self._texts: list[str] = []
        self.fields: list[Placeholder] = []
        header = _PEST_HEADER.match(text)
        at = header.end() if header else 0
        for match, field in _pest_fields(text, header, parameters) if header else _fields(text):
            try:
                self.fields.append(_checked(field, parameters))
            except ValueError as error:
                line = text.count("\n", 0, match.start()) + 1
                where = f"{source}, line {line}" if "\n" in text else source
                raise InputError(f"{where}: {error}") from None
            self._texts.append(text[at : match.start()])
            at = match.end()
        self._texts.append(text[at:])

    def fill(self, values: Mapping[str, float]) -> str:
        filled = [field.fill(values[field.name]) for field in self.fields]
        return "".join(text + number for text, number in zip(self._texts, [*filled, ""], strict=True))


class TemplateFile:
    """A template whose encoding and line ends are kept, whichever they are."""

    def __init__(self, content: bytes, parameters: Mapping[str, Parameter], source: str) -> None:
        wide = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(content[:2])
        self._codec = (
            (wide, "surrogatepass") if wide and len(content) % 2 == 0 else ("utf-8", "surrogateescape")
        )
        self._template = Template(content.decode(*self._codec), parameters, source)
        self.fields = self._template.fields
        if not self.fields:
            raise InputError(
                f"{source} has no placeholder; write {{{{name}}}} where a parameter's value goes"
            )

    def fill(self, values: Mapping[str, float]) -> bytes:
        return self._template.fill(values).encode(*self._codec)


def _fields(text: str) -> Iterator[tuple[re.Match[str], Placeholder]]:
    return ((match, Placeholder(match[1], (match[2] or "").strip())) for match in _PLACEHOLDER.finditer(text))


def _pest_fields(
    text: str, header: re.Match[str], parameters: Mapping[str, Parameter]
) -> Iterator[tuple[re.Match[str], Placeholder]]:
    """A field is as wide as its two markers are apart, and its name is in any letter case."""
    marker = re.escape(header[1])
    names = {name.casefold(): name for name in parameters}
    for match in re.compile(rf"{marker}([^\n{marker}]*)({marker}?)").finditer(text, header.end()):
        name = match[1].strip()
        yield (
            match,
            Placeholder(names.get(name.casefold(), name) if match[2] else match[0], width=len(match[0])),
        )


def _checked(field: Placeholder, parameters: Mapping[str, Parameter]) -> Placeholder:
    if field.name not in parameters:
        raise ValueError(f"{field.name[:80]!r} is not a parameter. {suggest(field.name[:80], parameters)}")
    parameter = parameters[field.name]
    style = _FORMAT.fullmatch(field.style)
    if not style or (style["type"] == "d" and "." in field.style):
        raise ValueError(f"{field.style!r} is not a format; write one such as {{{{{field.name}:10.4f}}}}")
    if style["type"] == "d" and not parameter.integer:
        raise ValueError(f"the format d is for whole numbers; give {field.name} integer = true, or use f")
    field = field._replace(integer=parameter.integer, width=field.width or int(style["width"] or 0))
    if field.style and not style["type"]:
        field = field._replace(
            style=field.style + ("d" if parameter.integer and "." not in field.style else "g")
        )
    for bound in parameter.bounds:
        if field.width and len(text := field.fill(bound)) > field.width:
            raise ValueError(
                f"{field.name} may be {text}, which overflows its {field.width} columns; widen them"
            )
    if not parameter.fixed and field.fill(parameter.lower) == field.fill(parameter.upper):
        raise ValueError(f"{field.name} is written alike at both its bounds; give it more digits")
    return field
