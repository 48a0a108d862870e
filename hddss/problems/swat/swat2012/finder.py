"""From an identifier to the cells of the input files that it addresses."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from hddss.errors import suggest
from hddss.problems.swat.identifiers import Change, within
from hddss.problems.swat.swat2012.fields import Cell, Field, InputText, Scalar
from hddss.problems.swat.swat2012.inputs import Role
from hddss.problems.swat.swat2012.layouts import FILED_UNDER, KIND_SYNONYMS, KINDS, ZERO_IS_UNSET


class ParameterInFile(NamedTuple):
    """A parameter in one kind of file."""

    name: str
    kind: str


class HruTraits(NamedTuple):
    """What the filters of an identifier are matched against."""

    groups: str
    textures: str
    land_uses: str
    slopes: str


Found = dict[ParameterInFile, dict[str, list[Cell]]]
"""Cells by parameter and by file."""


class Finder:
    def __init__(self, files: Mapping[str, bytes], roles: Mapping[str, Role]) -> None:
        self._contents, self._roles = files, roles
        self._files: dict[str, list[str]] = defaultdict(list)
        for file in sorted(roles):
            self._files[roles[file].kind].append(file)

    def files(self, kind: str) -> list[str]:
        return self._files[kind]

    def find(self, change: Change) -> Found:
        """Raises `InputError` if the change addresses nothing."""
        if change.place:
            raise change.error("on SWAT2012 the subbasin field holds only the numbers of subbasins")
        found: Found = {}
        for target in self._targets(change):
            cells = {
                file: list(self._cells(target, file, change)) for file in self._select(change, target.kind)
            }
            if any(cells.values()):
                found[target] = {file: own for file, own in cells.items() if own}
        if not found:
            raise change.error(self._why_unmatched(change))
        return found

    def values(self, name: str, kind: str) -> list[float]:
        """The project's own values of a parameter, wherever they are set."""
        target, everywhere = ParameterInFile(name, kind), Change(name, "replace", name)
        return [cell.value for file in self.files(kind) for cell in self._cells(target, file, everywhere)]

    def _targets(self, change: Change) -> list[ParameterInFile]:
        names = {kind: KINDS[kind].synonyms.get(change.name, change.name) for kind in KINDS}
        homes = [ParameterInFile(name, kind) for kind, name in names.items() if name in self._names[kind]]
        if not homes:
            raise change.error(self._why_unknown(change))
        if change.extension:
            kind = self._kind_of(change)
            if not (chosen := [home for home in homes if home.kind in (kind, FILED_UNDER.get(kind))]):
                kinds = " and .".join(home.kind for home in homes)
                raise change.error(f"{change.name} is in the .{kinds} files, not in .{change.extension}")
            return chosen
        if change.name == "CN2":
            homes.append(ParameterInFile("CNOP", "mgt"))  # which takes over from CN2 at its operation
        if len(homes) > 1 and (change.filtered or change.indices):
            return [home for home in homes if home.kind != "bsn"]
        return homes

    def _kind_of(self, change: Change) -> str:
        """An extension names a kind of file, or one file such as `pcp1.pcp`."""
        if change.extension in self._roles:
            return self._roles[change.extension].kind
        kind = KIND_SYNONYMS.get(change.extension, change.extension)
        if kind not in KINDS:
            raise change.error(f".{change.extension} files cannot be edited; .{', .'.join(KINDS)} can")
        return kind

    def _cells(self, target: ParameterInFile, file: str, change: Change) -> Iterator[Cell]:
        field = self._field(target, change)
        if change.indices and not field.indexed_by:
            raise change.error(f"{change.name} has no layers, bands or months; remove the brackets")
        if change.braces and not field.takes_braces:
            raise change.error("only operations, databases and weather take braces; remove them")
        skips_unset = target in ZERO_IS_UNSET and not (change.explicit and change.method == "replace")
        try:
            for cell in field.cells(self._text(file), change):
                if cell.value > 0 or not skips_unset:
                    yield cell
        except ValueError as error:
            raise change.error(str(error)) from None

    def _field(self, target: ParameterInFile, change: Change) -> Field:
        kind = KINDS[target.kind]
        if target.name in kind.scheduled and (change.braces or target.name not in kind.fields):
            return kind.scheduled[target.name]
        return kind.fields.get(target.name) or Scalar(target.name)

    def _text(self, file: str) -> InputText:
        return InputText(self._contents[file], KINDS[self._roles[file].kind].synonyms)

    @cached_property
    def _names(self) -> dict[str, set[str]]:
        """The parameters of each kind: those of the layouts, and the labels in its first and last file."""
        names = {kind: {*layout.fields, *layout.scheduled} for kind, layout in KINDS.items()}
        for kind, layout in KINDS.items():
            if any(isinstance(field, Scalar) for field in layout.fields.values()):
                for file in self.files(kind)[:1] + self.files(kind)[-1:]:
                    names[kind] |= self._text(file).labels.keys()
        return names

    def _select(self, change: Change, kind: str) -> list[str]:
        level = KINDS[kind].level
        files = [change.extension] if change.extension in self.files(kind) else self.files(kind)
        if level == "basin":
            if change.filtered:
                raise change.error(f"a .{kind} value holds for the whole basin; remove the filter")
            if change.indices and len(files) > 1:
                raise change.error(f"stations count within a file, so name one, such as .{files[0]}")
            return files
        if level == "subbasin" and change.filters_hrus:
            raise change.error(f"a .{kind} file belongs to a subbasin, so only subbasins can be chosen")
        files = [file for file in files if within(self._roles[file].subbasin, change.subbasins)]
        for trait in HruTraits._fields:
            if wanted := {word.upper() for word in getattr(change, trait)}:
                files = [
                    file
                    for file in files
                    if getattr(self._hrus.get(self._roles[file].hru), trait, "") in wanted
                ]
        return files

    @cached_property
    def _hrus(self) -> dict[str, HruTraits]:
        def after(label: str, text: str) -> str:
            match = re.search(rf"{label}\s*(\S+)", text, re.IGNORECASE)
            return match[1].upper() if match else ""

        titles = {self._roles[file].hru: self._text(file).line(1) for file in self.files("hru")}
        hrus = {}
        for file in self.files("sol"):
            soil, hru = self._text(file), self._roles[file].hru
            title = (titles.get(hru, b"") + b" " + soil.line(1)).decode("latin-1")
            hrus[hru] = HruTraits(
                groups=after(":", soil.line(3).decode("latin-1")),
                textures=soil.line(7).decode("latin-1").partition(":")[2].strip().upper(),
                land_uses=after("Luse:", title),
                slopes=after("Slope:?", title),
            )
        return hrus

    def _why_unknown(self, change: Change) -> str:
        kinds = [self._kind_of(change)] if change.extension else KINDS
        known = sorted({name for kind in kinds for name in self._names[kind]})
        return f"the project has no number labelled {change.name}. {suggest(change.name, known)}"

    def _why_unmatched(self, change: Change) -> str:
        targets = self._targets(change)
        if not any(self.files(target.kind) for target in targets):
            return f"the project has no .{targets[0].kind} file; remove the parameter"
        if change.braces:
            return "nothing in the project's files matches the braces" + (" and the filter" * change.filtered)
        if not change.filtered:
            what = self._field(targets[0], change).indexed_by.removesuffix("s") if change.indices else "value"
            return f"the project's files have no such {what}; remove it, or name another file"
        has = []
        if change.subbasins:
            subbasins = sorted({self._roles[file].subbasin for file in self.files(targets[-1].kind)}) or [0]
            unbroken = len(subbasins) == subbasins[-1] - subbasins[0] + 1
            listed = f"{subbasins[0]}-{subbasins[-1]}" if unbroken else ", ".join(map(str, subbasins[:30]))
            has.append(f".{targets[-1].kind} files in subbasins {listed}")
        for trait in HruTraits._fields:
            if getattr(change, trait):
                words = sorted({getattr(hru, trait) for hru in self._hrus.values()})
                has.append(f"{trait.replace('_', ' ')} {', '.join(words[:30])}")
        return (
            f"the filter matches nothing. The project has {'; '.join(has)}. The fields are group, texture, "
            "land use, subbasins and slope, each after two underscores"
        )
