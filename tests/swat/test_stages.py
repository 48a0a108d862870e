"""Calibrating flow and then nitrate, and what the results then show. The nitrate samples are made up."""

import json
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

import hddss
from hddss import analysis
from hddss.checking import overridden
from hddss.errors import InputError, InputWarning
from hddss.experiment import load_experiment
from hddss.problems.swat import read_model_in
from hddss.store.starts import carry_over
from tests.helpers import assert_same_results, hddss_command, write
from tests.swat.conftest import HUANCANE, PLUS, engine, shortened

SAMPLES = "date,NO3 (mg/L)\n2011-01-17,0.4\n2011-03-02,0.9\n2011-07-21,<0.05\n2011-12-05,0.2\n"
NITRATE = '{ path = "samples.csv", variable = "nitrate" }'


@pytest.mark.parametrize("project", [HUANCANE, PLUS])
def test_a_stage_warns_of_an_earlier_parameter_under_another_name(swat, project):
    listed = {"ESCO": [0.1, 1], "CN2": [0.9, 1], "v__ALPHA_BF.gw": [0.1, 1], "SURLAG": [1, 9]}
    problem = swat(project, parameters=listed)
    with pytest.warns(InputWarning) as caught:
        problem.carry_over({"v__ESCO.hru": 0.7, "r__CN2": -0.1, "v__ALPHA_BF.gw": 0.5, "EPCO": 0.5})
    assert [str(warning.message).partition(". ")[0] for warning in caught] == [
        "start_from: ESCO replaces the value that the earlier stage calibrated as v__ESCO.hru",
        "start_from: CN2 further changes the value that the earlier stage calibrated as r__CN2",
    ]


@pytest.mark.parametrize("project", [HUANCANE, PLUS])
def test_a_later_value_takes_the_place_of_an_earlier_one_under_any_spelling(swat, project):
    experiment = SimpleNamespace(kind="swat", problem=swat(project, parameters={"ESCO": [0.1, 1]}))
    earlier = {"r__CN2.mgt": -0.1, "v__ESCO.hru": 0.7, "v__EPCO.hru": 0.5}
    later = {"R__CN2.mgt": 0.05, "ESCO": 0.9, "r__EPCO.hru": 0.1}
    assert overridden(experiment, earlier, later) == {"v__EPCO.hru": 0.5, **later}


@pytest.mark.slow
def test_evaluate_applies_an_earlier_stages_change_once(data, client, folder):
    source = data / "swat" / HUANCANE
    problem = (
        f"[problem]\nkind = 'swat'\nproject = '{source / 'TxtInOut'}'\nexecutable = '{engine(HUANCANE)}'"
    )
    problem += f"\nreach = 3\nobserved = '{source / 'observed.csv'}'\nparameters = "
    first = "{ r__CN2 = [-0.2, -0.1], ESCO = [0.5, 0.6] }"
    flow = hddss.run(write("flow.toml", f"evaluations = 2\nalgorithms = 'dds'\n{problem}{first}"), client)
    second = write("next.toml", f"start_from = 'results/flow.zarr'\n{problem}{{ ESCO = [0.1, 1] }}")
    hddss_command("export", "results/flow.zarr", "out")
    for options in ([], ["--model-in", "out/model.in"]):
        evaluated = json.loads(hddss_command("evaluate", second, "--json", *options).stdout)
        assert evaluated["objective"] == pytest.approx(flow.best_objective[0, 0, -1].item())


@pytest.mark.slow
def test_a_later_stage_keeps_the_earlier_parameters(data, client, folder):
    source = data / "swat" / HUANCANE

    def stage(name, observed, parameters, top=""):
        keys = f"project = '{source / 'TxtInOut'}'\nexecutable = '{engine(HUANCANE)}'\nreach = 3"
        keys += f"\ncalibration = [2011-01-01, 2011-12-31]\nobserved = {observed}\nparameters = {parameters}"
        return write(
            f"{name}.toml", f"evaluations = 5\nalgorithms = 'dds'\n{top}\n[problem]\nkind = 'swat'\n{keys}"
        )

    write("samples.csv", SAMPLES)
    gauge = f"'{source / 'observed.csv'}'"
    first = stage("flow", gauge, "{ ESCO = [0.7, 0.9], ALPHA_BF = [0.1, 0.5] }")
    flow = hddss.run(first, client).load()
    esco, alpha = flow.best_x[0, 0].values.tolist()
    second = stage(
        "both", f"[{gauge}, {NITRATE}]", "{ NPERCO = [0.01, 1] }", "start_from = 'results/flow.zarr'"
    )
    checked = hddss_command("check", second).output
    assert (
        "these stay at its best values: ESCO, ALPHA_BF" in checked and "1 parameter (and 2 fixed)" in checked
    )
    evaluated = json.loads(hddss_command("evaluate", second, "--json").stdout)["metrics"]
    assert evaluated["gauges"]["flow at reach 3"]["nse"] == flow.nse.item()

    both = hddss.run(second, client).load()
    assert (both.x[0, 0, :, :2] == [esco, alpha]).all()
    assert (both.objective_name, both.gauge_nse[0, 0, 0]) == ("nse", flow.nse.item())

    # Neither a resume nor the export needs the earlier store, and another one cannot take its place.
    shutil.rmtree("results/flow.zarr")
    assert_same_results(hddss.run(second, client), both)
    exported = hddss_command("export", "results/both.zarr", "out")
    assert exported.exit_code == 0
    assert "with MALLOC_PERTURB_=255 GLIBC_TUNABLES=glibc.malloc.tcache_count=0" in exported.stderr
    exported = read_model_in(folder / "out" / "model.in")
    assert (exported["v__ESCO.hru"], exported["v__ALPHA_BF.gw"]) == (esco, alpha)
    assert "v__NPERCO.bsn" in exported
    assert set(pd.read_csv("out/series.csv").unit) == {"m3/s", "mg/L"}
    hddss.run(stage("other", gauge, "{ ESCO = [0.1, 0.2], ALPHA_BF = 0.9 }"), client)
    write(second, second.read_text("utf-8").replace("flow.zarr", "other.zarr"))
    with pytest.raises(InputError, match="start_from: it gives the parameters that are not listed other"):
        hddss.run(second, client)

    before = analysis.water_balance_table(both).iloc[0]
    assert before[["run", "precipitation", "et", "deep_loss"]].tolist() == [
        "uncalibrated",
        723.0,
        556.5,
        5.41,
    ]
    assert analysis.rating_table(both).rated_by.tolist() == ["nse r2 pbias"] * 2 + ["pbias"] * 2
    page = analysis.write_report(both, "both.html").read_text("utf-8")
    for text in (
        "Nothing grows in the uncalibrated or the calibrated",
        "nitrate at reach 3 (mg/L, daily)",
        "Water balance",
    ):
        assert text in page


@pytest.mark.slow
def test_the_water_balance_of_swat_plus_is_that_of_its_daily_tables(swat):
    problem = swat(PLUS, real=True)
    outcome = problem.evaluate_named({})
    water = problem.metrics(outcome)["water_balance"]
    assert water["et"] == pytest.approx(2.3954 * 365.25, rel=5e-3)
    streamflow = 0.12451 * 86400 * 365.25 / 22_028.3  # in mm over the basin
    assert water["surface_runoff"] + water["lateral_flow"] + water["base_flow"] == pytest.approx(
        streamflow, rel=0.01
    )
    assert outcome.results["biomass"] > 10


@pytest.mark.slow
def test_a_plan_hands_on_only_what_it_held_fixed(data, client, folder):
    source = data / "swat" / PLUS
    project = shortened(
        shutil.copytree(source / "TxtInOut", folder / "TxtInOut", copy_function=shutil.copyfile)
    )
    problem = {
        "kind": "swat",
        "project": project,
        "executable": engine(PLUS),
        "observed": source / "observed.csv",
    }
    problem["reach"] = 1
    plan = {"algorithms": "latin-hypercube", "evaluations": 3}
    hddss.run(
        plan | {"problem": problem | {"parameters": {"esco": [0.1, 1], "epco": 0.5}}}, client, store="a.zarr"
    )
    later = load_experiment({"start_from": "a.zarr", "problem": problem | {"parameters": {"surlag": [1, 9]}}})
    assert carry_over(later) == {"epco": 0.5}
