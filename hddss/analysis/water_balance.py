"""Where the basin's precipitation goes, before and after calibration."""

from math import isfinite

import numpy as np

from hddss.analysis.comparison import Row
from hddss.analysis.study import Study
from hddss.analysis.trials import TrialSummary

TERM_LABELS = {
    "precipitation": "precipitation",
    "et": "ET",
    "surface_runoff": "surface runoff",
    "lateral_flow": "lateral flow",
    "tile_flow": "tile flow",
    "base_flow": "base flow",
    "revap": "revap",
    "deep_loss": "deep loss",
    "remainder": "remainder",
}
LEAST_BIOMASS = 0.01
"""In t/ha. With less than this, nothing grows."""
LARGE_REMAINDER = 0.1
"""As a share of the precipitation. Storage seldom gains as much, on average over several years."""


def water_balance_rows(study: Study, trial: TrialSummary) -> list[Row]:
    """A row for the uncalibrated model and one for `trial`, as far as their balances are known."""
    if "water_balance" not in study:
        return []
    readers = {"uncalibrated": study.uncalibrated} if study.has_uncalibrated_result else {}
    readers["calibrated"] = lambda name: study.read(name, trial)
    rows = []
    for run, read in readers.items():
        terms = dict(zip(study.names("water_term"), read("water_balance").tolist(), strict=True))
        precipitation, *losses = terms.values()
        if isfinite(precipitation):
            remainder = precipitation - float(np.nansum(losses))
            rows.append({"run": run, **terms, "remainder": remainder, "biomass": float(read("biomass"))})
    return rows
