"""What can be asked of a run of either engine."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable
from math import fsum, nan
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from hddss.core.outcome import Floats
from hddss.errors import InputError, suggest
from hddss.problems.external import ModelFailure
from hddss.problems.swat.calendar import Calendar
from hddss.series.variables import VARIABLES

WATER_TERMS = (
    "precipitation",
    "et",
    "surface_runoff",
    "lateral_flow",
    "tile_flow",
    "base_flow",
    "revap",
    "deep_loss",
)


class Location(NamedTuple):
    kind: str
    """"reach", "reservoir", "subbasin", "hru" or "basin"."""
    number: int = 0

    @property
    def is_land(self) -> bool:
        return self.kind not in ("reach", "reservoir")

    def __str__(self) -> str:
        return "the basin" if self.kind == "basin" else f"{self.kind.replace('hru', 'HRU')} {self.number}"


class Output(NamedTuple):
    """A daily series.

    In a river or a lake, flow is in m3/s, sediment in t, a nutrient in kg, and storage in m3. On land, water
    is in mm, sediment and yield in t/ha, and a nutrient in kg/ha. A year's yield stands on each of its days.
    """

    variable: str
    place: Location
    crop: str = ""
    code: int = 0
    """The code of a column of SWAT2012 that is none of `VARIABLES`. Only SWAT-CUP's files can name one."""

    @property
    def words(self) -> str:
        words = self.variable if self.code else VARIABLES[self.variable].words
        return f"{self.crop} {words}" if self.crop else words

    def cannot_be_read(self, engine: str, others: Iterable[str]) -> InputError:
        kind = (
            "the basin" if self.place.kind == "basin" else f"a {self.place.kind}".replace("a hru", "an HRU")
        )
        return InputError(f"{engine} gives no {self.words} for {kind}, only {', '.join(others)}")


class BasinBalance(NamedTuple):
    """Basin-wide means of a whole run. Each is NaN if the engine did not print it as expected."""

    water: Floats
    """In mm a year, in the order of `WATER_TERMS`."""
    biomass: float
    """In t/ha."""


NO_BUDGET = BasinBalance(np.full(len(WATER_TERMS), nan), nan)


class Printout(ABC):
    """Makes the engine end with a calendar's last day, and print some outputs and little else."""

    files: dict[str, bytes]
    """The control files that say so."""

    @abstractmethod
    def read(self, folder: Path) -> dict[Output, Floats]:
        """Each output on the calendar's dates; or raise `ModelFailure`."""

    @abstractmethod
    def read_budget(self, folder: Path) -> BasinBalance: ...


class Harvest(NamedTuple):
    hru: int
    year: int
    crop: str
    area: float
    kg_per_ha: float


def yields_by_day(
    harvests: Iterable[Harvest], hrus: Collection[int], crop: str, calendar: Calendar
) -> Floats:
    """Each year's harvest over the area that was harvested. The cuts of one HRU add up."""
    masses: dict[int, list[float]] = defaultdict(list)
    areas: dict[int, dict[int, float]] = defaultdict(dict)
    for harvest in harvests:
        if harvest.hru in hrus and crop.lower() in ("", harvest.crop.lower()) and harvest.area > 0:
            masses[harvest.year].append(harvest.kg_per_ha * harvest.area)
            areas[harvest.year][harvest.hru] = harvest.area
    by_day = np.full(len(calendar.dates), nan)
    for year, own in masses.items():
        by_day[calendar.dates.year == year] = fsum(own) / fsum(areas[year].values()) / 1000
    return by_day


def check_crop(output: Output, crops: Collection[str]) -> None:
    """Raise `InputError` unless the yield is of one of the crops of its place, or of one HRU's rotation."""
    if not crops:
        raise InputError(f"nothing is harvested in {output.place}, so it has no yield")
    if output.crop and output.crop.lower() not in map(str.lower, crops):
        raise InputError(
            f"no {output.crop} is harvested in {output.place}. {suggest(output.crop, sorted(crops))}"
        )
    if not output.crop and len(crops) > 1 and output.place.kind != "hru":
        raise InputError(f"say with `crop` which yield of {output.place} it is: {', '.join(sorted(crops))}")


def open_output(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except (FileNotFoundError, IsADirectoryError):
        raise ModelFailure(f"the engine wrote no {path.name}") from None


def incomplete(name: str, calendar: Calendar) -> ModelFailure:
    return ModelFailure(f"{name} is incomplete: the run did not reach the end of {calendar.last[0]}")
