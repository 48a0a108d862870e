"""What every kind of file is read into, and the keys that say how."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictFloat, StrictInt

from hddss.core.settings import InputFile, Period, Settings, listed, one_of
from hddss.errors import InputError
from hddss.series.names import explained_meaning, statistic
from hddss.series.steps import STEPS, Days
from hddss.series.units import canonical_unit


def _name_or_number(given: Any) -> Any:
    if isinstance(given, str) or (isinstance(given, int) and not isinstance(given, bool) and given > 0):
        return given
    raise ValueError(f"should be a name in quotes or a number from 1, not {given!r}")


NameOrNumber = Annotated[str | int, BeforeValidator(_name_or_number)]
UnitName = Annotated[str, AfterValidator(canonical_unit)]
Cell = str | StrictInt | StrictFloat


class DataFile(Settings):
    """The keys that every dated file takes. All but `path` only settle what the file leaves open."""

    may_be_damaged: ClassVar[bool] = True
    """Whether a NetCDF-4 file is first opened in another process, which takes a moment."""

    path: InputFile
    sheet: NameOrNumber | None = None
    date_column: NameOrNumber | None = None
    date_order: Annotated[str, one_of("day-first", "month-first", "year-first")] | None = None
    step: Annotated[str, one_of(*STEPS)] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    missing: Annotated[tuple[Cell, ...], BeforeValidator(listed)] = ()
    where: dict[str, Cell | list[Cell]] | None = None  # a list is in order of preference
    shift: Annotated[int, Field(ge=-100_000, le=100_000)] = 0
    period: Period | None = None

    @classmethod
    def from_shorthand(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | Path) else given


class FileFault(InputError):
    """A fault in a data file. The reader puts the file's name before the message."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line

    def naming(self, path: Path) -> InputError:
        return InputError(f"{path}{f', line {self.line}' if self.line else ''}: {self}")


class NoDates(FileFault):
    def __init__(self) -> None:
        super().__init__(
            "no dated values were found. Each row needs a value and a date, such as 1995-09-30 or columns "
            "named year, month and day; `date_column` names a column of dates that was overlooked"
        )


@dataclass(eq=False)
class Column:
    number: int  # from 1, as the user counts
    name: str  # empty if the file gives none
    cells: Sequence[str]
    unit: str = ""  # as a units row or an attribute spells it
    legend: str = ""  # what a line above the table says that the name stands for
    unit_was_overlooked: bool = False  # by release 0.1.0

    @property
    def meaning(self) -> str | None:
        return explained_meaning(self.name, self.legend)

    @property
    def statistic(self) -> str | None:
        return statistic(self.name) or statistic(self.legend)

    @property
    def label(self) -> str:
        return self.name or str(self.number)


@dataclass
class Table:
    """Dated rows in the file's order. A date that does not exist, such as 30 February, is NaT."""

    days: Days
    lines: Sequence[int]  # 0 where the file has no lines
    columns: list[Column]
    preamble: list[str] = field(default_factory=list)
    step: str | None = None  # where the dates' own form tells it
    decimal: str | None = None  # where the kind of file tells it
    separator: str = ""
    date_number: int = 0  # the last column that is part of the date
    stamps: Sequence[str] = ()  # each date as it is written, where that may hold a time
    long_preamble: Sequence[str] = ()  # the lines after `preamble`, read only for a legend of analytes

    def take(self, rows: Sequence[int]) -> "Table":
        return replace(
            self,
            days=self.days[list(rows)],
            lines=[self.lines[row] for row in rows],
            columns=[replace(column, cells=[column.cells[row] for row in rows]) for column in self.columns],
            stamps=[self.stamps[row] for row in rows] if self.stamps else (),
        )
