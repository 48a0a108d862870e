"""A SWAT2012 project."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from hddss.core.parameters import Parameter
from hddss.errors import InputError
from hddss.problems.external import Snapshot
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.folder import Folder
from hddss.problems.swat.identifiers import Change
from hddss.problems.swat.outputs import Location, Output, Printout
from hddss.problems.swat.project import Editor, Limits, Project, numbered
from hddss.problems.swat.swat2012.editor import Swat2012Editor
from hddss.problems.swat.swat2012.finder import Finder
from hddss.problems.swat.swat2012.inputs import Inputs
from hddss.problems.swat.swat2012.land import Land
from hddss.problems.swat.swat2012.printout import Swat2012Printout, check_output
from hddss.problems.swat.swat2012.routing import APEX, drainage_areas
from hddss.problems.table1 import TABLE_1


class Swat2012Project(Project):
    def __init__(self, folder: Folder, cio: Path) -> None:
        inputs = Inputs(folder, cio)
        self.snapshot, self.unsure = Snapshot(inputs.files), inputs.unsure
        self._cio = inputs.cio
        self.calendar, self.printed_step = self._cio.calendar, self._cio.printed_step
        self._finder = Finder(inputs.files, inputs.roles)
        self._land = Land(inputs)
        self._reservoirs = {each.first: each.reads["res"] for each in inputs.commands if "res" in each.reads}
        self._areas = drainage_areas(inputs.commands, inputs.subbasin_areas)
        if not self._areas:
            raise InputError(
                f"{inputs.fig} routes no reach, so there is no flow to calibrate; write it again"
            )
        self.needs_whole_period = _what_needs_whole_period(inputs)
        parts = [f"{len(self._areas):,} reaches", f"{len(self._finder.files('hru')):,} HRUs"]
        for kind, words in (("res", "reservoirs"), ("point source", "point sources and inlets")):
            if count := sum(kind in command.reads for command in inputs.commands):
                parts.append(f"{words}: {count:,}")
        self.notes = [f"SWAT2012 project: {', '.join(parts)}, {self.calendar}"]

    def table_1(self) -> tuple[dict[str, Parameter], list[str]]:
        return dict(TABLE_1), []

    def editor(self, changes: Sequence[Change], limits: Limits | None) -> Editor:
        return Swat2012Editor(self.snapshot.files, self._finder, changes, limits)

    def describe_place(self, place: Location) -> str:
        kind, number = place
        subbasins = self._land.subbasin_areas
        if kind == "basin":
            return f"the basin ({sum(subbasins.values()):,.1f} km2)"
        known: dict[str, Collection[int]] = {
            "reach": self._areas,
            "subbasin": subbasins,
            "reservoir": self._reservoirs,
        }
        if number not in (numbers := known.get(kind, self._land.hru_numbers.values())):
            choices = numbered({"reach": "reaches", "hru": "HRUs"}.get(kind, f"{kind}s"), numbers)
            outlet = max(self._areas, key=self._areas.__getitem__)
            raise InputError(choices + f", and {outlet} drains the largest area" * (kind == "reach"))
        if kind == "hru":
            return f"{place} ({self._land.describe_hru(number)})"
        if kind == "reservoir":
            return f"{place} ({self._reservoirs[number]})"
        return f"{place} ({(self._areas if kind == 'reach' else subbasins)[number]:,.1f} km2)"

    def area_km2(self, place: Location) -> float | None:
        return (self._areas[place.number] or None) if place.kind == "reach" else None

    def check_output(self, output: Output) -> None:
        check_output(output, self._land)

    def address_plants(self, output: Output) -> str:
        plants = self._land.plants(output.place, harvested=output.variable == "yield")
        ids = sorted(own for name, own in plants.items() if output.crop.lower() in ("", name.lower()))
        return f"{{{','.join(map(str, ids))}}}.plant.dat"

    def printout(self, outputs: Sequence[Output], calendar: Calendar, *, budget: bool = False) -> Printout:
        """The engine always prints the budget."""
        return Swat2012Printout(self._cio, self._land, outputs, calendar)


def _what_needs_whole_period(inputs: Inputs) -> str:
    basin = next(inputs.files[name] for name, role in inputs.roles.items() if role.kind == "bsn")
    if re.search(rb"(?im)^\s*1\s*\|\s*IATMODEP", basin):  # some revisions read 12 values for each year
        return "monthly atmospheric deposition"
    if any(command.code == APEX for command in inputs.commands):
        return "an APEX inlet"
    return "a forecast or a repeated simulation" if inputs.cio.repeats else ""
