"""Which of SWAT2012's files and columns give each output."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hddss.core.outcome import Floats
from hddss.problems.external import ModelFailure
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.outputs import (
    NO_BUDGET,
    BasinBalance,
    Output,
    Printout,
    check_crop,
    open_output,
    yields_by_day,
)
from hddss.problems.swat.swat2012.budget import parse_budget
from hddss.problems.swat.swat2012.control import Cio
from hddss.problems.swat.swat2012.land import Land
from hddss.problems.swat.swat2012.output import (
    read_harvests,
    read_land_output,
    read_reach_output,
    read_reservoir_output,
)

CODES: dict[str, dict[str, tuple[int, ...]]] = {
    "reach": {
        **{"flow": (2,), "inflow": (1,), "sediment": (6,), "nitrate": (13,), "nitrite": (17,)},
        **{"ammonium": (15,), "organic_n": (9,), "total_n": (43,), "mineral_p": (19,), "organic_p": (11,)},
        **{"total_p": (44,), "water_temperature": (46,)},
    },
    "reservoir": {
        **{
            "storage": (4,),
            "flow": (6,),
            "inflow": (5,),
            "sediment": (11,),
            "nitrate": (20,),
            "nitrite": (23,),
        },
        **{"ammonium": (26,), "organic_n": (14,), "total_n": (14, 20, 23, 26), "mineral_p": (29,)},
        **{"organic_p": (17,), "total_p": (17, 29)},
    },
    "subbasin": {
        **{"et": (4,), "pet": (3,), "soil_water": (5,), "flow": (9,), "sediment": (10,)},
        **{"nitrate": (13, 17, 18), "organic_n": (11,), "total_n": (11, 13, 17, 18)},
        **{"mineral_p": (14, 15), "organic_p": (12,), "total_p": (12, 14, 15)},
    },
    "hru": {
        **{"et": (6,), "pet": (5,), "soil_water": (8,), "snow": (71,), "lai": (65,), "flow": (22,)},
        **{"sediment": (29,), "nitrate": (54, 55, 57), "organic_n": (51,), "total_n": (51, 54, 55, 57)},
        **{"mineral_p": (53, 58), "organic_p": (52,), "total_p": (52, 53, 58)},
    },
}
"""By file, the codes in file.cio whose columns add up to each variable. For a reservoir they are tokens."""


def check_output(output: Output, land: Land) -> None:
    if output.variable == "yield" and output.place.is_land:
        check_crop(output, land.plants(output.place, harvested=True))
    elif not output.code and output.variable not in CODES[_level(output)]:
        others = [*CODES["hru"], "yield"] if output.place.is_land else CODES[output.place.kind]
        raise output.cannot_be_read("SWAT2012", others)


def _level(output: Output) -> str:
    """What output.sub lacks is averaged over the HRUs."""
    if output.code or output.place.kind in ("reach", "reservoir", "hru"):
        return output.place.kind
    return "subbasin" if output.variable in CODES["subbasin"] else "hru"


def _codes(output: Output) -> tuple[int, ...]:
    return (output.code,) if output.code else CODES[_level(output)][output.variable]


class Swat2012Printout(Printout):
    def __init__(self, cio: Cio, land: Land, outputs: Sequence[Output], calendar: Calendar) -> None:
        self._calendar, self._hru_numbers = calendar, land.hru_numbers
        self._yields = {each: {*land.hrus_of(each.place)} for each in outputs if each.variable == "yield"}
        self._objects: dict[str, dict[Output, list[int]]] = defaultdict(dict)
        """By level, the objects whose mean each output is."""
        for output in outputs:
            if output not in self._yields:
                level = _level(output)
                self._objects[level][output] = (
                    land.hrus_of(output.place) if level == "hru" else land.subbasins_of(output.place)
                )
        self._codes = {
            level: sorted({code for output in self._objects.get(level, ()) for code in _codes(output)})
            for level in CODES
        }
        self.files = {
            "file.cio": cio.lean(self._codes, self._numbers("hru"), calendar, harvests=bool(self._yields))
        }

    def read(self, folder: Path) -> dict[Output, Floats]:
        series = {}
        for level, outputs in self._objects.items():
            numbers, codes = self._numbers(level), self._codes[level]
            areas, columns = self._read_level(folder, level, numbers, codes)
            row_of = {number: row for row, number in enumerate(numbers)}
            for output, objects in outputs.items():
                rows = [row_of[number] for number in objects]
                values = np.sum([columns[codes.index(code)][rows] for code in _codes(output)], axis=0)
                series[output] = values[0] if len(rows) == 1 else _weighted_mean(values, areas[rows])
        if self._yields:
            with open_output(folder / "output.mgt") as file:
                harvests = list(read_harvests(file, self._hru_numbers))
            for output, hrus in self._yields.items():
                series[output] = yields_by_day(harvests, hrus, output.crop, self._calendar)
        return series

    def read_budget(self, folder: Path) -> BasinBalance:
        try:
            with open_output(folder / "output.std") as file:
                return parse_budget(file.read())
        except ModelFailure:
            return NO_BUDGET

    def _numbers(self, level: str) -> list[int]:
        return sorted({number for objects in self._objects.get(level, {}).values() for number in objects})

    def _read_level(
        self, folder: Path, level: str, numbers: list[int], codes: list[int]
    ) -> tuple[Floats, Floats]:
        """The areas as (object, day), if they are needed, and the columns as (code, object, day)."""
        name = {"reach": "output.rch", "reservoir": "output.rsv", "subbasin": "output.sub"}.get(
            level, "output.hru"
        )
        with open_output(folder / name) as file:
            if level == "reach":
                return np.empty(0), read_reach_output(file, codes, numbers, self._calendar)
            if level != "reservoir":
                table = read_land_output(file, name, len(codes), numbers, self._calendar)
                return table[0], table[1:]
            each = []
            for number in numbers:
                file.seek(0)
                each.append(read_reservoir_output(file, codes, number, self._calendar))
            return np.empty(0), np.stack(each, axis=1)


def _weighted_mean(values: Floats, areas: Floats) -> Floats:
    return (values * areas).sum(axis=0) / areas.sum(axis=0)
