"""Gauges, SWAT-CUP's files and whole runs."""

import pickle
import re
import shutil
import sys
import tempfile

import numpy as np
import pandas as pd
import pytest

from hddss.core.outcome import Outcome
from hddss.errors import InputError, InputWarning, RunError
from hddss.examples import write_example
from hddss.experiment import load_experiment
from hddss.problems.swat import read_model_in
from hddss.problems.swat.swat2012.control import Cio
from tests.swat.conftest import (
    DAILY,
    HUANCANE,
    LITTLE_RIVER,
    PLUS,
    engine,
    recorded_output,
    replace,
    run_by_hand,
)
from tests.swat.test_outputs import read_reach_flow
from tests.swat.test_reference import SET_A


@pytest.fixture
def gauged(data):
    return pd.read_csv(data / "swat" / HUANCANE / "observed.csv", index_col=0, parse_dates=True).iloc[:, 0]


def observed_txt(path, variables):
    lines = [f"{len(variables)} : number of observed variables", "5 : objective function type", ""]
    for name, (weight, rows) in variables.items():
        lines += [
            f"{name} : name",
            f"{weight} : weight of the variable",
            f"{len(rows)} : number of data points",
        ]
        lines += [
            " : index, label, value",
            *(f"{index}\t{label}\t{value}" for index, label, value in rows),
            "",
        ]
    path.write_text("\r\n".join(lines), encoding="ascii")
    return path.name


def test_recorded_flow_is_scored_in_the_gauges_own_unit(swat, stand_in, gauged, tmp_path):
    (gauged * 1000).rename("flow (L/s)").to_csv(tmp_path / "litres.csv")
    problem = swat(HUANCANE, executable=stand_in(DAILY), observed="litres.csv")
    metrics = problem.metrics(problem.evaluate_named({}))
    assert (metrics["nse"], metrics["simulated_mean"]) == pytest.approx((0.5671, 16066.7), rel=1e-4)


def test_monthly_and_daily_gauges_are_weighted(swat, stand_in, gauged, tmp_path):
    gauged.to_csv(tmp_path / "daily.csv")
    gauged.resample("MS").mean().to_csv(tmp_path / "monthly.csv")
    alone = swat(HUANCANE, executable=stand_in(DAILY), observed="monthly.csv", metric="nse")
    monthly = alone.evaluate_named({})
    assert alone.metrics(monthly)["pairs"] == gauged["2011":].resample("MS").mean().count()
    observed = [{"path": "daily.csv", "weight": 3}, "monthly.csv"]
    both = swat(HUANCANE, executable=stand_in(DAILY), observed=observed, metric="nse").evaluate_named({})
    assert both.value == pytest.approx(0.75 * 0.5671 + 0.25 * monthly.value, abs=1e-3)


def test_observed_txt_gives_reaches_weights_and_dates(swat, tmp_path):
    variables = {
        "FLOW_OUT_3": (3, [(1, "FLOW_OUT_1_2011", 10), (366, "FLOW_OUT_1_2012", 20)]),
        "FLOW_OUT_1": (1, [(2, "FLOW_OUT_2_2011", 4), (13, "FLOW_OUT_1_2012", 5)]),
        "SED_OUT_3": (1, [(1, "a", 1), (2, "b", 2)]),
    }
    with pytest.warns(InputWarning, match="SED_OUT_3"):
        observed = observed_txt(tmp_path / "observed.txt", variables)
        fit = swat(HUANCANE, observed=observed, reach=None, variables="flow").fit
    assert [(gauge.name, gauge.step, gauge.weight) for gauge in fit.gauges] == [
        ("reach 3", "daily", 3),
        ("reach 1", "monthly", 1),
    ]
    assert [gauge.observed["2012-01-01"] for gauge in fit.gauges] == [20, 5]


def test_labels_that_contradict_the_row_numbers_are_warned_of(swat, tmp_path):
    variables = {"FLOW_OUT_3": (1, [(1, "FLOW_OUT_1_2010", 10), (2, "FLOW_OUT_2_2010", 20)])}
    with pytest.warns(InputWarning, match="count daily steps from 2011-01-01"):
        swat(HUANCANE, observed=observed_txt(tmp_path / "observed.txt", variables))


def test_only_the_counted_rows_of_par_inf_are_used(swat, tmp_path):
    rows = "r__CN2.mgt\t-0.2 0.2\r\nv__ALPHA_BF.gw 0.0 1.0\r\nv__SPARE.gw 0 1\r\n---- notes"
    (tmp_path / "par_inf.txt").write_text(
        f"2 : Number of Parameters\r\n500 : simulations\r\n\r\n{rows}", "ascii"
    )
    parameters = swat(HUANCANE, parameters="par_inf.txt").parameters
    assert {name: given.bounds for name, given in parameters.items()} == {
        "r__CN2.mgt": (-0.2, 0.2),
        "v__ALPHA_BF.gw": (0, 1),
    }
    with pytest.raises(InputError, match=r"problem\.parameters: .* Did you mean 'par_inf\.txt'"):
        swat(HUANCANE, parameters="parinf.txt")


def test_an_identifier_needs_no_quotes(swat):
    assert list(swat(HUANCANE, parameters={"r__CN2": {"mgt": [-0.1, 0.1]}}).parameters) == ["r__CN2.mgt"]


def test_a_real_model_in_is_read(data):
    assert read_model_in(data / "swat" / "model.in") == dict.fromkeys(
        ["r__CN2.mgt", "r__SOL_AWC().sol", "v__ESCO.hru"], 0.001
    )


@pytest.mark.parametrize(
    ("name", "reach", "message"),
    [
        (HUANCANE, 4, "there is no 4; .* 1 to 3"),
        (HUANCANE, None, "3 drains the largest"),
        (PLUS, 2, "outlet is 1"),
    ],
)
def test_a_wrong_reach_is_refused(swat, name, reach, message):
    with pytest.raises(InputError, match=f"problem.reach: .*{message}"):
        swat(name, reach=reach)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("echo Execution successfully completed", "wrote no output.rch. Its output ended:\nExecution"),
        (f"{DAILY}; exit 2", "exited with status 2"),
        ('echo End of file; for n in $(seq 30); do echo "#$n 0x7f3c in ???"; done; exit 2', "End of file"),
        ('head -n 3000 "$RECORDED/daily-flowonly/output.rch" > output.rch', "incomplete"),
        (
            "sed 's/0\\.[0-9]*E...$/0.0000E+00/' \"$RECORDED/daily-flowonly/output.rch\" > output.rch",
            "every flow is zero",
        ),
        (
            "sed 's/0\\.1101E+02$/       NaN/' \"$RECORDED/daily-flowonly/output.rch\" > output.rch",
            "not a finite",
        ),
    ],
)
def test_a_silent_failure_is_a_failure_despite_stale_output(swat, stand_in, copy_of, data, line, reason):
    folder = copy_of(HUANCANE)
    shutil.copy(recorded_output(data, HUANCANE, "rev637", "daily-flowonly", "output.rch"), folder)
    problem = swat(HUANCANE, project=str(folder), executable=stand_in(line), reach=2)
    assert reason in problem.evaluate_named({}).reason


def test_an_engine_that_cannot_start_is_a_fault_of_the_machine(swat, stand_in):
    with pytest.raises(RunError, match="cannot start engine"):
        swat(HUANCANE).check_machine()
    with pytest.raises(RunError, match=r"(?s)lacks a library.*libgfortran"):
        swat(HUANCANE, executable=stand_in("echo libgfortran.so.3: not found; exit 127")).check_machine()


def test_the_users_print_settings_do_not_reach_the_score(swat, copy_of):
    folder = copy_of(HUANCANE)
    for old, new in (
        ("1    | IPRINT", "2"),
        ("0    | ILOG", "1"),
        ("0    | IA_B", "1"),
        ("0    | ICALEN", "1"),
    ):
        replace(folder / "file.cio", old, new + old[1:])
    problem = swat(HUANCANE, real=True, project=str(folder), metric="nse")
    assert problem.evaluate_named({}).value == pytest.approx(0.5671, abs=1e-4)


@pytest.mark.parametrize("name", [HUANCANE, pytest.param(PLUS, marks=pytest.mark.slow)])
def test_the_users_folder_is_neither_written_nor_needed_and_may_be_run(swat, copy_of, name):
    folder = copy_of(name)
    before = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    problem = swat(name, real=True, project=str(folder))
    x = np.array([given.typical for given in problem.parameters.values()])
    problem.check_machine()
    value = problem.evaluate(x).value
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == before

    run_by_hand(name, folder)
    moved = folder.rename(folder.with_name("moved"))
    assert swat(name, real=True, project=str(moved)).inputs == problem.inputs == swat(name, real=True).inputs
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.evaluate(x).value == value
    copy.close()


@pytest.mark.parametrize("name", [HUANCANE, pytest.param(LITTLE_RIVER, marks=pytest.mark.slow)])
def test_the_exported_folder_run_by_hand_gives_the_same_flow(swat, tmp_path, name):
    problem, x = swat(name, real=True), np.array([*SET_A.values()])
    folder, _ = problem.export(x, tmp_path / "导出 export")
    run_by_hand(name, folder)
    calendar = Cio((folder / "file.cio").read_bytes()).calendar
    flow = read_reach_flow((folder / "output.rch").read_bytes(), [3], calendar, "daily")[0]
    assert flow.tolist() == problem.evaluate(x).results["simulated"].tolist()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the engine's memory is zeroed only on Linux")
@pytest.mark.parametrize("name", [LITTLE_RIVER, PLUS])
def test_the_flow_does_not_depend_on_the_scratch_folders_path(swat, tmp_path, monkeypatch, name):
    problem, values = swat(name, real=True), set()
    for folder in (tmp_path / "s", tmp_path / ("s" * 30), tmp_path / ("流" * 30)):
        folder.mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
        values.add(problem.evaluate_named({"ESCO": 0.9, "CN2": 0.95, "LAT_TTIME": 10}).value)
        problem.close()
    assert len(values) == 1


def test_the_example_runs_once_its_three_files_are_supplied(data, tmp_path, stand_in):
    path = write_example("swat", tmp_path)
    with pytest.raises(InputError, match="Supply the TxtInOut folder"):
        load_experiment(path)
    shutil.copytree(data / "swat" / HUANCANE / "TxtInOut", tmp_path / "TxtInOut")
    shutil.copy(data / "swat" / HUANCANE / "observed.csv", tmp_path / "gauge.csv")
    (tmp_path / stand_in(DAILY)).rename(tmp_path / "swat.exe")
    problem = load_experiment(path).problem
    assert problem.evaluate_named({}).ok
    problem.close()


def test_a_gauge_that_carries_more_than_the_rain_draws_a_warning(swat):
    """Its 17.23 m3/s from 3,552.5 km2 are 153 mm a year."""
    problem = swat(HUANCANE)
    simulated = {"simulated": np.ones((1, len(problem.fit.dates)))}

    def warnings_with(precipitation):
        results = simulated | {"water_balance": np.array([precipitation, *[0.0] * 7])}
        return problem.score(Outcome(np.nan, results=results)).warnings

    [warning] = warnings_with(150)
    assert warning.startswith(
        "reach 3: the observed flow is 153 mm a year, which is more than the basin's 150"
    )
    assert not warnings_with(160)


def test_on_swat_plus_the_whole_basin_stands_in_for_the_catchment(swat, data):
    """The record is read in a unit that is too large. The basin has 22 km2."""
    observed = pd.read_csv(data / "swat" / PLUS / "observed.csv").iloc[:, 1].mean()
    problem = swat(PLUS, observed={"path": str(data / "swat" / PLUS / "observed.csv"), "unit": "1e6 m3/day"})
    results = {"simulated": np.ones((1, len(problem.fit.dates))), "water_balance": np.full(8, 1100.0)}
    [warning] = problem.score(Outcome(np.nan, results=results)).warnings
    depth = float(re.search(r"is ([\d,]+) mm a year", warning)[1].replace(",", ""))
    assert depth == pytest.approx(observed * 1e6 * 365.25 / 22e6 * 1000, rel=0.02)


def test_a_record_of_which_the_model_gives_nothing_draws_a_warning(swat, tmp_path):
    (tmp_path / "nh4.csv").write_text("date,NH4 (kg/day)\n2011-01-05,1\n2011-03-09,2\n", encoding="ascii")
    problem = swat(HUANCANE, observed={"path": "nh4.csv", "variable": "ammonium"})

    def warnings_with(load):
        results = {"simulated": np.full((1, len(problem.fit.dates)), load)}
        return problem.score(Outcome(np.nan, results=results)).warnings

    assert "gave no ammonium at all for reach 3" in warnings_with(0.0)[0]
    assert not warnings_with(0.5)


@pytest.mark.parametrize(("project", "of_engine"), [(HUANCANE, PLUS), (PLUS, HUANCANE)])
def test_an_engine_of_the_other_generation_draws_a_warning(swat, project, of_engine, recwarn):
    swat(of_engine, executable=engine(of_engine))
    assert not [each for each in recwarn if "looks like" in str(each.message)]
    with pytest.warns(InputWarning, match="looks like a SWAT.* engine, and the project is for SWAT"):
        swat(project, executable=engine(of_engine))
