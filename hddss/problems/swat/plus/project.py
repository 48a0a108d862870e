"""A SWAT+ project."""

import re
import warnings
from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from hddss.core.parameters import Parameter
from hddss.errors import InputError, InputWarning
from hddss.problems.external import Snapshot
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.folder import Folder
from hddss.problems.swat.identifiers import Change
from hddss.problems.swat.outputs import Location, Output, Printout
from hddss.problems.swat.plus import plants, tables
from hddss.problems.swat.plus.calibration import read_limits, read_own_rows
from hddss.problems.swat.plus.editor import SwatPlusEditor
from hddss.problems.swat.plus.inputs import Inputs
from hddss.problems.swat.plus.land import Land
from hddss.problems.swat.plus.objects import outflows
from hddss.problems.swat.plus.parameters import EQUIVALENTS, FLO_MIN, KNOWN, NO_DELAY, flo_min_unit
from hddss.problems.swat.plus.printout import SwatPlusPrintout, check_output
from hddss.problems.swat.project import Editor, Limits, Project, numbered
from hddss.problems.table1 import TABLE_1

_PRINT_ROWS = {"sdc": "channel_sd", "cha": "channel"}


class SwatPlusProject(Project):
    ignored_parameters = ("SPCON", "SPEXP", "EPCO")

    def __init__(self, folder: Folder, cio: Path) -> None:
        inputs = Inputs(folder, cio)
        self._tables, self.calendar = inputs.tables, inputs.calendar
        self.snapshot, self.unsure = Snapshot(inputs.tables.files), inputs.unsure
        self._channel_type = "cha" if self._tables.count("cha") and not self._tables.count("sdc") else "sdc"
        connections = self._tables.rows(tables.CONNECTIONS[self._channel_type])
        channels = [row for row in connections if len(row) > 12 and row[0].isdecimal()]
        self._channels_file = self._tables.cio.name(tables.CONNECTIONS[self._channel_type]) or "chandeg.con"
        if not channels:
            raise InputError(f"{self._channels_file} has no channel, so there is no flow to calibrate")
        self._channels = {int(row[0]): (row[1], row[2]) for row in channels}
        self._outlets = [row[0] for row in channels if not {"sdc", "cha", "res"} & dict(outflows(row)).keys()]
        self._land = Land(self._tables)
        self.basin_area_km2 = sum(self._land.hru_areas.values()) / 100
        self.printed_step = self._printed_step()
        hrus = len(self._tables.rows(tables.HRUS))
        self.notes = [f"SWAT+ project: {len(channels):,} channels, {hrus:,} HRUs, {self.calendar}"]
        self.needs_whole_period = self._what_needs_whole_period()
        self._read_calibration()

    @property
    def printed_dates(self) -> pd.DatetimeIndex:
        """print.prt may give a first and a last day, beside the years to skip."""
        dates, row = self.calendar.dates, self._tables.rows(tables.PRINT)[0]
        first_day, first_year, last_day, last_year = (
            int(word) if re.fullmatch(r"\d{1,4}", word, re.ASCII) else 0 for word in [*row[1:], *[""] * 4][:4]
        )
        days = 1000 * dates.year + dates.day_of_year
        first = 1000 * (first_year or self.calendar.first[0]) + first_day
        inside = (days >= first) & (days <= 1000 * (last_year or 9999) + (last_day or 366))
        return dates[inside] if inside.any() else dates

    def table_1(self) -> tuple[dict[str, Parameter], list[str]]:
        parameters, mapped, depth = {}, [], flo_min_unit(self._limits)
        for name, parameter in TABLE_1.items():
            own_name = EQUIVALENTS.get(name, name.lower())
            if own_name in self._limits:
                _, least, most = self._limits[own_name]
                bounds = (max(parameter.lower, least), min(parameter.upper, most))
                if name == "CN2" or bounds[0] >= bounds[1]:
                    bounds = parameter.bounds
                parameters[name] = Parameter(bounds=bounds, unit=depth if name == "GWQMN" else parameter.unit)
                mapped.append(f"{name} is {own_name}")
            elif name != "GW_DELAY":
                mapped.append(f"{name} is left out, because cal_parms.cal has no {own_name}")
        return parameters, [f"In SWAT+, {', '.join(mapped)}", f"{NO_DELAY}; it is left out", FLO_MIN[depth]]

    def editor(self, changes: Sequence[Change], limits: Limits | None) -> Editor:
        """The limits that hold are those of cal_parms.cal, which the engine applies."""
        of_plants = [change.extension == plants.EXTENSION for change in changes]
        others = [change for change, is_plant in zip(changes, of_plants, strict=True) if not is_plant]
        editor = SwatPlusEditor(
            self._tables, self._limits, self._own_rows, others, spare_own_values=limits is not None
        )
        if not any(of_plants):
            return editor
        plant_editor = plants.PlantEditor(self._tables, list(compress(changes, of_plants)))
        return plants.JoinedEditors([editor, plant_editor], list(map(int, of_plants)))

    def describe_place(self, place: Location) -> str:
        kind, number = place
        if kind == "reach":
            return self._describe_channel(number)
        if kind == "reservoir":
            if number not in (numbers := range(1, 1 + self._tables.count("res"))):
                raise InputError(numbered("reservoirs", numbers))
            return str(place)
        if kind == "subbasin" and number not in self._land.units:
            units = numbered("landscape units", self._land.units)
            raise InputError(f"on SWAT+ this is the id in ls_unit.def, and {units}")
        if kind == "hru" and number not in self._land.hru_areas:
            raise InputError(numbered("HRUs", self._land.hru_areas))
        area = sum(self._land.hru_areas[hru] for hru in self._land.hrus_of(place)) / 100
        return f"{f'landscape unit {number}' if kind == 'subbasin' else place} ({area:,.1f} km2)"

    def area_km2(self, place: Location) -> float | None:
        return None

    def check_output(self, output: Output) -> None:
        check_output(output, self._land, self._tables)

    def address_plants(self, output: Output) -> str:
        names = [
            name for name in self._land.plants(output.place) if output.crop.lower() in ("", name.lower())
        ]
        return f"{{{','.join(sorted(names))}}}.{plants.EXTENSION}"

    def printout(self, outputs: Sequence[Output], calendar: Calendar, *, budget: bool = False) -> Printout:
        switched_on = tables.Cio(self.editor([], None).edited(np.empty(0))["file.cio"])
        project = self._tables._replace(cio=switched_on)
        return SwatPlusPrintout(project, self._land, self._channel_type, outputs, calendar, budget)

    def _describe_channel(self, reach: int) -> str:
        by_gis = [number for number, (_, gis) in self._channels.items() if reach and gis == str(reach)]
        twin = f"; the channel with gis_id {reach} is {by_gis[0]}" if by_gis and by_gis[0] != reach else ""
        if reach not in self._channels:
            outlets = f", and the outlet is {' or '.join(self._outlets[:5])}" if self._outlets else ""
            raise InputError(
                f"the channels' ids in {self._channels_file} are 1 to {max(self._channels)}{outlets}{twin}"
            )
        name, gis = self._channels[reach]
        return f"channel {reach} ({name}, gis_id {gis}{twin})"

    def _what_needs_whole_period(self) -> str:
        if any(word != "n" for row in self._tables.rows(tables.SOFT_CALIBRATION)[:1] for word in row):
            return "the engine's own soft calibration"
        return "gwflow" if "gwflow.input" in self.snapshot.files else ""

    def _printed_step(self) -> str:
        """The finest step in which the channels are printed."""
        rows = self._tables.rows(tables.PRINT)
        flags = next((row[1:] for row in rows if row[0] == _PRINT_ROWS[self._channel_type]), [])
        steps = zip(("daily", "monthly", "yearly"), flags, strict=False)
        return next((step for step, flag in steps if flag == "y"), "daily")

    def _read_calibration(self) -> None:
        files, cio = self._tables
        limits, own = cio.name(tables.LIMITS) or "cal_parms.cal", cio.name(tables.CALIBRATION)
        self._own_rows: list[str] = []
        if limits in files:
            self._limits = read_limits(limits, files[limits])
        else:
            self._limits = {name: known.limit for name, known in KNOWN.items()}
            self.notes.append(f"{limits} is missing, so one is written with the common parameters")
        if own and own in files and cio.name(tables.LIMITS) in files:
            self._own_rows = read_own_rows(own, files[own], self._limits)
            self.notes.append(f"{own}: its {len(self._own_rows)} changes are kept, and come first")
        elif (own or "calibration.cal") in files:
            message = (
                f"calibration.cal is not used, because it and {limits} are not both switched on in file.cio"
            )
            warnings.warn(message, InputWarning, stacklevel=1)
