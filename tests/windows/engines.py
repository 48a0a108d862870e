"""Experiments with the Windows builds of SWAT, which are not part of the project."""

import os
from pathlib import Path

import pytest

# The variable that names the engine, its project, the gauged reach, and the project's own NSE and pairs.
ENGINES = [
    pytest.param("HDDSS_SWAT2012_WINDOWS", "swat2012-huancane", 3, 0.5149, 1798, id="SWAT2012 rev 622"),
    pytest.param("HDDSS_SWATPLUS_WINDOWS", "swatplus-littleriver", 1, 0.2704, 2557, id="SWAT+ 60.5.4"),
]


def swat_experiment(data, variable, project, reach):
    if not Path(os.environ.get(variable, "")).is_file():
        pytest.skip(f"no engine; set {variable}")
    problem = {
        "kind": "swat",
        "project": data / "swat" / project / "TxtInOut",
        "observed": data / "swat" / project / "observed.csv",
        "executable": os.environ[variable],
        "reach": reach,
        "metric": "nse",
        "parameters": {"r__CN2.mgt": [0.02, 0.04]},
    }
    return {"evaluations": 2, "algorithms": "dds", "problem": problem}
