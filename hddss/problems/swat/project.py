"""What `SwatProblem` needs from a project of either generation."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from hddss.core.outcome import Floats
from hddss.core.parameters import Parameter
from hddss.problems.external import Snapshot
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.identifiers import Change
from hddss.problems.swat.outputs import Location, Output, Printout


class Limits(NamedTuple):
    """The limits that a file states by parameter name. A name that it lacks has the physical ones."""

    stated: Mapping[str, tuple[float, float]] = {}
    source: str = ""


class Editor(ABC):
    """Writes a list of changes. Building one raises `InputError` for a change that cannot be made.

    A change is referred to by its `place` in that list.
    """

    @abstractmethod
    def edited(self, values: Floats) -> Mapping[str, bytes]:
        """The files that the changes touch, always worked out from the project's own values."""

    @abstractmethod
    def model_in(self, values: Floats) -> list[tuple[str, float]]:
        """The same changes as SWAT-CUP identifiers."""

    @abstractmethod
    def own_values(self, place: int) -> Floats:
        """The project's values that a change addresses, as far as they are known and set."""

    @abstractmethod
    def allowed(self, place: int) -> tuple[float, float]:
        """The least and the greatest value that a replacing change can give."""

    @abstractmethod
    def check_range(self, place: int, lower: float, upper: float) -> str | None:
        """Say how the engine would quietly not do what values in this range ask of one change."""

    @abstractmethod
    def describe_cut(self, place: int, lower: float, upper: float) -> str | None:
        """Say where the limits cut this range short, in words that follow "the range is"."""

    @abstractmethod
    def why_no_effect(self, place: int) -> str | None:
        """What in the project keeps one change from reaching the flow, if anything is known to."""

    def describe_scope(self, place: int) -> str | None:
        """Say what a filter was taken to mean, where that is not plain."""
        return None


class Project(ABC):
    """A TxtInOut folder, read and checked. Building one raises `InputError`."""

    snapshot: Snapshot
    """The input files as the user set them, under the names that the engine opens."""
    unsure: frozenset[str]
    """The files of the snapshot that the engine may not need."""
    calendar: Calendar
    printed_step: str
    """Whether the project's own output is "daily", "monthly" or "yearly"."""
    notes: list[str]
    needs_whole_period: str = ""
    """What in the project makes its earlier years depend on when it ends, if anything does."""
    ignored_parameters: Collection[str] = ()
    """SWAT2012's names of parameters that this engine accepts, and does not use."""
    basin_area_km2: float | None = None
    """The area of all the land, which stands in where `area_km2` is not known."""

    @property
    def printed_dates(self) -> pd.DatetimeIndex:
        """The days that the project's own output covers."""
        return self.calendar.dates

    @abstractmethod
    def table_1(self) -> tuple[dict[str, Parameter], list[str]]:
        """Table 1 for this engine, and notes on how it was carried over."""

    @abstractmethod
    def editor(self, changes: Sequence[Change], limits: Limits | None) -> Editor:
        """With no `limits`, every change goes to the engine as it is."""

    @abstractmethod
    def describe_place(self, place: Location) -> str:
        """Name a place so that the user can recognise it. If there is none such, say which there are."""

    @abstractmethod
    def area_km2(self, place: Location) -> float | None:
        """The area that drains to a reach, if it is known."""

    @abstractmethod
    def check_output(self, output: Output) -> None:
        """Raise `InputError` unless the project can give this output, at a place that it has."""

    @abstractmethod
    def address_plants(self, output: Output) -> str:
        """The braces and the extension with which an identifier changes the plants that an output is of."""

    @abstractmethod
    def printout(self, outputs: Sequence[Output], calendar: Calendar, *, budget: bool = False) -> Printout:
        """How to get these outputs, and perhaps the budget, from a run that ends with `calendar`."""


def numbered(plural: str, numbers: Collection[int]) -> str:
    """Say which places of one kind a project has."""
    return (
        f"the project's {plural} are {min(numbers)} to {max(numbers)}"
        if numbers
        else f"the project has no {plural}"
    )
