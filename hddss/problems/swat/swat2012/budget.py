"""The basin's mean yearly water balance and biomass, from the end of `output.std`."""

import re
from math import fsum, nan

import numpy as np

from hddss.problems.swat.outputs import WATER_TERMS, BasinBalance

_LABELS = {
    "precipitation": rb"PRECIP",
    "et": rb"ET",
    "surface_runoff": rb"SURFACE RUNOFF Q",
    "lateral_flow": rb"LATERAL SOIL Q",
    "tile_flow": rb"TILE Q",
    "base_flow": rb"GROUNDWATER \(SHAL AQ\) Q",
    "revap": rb"REVAP \(SHAL AQ => SOIL/PLANTS\)",
    "deep_loss": rb"DEEP AQ RECHARGE",
}
_NUMBER = rb"(-?\d*\.\d+)"
_HRU_ROW = re.compile(rb"(?m)^ +\d+ +\d+ .*?(\.\d{3}E[-+]\d\d).* (\d+\.\d\d) +\d+\.\d\d +\d+\.\d\d *\r?$")


def parse_budget(content: bytes) -> BasinBalance:
    basin = content.partition(b"AVE ANNUAL BASIN VALUES")[2]
    found = [re.search(rb"(?m)^ *%s *= *%s" % (_LABELS[term], _NUMBER), basin) for term in WATER_TERMS]
    return BasinBalance(np.array([float(match[1]) if match else nan for match in found]), _biomass(content))


def _biomass(content: bytes) -> float:
    """The table by HRU ends with the columns BIOMth, YLDth and SURQmm."""
    table = re.search(rb"BIOMth +YLDth +SURQmm *\r?\n((?: +\d.*\n)+)", content)
    rows = [(float(area), float(mass)) for area, mass in _HRU_ROW.findall(table[1] if table else b"")]
    total = fsum(area for area, _ in rows)
    return fsum(area * mass for area, mass in rows) / total if total else nan
