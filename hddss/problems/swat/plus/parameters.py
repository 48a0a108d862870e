"""The common parameters of SWAT+: their names in SWAT2012, and where the project's own values stand."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from hddss.problems.swat.plus import tables
from hddss.problems.swat.plus.calibration import Limit
from hddss.problems.swat.plus.tables import CONNECTIONS, CioPosition, Tables, number

EQUIVALENTS = {
    **{"SFTMP": "snofall_tmp", "SMTMP": "snomelt_tmp", "SMFMX": "snomelt_max", "SMFMN": "snomelt_min"},
    **{"TIMP": "snomelt_lag", "ALPHA_BF": "alpha", "GWQMN": "flo_min", "GW_REVAP": "revap_co"},
    **{"RCHRG_DP": "deep_seep", "OV_N": "ovn", "HRU_SLP": "slope", "SLSUBBSN": "slope_len"},
    **{"SOL_AWC": "awc", "SOL_K": "k", "SOL_BD": "bd", "SOL_Z": "z", "CH_N2": "chn", "CH_K2": "chk"},
    **{"REVAPMN": "revap_min", "GW_SPYLD": "sp_yld", "SOL_CBN": "cbn", "SOL_ALB": "alb"},
    **{"RES_K": "k_res", "RES_PVOL": "pvol"},
}
"""SWAT2012's names that differ in SWAT+."""
NO_DELAY = "GW_DELAY has no equivalent in SWAT+, which does not delay recharge"
FLO_MIN = {
    "m": "GWQMN is flo_min in SWAT+: metres of depth to water, and a larger value gives more flow",
    "mm": "GWQMN is flo_min in SWAT+, which in this project's revision is in mm, and in later ones in metres",
}
COMPUTED_IF_ZERO = ("lat_ttime", "erorgn", "erorgp")
"""For these, a zero in the project is not a value. It has the engine work one out."""

OwnValues = dict[int, list[float | None]]
"""By the object's id: one value, or one for each soil layer. None is a value that could not be read."""


class Link(NamedTuple):
    """From a row to the row of another table that it names. Columns count from 0."""

    column: int
    table: CioPosition
    key_column: int = 0


def _follow(project: Tables, first: CioPosition, links: tuple[Link, ...]) -> dict[int, list[str]]:
    """For each object in the table `first`, the row that the links lead to."""
    reached = {int(row[0]): row for row in project.rows(first) if row[0].isdecimal()}
    for link in links:
        named = {row[link.key_column]: row for row in project.rows(link.table) if len(row) > link.key_column}
        reached = {own: named.get(_word(row, link.column), []) for own, row in reached.items()}
    return reached


def _word(row: list[str], column: int) -> str:
    return "".join(row[column : column + 1])


def _column(first: CioPosition, *links: Link) -> Callable[[int], Callable[[Tables], OwnValues]]:
    def at(column: int) -> Callable[[Tables], OwnValues]:
        return lambda project: {
            own: [number(_word(row, column))] for own, row in _follow(project, first, links).items()
        }

    return at


def _layers(column: int) -> Callable[[Tables], OwnValues]:
    def read(project: Tables) -> OwnValues:
        soils = project.soils()
        return {
            own: [number(_word(layer, column)) for layer in soils.get(_word(row, 4), ([], []))[1]]
            for own, row in _follow(project, tables.HRUS, ()).items()
        }

    return read


def _curve_numbers(project: Tables) -> OwnValues:
    columns = {name: "-ABCD".find(row[2][:1]) for name, (row, _) in project.soils().items()}
    soils = _follow(project, tables.HRUS, ())
    return {
        own: [number(_word(row, columns.get(_word(soils[own], 4), 0)))]
        for own, row in _follow(project, tables.HRUS, (_LAND_USE, Link(4, ("lum", 3)))).items()
    }


def _basin(heading: str, default: float) -> Callable[[Tables], OwnValues]:
    """A value of parameters.bsn. SWAT+ 61 takes `default` where the file has a zero."""

    def read(project: Tables) -> OwnValues:
        written = [number(row.get(heading, "")) for row in project.records(("basin", 2))[:1]]
        return {1: [default if value == 0 else value for value in written]}

    return read


_LAND_USE = Link(5, ("lum", 1))
_hydrology = _column(tables.HRUS, Link(3, ("hydrology", 1)))
_topography = _column(tables.HRUS, Link(2, ("hydrology", 2)))
_snow = _column(tables.HRUS, Link(8, ("hru_parm_db", 10)))
_overland_roughness = _column(tables.HRUS, _LAND_USE, Link(8, ("lum", 5)))
_practice = _column(tables.HRUS, _LAND_USE, Link(5, ("lum", 4)))
_aquifer = _column(CONNECTIONS["aqu"], Link(7, ("aquifer", 2)))
_channel = _column(CONNECTIONS["sdc"], Link(7, ("channel", 6)), Link(3, ("channel", 7)))
_reservoir = _column(CONNECTIONS["res"], Link(7, ("reservoir", 2)), Link(3, ("reservoir", 3)))


class Known(NamedTuple):
    limit: Limit
    """For a project that has no cal_parms.cal."""
    own_values: Callable[[Tables], OwnValues]


KNOWN = {
    name: Known(Limit(kind, float(least), float(most)), own_values)
    for name, kind, least, most, own_values in [
        ("cn2", "hru", 35, 98, _curve_numbers),
        ("ovn", "hru", 0.01, 30, _overland_roughness(1)),
        ("slope", "hru", 0.0001, 2, _topography(1)),
        ("slope_len", "hru", 1, 300, _topography(2)),
        ("lat_len", "hru", 1, 300, _topography(3)),
        ("lat_ttime", "hru", 0.5, 180, _hydrology(1)),
        ("canmx", "hru", 0, 100, _hydrology(3)),
        ("esco", "hru", 0, 1, _hydrology(4)),
        ("epco", "hru", 0, 1, _hydrology(5)),
        ("cn3_swf", "hru", 0, 1, _hydrology(8)),
        ("biomix", "hru", 0, 1, _hydrology(9)),
        ("perco", "hru", 0, 1, _hydrology(10)),
        ("latq_co", "hru", 0, 1, _hydrology(14)),
        ("usle_p", "hru", 0, 1, _practice(1)),
        ("lat_sed", "hru", 0, 5000, _hydrology(2)),
        ("erorgn", "hru", 0, 5, _hydrology(6)),
        ("erorgp", "hru", 0, 5, _hydrology(7)),
        ("lat_orgn", "hru", 0, 200, _hydrology(11)),
        ("lat_orgp", "hru", 0, 200, _hydrology(12)),
        ("snofall_tmp", "hru", -5, 5, _snow(1)),
        ("snomelt_tmp", "hru", -5, 5, _snow(2)),
        ("snomelt_max", "hru", 0, 10, _snow(3)),
        ("snomelt_min", "hru", 0, 10, _snow(4)),
        ("snomelt_lag", "hru", 0, 1, _snow(5)),
        ("z", "sol", 0, 10_000, _layers(0)),
        ("bd", "sol", 0.05, 2.65, _layers(1)),
        ("awc", "sol", 0.01, 1, _layers(2)),
        ("k", "sol", 0.0001, 10_000, _layers(3)),
        ("cbn", "sol", 0, 100, _layers(4)),
        ("alb", "sol", 0, 1, _layers(9)),
        ("usle_k", "sol", 0, 1, _layers(10)),
        ("surlag", "bsn", 0.05, 24, _basin("surq_lag", 4)),
        ("evrch", "bsn", 0, 1, _basin("evap_adj", 0.6)),
        ("adj_pkr", "bsn", 0.5, 2, _basin("adj_pkrt", 1)),
        ("nperco", "bsn", 0, 1, _basin("n_perc", 0.1)),
        ("cmn", "bsn", 0.0001, 0.003, _basin("orgn_min", 0.0003)),
        ("cdn", "bsn", 0, 3, _basin("denit_exp", 1.4)),
        ("sdnco", "bsn", 0, 2, _basin("denit_frac", 1.3)),
        ("n_updis", "bsn", 0, 100, _basin("n_uptake", 20)),
        ("pperco", "bsn", 10, 17.5, _basin("p_perc", 10)),
        ("phoskd", "bsn", 100, 200, _basin("p_soil", 175)),
        ("psp", "bsn", 0.01, 0.7, _basin("p_avail", 0.4)),
        ("chw", "rte", 0, 10_000, _channel(2)),
        ("chd", "rte", 0, 100, _channel(3)),
        ("chs", "rte", 0, 10, _channel(4)),
        ("chl", "rte", 0, 1000, _channel(5)),
        ("chn", "rte", 0.001, 0.7, _channel(6)),
        ("chk", "rte", 0, 1000, _channel(7)),
        ("bf_max", "aqu", 0, 10, _aquifer(10)),
        ("alpha", "aqu", 0, 1, _aquifer(11)),
        ("revap_co", "aqu", 0.02, 0.2, _aquifer(12)),
        ("deep_seep", "aqu", 0, 1, _aquifer(13)),
        ("sp_yld", "aqu", 0, 0.5, _aquifer(14)),
        ("flo_min", "aqu", 0, 50, _aquifer(16)),
        ("revap_min", "aqu", 0, 50, _aquifer(17)),
        ("k_res", "res", 0, 1000, _reservoir(7)),
        ("evrsv", "res", 0, 1, _reservoir(8)),
    ]
}


def flo_min_unit(limits: Mapping[str, Limit]) -> str:
    """Its upper limit is 50 m in revision 60 and later, and was 5,000 mm before."""
    return "mm" if "flo_min" in limits and limits["flo_min"].most >= 1000 else "m"
