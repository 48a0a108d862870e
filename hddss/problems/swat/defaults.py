"""The parameters that each observed variable brings, when the experiment lists none.

docs/swat-parameters.md gives their sources. The lists for sediment and nutrients hold no parameter of the
water, so that a later stage of a calibration does not undo an earlier one.
"""

from collections.abc import Sequence

from hddss.core.parameters import Parameter
from hddss.errors import InputError
from hddss.problems.swat.identifiers import parse_identifier
from hddss.problems.swat.outputs import Output
from hddss.problems.swat.project import Project
from hddss.problems.table1 import TABLE_1

Ranges = dict[str, tuple[float, float]]

_SEDIMENT: Ranges = {
    "r__USLE_P.mgt": (-0.9, 0),
    "r__USLE_K(1).sol": (-0.5, 0.5),
    "LAT_SED": (0, 500),
    "ADJ_PKR": (0.5, 2),
    "SPCON": (0.0001, 0.01),
    "SPEXP": (1, 1.5),
}
_NITRATE: Ranges = {
    "NPERCO": (0.01, 1),
    "CDN": (0.01, 3),
    "SDNCO": (0.75, 1.1),
    "N_UPDIS": (10, 80),
    "CMN": (0.0003, 0.003),
}
_AMMONIUM: Ranges = {"BC1": (0.1, 1), "BC3": (0.2, 0.4), "RS3": (0.001, 0.1)}
_ORGANIC_N: Ranges = {"ERORGN": (0.1, 5), "LAT_ORGN": (0, 10), "RS4": (0.001, 0.1)}
_MINERAL_P: Ranges = {"PPERCO": (10, 17.5), "PHOSKD": (100, 200), "PSP": (0.01, 0.7), "GWSOLP": (0, 0.5)}
_ORGANIC_P: Ranges = {"ERORGP": (0.1, 5), "LAT_ORGP": (0, 2), "RS5": (0.001, 0.1)}
_ET: Ranges = {"ESCO": TABLE_1["ESCO"].bounds, "EPCO": (0.05, 1), "r__SOL_AWC().sol": (-0.25, 0.25)}
_BY_VARIABLE: dict[str, Ranges] = {
    "sediment": _SEDIMENT,
    "nitrate": _NITRATE,
    "nitrite": _AMMONIUM | {"BC2": (0.2, 2)},
    "ammonium": _AMMONIUM,
    "organic_n": _ORGANIC_N,
    "total_n": _NITRATE | _ORGANIC_N,
    "mineral_p": _MINERAL_P,
    "organic_p": _ORGANIC_P,
    "total_p": _MINERAL_P | _ORGANIC_P,
    "et": _ET | {"CANMX": (0, 10)},
    "soil_water": _ET | {"r__SOL_K().sol": (-0.5, 2)},
    "snow": {name: TABLE_1[name].bounds for name in ("SFTMP", "SMTMP", "SMFMX", "TIMP")} | {"SMFMN": (1, 5)},
    "lai": {"r__BLAI": (-0.4, 0.4), "r__DLAI": (-0.2, 0), "a__T_BASE": (-4, 4)},
    "yield": dict.fromkeys(("r__BIO_E", "r__HVSTI", "r__BLAI"), (-0.4, 0.4)),
    "storage": {"RES_K": (0, 1), "EVRSV": (0.3, 1), "r__RES_PVOL.res": (-0.3, 0.3)},
}
_ON_A_LOG_SCALE = ("SPCON", "CDN", "CMN")


def default_parameters(project: Project, outputs: Sequence[Output]) -> tuple[dict[str, Parameter], list[str]]:
    """Those of every observed variable that the project has, and notes on them."""
    parameters: dict[str, Parameter] = {}
    notes = []
    if any(output.variable in ("flow", "inflow") or output.code for output in outputs):
        parameters, mapping = project.table_1()
        notes += ["parameters: those of Table 1 in the HDDS-S paper", *mapping]
    for output in outputs:
        ranges = _BY_VARIABLE.get(output.variable, {})
        if output.variable in ("lai", "yield"):
            plants = project.address_plants(output)
            ranges = {name + plants: bounds for name, bounds in ranges.items() if "{}" not in plants}
        if usable := [name for name in ranges if _can_change(project, name)]:
            notes.append(f"parameters for {output.words}: {', '.join(usable)}")
        for name in usable:
            parameters.setdefault(name, Parameter(bounds=ranges[name], log=name in _ON_A_LOG_SCALE))
    return parameters, list(dict.fromkeys(notes))


def _can_change(project: Project, identifier: str) -> bool:
    change = parse_identifier(identifier)
    try:
        project.editor([change], None)
    except InputError:
        return False
    return change.name not in project.ignored_parameters
