"""Signs that no parameters can make the model fit, since something else is set up wrongly."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hddss.errors import InputWarning
from hddss.objectives.observations import LONG_TERM
from hddss.problems.external import Program
from hddss.problems.swat.outputs import WATER_TERMS
from hddss.problems.swat.plus import SwatPlusProject
from hddss.problems.swat.project import Project
from hddss.problems.swat.records import ScoredRecord
from hddss.series.checks import runoff_depth

_FILE_NAMES_IN_ENGINES = {"SWAT+": b"print.prt", "SWAT2012": b"output.rch"}


def warn_of_other_generation(project: Project, program: Program) -> None:
    """An engine holds the names of the files that it opens. A script that starts one holds neither."""
    engine = program.carried.files[program.name]
    own = "SWAT+" if isinstance(project, SwatPlusProject) else "SWAT2012"
    found = [generation for generation, name in _FILE_NAMES_IN_ENGINES.items() if name in engine]
    if found and own not in found:
        message = f"problem.executable: it looks like a {found[0]} engine, and the project is for {own}"
        warnings.warn(message, InputWarning, stacklevel=2)


def least_runoff_depths(project: Project, records: Sequence[ScoredRecord]) -> dict[str, float]:
    """By place, the observed flow in mm a year: over its catchment if that is known, or else the basin."""
    return {
        str(record.output.place): runoff_depth(record.samples.series, area)
        for record in records
        if record.is_discharge and record.step != LONG_TERM
        if (area := record.area_km2 or project.basin_area_km2)
    }


def doubts_of_run(
    results: Mapping[str, Any], records: Sequence[ScoredRecord], runoff_depths: Mapping[str, float]
) -> list[str]:
    doubts = [
        f"a run of the model gave no {record.output.words} at all for {record.output.place}. If your project "
        "gives none as it stands, look at its options before you calibrate that record"
        for record, series in zip(records, np.atleast_2d(results["simulated"]), strict=True)
        if not np.nan_to_num(series).any()
    ]
    if "water_balance" in results:
        precipitation = results["water_balance"][WATER_TERMS.index("precipitation")]
        doubts += [
            f"{place}: the observed flow is {depth:,.0f} mm a year, which is more than the basin's "
            f"{precipitation:,.0f} mm of precipitation. Unless water comes in from outside, check the "
            "gauge's unit, the reach and the rainfall"
            for place, depth in runoff_depths.items()
            if depth > precipitation
        ]
    return doubts
