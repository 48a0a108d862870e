"""The Raven experiment, on the real engine and against Raven's own diagnostics."""

import csv
import json
import os
import shutil
import subprocess

import numpy as np
import pytest

import hddss
from hddss.experiment import load_experiment
from tests.conftest import ROOT
from tests.helpers import hddss_command

pytestmark = pytest.mark.skipif("HDDSS_RAVEN" not in os.environ, reason="set HDDSS_RAVEN to a Raven engine")


@pytest.fixture
def experiment(tmp_path, data):
    shutil.copytree(ROOT / "experiments" / "raven-salmon", tmp_path / "raven-salmon")
    for path in data.glob("catchments/salmon/*.rvt"):
        shutil.copy(path, tmp_path / "raven-salmon")
    return shutil.copy(ROOT / "experiments" / "raven-salmon.toml", tmp_path / "raven-salmon.toml")


def ravens_own_nse(experiment, values):
    problem = load_experiment(experiment).problem
    x = [values.get(name, parameter.typical) for name, parameter in problem.parameters.items()]
    model = problem.export(np.array(x), experiment.parent / "exported")[0]
    subprocess.run([os.environ["HDDSS_RAVEN"], "salmon", "-o", "own/"], cwd=model, check=True)
    with (model / "own" / "Diagnostics.csv").open(encoding="utf-8") as file:
        (row,) = (row for row in csv.DictReader(file) if "CALIBRATION" in row["observed_data_series"])
    return float(row["DIAG_NASH_SUTCLIFFE"])


def evaluate(experiment):
    return json.loads(hddss_command("evaluate", experiment, "--json").stdout)["objective"]


@pytest.mark.slow
def test_the_score_is_ravens_own_only_with_the_shift(experiment):
    own = ravens_own_nse(experiment, {})
    assert evaluate(experiment) == pytest.approx(own, abs=1e-5)
    experiment.write_text(experiment.read_text("utf-8").replace(", shift = -1", ""), "utf-8")
    assert evaluate(experiment) != pytest.approx(own, abs=1e-3)
    assert "set shift = -1" in hddss_command("check", experiment).stderr


@pytest.mark.slow
def test_a_calibration_improves_it(experiment, client):
    experiment.write_text(experiment.read_text("utf-8").replace("= 200", "= 40"), "utf-8")
    trial = hddss.run(experiment, client, store=experiment.with_suffix(".zarr")).isel(algorithm=0, trial=0)
    own = ravens_own_nse(experiment, trial["best_x"].to_series().to_dict())
    assert own == pytest.approx(float(trial["nse"]), abs=1e-4)
    assert own > max(0.5, evaluate(experiment))
