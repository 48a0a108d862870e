"""A SWAT2012 project's HRUs, and what is planted in them."""

import re

from hddss.problems.swat.outputs import Location
from hddss.problems.swat.swat2012.inputs import Inputs

_FIRST_PLANT, _FIRST_OPERATION = 5, 31  # lines of a .mgt file
_PLANTING, _HARVESTS = 1, (5, 7)


class Land:
    def __init__(self, inputs: Inputs) -> None:
        self._files, self._hrus = inputs.files, inputs.hrus
        self._schedules = {role.hru: name for name, role in inputs.roles.items() if role.kind == "mgt"}
        self._plants_file = next(name for name, role in inputs.roles.items() if role.kind == "plant.dat")
        self.subbasin_areas = inputs.subbasin_areas
        self.hru_numbers = {role.hru: number for number, role in enumerate(inputs.hrus, 1)}
        """The number of each HRU in the whole basin, by the name of its files."""

    def hrus_of(self, place: Location) -> list[int]:
        return [
            number
            for number, role in enumerate(self._hrus, 1)
            if place in (Location("basin"), Location("subbasin", role.subbasin), Location("hru", number))
        ]

    def subbasins_of(self, place: Location) -> list[int]:
        return list(self.subbasin_areas) if place.kind == "basin" else [place.number]

    def describe_hru(self, number: int) -> str:
        role = self._hrus[number - 1]
        return f"{role.hru}.hru, in subbasin {role.subbasin}"

    def plants(self, place: Location, *, harvested: bool) -> dict[str, int]:
        """The id of each plant that grows there, by its name; or only of those in HRUs with a harvest."""
        names = dict(re.findall(rb"(?m)^ *(\d+) +([A-Za-z]\S*) +\d", self._files[self._plants_file]))
        found: dict[str, int] = {}
        for number in self.hrus_of(place):
            lines = self._files[self._schedules[self._hrus[number - 1].hru]].splitlines()
            operations = [
                (_whole(line[16:18]), _whole(line[19:23])) for line in lines[_FIRST_OPERATION - 1 :]
            ]
            if harvested and not any(code in _HARVESTS for code, _ in operations):
                continue
            first = _whole(b"".join(lines[_FIRST_PLANT - 1 : _FIRST_PLANT]).partition(b"|")[0])
            for plant in (first, *(plant for code, plant in operations if code == _PLANTING)):
                if name := names.get(b"%d" % plant):
                    found[name.decode("latin-1")] = plant
        return found


def _whole(text: bytes) -> int:
    return int(text) if text.strip().isdigit() else 0
