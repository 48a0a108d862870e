"""Stores that release 0.1.0 wrote. The archive is never written again: a failure here is a broken promise.

`basin` is finished, on the synthetic quickstart data. `python` was cancelled in mid-run and has failures.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hddss
from hddss import analysis
from tests.helpers import assert_same_results, hddss_command, with_revision_1


@pytest.fixture(autouse=True)
def unpacked(folder):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), folder)


@pytest.mark.parametrize("name", ["basin", "python"])
def test_opens_whole(name):
    """Each numeric array's sum was noted when the store was written."""
    sums = json.loads(Path(f"{name}.json").read_text(encoding="utf-8"))
    for results in (hddss.open_results(f"{name}.zarr"), xr.open_zarr(f"{name}.zarr", chunks=None)):
        assert {key: np.nansum(results[key].values, dtype=float) for key in sums} == pytest.approx(
            sums, 1e-12
        )
    assert "hddss-plus" in hddss_command("summary", f"{name}.zarr").stdout
    assert hddss_command("export", f"{name}.zarr", "tables").exit_code == 0


def test_pbias_and_rsr_are_derived_for_it():
    results = hddss.open_results("basin.zarr").isel(algorithm=0, trial=0)
    observed = results.observed.where(results.in_validation)
    errors = observed - results.simulated
    [row] = analysis.trial_table(results).itertuples()
    assert row.validation_pbias == pytest.approx(float(100 * errors.sum() / observed.sum()))
    assert row.validation_rsr == pytest.approx(float(np.sqrt((errors**2).mean()) / observed.std()))
    assert "RSR" in hddss_command("summary", "basin.zarr").stdout


@pytest.mark.slow
def test_an_unfinished_one_resumes_to_what_a_new_run_gives(client):
    before = hddss.open_results("python.zarr").load()
    assert (before.evaluations_done < before.sizes["evaluation"]).all()
    assert "ValueError: unstable" in "".join(before.reason.values.ravel())
    resumed = hddss.run("python.toml", client, store="python.zarr")
    assert resumed.seconds.where(before.status > 0).equals(before.seconds)
    assert_same_results(resumed, hddss.run(with_revision_1("python.toml"), client, store="new.zarr"))


def test_it_gives_a_prediction_band():
    results = hddss.open_results("basin.zarr")
    band, observed = analysis.prediction_band(results), results.observed.to_series()
    inside = observed.between(band.lower, band.upper)
    assert 0.9 < inside[results.in_validation.to_numpy()].mean() < 0.99
