"""What SWAT-CUP's variables are: by their columns in SWAT2012's output, or failing that by their labels."""

import re
from typing import NamedTuple

from hddss.problems.swat.swat2012.printout import CODES
from hddss.series.variables import VARIABLES

LEVELS = {"rch": "reach", "sub": "subbasin", "hru": "hru", "res": "reservoir", "mgt": "subbasin"}
"""The kind of place of each of SWAT-CUP's files, by the ending of their names."""


class OutputColumn(NamedTuple):
    variable: str
    unit: str = ""
    code: int = 0
    """Set for a column that is none of `VARIABLES`. It is scored as the engine prints it."""
    is_mean: bool = False
    """For such a column, whether the engine averages it over a step, and does not add it up."""


_CONCENTRATIONS = {7: "sediment", 45: "nitrate"}
_LAST_CODES = {"reach": 62, "subbasin": 24, "hru": 79, "reservoir": 44}
_MEANS = {
    "reach": {3, 4},
    "subbasin": set(),
    "hru": {7, 15, 16, 23, 24, 25, 26, 27, 28, 64, 69, 70, 72, 73},
    "reservoir": {12, 15, 18, 21, 24, 27, 30, 33, 43, 44},
}
_DAILY_YIELD = 66  # which the engine misprints
_LABELS = {
    "FLOW_?OUT|FLOW|Q": "flow",
    "FLOW_?IN": "inflow",
    "SED_?OUT|SED|SEDIMENT": "sediment",
    "ORGN_?OUT|ORGN": "organic_n",
    "ORGP_?OUT|ORGP": "organic_p",
    "NO3_?OUT|NO3|NITRATE": "nitrate",
    "NH4_?OUT|NH4|AMMONIUM": "ammonium",
    "NO2_?OUT|NO2|NITRITE": "nitrite",
    "MINP_?OUT|MINP": "mineral_p",
    "TOT(?:AL)?_?N|TN": "total_n",
    "TOT(?:AL)?_?P|TP": "total_p",
    "WTMP": "water_temperature",
}
_CONCENTRATION_LABELS = {"SED_?CONC": "sediment", "NO3_?CONC": "nitrate"}
_LABELS_ELSEWHERE = {
    **{"A?ET": "et", "PET": "pet", "SW(?:_?END)?": "soil_water", "SNO": "snow", "LAI": "lai"},
    **{"WYLD": "flow", "SYLD": "sediment", "RES_?VOL|VOLUME": "storage"},
}
OTHER_LABELS = re.compile(
    r"(SED_?(CONC|IN)|NO3_?(CONC|IN)|TSS|SSC|P?ET|SW|SURQ|WYLD|SYLD|LAI|RES|EVAP|[A-Z0-9]+_(IN|OUT))(?![A-Z]).*",
    re.IGNORECASE,
)
"""Names of what SWAT prints beside the flow."""


def engine_column(variable: str, kind: str) -> OutputColumn:
    """A variable at this kind of place, in the unit that SWAT2012 prints."""
    on_land = kind not in ("reach", "reservoir")
    if variable in ("flow", "inflow"):
        return OutputColumn(variable, "mm" if on_land else "m3/s")
    load = ("t" if variable == "sediment" else "kg") + "/ha" * on_land
    return OutputColumn(variable, VARIABLES[variable].usual_unit or load)


def by_code(kind: str, code: int, label: str) -> OutputColumn | None:
    """None if the engine has no such column."""
    if kind == "reach" and code in _CONCENTRATIONS:
        return OutputColumn(_CONCENTRATIONS[code], "mg/L")
    if kind == "hru" and code == _DAILY_YIELD:
        return engine_column("yield", kind)
    if known := next((variable for variable, codes in CODES[kind].items() if codes == (code,)), None):
        return engine_column(known, kind)
    if not (4 if kind == "reservoir" else 1) <= code <= _LAST_CODES[kind]:
        return None
    return OutputColumn(split_label(label)[0].upper(), code=code, is_mean=code in _MEANS[kind])


def by_label(label: str, kind: str = "reach") -> tuple[OutputColumn | None, int | None]:
    """The variable and the number that a name such as `SED_OUT_3` suggests, for this kind of place."""
    of_kind = {"reach": _LABELS | _CONCENTRATION_LABELS, "reservoir": _LABELS | _LABELS_ELSEWHERE}
    for labels, variable in of_kind.get(kind, _LABELS_ELSEWHERE).items():
        if match := re.fullmatch(rf"(?:{labels})_?(\d{{1,6}})?(?:\.txt)*", label, re.IGNORECASE):
            column = (
                OutputColumn(variable, "mg/L")
                if labels in _CONCENTRATION_LABELS
                else engine_column(variable, kind)
            )
            return column, int(match[1]) if match[1] else None
    return None, None


def split_label(label: str) -> tuple[str, int | None]:
    match = re.fullmatch(r"(.+?)(?:_(\d{1,6}))?(?:\.txt)*", label)
    assert match
    return match[1], int(match[2]) if match[2] else None
