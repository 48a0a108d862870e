"""Plans in experiments: the runner's guarantees, and what the commands say of them."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hddss
from hddss import InputError, analysis
from hddss.analysis.narrative import narrate
from hddss.analysis.ppu import ppu95
from hddss.analysis.report import report_figures
from hddss.analysis.study import Study
from hddss.experiment import load_experiment
from hddss.search.plans import Morris
from hddss.search.registry import PLANS
from hddss.store import planning
from tests.analysis.conftest import HOSTILE
from tests.helpers import assert_same_results, file_contents, hddss_command, write
from tests.running.test_resuming import STORE, assert_refused, begin, experiment, prepare

MODEL = """
import time

def cost(x):
    return 9 * x[0] + x[1]

def residuals(x):
    return x[:2] - 0.3

def costly(x):
    time.sleep(0.06 + 0.1 * x[2])
    if x[2] > 0.9:
        raise ValueError("too wet")
    return cost(x)

def both(x):
    return [x[0], x[1]]
"""


def python_problem(function, parameters=None, **keys):
    write("model.py", MODEL)
    parameters = parameters or {name: [0, 1] for name in "abc"}
    return {"kind": "python", "objective": f"model.py:{function}", "parameters": parameters, **keys}


def pasted(store):
    """The table that `hddss summary` prints, as a user would copy it."""
    output = hddss_command("summary", store).output
    return tomllib.loads(output[output.index("[problem.parameters]") :])["problem"]["parameters"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "function"), [("morris", "cost"), ("sobol", "residuals")])
def test_a_resumed_plan_equals_an_undisturbed_one_and_minimize(folder, client, monkeypatch, name, function):
    monkeypatch.setattr(planning, "LONGEST_CHUNK", 16)
    keys = experiment(name, evaluations=43, problem=python_problem(function))
    begin(keys, 22)
    resumed = hddss.run(keys, client, store=STORE)
    assert_same_results(resumed, hddss.run(keys, client, store="whole.zarr"))
    assert_array_equal(resumed.x[0, 0], hddss.minimize(sum, [(0, 1)] * 3, 43, name).history.x)


@pytest.mark.parametrize("function", ["cost", "residuals"])
def test_a_plan_that_now_draws_other_points_does_not_go_on(folder, monkeypatch, function):
    keys = experiment("morris", problem=python_problem(function))
    begin(keys, 22)
    as_released = Morris.positions
    monkeypatch.setattr(Morris, "positions", lambda *given: 1 - as_released(*given))
    assert_refused(keys, "cannot go on")


@pytest.mark.slow
def test_costly_runs_that_end_out_of_order_give_the_history_of_one_process(folder, client):
    keys = {"evaluations": 13, "algorithms": list(PLANS), "problem": python_problem("costly")}
    spread = hddss.run(keys, client, store="two.zarr")
    for name in PLANS:
        alone = hddss.minimize(
            lambda x: np.nan if x[2] > 0.9 else 9 * x[0] + x[1], [(0, 1)] * 3, 13, name
        ).history
        for variable in ("x", "objective", "status", "best_objective"):
            assert_array_equal(spread[variable].sel(algorithm=name, trial=0), alone[variable])
    assert "runs failed, so the indices describe only" in hddss_command("summary", "two.zarr").output


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"evaluations": 9}, "morris needs at least 10 for 4 free parameters"),
        ({"stop": {"target": 1}}, "remove `stop`"),
        ({"record": "objective"}, "leaves out the points that morris needs"),
    ],
)
def test_what_would_spoil_a_plan_is_refused_before_the_store_is_made(folder, keys, message):
    with pytest.raises(InputError, match=message):
        hddss.run(experiment("morris", **keys), workers=1, store=STORE)
    assert not STORE.exists()


@pytest.mark.slow
def test_start_from_and_initial_values_take_no_place_in_a_plan(folder, client):
    keys = experiment("sobol", problem=python_problem("cost"))
    first = hddss.run(keys, client, store="first.zarr")
    keys["problem"]["parameters"]["a"] = {"bounds": [0, 1], "initial": 0.5}
    assert_array_equal(hddss.run(keys | {"start_from": "first.zarr"}, client, store=STORE).x, first.x)
    assert "began at" not in hddss_command("summary", STORE).output


@pytest.mark.slow
def test_trials_are_pooled_and_a_plan_stays_out_of_the_comparison_of_searches(folder, client):
    keys = {"trials": 2, "evaluations": 20, "algorithms": ["dds", "hddss"], "problem": python_problem("cost")}
    searches = analysis.summarize(hddss.run(keys, client, store=STORE))
    results = hddss.run(keys | {"algorithms": ["morris", "dds", "hddss"]}, client, store=STORE)
    summary = analysis.summarize(results)
    for key in ("best", "algorithms", "comparisons", "target"):
        assert json.dumps(summary[key]) == json.dumps(searches[key])
    assert (summary["done"], summary["total"]) == (120, 120)
    table = analysis.sensitivity_table(results)
    assert_allclose(table[["mu_star", "samples"]], [[9, 10], [1, 10], [0, 10]], atol=1e-12)
    assert pasted(STORE) == {"a": [0, 1], "b": [0, 1], "c": 0.5}

    hddss_command("export", STORE, "out", "--algorithm", "morris")
    runs = pd.read_csv("out/evaluations.csv").query("algorithm == 'morris'")
    assert_allclose(runs.objective, results.objective.sel(algorithm="morris").to_numpy().ravel())
    assert tomllib.loads(Path("out/parameters.toml").read_text("utf-8"))["problem"]["parameters"]["c"] == 0.5
    status = hddss_command("status", STORE).output
    assert "morris: 2 of 2 trials finished, ranking by influence on objective: a, b\n" in status


@pytest.mark.slow
def test_the_pasted_table_keeps_every_setting_and_name(folder, client):
    rate = {"bounds": [1e-7, 0.1], "log": True, "initial": 1e-3, "unit": '1/"day"'}
    count = {"bounds": [1, 9], "integer": True}
    names = [*HOSTILE, 'a "b"\\c.d\x7f', "x{1}", "fixed"]
    given = [
        {**rate, "bounds": [1e-7, 1]},
        count,
        rate,
        count,
        {"bounds": [1, 100], "log": True},
        [-3, 0],
        2.5,
    ]
    problem = python_problem("cost", dict(zip(names, given, strict=True)))
    results = hddss.run(experiment("morris", evaluations=140, problem=problem), client, store=STORE)
    table = pasted(STORE)
    assert list(table) == names
    fixed = [{"bounds": [1e-3, 1e-3], "unit": '1/"day"'}, {"bounds": [5, 5], "integer": True}, 10, -1.5, 2.5]
    assert list(table.values()) == [*given[:2], *fixed]
    parameters = load_experiment({"problem": problem | {"parameters": table}}).problem.parameters
    assert [each.fixed for each in parameters.values()] == [False] * 2 + [True] * 5
    assert "<script>" not in analysis.write_report(results, "report.html").read_text("utf-8")


@pytest.mark.slow
def test_each_of_several_objectives_is_ranked(folder, client):
    keys = experiment("morris", evaluations=20, problem=python_problem("both", objectives=["cost", "risk"]))
    begin(keys, 7)
    table = analysis.sensitivity_table(hddss.run(keys, client, store=STORE))
    assert table.query("not idle")[["response", "parameter"]].to_numpy().tolist() == [
        ["cost", "a"],
        ["risk", "b"],
    ]
    assert pasted(STORE) == {"a": [0, 1], "b": [0, 1], "c": 0.5}


def test_an_unfinished_plan_gives_a_ranking_but_no_table(folder):
    begin(experiment("morris", problem=python_problem("cost")), 42)
    output = hddss_command("summary", STORE).output
    assert "Most influence on objective, by morris: a, b." in output
    assert "Unfinished: 42 of 100" in output
    assert "[problem.parameters]" not in output


@pytest.mark.slow
def test_the_95ppu_of_a_compiled_model_is_that_of_its_runs(folder, client, monkeypatch, basin_problem):
    monkeypatch.setattr(planning, "LONGEST_CHUNK", 16)
    keys = experiment("latin-hypercube", evaluations=30, trials=2, problem=basin_problem)
    begin(keys, 20)
    results = hddss.run(keys, client, store=STORE)
    problem = load_experiment(keys).problem
    runs = np.array([problem.evaluate(x).results["simulated"] for x in np.vstack(results.x[0].to_numpy())])
    band = analysis.ppu95_band(results)
    assert_array_equal(band[["lower", "upper"]].T, ppu95(runs))

    table = analysis.ppu95_table(results).set_index("period")
    for period, years in (("calibration", slice("1980", "1985")), ("validation", slice("1986", "1988"))):
        inside = band[years].dropna()
        assert table.p_factor[period] == inside.observed.between(inside.lower, inside.upper).mean()
        assert table.r_factor[period] == pytest.approx(
            (inside.upper - inside.lower).mean() / np.std(inside.observed)
        )
    assert [each.title for each in report_figures(Study(results))] == ["Ranking", "95PPU of flow"]
    assert narrate(analysis.summarize(results))[1].title.startswith("Ranking by latin-hypercube")
    hddss_command("export", STORE, "out")
    assert_allclose(pd.read_csv("out/ppu95.csv").upper, band.upper)
    assert not Path("out/target.csv").exists()


@pytest.mark.slow
def test_the_95ppu_of_a_monthly_record_is_that_of_the_runs_monthly_means(folder, client, basin_problem):
    days = pd.date_range("1980", "1988-12-01", freq="MS", name="date")
    pd.Series(20.0 * days.month, days, name="flow").to_csv("monthly.csv")
    keys = experiment("latin-hypercube", evaluations=15, problem=basin_problem | {"observed": "monthly.csv"})
    results = hddss.run(keys, client, store=STORE)
    monthly = results.evaluation_simulated[0, 0].to_pandas().T.resample("MS").mean()
    assert_allclose(analysis.ppu95_band(results)[["lower", "upper"]].T, ppu95(monthly.T.to_numpy()))
    assert analysis.ppu95_table(results).observations.tolist() == [72, 36]
    assert len(analysis.plot_ppu95(results).axes) == 2
    (STORE / "evaluation_simulated" / "c.0.0.0.0").unlink()
    with pytest.raises(InputError, match="have lost a file of `evaluation_simulated`"):
        analysis.ppu95_table(results)


@pytest.mark.slow
def test_series_are_kept_only_where_a_plan_needs_them(folder, client, basin_problem):
    without = {"name": "latin-hypercube", "series": False, "label": "light"}
    keys = experiment(without, evaluations=15, problem=basin_problem)
    light = hddss.run(keys, client, store=STORE)
    with pytest.raises(InputError, match="without `series = false`"):
        analysis.ppu95_table(light)

    keys["algorithms"] += ["dds", "latin-hypercube"]
    before = file_contents(STORE)
    with pytest.raises(InputError, match="so latin-hypercube cannot be added"):
        prepare(keys)
    assert file_contents(STORE) == before
    results = hddss.run(keys, client, store="all.zarr")
    assert results.evaluation_simulated.notnull().any(["trial", "evaluation", "time"]).values.tolist() == [
        0,
        0,
        1,
    ]
    assert_array_equal(results.objective[2], light.objective[0])
