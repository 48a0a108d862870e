"""A whole study with corners, validation, resampling and existing curves, from the store's side."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import hddss
from hddss import analysis
from hddss.analysis.narrative import narrate
from hddss.experiment import load_experiment
from hddss.store.starts import starts_of
from tests.helpers import hddss_command
from tests.reservoirs.test_curves import write_table
from tests.reservoirs.test_other_years import series

EXPERIMENT = """
trials = 2
evaluations = 200
{top}

[problem]
kind = "reservoirs"
unit = "1e6 m3"
validation = [2009-01-01, 2012-12-31]
existing_curves = "curves.csv"
reservoirs.Lake = {{ dead_storage = 10, ceiling = 100, inflow = "inflow.csv" }}
demand_classes.industry = {{ priority = 1, rationing_factor = 0.75, guaranteed_rate = 0.8 }}
demand_classes.farms = {{ priority = 2, rationing_factor = 0.5, guaranteed_rate = 0.6 }}
subsystems.Town = {{ sources = "Lake", demands.industry.volume = 96, demands.farms.volume = 240 }}
{keys}
"""
KEYS = "curve_points = 4\nresampling = { years = 40, run_years = 2 }"


def write_experiment(folder, name, top="", keys=KEYS):
    (folder / f"{name}.toml").write_text(EXPERIMENT.format(top=top, keys=keys), encoding="utf-8")
    return folder / f"{name}.toml"


@pytest.fixture(scope="module")
def store(tmp_path_factory, client):
    """The validation years have a third of the inflow, which no curves can make up for."""
    folder = tmp_path_factory.mktemp("study")
    series(folder, "inflow", np.random.default_rng(3).uniform(0, 56, 144) * np.repeat([1, 1 / 3], [96, 48]))
    write_table(folder, cells="20,70", Feb="20,80")
    file = write_experiment(folder, "study", 'algorithms = ["dds"]', f"{KEYS}\nsmoothing = 1")
    hddss.run(file, client, store=folder / "study.zarr")
    return folder / "study.zarr"


def test_the_summary_warns_of_the_validation_years(store):
    results = hddss.open_results(store)
    best = analysis.summarize(results)["best"]
    rate = float(results.validation_guaranteed_rate[0, best["trial"], 0, 1])
    printed = " ".join(hddss_command("summary", store).stdout.split())
    assert best["feasible"]
    assert f"farms in Town reaches {rate:.2%} of the required 60.00%" in printed
    assert "The curves of 2 of 2 trials miss a required rate in the validation years." in printed
    assert "fitted to 40 synthetic years" in printed
    assert "MISSES a guaranteed rate in the validation years" in analysis.plot_storage(results).get_suptitle()


@pytest.mark.parametrize(("existing", "warned"), [(3, True), (4, False)])
def test_the_summary_warns_of_more_damages_than_with_the_existing_curves(store, existing, warned):
    results = hddss.open_results(store).load()
    results["validation_depth_damages"][:] = 4
    results["existing_validation_depth_damages"][:] = existing
    warnings = " ".join(text for section in narrate(analysis.summarize(results)) for text in section.warnings)
    assert (f"have 8 depth damages, against {2 * existing} with the existing curves" in warnings) == warned


def test_the_export_warns_of_those_damages_too(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "study.zarr")
    arrays = zarr.open_group(copy, mode="r+", use_consolidated=False)
    arrays["validation_depth_damages"][:], arrays["existing_validation_depth_damages"][:] = 4, 3
    said = hddss_command("export", copy, tmp_path / "out").stderr
    assert "its curves have 8 depth damages, against 6 with the existing curves" in said


def test_the_tables_hold_what_evaluate_gives_for_the_existing_curves(store):
    evaluated = json.loads(hddss_command("evaluate", store.with_suffix(".toml"), "--json").stdout)
    results, metrics = hddss.open_results(store), evaluated["metrics"]
    table, summary = analysis.rate_table(results), analysis.summarize(results)["reservoirs"]
    assert table.existing_rate.tolist() == [*metrics["guaranteed_rate"]["Town"].values()]
    assert table.existing_validation_rate.tolist() == [
        *metrics["validation"]["guaranteed_rate"]["Town"].values()
    ]
    assert_allclose(table.validation_mean_rate, results.validation_guaranteed_rate.mean("trial")[0, 0])
    assert summary["existing"] == {key: evaluated[key] for key in ("objective", "violation")} | {
        "improved": True
    }
    in_use = [row["shortage_index"] for row in summary["operation"] if row["curves"] == "existing"]
    assert in_use == [metrics["shortage_index"], metrics["validation"]["shortage_index"]]


def test_the_export_has_every_record_and_the_existing_curves(store, tmp_path):
    results, exported = hddss.open_results(store), hddss_command("export", store, tmp_path, "--trial", 1)
    assert "fail in the validation years" in exported.stderr
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.iterdir()}
    assert_allclose(tables["rule_curves"]["Lake.farms (1e6 m3)"], results.rule_curve[0, 1, 0, 1])
    assert tables["rule_curves_by_trial"]["existing_rule_curve (1e6 m3)"][12:15].tolist() == [70, 80, 70]
    assert_allclose(tables["rates_by_trial"].synthetic_rate_met, results.synthetic_rate_met.values.ravel())
    later = tables["validation_storage"]
    assert later.date[0] == "2009-01-01"
    assert_allclose(later["existing_validation_storage (1e6 m3)"], results.existing_validation_storage[0])


@pytest.mark.parametrize(("keys", "periods"), [("", slice(None)), ("curve_points = ['Feb', 'Aug']", [1, 7])])
def test_other_corners_start_on_the_old_curves(store, keys, periods):
    file = write_experiment(store.parent, "further", 'start_from = "study.zarr"', keys)
    curves = hddss.open_results(store).rule_curve.values[0, 0, 0]
    start = starts_of(load_experiment(file))[0].reshape(2, -1)
    assert_array_equal(np.maximum.accumulate(start), curves[:, periods])


def test_another_draw_cannot_resume_the_store(store):
    keys = "curve_points = 4\nresampling = { years = 40, run_years = 2, seed = 1 }\nsmoothing = 1"
    file = write_experiment(store.parent, "redrawn", 'algorithms = ["dds"]', keys)
    assert "resampling.seed: was 0, is now 1" in hddss_command("check", file, "--store", store).stderr


def test_a_front_is_searched_and_stored(store, client):
    names = ["guaranteed-rate.farms", "depth-damages"]
    file = write_experiment(store.parent, "front", keys=f"curve_points = 2\nobjectives = {names}")
    results = hddss.run(file, client, store=store.with_name("front.zarr"))
    problem = load_experiment(file).problem
    assert results.criterion.values.tolist() == names
    assert_array_equal(results.objectives[0, 1, -1], problem.evaluate(results.x.values[0, 1, -1]).objectives)
    assert_array_equal(results.existing_objectives, problem.evaluate_named({}).objectives)
    assert hddss_command("summary", store.with_name("front.zarr")).exit_code == 0
