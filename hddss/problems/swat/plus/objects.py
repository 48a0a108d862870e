"""The objects of a SWAT+ project that an identifier's filters choose."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from hddss.problems.swat.identifiers import Change, within
from hddss.problems.swat.plus import tables
from hddss.problems.swat.plus.tables import CONNECTIONS, Tables, number

OBJECT_OF_KIND = {
    "hru": "hru",
    "sol": "hru",
    "plt": "hru",
    "rte": "cha",
    "sdc": "cha",
    "aqu": "aqu",
    "res": "res",
}
"""What the ids of a row of calibration.cal count, by the parameter's type in cal_parms.cal."""
NOUNS = {
    "hru": "HRU",
    "lsu": "landscape unit",
    "sub": "subbasin",
    "cha": "channel",
    "aqu": "aquifer",
    "res": "reservoir",
}
LANDSCAPE_UNITS = (("regions", 2), ("regions", 1))
"""The places of the units and of their elements."""
_RECEIVERS = {"sdc": "cha", "cha": "cha", "aqu": "aqu", "res": "res"}
_OUTFLOWS_START, _WORDS_AN_OUTFLOW = 13, 4


@dataclass
class Hru:
    group: str
    texture: str
    land_use: str
    slope_percent: float | None
    belongs_to: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    """Its own id, its landscape unit and subbasin, and the objects that its water goes to first."""


class Objects:
    def __init__(self, project: Tables) -> None:
        self._tables = project

    def all(self, object_type: str) -> list[int]:
        listed = self._tables.count("sdc") or self._tables.count("cha") if object_type == "cha" else None
        return list(range(1, 1 + (self._tables.count(object_type) if listed is None else listed)))

    def chosen(self, change: Change, object_type: str) -> list[int]:
        """The ids that pass the filters. Bare numbers count landscape units, or the objects themselves."""
        place = place_of(change, object_type)
        if object_type != "hru" and change.filters_hrus:
            raise change.error(
                f"it belongs to {NOUNS[object_type]}s, so only the subbasin field can filter it"
            )
        if place == object_type != "hru":
            ids = {own for own in self.all(object_type) if within(own, change.subbasins)}
        else:
            hrus = [hru for hru in self._hrus.values() if _passes(hru, change, place)]
            ids = {own for hru in hrus for own in hru.belongs_to[object_type]}
        if not ids:
            raise change.error(f"the filter matches nothing. The project has {self._choices(change, place)}")
        return sorted(ids)

    def landscape_units(self) -> dict[int, set[int]]:
        """The HRUs of each unit of ls_unit.def."""
        return self._units(*LANDSCAPE_UNITS, skip=3, count_at=3)

    def _choices(self, change: Change, place: str) -> str:
        hrus, has = self._hrus.values(), []
        if change.subbasins:
            known = place in OBJECT_OF_KIND.values()
            ids = self.all(place) if known else sorted({own for hru in hrus for own in hru.belongs_to[place]})
            has.append(f"{NOUNS[place]}s {ids[0]}-{ids[-1]}" if ids else f"no {NOUNS[place]}s")
        for trait in ("group", "texture", "land_use"):
            if getattr(change, f"{trait}s"):
                words = sorted({getattr(hru, trait) for hru in hrus})
                has.append(f"{trait.replace('_', ' ')}s {', '.join(words[:30])}")
        if change.slopes and (slopes := [hru.slope_percent for hru in hrus if hru.slope_percent is not None]):
            has.append(f"slopes of {min(slopes):.3g} to {max(slopes):.3g} %")
        return "; ".join(has)

    @cached_property
    def _hrus(self) -> dict[int, Hru]:
        soils = {name: (row[2], row[6]) for name, (row, _) in self._tables.soils().items()}
        slopes = {row[0]: number(row[1]) for row in self._tables.rows(("hydrology", 2)) if len(row) > 1}
        hrus = {}
        for row in self._tables.rows(tables.HRUS):
            if len(row) > 5 and row[0].isdecimal():
                slope = slopes.get(row[2])
                hru = Hru(*soils.get(row[4], ("", "")), row[5], None if slope is None else 100 * slope)
                hru.belongs_to["hru"].add(int(row[0]))
                hrus[int(row[0])] = hru
        for place, own, members in self._memberships():
            for member in members & hrus.keys():
                hrus[member].belongs_to[place].add(own)
        return hrus

    def _memberships(self) -> Iterator[tuple[str, int, set[int]]]:
        """Each object with its HRUs.

        No file lists the subbasins, but the SWAT+ Editor gives an aquifer ten times its subbasin as gis_id.
        """
        landscape_units = self.landscape_units()
        routing_units = self._units(("routing_unit", 1), ("routing_unit", 2), skip=2, count_at=2)
        for own, members in (landscape_units or routing_units).items():
            yield "lsu", own, members
        subbasins = {
            row[0]: int(row[2]) // 10
            for row in self._tables.rows(CONNECTIONS["aqu"])
            if len(row) > 2 and row[2].isdecimal()
        }
        for source in ("ru", "hru"):
            for row in self._tables.rows(CONNECTIONS[source]):
                own = int(row[0]) if row[0].isdecimal() else 0
                members = routing_units.get(own, set()) if source == "ru" else {own}
                for receiver, receiver_id in outflows(row):
                    if receiver in _RECEIVERS and receiver_id.isdecimal():
                        yield _RECEIVERS[receiver], int(receiver_id), members
                    if receiver == "aqu" and receiver_id in subbasins:
                        yield "sub", subbasins[receiver_id], members

    def _units(
        self, definitions: tables.CioPosition, elements: tables.CioPosition, skip: int, count_at: int
    ) -> dict[int, set[int]]:
        """The HRUs of each unit, which lists its elements as `1 -49 52`: 1 to 49, and 52."""
        hru_of = {
            int(row[0]): int(row[3])
            for row in self._tables.rows(elements)
            if len(row) > 3 and row[2] == "hru" and row[0].isdecimal() and row[3].isdecimal()
        }
        units = {}
        for row in self._tables.rows(definitions, skip):
            listed = [int(word) for word in row[count_at + 1 :] if word.removeprefix("-").isdecimal()]
            members = {own for own in listed if own > 0}
            for before, own in zip(listed, listed[1:], strict=False):  # noqa: RUF007
                members.update(range(max(before, 0), min(-own, len(hru_of)) + 1))
            if row[0].isdecimal():
                units[int(row[0])] = {hru_of[member] for member in members & hru_of.keys()}
        return units


def place_of(change: Change, object_type: str) -> str:
    """What the numbers in the subbasin field count."""
    return change.place or ("lsu" if object_type == "hru" else object_type)


def outflows(row: list[str]) -> Iterator[tuple[str, str]]:
    """The type and id of each object that a row of a .con file sends water to."""
    return zip(
        row[_OUTFLOWS_START::_WORDS_AN_OUTFLOW], row[_OUTFLOWS_START + 1 :: _WORDS_AN_OUTFLOW], strict=False
    )


def _passes(hru: Hru, change: Change, place: str) -> bool:
    land_uses = [*change.land_uses, *(f"{word}_lum" for word in change.land_uses)]
    named = zip(
        (change.groups, change.textures, land_uses), (hru.group, hru.texture, hru.land_use), strict=True
    )
    return (
        all(not words or own.lower() in map(str.lower, words) for words, own in named)
        and (not change.subbasins or any(within(own, change.subbasins) for own in hru.belongs_to[place]))
        and (not change.slopes or any(_in_slope_class(hru, change, word) for word in change.slopes))
    )


def _in_slope_class(hru: Hru, change: Change, word: str) -> bool:
    lower, upper = (number(part) for part in word.partition("-")[::2])
    if lower is None or upper is None:
        raise change.error(f"'{word}' stands where the slopes go; write them in per cent, as 0-10,10-9999")
    return hru.slope_percent is not None and lower <= hru.slope_percent < upper
