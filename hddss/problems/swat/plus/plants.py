"""Changes to plants, such as `r__harv_idx{corn}.plt`, which are written into `plants.plt` itself."""

import re
from collections.abc import Sequence
from math import inf

import numpy as np

from hddss.core.outcome import Floats
from hddss.errors import suggest
from hddss.problems.swat.identifiers import Change
from hddss.problems.swat.plus.tables import Tables, number
from hddss.problems.swat.project import Editor

EXTENSION = "plt"
_PLANTS = ("hru_parm_db", 1)
_EQUIVALENTS = {
    **{"BIO_E": "bm_e", "HVSTI": "harv_idx", "BLAI": "lai_pot", "DLAI": "hu_lai_decl"},
    **{"T_OPT": "tmp_opt", "T_BASE": "tmp_base", "RDMX": "rt_dp_max", "CHTMX": "can_ht_max"},
}
_MAY_BE_NEGATIVE = ("tmp_opt", "tmp_base")

Cell = tuple[int, int]
"""A line and a word of it, from 0."""


class PlantEditor(Editor):
    def __init__(self, project: Tables, changes: Sequence[Change]) -> None:
        self._file, self._changes = str(project.cio.name(_PLANTS)), changes
        self._lines = project.files[self._file].decode("latin-1").splitlines(keepends=True)
        self._header = [word.lower() for word in "".join(self._lines[1:2]).split()]
        self._names = [_EQUIVALENTS.get(change.name, change.name.lower()) for change in changes]
        self._cells = list(map(self._find, changes, self._names))

    def edited(self, values: Floats) -> dict[str, bytes]:
        results: dict[Cell, float] = {}
        for place, (change, value) in enumerate(zip(self._changes, values, strict=True)):
            for cell, own in self._cells[place].items():
                changed = float(change.apply(np.array(results.get(cell, own)), value))
                results[cell] = max(changed, self.allowed(place)[0])
        lines = list(self._lines)
        for (line, word), result in results.items():
            start, end = [match.span() for match in re.finditer(r"\S+", lines[line])][word]
            lines[line] = f"{lines[line][:start]}{result:.8g}{lines[line][end:]}"
        return {self._file: "".join(lines).encode("latin-1")}

    def model_in(self, values: Floats) -> list[tuple[str, float]]:
        return [(change.identifier, value) for change, value in zip(self._changes, values, strict=True)]

    def own_values(self, place: int) -> Floats:
        return np.array(list(self._cells[place].values()))

    def allowed(self, place: int) -> tuple[float, float]:
        return -inf if self._names[place] in _MAY_BE_NEGATIVE else 0.0, inf

    def check_range(self, place: int, lower: float, upper: float) -> str | None:
        if self._changes[place].scales and not self.own_values(place).any():
            return (
                f"{self._names[place]} is zero in {self._file}, so no multiple of it differs; use v__ or a__"
            )
        return None

    def describe_cut(self, place: int, lower: float, upper: float) -> str | None:
        least = self._changes[place].apply(self.own_values(place), lower).min()
        if least >= self.allowed(place)[0]:
            return None
        return f"cut. {self._names[place]} would reach {least:.4g}, and is held at 0"

    def why_no_effect(self, place: int) -> str | None:
        return "those plants may not grow where the record was measured"

    def _find(self, change: Change, name: str) -> dict[Cell, float]:
        if change.filtered or change.indices:
            raise change.error("a plant's values hold for the whole basin; remove the filter or the brackets")
        if name not in self._header[1:]:
            raise change.error(f"{self._file} has no column {name}. {suggest(name, self._header[1:])}")
        column = self._header.index(name)
        rows = {
            row[0].lower(): (line, row)
            for line, row in enumerate(map(str.split, self._lines))
            if line > 1 and row
        }
        cells = {}
        for plant in change.braces.lower().split(","):
            if plant not in rows:
                raise change.error(
                    f"name plants of {self._file} in the braces, as in {{corn}}. {suggest(plant, rows)}"
                )
            line, row = rows[plant]
            if (own := number("".join(row[column : column + 1]))) is None:
                raise change.error(f"the {name} of {plant} is not a number")
            cells[line, column] = own
        return cells


class JoinedEditors(Editor):
    """Passes each change to the editor that was built with it."""

    def __init__(self, editors: Sequence[Editor], owners: Sequence[int]) -> None:
        """`owners` has the number of each change's editor."""
        self._editors, self._owners = editors, np.array(owners)
        self._places = [(editors[owner], owners[:place].count(owner)) for place, owner in enumerate(owners)]

    def edited(self, values: Floats) -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        for owner, editor in enumerate(self._editors):
            files |= editor.edited(values[self._owners == owner])
        return files

    def model_in(self, values: Floats) -> list[tuple[str, float]]:
        rows = [editor.model_in(values[self._owners == owner]) for owner, editor in enumerate(self._editors)]
        return [rows[owner][own] for owner, (_, own) in zip(self._owners, self._places, strict=True)]

    def own_values(self, place: int) -> Floats:
        editor, own = self._places[place]
        return editor.own_values(own)

    def allowed(self, place: int) -> tuple[float, float]:
        editor, own = self._places[place]
        return editor.allowed(own)

    def check_range(self, place: int, lower: float, upper: float) -> str | None:
        editor, own = self._places[place]
        return editor.check_range(own, lower, upper)

    def describe_cut(self, place: int, lower: float, upper: float) -> str | None:
        editor, own = self._places[place]
        return editor.describe_cut(own, lower, upper)

    def why_no_effect(self, place: int) -> str | None:
        editor, own = self._places[place]
        return editor.why_no_effect(own)

    def describe_scope(self, place: int) -> str | None:
        editor, own = self._places[place]
        return editor.describe_scope(own)
