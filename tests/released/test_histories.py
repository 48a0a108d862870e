"""The results of release 0.1.0, to the bit. `make_pins.py` wrote them: a failure here is a broken promise."""

import json
import re

import numpy as np
import pytest
import xarray as xr

import hddss
from tests.helpers import STRATEGY, assert_same_results, hddss_command, with_revision_1

QUICK = [
    "function",
    "function-in-flight",
    "python-value",
    "python-value-constrained",
    "python-residuals",
    "python-residuals-constrained",
    "basin",
    "basin-sse",
    "basin-rmse",
    "basin-log-nse",
    "basin-kge",
    "reservoirs",
    "command",
]
SWAT = [
    pytest.param(name, marks=pytest.mark.slow)
    for name in ("swatplus", "swatplus-defaults", "swat2012", "swat2012-defaults")
]


def assert_as_released(results, name):
    """Later releases may add arrays."""
    released = hddss.open_results(f"finished/{name}.zarr")
    assert released.versions["hddss"] == "0.1.0"
    assert (released.evaluations_done == released.sizes["evaluation"]).all()
    assert np.isfinite(released.best_x).all()
    assert_same_results(results[list(released.data_vars)], released)


# A new SWAT experiment has other defaults, so only its stores are pinned.
@pytest.mark.parametrize("name", QUICK, indirect=True)
@pytest.mark.slow
def test_a_new_run_gives_the_released_history(name, client):
    assert_as_released(hddss.run(with_revision_1(f"{name}.toml"), client, store="new.zarr"), name)


@pytest.mark.parametrize("name", QUICK + SWAT, indirect=True)
@pytest.mark.slow
def test_an_unfinished_store_resumes_to_the_released_result(name, client):
    store = f"unfinished/{name}.zarr"
    before = hddss.open_results(store).load()
    assert (before.evaluations_done < before.sizes["evaluation"]).all()
    resumed = hddss.run(f"{name}.toml", client, store=store)
    assert_as_released(resumed, name)
    # A trial that had started again would have new timings.
    xr.testing.assert_equal(resumed.seconds.where(before.status > 0), before.seconds)


@pytest.mark.parametrize("name", ["basin"], indirect=True)
def test_a_finished_store_takes_more_trials(name, client, folder):
    file = folder / f"{name}.toml"
    file.write_text("trials = 2\n" + file.read_text(encoding="utf-8"), encoding="utf-8")
    before = hddss.open_results(f"finished/{name}.zarr").load()
    grown = hddss.run(file, client, store=f"finished/{name}.zarr")
    xr.testing.assert_equal(grown.isel(trial=[0]), before)
    new = hddss.run(with_revision_1(f"{name}.toml"), client, store="new.zarr")
    assert_same_results(grown, new[list(before.data_vars)])


@pytest.mark.parametrize("name", ["basin-kge"], indirect=True)
def test_only_a_new_store_gets_revision_2(name, client, folder):
    def revision(results):
        return results.attrs["experiment"]["algorithms"][0].get("revision", 1)

    file, store = folder / f"{name}.toml", f"unfinished/{name}.zarr"
    assert revision(hddss.run(file, client)) == 2
    text = file.read_text(encoding="utf-8")
    file.write_text(text.replace('"hddss-plus"', '[{ name = "hddss-plus", revision = 2 }]'), encoding="utf-8")
    with pytest.raises(hddss.InputError, match="revision"):
        hddss.run(file, client, store=store)
    file.write_text(text, encoding="utf-8")
    assert revision(hddss.run(file, client, store=store)) == 1


@pytest.mark.parametrize(
    "name", ["basin-sse", pytest.param("command", marks=pytest.mark.slow)], indirect=True
)
def test_a_finished_store_takes_a_users_algorithm(name, client, folder):
    file, store = folder / f"{name}.toml", f"finished/{name}.zarr"
    before = hddss.open_results(store).load()
    algorithms = json.dumps([*before.algorithm.values.tolist(), STRATEGY])
    text = re.sub(r"(?m)^algorithms = .*$", "", file.read_text(encoding="utf-8"))
    file.write_text(f"algorithms = {algorithms}\n{text}", encoding="utf-8")
    grown = hddss.run(file, client, store=store)
    xr.testing.assert_equal(grown.sel(algorithm=before.algorithm), before)
    last_step = grown.step.sel(algorithm="Strategy")[0, -1]
    assert grown.step.flag_meanings.split()[int(last_step)] == "sample"
    assert hddss_command("summary", store).exit_code == 0
