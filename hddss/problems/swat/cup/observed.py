"""The variables of an `observed.txt`, each with its column and its place."""

import re
import warnings
from collections.abc import Callable
from functools import cache, partial
from statistics import fmean
from typing import NamedTuple

from hddss.errors import InputError, InputWarning, suggest
from hddss.objectives.scoring import SWAT_CUP_NAMES
from hddss.problems.swat.cup.columns import (
    LEVELS,
    OTHER_LABELS,
    OutputColumn,
    by_code,
    by_label,
    engine_column,
    split_label,
)
from hddss.problems.swat.cup.extraction import Extraction, assign
from hddss.problems.swat.cup.folder import CupFolder
from hddss.problems.swat.gauge_file import GaugeFile
from hddss.problems.swat.outputs import Location, Output
from hddss.series.swat_cup import ObservedTxt, ObservedVariable, read_observed_file

GOALS = ("mult", "mse", "r2", "chi2", "nse", "br2", "ssqr", "pbias", "kge", "rsr", "mns")
"""SWAT-CUP's objective functions, in the order of their codes from 1."""
_MOST_NAMED = 12
_HIGHEST_YIELD = 200  # t/ha; more is in kg/ha
_HOW_TO_NAME = 'a table such as { column = "ET_1", variable = "et", subbasin = 1 }'


class Placed(NamedTuple):
    variable: ObservedVariable
    column: OutputColumn | None
    """None if it is not known what the variable is."""
    place: Location
    """Its number is 0 if that is not known."""
    source: str
    """Where the place came from."""
    extraction: Extraction | None = None
    crop: str = ""

    @property
    def output(self) -> Output:
        assert self.column
        return Output(self.column.variable, self.place, self.crop, self.column.code)

    @property
    def words(self) -> str:
        code = self.output.code
        return f"column {code} by the engine's count, as it is printed" if code else self.output.words

    @property
    def is_known(self) -> bool:
        return bool(self.column and (self.place.number or self.place.kind == "basin"))


class CupObservations:
    """An `observed.txt`, with the `.def` files of its SWAT-CUP folder if it lies in one."""

    def __init__(self, file: GaugeFile) -> None:
        self._file, self._name = file, file.path.name
        self.contents: ObservedTxt = read_observed_file(file.path, file.encoding)
        self._cup = cup = CupFolder.around(file.path)
        ending = file.path.stem.lower().rpartition("_")[2]
        self._level = ending if ending in LEVELS else "rch"
        counted = [name for name, variable in self.contents.variables.items() if not variable.spare]
        self._assigned = assign(cup, counted, self._level) if cup else {}

    @property
    def metric(self) -> str | None:
        """Versions of SWAT-CUP differ in their last codes, so the file's own key to them comes first."""
        if self.contents.goal is None:
            return None
        code, comment = self.contents.goal
        key = re.search(rf"(?<!\d){code:.0f}\s*=\s*(\w+)", comment)
        if key and (name := SWAT_CUP_NAMES.get(key[1].lower(), key[1].lower())) in GOALS:
            return name
        if code not in range(1, len(GOALS) + 1):
            raise InputError(
                f"problem.observed: {self._name} states the objective function {code:g}, which is not one of "
                f"SWAT-CUP's 1 to {len(GOALS)}; correct it, or set `metric`"
            )
        return GOALS[int(code) - 1]

    def chosen(self, reach: int | None, *, every_variable: bool) -> list[Placed]:
        """The variable that `column` names, or else all; without `every_variable`, those of one quantity."""
        if self._file.column is None and (self._file.variable or self._file.crop or self._other_place):
            raise InputError(
                f"problem.observed: {self._name} has many variables; name the one meant as `column`"
            )
        extraction_of = cache(partial(self._extraction, every_variable))
        placed = {name: self._place(each, extraction_of) for name, each in self.contents.variables.items()}
        if self._file.column is None:
            chosen = self._all(placed, reach, every_variable)
        else:
            chosen = [self._by_column(placed, reach)]
        for each in chosen:
            self._warn_of_a_misleading_name(each)
            if each.variable.separates_flows:
                _warn(
                    f"{self._name}: {each.variable.name} separates low flows from high ones, and that is "
                    'left out: all its values count alike. metric = "log-nse" gives low flows more weight'
                )
        return chosen

    @property
    def _other_place(self) -> Location | None:
        return self._file.place if self._file.reach is None else None

    def _extraction(self, every_variable: bool, level: str) -> Extraction | None:
        is_read = every_variable or level == "rch" or self._file.column is not None
        return Extraction.of(self._cup, level) if self._cup and is_read else None

    def _warn_of_a_misleading_name(self, placed: Placed) -> None:
        if not placed.extraction or not placed.extraction.series or self._file.variable:
            return
        column, number = by_label(placed.variable.name, placed.place.kind)
        elsewhere = placed.source == placed.extraction.path.name and number not in (None, placed.place.number)
        if elsewhere or column not in (None, placed.column):
            _warn(
                f"{self._name}: despite its name, {placed.variable.name} is {placed.words} at "
                f"{placed.place}, as {placed.extraction.path.name} says and as SWAT-CUP takes it"
            )

    def _place(self, variable: ObservedVariable, extraction_of: Callable[[str], Extraction | None]) -> Placed:
        level, position = self._assigned.get(variable.name, (self._level, None))
        kind, is_wanted = LEVELS[level], variable.weight > 0 or variable.name == self._file.column
        extraction = extraction_of(level) if is_wanted else None
        if level == "mgt":  # the name is that of a crop, and a subbasin
            crop, number = split_label(variable.name)
            unit = "kg/ha" if fmean(row.value for row in variable.rows) > _HIGHEST_YIELD else "t/ha"
            return Placed(
                variable,
                OutputColumn("yield", unit),
                Location(kind, number or 0),
                "its name",
                extraction,
                crop,
            )
        if extraction and position is not None and position < len(extraction.series):
            code, number = extraction.series[position]
            column = by_code(kind, code, variable.name)
            return Placed(variable, column, Location(kind, number), extraction.path.name, extraction)
        column, number = by_label(variable.name, kind)
        return Placed(variable, column, Location(kind, number or 0), "its name", extraction)

    def _by_column(self, placed: dict[str, Placed], reach: int | None) -> Placed:
        if (name := str(self._file.column)) not in placed:
            raise InputError(f"problem.observed: {self._file.path} has no {name}. {suggest(name, placed)}")
        one = placed[name]
        if place := self._other_place:
            column = one.column if place.kind == one.place.kind else by_label(name, place.kind)[0]
            one = one._replace(column=column, place=place, source=f"`{place.kind}`")
        elif reach is not None and one.place.kind == "reach":
            one = one._replace(place=Location("reach", reach), source="`reach`")
        if variable := self._file.variable:
            same = one.column and one.column.variable == variable
            one = one._replace(column=one.column if same else engine_column(variable, one.place.kind))
        if one.column is None:
            if one.place.kind != "reach" or one.source.endswith(".def") or OTHER_LABELS.fullmatch(name):
                raise InputError(
                    f"problem.observed: {self._name}: say what and where {name} is, in {_HOW_TO_NAME}"
                )
            one = one._replace(column=engine_column("flow", "reach"))
        return one._replace(crop=self._file.crop or one.crop)

    def _all(self, placed: dict[str, Placed], reach: int | None, every_variable: bool) -> list[Placed]:
        wanted = [each for each in placed.values() if each.variable.weight > 0 and not each.variable.spare]
        chosen = [each for each in wanted if each.is_known]
        if reach is not None:
            # A variable that is named for this reach, or for none, is put there.
            here = Location("reach", reach)
            chosen = [each for each in chosen if each.place == here] or [
                each._replace(place=here, source="`reach`")
                for each in wanted
                if each.column
                and each.place.kind == "reach"
                and by_label(each.variable.name)[1] in (reach, None)
            ]
        if not every_variable:
            chosen = _of_one_quantity(chosen)
        if not chosen:
            at = "" if reach is None else f" at reach {reach}"
            raise InputError(
                f"problem.observed: {self._file.path} has no variable{at} with a weight above zero whose "
                f"kind and place are known. It has {', '.join(placed)}; name one as `column`, with its "
                f"`reach`, or in {_HOW_TO_NAME}"
            )
        names, columns = {each.variable.name for each in chosen}, {each.column for each in chosen}
        others = [
            each.variable.name
            for each in wanted
            if each.variable.name not in names and not (each.is_known and each.column in columns)
        ]
        if others:
            more = f" and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
            cause = "`reach` is set" if reach is not None else "their kind or place is not known"
            _warn(
                f"{self._name}: these are left out: {', '.join(others[:_MOST_NAMED])}{more}. That is because "
                + (f"{cause}; name each in {_HOW_TO_NAME}" if every_variable else 'variables = "flow"')
            )
        return chosen


def _of_one_quantity(placed: list[Placed]) -> list[Placed]:
    """The flows at reaches, or if there are none, the first kind of load."""
    at_reaches = [each for each in placed if each.place.kind == "reach" and not each.output.code]
    columns = [each.column for each in at_reaches]
    flow = engine_column("flow", "reach")
    return [each for each in at_reaches if each.column == (flow if flow in columns else columns[0])]


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
