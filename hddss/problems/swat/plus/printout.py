"""Which of SWAT+'s files and columns give each output."""

import re
from collections import defaultdict
from collections.abc import Sequence
from math import nan
from pathlib import Path

import numpy as np

from hddss.core.outcome import Floats
from hddss.errors import InputError
from hddss.problems.external import ModelFailure
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.outputs import BasinBalance, Output, Printout, check_crop, open_output, yields_by_day
from hddss.problems.swat.plus import tables
from hddss.problems.swat.plus.land import Land
from hddss.problems.swat.plus.output import read_daily_table, read_harvests, read_hydrograph, read_means
from hddss.problems.swat.plus.tables import Tables

_SECONDS_A_DAY = 86_400
_M3_IN_A_MM_ON_A_HECTARE = 10
_MOST_HYDROGRAPHS = 500  # each is a file that the engine keeps open

# The tokens of a hydrograph's row that add up to each variable, from 1. The tables of losses from the land
# have three decimals, which would lose much of a daily load, so those come from the HRUs' hydrographs too.
_CARRIED = {
    **{"flow": (7,), "sediment": (8,), "nitrate": (11,), "nitrite": (15,), "ammonium": (14,)},
    **{"organic_n": (9,), "total_n": (9, 11, 14, 15), "mineral_p": (12,), "organic_p": (10,)},
    "total_p": (10, 12),
}
_FROM_LAND = {name: tokens for name, tokens in _CARRIED.items() if name not in ("nitrite", "ammonium")}
_LOADS_FROM_LAND = {name: tokens for name, tokens in _FROM_LAND.items() if name != "flow"}
_TOKENS = {
    "reach": _CARRIED | {"water_temperature": (24,)},
    "reservoir": _CARRIED,
    "hru": _FROM_LAND,
    "subbasin": _LOADS_FROM_LAND,  # its flow would lack the groundwater
    "basin": _LOADS_FROM_LAND,
}
# The row of print.prt and the heading, for each variable that comes from a table.
_ON_LAND = {
    **{"et": ("wb", "et"), "pet": ("wb", "pet"), "soil_water": ("wb", "sw_final")},
    **{"snow": ("wb", "snopack"), "lai": ("pw", "lai")},
}
_COLUMNS = {
    "reach": {},
    "reservoir": {"storage": ("reservoir", "flo_stor"), "inflow": ("reservoir", "flo_in")},
    **{
        kind: {variable: (f"{prefix}_{table}", heading) for variable, (table, heading) in _ON_LAND.items()}
        for kind, prefix in (("hru", "hru"), ("subbasin", "lsunit"), ("basin", "basin"))
    },
}
_BUDGET_ROWS = ("basin_wb", "basin_pw", "aquifer")
_HYDROGRAPH_NOUNS = {"sdc": "channel", "cha": "channel", "res": "reservoir", "hru": "hru"}


def check_output(output: Output, land: Land, project: Tables) -> None:
    kind, variable = output.place.kind, output.variable
    if variable == "yield" and output.place.is_land:
        check_crop(output, land.plants(output.place))
    elif output.code or variable not in _TOKENS[kind] | _COLUMNS[kind]:
        raise output.cannot_be_read(
            "SWAT+", [*_COLUMNS[kind], *_TOKENS[kind], *["yield"] * output.place.is_land]
        )
    elif variable in _COLUMNS[kind]:
        if (table := _COLUMNS[kind][variable][0]) not in (row[0] for row in project.rows(tables.PRINT)):
            raise InputError(f"print.prt has no row {table}; write it again with the SWAT+ Editor")
        if kind == "basin" and not land.has_fractions:
            raise InputError("the project has no ls_unit.ele, without which SWAT+ prints zeros for the basin")
    elif output.place.is_land and len(land.hrus_of(output.place)) > _MOST_HYDROGRAPHS:
        raise InputError(
            f"{output.words} from the land is read for at most {_MOST_HYDROGRAPHS} HRUs, and {output.place} "
            "has more; observe it at a `reach`"
        )


class SwatPlusPrintout(Printout):
    def __init__(
        self,
        project: Tables,
        land: Land,
        channel_type: str,
        outputs: Sequence[Output],
        calendar: Calendar,
        budget: bool,
    ) -> None:
        """`project` has the file.cio that the run will have."""
        self._calendar, self._areas = calendar, land.hru_areas
        self._aquifers = land.shallow_aquifers()
        self._yields: dict[Output, set[int]] = {}
        self._tables: dict[str, list[Output]] = defaultdict(list)
        self._hydrographs: dict[tuple[str, int], list[Output]] = defaultdict(list)
        self._hectares: dict[Output, float] = {}
        for output in outputs:
            kind, number = output.place
            if output.variable == "yield":
                self._yields[output] = set(land.hrus_of(output.place))
            elif output.variable in _COLUMNS[kind]:
                self._tables[_COLUMNS[kind][output.variable][0]].append(output)
            elif output.place.is_land:
                self._hectares[output] = sum(self._areas[hru] for hru in land.hrus_of(output.place))
                for hru in land.hrus_of(output.place):
                    self._hydrographs["hru", hru].append(output)
            else:
                self._hydrographs[channel_type if kind == "reach" else "res", number].append(output)
        wanted = [
            f"{row} {kind} {number} tot {_hydrograph_file(kind, number)}"
            for row, (kind, number) in enumerate(sorted(self._hydrographs), 1)
        ]
        self.files = {
            "file.cio": project.cio.with_names({tables.OBJECT_PRINT: "object.prt" if wanted else "null"}),
            "object.prt": "\n".join(
                ["object.prt", "id obj_typ obj_typ_no hyd_typ filename", *wanted, ""]
            ).encode(),
            str(project.cio.name(tables.PRINT)): self._print_file(project, budget),
            **_ending_with(calendar, project),
        }

    def read(self, folder: Path) -> dict[Output, Floats]:
        series = self._read_hydrographs(folder) | self._read_tables(folder)
        for output, values in series.items():
            is_water = output.variable in ("flow", "inflow")
            if output in self._hectares:
                series[output] = (
                    values / self._hectares[output] / (_M3_IN_A_MM_ON_A_HECTARE if is_water else 1)
                )
            elif is_water:
                series[output] = values / _SECONDS_A_DAY
        if self._yields:
            with open_output(folder / "mgt_out.txt") as file:
                harvests = list(read_harvests(file, self._areas))
            for output, hrus in self._yields.items():
                series[output] = yields_by_day(harvests, hrus, output.crop, self._calendar)
        return series

    def read_budget(self, folder: Path) -> BasinBalance:
        def total(table: str, headings: list[str], shares: dict[int, float]) -> Floats:
            try:
                with open_output(folder / f"{table}_aa.txt") as file:
                    means = read_means(file, table, headings)
                return np.sum([share * means[unit] for unit, share in shares.items()] or [means[0]], axis=0)
            except (ModelFailure, KeyError):
                return np.full(len(headings), nan)

        land = total("basin_wb", ["precip", "et", "surq_gen", "latq", "qtile"], {1: 1.0})
        water = np.concatenate([land, total("aquifer", ["flo", "revap", "seep"], self._aquifers)])
        biomass = float(total("basin_pw", ["bioms"], {1: 1.0})[0]) / 1000
        return BasinBalance(water, biomass) if land[0] > 0 else BasinBalance(water * nan, nan)

    def _read_hydrographs(self, folder: Path) -> dict[Output, Floats]:
        totals: dict[Output, Floats] = {}
        for (kind, number), outputs in self._hydrographs.items():
            own = {output: _TOKENS[output.place.kind][output.variable] for output in outputs}
            tokens = sorted({token for each in own.values() for token in each})
            with open_output(folder / _hydrograph_file(kind, number)) as file:
                name = f"the {_HYDROGRAPH_NOUNS[kind]} output"
                columns = dict(zip(tokens, read_hydrograph(file, name, tokens, self._calendar), strict=True))
            for output, each in own.items():
                totals[output] = sum((columns[token] for token in each), totals.get(output, np.zeros(1)))
        return totals

    def _read_tables(self, folder: Path) -> dict[Output, Floats]:
        series: dict[Output, Floats] = {}
        for table, outputs in self._tables.items():
            headings = [_COLUMNS[output.place.kind][output.variable][1] for output in outputs]
            units = [output.place.number or 1 for output in outputs]
            with open_output(folder / f"{table}_day.txt") as file:
                by_unit = read_daily_table(file, f"{table}_day.txt", headings, units, self._calendar)
            series |= {
                output: by_unit[unit][place]
                for place, (output, unit) in enumerate(zip(outputs, units, strict=True))
            }
        return series

    def _print_file(self, project: Tables, budget: bool) -> bytes:
        """Rows are read by position, so each stays, with its flags off."""
        lines = project.files[str(project.cio.name(tables.PRINT))].splitlines(keepends=True)
        ending = b"\r\n" if lines[0].endswith(b"\r\n") else b"\n"
        lines[2] = b"%s 0 0 0 0 1%s" % (project.rows(tables.PRINT)[0][0].encode(), ending)
        for place, line in enumerate(lines[3:], 3):
            label = b"".join(line.split()[:1]).decode("latin-1")
            daily, mean = label in self._tables, budget and label in _BUDGET_ROWS
            if daily or mean:
                lines[place] = f"{label} {'ny'[daily]} n n {'ny'[mean]}".encode() + ending
            elif b"mgtout" in lines[place - 1]:
                lines[place] = f"n {'ny'[bool(self._yields)]} n n".encode() + ending
            elif b"aa_int_cnt" in lines[place - 1]:
                lines[place] = b"0" + ending
            else:
                lines[place] = re.sub(rb"(?<!\S)[yb](?!\S)", b"n", line)
        return b"".join(lines)


def _ending_with(calendar: Calendar, project: Tables) -> dict[str, bytes]:
    name, row = str(project.cio.name(tables.TIME)), project.rows(tables.TIME)[0]
    if calendar.last[0] == int(row[3]):
        return {}
    row[2:4] = "0", str(calendar.last[0])
    heading = project.files[name].splitlines(keepends=True)[:2]
    return {name: b"".join(heading) + f"{' '.join(row)}\n".encode("latin-1")}


def _hydrograph_file(kind: str, number: int) -> str:
    return f"{_HYDROGRAPH_NOUNS[kind]}_{number}.txt"
