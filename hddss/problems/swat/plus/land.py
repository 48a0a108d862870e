"""A SWAT+ project's HRUs, landscape units and aquifers, and what is planted in them."""

from hddss.problems.swat.outputs import Location
from hddss.problems.swat.plus import tables
from hddss.problems.swat.plus.objects import LANDSCAPE_UNITS, Objects, outflows
from hddss.problems.swat.plus.tables import CONNECTIONS, Tables, number

_AREA = 3  # the word of a .con file's row, from 0


class Land:
    """What `subbasin` counts are the landscape units, as in a parameter's filter."""

    def __init__(self, project: Tables) -> None:
        self._tables = project
        self.hru_areas = self._areas("hru")
        self.units = Objects(project).landscape_units()
        self.has_fractions = bool(project.rows(LANDSCAPE_UNITS[1]))
        """Whether the engine knows each HRU's share of the basin. Without, it prints zeros for the basin."""

    def hrus_of(self, place: Location) -> list[int]:
        if place.kind == "subbasin":
            return sorted(self.units[place.number] & self.hru_areas.keys())
        return [place.number] if place.kind == "hru" else list(self.hru_areas)

    def shallow_aquifers(self) -> dict[int, float]:
        """The share of the land that lies over each aquifer that is not recharged by another."""
        rows = self._tables.rows(CONNECTIONS["aqu"])
        deep = {own for row in rows for kind, own in outflows(row) if kind == "aqu"}
        land = sum(self.hru_areas.values()) or 1.0
        return {own: area / land for own, area in self._areas("aqu").items() if str(own) not in deep}

    def plants(self, place: Location) -> set[str]:
        """Those of the plant communities of the place's HRUs."""
        members = set(map(str, self.hrus_of(place)))
        uses = {row[5] for row in self._tables.rows(tables.HRUS) if len(row) > 5 and row[0] in members}
        communities = {row[2] for row in self._tables.rows(("lum", 1)) if len(row) > 2 and row[0] in uses}
        plants, community = set(), ""
        for row in self._tables.rows(("init", 1)):
            if len(row) > 1 and row[1].isdecimal():  # a community, with its count of plants
                community = row[0]
            elif community in communities:
                plants.add(row[0])
        return plants

    def _areas(self, object_type: str) -> dict[int, float]:
        rows = self._tables.rows(CONNECTIONS[object_type])
        return {
            int(row[0]): number(row[_AREA]) or 0.0 for row in rows if len(row) > _AREA and row[0].isdecimal()
        }
