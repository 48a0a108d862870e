"""SWAT-CUP's folders and files. All the observations that are written here are synthetic."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import hddss
from hddss.errors import InputError, InputWarning
from hddss.problems.swat import read_model_in
from hddss.problems.swat.cup.parameters import read_ranges
from hddss.problems.swat.swat2012.control import Cio
from tests.helpers import hddss_command, write
from tests.swat.conftest import (
    DAILY,
    HUANCANE,
    PLUS,
    engine,
    replace,
    run_by_hand,
    set_line,
    shortened,
    with_point_source,
    with_reservoir,
)
from tests.swat.test_outputs import read_reach_flow

MONTHS = pd.date_range("2011-01", "2015-12", freq="MS")
WAVE = (16 + 14 * np.cos((MONTHS.month - 2) * np.pi / 6)).to_numpy().round(3)
pytestmark = pytest.mark.filterwarnings("ignore:.*despite its name")
WAVE_NSE = -0.459  # at reach 3 of Huancane as it stands


def observed_txt(path, variables, goal="5 : goal", power=1, split=-1, weights=None):
    """`variables` holds the labels and values of each."""
    lines = [f"{len(variables)} : number of observed variables", goal, "0.5 : threshold", f"{power} : power"]
    for name, (labels, values) in variables.items():
        settings = [(weights or {}).get(name, 1), -1, split, 1, 1, 10, len(values)]
        lines += ["", f"{name} : name", *(f"{value} : setting" for value in settings), ""]
        lines += [
            f"{row} {label} {value}" for row, (label, value) in enumerate(zip(labels, values, strict=True), 1)
        ]
    return write(path, "\n".join(lines) + "\n")


def undated(values):
    return ["x"] * len(values), values


@pytest.fixture
def cup(copy_of):
    """A SUFI-2 folder on Huancane, whose top holds the values of a last run."""
    backup = copy_of(HUANCANE)
    top = shutil.copytree(backup, backup.with_name("basin.Sufi2.SwatCup"))
    backup.rename(top / "Backup")
    for path in top.glob("*.mgt"):
        set_line(path, 11, "            98.0    | CN2")
    inputs = top / "SUFI2.IN"
    inputs.mkdir()
    write(
        inputs / "par_inf.txt", "2 : parameters\n : runs\nr__CN2.mgt -0.1 0.1\nv__ALPHA_BF.gw 0.01 1\nspare\n"
    )
    observed_txt(inputs / "observed.txt", {"FLOW_OUT_1": undated(WAVE)})
    write(inputs / "var_file_rch.txt", "FLOW_OUT_1.txt\n")
    write(
        top / "SUFI2_extract_rch.def",
        "output.rch : f\n1 : n\n7 : column\n\n3\n1\n3 : which\n2011\n2015\n2 : step\n",
    )
    return top


@pytest.fixture
def opened(swat, stand_in):
    """The problem of a SWAT-CUP folder, on an engine that prints Huancane's recorded flow."""
    defaults = {"executable": stand_in(DAILY), "observed": None, "reach": None}
    return lambda top, **keys: swat(HUANCANE, project=str(top), **(defaults | keys))


def test_a_folder_is_a_whole_experiment(opened, cup, tmp_path):
    with pytest.warns(InputWarning, match="despite its name, FLOW_OUT_1 is flow at reach 3"):
        problem = opened(cup)
    assert list(problem.parameters) == ["r__CN2.mgt", "v__ALPHA_BF.gw"]
    assert (problem.objective_name, problem.evaluate_named({}).value) == (
        "nse",
        pytest.approx(WAVE_NSE, abs=1e-3),
    )
    exported, _ = problem.export(np.array([0, 0.048]), tmp_path)
    assert (exported / "000010001.mgt").read_bytes() == (cup / "Backup" / "000010001.mgt").read_bytes()
    notes = "\n".join(problem.notes)
    for source in (
        "the model is from Backup",
        "parameters: from SUFI2.IN/par_inf.txt",
        "weight 1; its reach is from SUFI2_extract_rch.def, and its step from SUFI2_extract_rch.def",
        "metric: nse, from observed.txt",
    ):
        assert source in notes
    assert [text.split()[2] for text in problem.former_misreadings] == ["at", "is"]


def test_a_key_overrides_the_folder(opened, cup):
    problem = opened(cup, metric="kge", parameters={"ESCO": [0.1, 1]}, reach=1, observed={"step": "monthly"})
    assert (problem.objective_name, list(problem.parameters)) == ("kge", ["ESCO"])
    assert [gauge.name for gauge in problem.fit.gauges] == ["reach 1"]


def test_a_backup_of_the_users_own_is_not_the_model(swat, copy_of):
    folder = copy_of(HUANCANE)
    before = swat(HUANCANE, project=str(folder)).inputs
    shutil.copytree(folder, folder / "Backup", ignore=shutil.ignore_patterns("Backup", "*.gw"))
    assert swat(HUANCANE, project=str(folder)).inputs == before


def test_the_def_file_decides_the_quantity_and_the_reach(opened, cup):
    variables = {name: undated(WAVE) for name in ("ET_1", "upper", "outlet", "FLOW_OUT_2")}
    observed_txt(cup / "SUFI2.IN" / "observed.txt", variables, weights={"outlet": 3})
    write(cup / "SUFI2.IN" / "var_file_name.txt", "ET_1.txt\na.txt\nb.txt\nFLOW_OUT_2.txt\n")
    write(cup / "SUFI2.IN" / "var_file_rch.txt", "a.txt\nb.txt\nFLOW_OUT_2.txt\n")
    write(cup / "SUFI2.IN" / "var_file_sub.txt", "ET_1.txt\n")
    write(cup / "SUFI2_extract_sub.def", "output.sub\n1\n6\n3\n1\n1\n2011\n2015\n2\n")
    write(cup / "SUFI2_extract_rch.def", "output.rch\n2\n7 18\n3\n2\n1\n3\n1\n2\n2011\n2015\n2\n// remarks")
    with pytest.warns(InputWarning, match="left out: ET_1, FLOW_OUT_2"):
        gauges = opened(cup, variables="flow").fit.gauges
    assert [(gauge.name, gauge.weight) for gauge in gauges] == [("reach 1", 1), ("reach 3", 3)]
    assert opened(cup, observed={"column": "FLOW_OUT_2"}).fit.unit == "kg/month"
    assert [(gauge.name, gauge.unit) for gauge in opened(cup).fit.gauges] == [
        ("ET in subbasin 1", "mm/month"),
        ("flow at reach 1", "m3/s"),
        ("flow at reach 3", "m3/s"),
        ("nitrate at reach 2", "kg/month"),
    ]


def test_every_variable_of_a_folder_is_read_as_swat_cup_reads_it(swat, cup):
    with_reservoir(cup / "Backup")
    for line in (65, 67, 69, 71):
        for folder in (cup, cup / "Backup"):
            set_line(folder / "file.cio", line, "   0" * 20)
    set_line(cup / "Backup" / "file.cio", 59, "               2    | IPRINT")
    by_hand = shutil.copytree(cup / "Backup", cup.with_name("by hand"))
    run_by_hand(HUANCANE, by_hand)
    # The level, the file, the object, and each variable's column among those that blanks part.
    levels = [
        ("rch", "rch", 2, {"SED_OUT_2": 11, "ORGN_IN_2": 13}),
        ("sub", "sub", 3, {"ET_3": 8, "SURQ_3": 11}),
        ("hru", "hru", 4, {"PET_4": 11, "LATQ_4": 26}),
        ("res", "rsv", 1, {"EVAP_1": 8}),
    ]
    variables = {}
    for level, file, number, columns in levels:
        rows = [line.split() for line in (by_hand / f"output.{file}").read_text("latin-1").splitlines()[9:]]
        years = [row for row in rows if row[1] == str(number) and _year_of(row) >= 2013]
        variables |= {
            name: undated([float(row[column - 1]) for row in years]) for name, column in columns.items()
        }
        lists = f"1\n{number}\n" * len(columns)
        listed = " ".join(map(str, columns.values()))
        definition = f"output.{file}\n{len(columns)}\n{listed}\n3\n{lists}2013\n2015\n3\n"
        write(cup / f"SUFI2_extract_{level}.def", definition)
        write(cup / "SUFI2.IN" / f"var_file_{level}.txt", "".join(f"{name}.txt\n" for name in columns))
    variables["PAST_2"] = undated([1500, 1800, 1200])
    write(cup / "SUFI2.IN" / "var_file_mgt.txt", "PAST_2.txt\n")
    write(cup / "SUFI2_extract_mgt.def", "output.mgt\n1\nPAST\n3\n1\n2\n2013\n2015\n")
    observed_txt(cup / "SUFI2.IN" / "observed.txt", variables)
    with pytest.warns(InputWarning, match="counted from 2013"):
        problem = swat(HUANCANE, real=True, project=str(cup), observed=None, reach=None)
    assert [gauge.name for gauge in problem.fit.gauges] == [
        *(
            "sediment at reach 2",
            "ORGN_IN at reach 2",
            "ET in subbasin 3",
            "SURQ in subbasin 3",
            "PET in HRU 4",
        ),
        *("LATQ in HRU 4", "EVAP at reservoir 1", "PAST yield in subbasin 2"),
    ]
    assert problem.fit.gauges[-1].unit == "kg/ha"
    assert problem.evaluate_named({}).results["gauge_pbias"] == pytest.approx([0] * 7 + [100], abs=0.2)


def _year_of(row):
    """In a yearly row of any of the files; 0 in the closing mean."""
    return max((int(word[:4]) for word in row[2:6] if re.match(r"201\d(\.\d{5}E|$)", word)), default=0)


def test_a_column_of_the_def_file_counts_among_those_that_are_printed(opened, cup):
    set_line(cup / "file.cio", 65, "   2   6" + "   0" * 18)
    with pytest.warns(InputWarning, match="despite its name, FLOW_OUT_1 is sediment"):
        assert opened(cup).fit.unit == "t/month"


def test_rows_count_from_the_first_year_of_the_def_file(opened, cup):
    replace(cup / "SUFI2_extract_rch.def", "2011", "2012")
    with pytest.warns(InputWarning, match="counted from 2012"):
        dates = opened(cup).fit.gauges[0].observed.index
    assert (dates[0], dates[-1]) == (pd.Timestamp("2012-01-01"), pd.Timestamp("2015-12-01"))


def test_the_tops_period_counts_if_only_it_has_the_observed_years(opened, cup):
    replace(cup / "Backup" / "file.cio", "6    | NBYR", "3    | NBYR")
    (cup / "Backup" / "tmp1.tmp").unlink()
    problem = opened(cup)
    assert problem.fit.dates[-1].year == 2015
    assert any("top's file.cio" in note for note in problem.notes)
    assert any("taken from the top: tmp1.tmp" in note for note in problem.notes)


@pytest.mark.parametrize(
    ("goal", "metric"),
    [("9 : goal", "kge"), ("2", "mse"), ("8 : 7=ssqr,8=PBIAS", "pbias"), ("9 : 8=PBIAS,9=RSR", "rsr")],
)
def test_the_goal_is_the_metric(swat, tmp_path, goal, metric):
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_3": (MONTHS.strftime("%Y-%m"), WAVE)}, goal)
    assert swat(HUANCANE, observed="observed.txt").objective_name == metric


def test_the_power_of_the_modified_efficiency_is_read(swat, stand_in, tmp_path):
    observed_txt(tmp_path / "observed.txt", {"Q_3": (MONTHS.strftime("%Y-%m"), WAVE)}, "11", power=2)
    problem = swat(HUANCANE, executable=stand_in(DAILY), observed="observed.txt")
    assert problem.evaluate_named({}).value == pytest.approx(WAVE_NSE, abs=1e-3)  # with 2, it is the NSE


def test_keys_that_observed_txt_does_not_take_are_not_passed_over_in_silence(swat, tmp_path):
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_3": (MONTHS.strftime("%Y-%m"), WAVE)})
    with pytest.raises(InputError, match="`shift` is for dated files"):
        swat(HUANCANE, observed={"path": "observed.txt", "shift": 1})
    with pytest.warns(InputWarning, match="takes no notice of `missing`"):
        swat(HUANCANE, observed={"path": "observed.txt", "missing": 999})


def test_a_flow_split_is_named_as_left_out(swat, tmp_path):
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_3": (MONTHS.strftime("%Y-%m"), WAVE)}, split=10)
    with pytest.warns(InputWarning, match="FLOW_OUT_3 separates low flows .* left out"):
        swat(HUANCANE, observed="observed.txt")


@pytest.mark.filterwarnings("error::hddss.errors.InputWarning")
@pytest.mark.parametrize("form", ["%Y-%m", "%b-%Y", "Q_%m_%Y", "%Y%m", "%Y/%m/x"])
def test_monthly_labels_make_months_whatever_the_project_prints(swat, stand_in, tmp_path, form):
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_3": (MONTHS.strftime(form), WAVE)})
    problem = swat(HUANCANE, executable=stand_in(DAILY), observed="observed.txt")
    assert problem.evaluate_named({}).value == pytest.approx(WAVE_NSE, abs=1e-3)


@pytest.mark.parametrize("labels", [[f"FLOW_OUT_{year}" for year in range(2011, 2016)], ["x"] * 5])
def test_yearly_rows_are_compared_with_yearly_means(swat, stand_in, copy_of, data, tmp_path, labels):
    folder, observed = copy_of(HUANCANE), np.array([18, 22, 15, 11, 14])
    set_line(folder / "file.cio", 59, "               2    | IPRINT")
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_3": (labels, observed)}, "2")
    problem = swat(HUANCANE, project=str(folder), executable=stand_in(DAILY), observed="observed.txt")
    printed = data / "swat" / HUANCANE / "outputs" / "rev637" / "yearly-flowonly" / "output.rch"
    yearly = np.loadtxt(printed, skiprows=9, usecols=5)[2:15:3]
    assert problem.evaluate_named({}).value == pytest.approx(np.mean((yearly - observed) ** 2), rel=2e-3)


def test_undated_rows_follow_the_step_that_swat_plus_prints(swat, copy_of, tmp_path):
    folder = copy_of(PLUS)
    lines = (folder / "print.prt").read_text("ascii").splitlines()
    row = next(number for number, line in enumerate(lines, 1) if line.startswith("channel_sd "))
    set_line(folder / "print.prt", row, "channel_sd n y n n")
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_1": undated(WAVE)})
    assert swat(PLUS, project=str(folder), observed="observed.txt").fit.gauges[0].step == "monthly"
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_1": undated(np.arange(2000))})
    with pytest.warns(InputWarning, match="too many .* read as daily"):
        assert swat(PLUS, project=str(folder), observed="observed.txt").fit.gauges[0].step == "daily"


def test_undated_rows_that_could_be_months_are_not_taken_for_days_in_silence(swat, tmp_path):
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_3": undated(WAVE)})
    with pytest.warns(InputWarning, match="could be months"):
        swat(HUANCANE, observed="observed.txt")
    assert (
        swat(HUANCANE, observed={"path": "observed.txt", "step": "monthly"}).fit.gauges[0].step == "monthly"
    )


def test_a_key_chooses_between_labels_and_row_numbers(swat, tmp_path, recwarn):
    days = pd.date_range("2010-07-01", periods=400)
    observed_txt(tmp_path / "observed.txt", {"FLOW_OUT_3": (days.strftime("%Y-%m-%d"), 10 + days.day)})
    for dates, first in (("labels", "2010-07-01"), ("rows", "2011-01-01")):
        [gauge] = swat(HUANCANE, observed={"path": "observed.txt", "dates": dates}).fit.gauges
        assert (gauge.observed.index[0], gauge.step) == (pd.Timestamp(first), "daily")
    assert not recwarn
    with pytest.warns(InputWarning, match='observed = { dates = "labels" } or { dates = "rows" }'):
        swat(HUANCANE, observed="observed.txt")


def test_rows_and_variables_beyond_their_counts_are_spare(swat, tmp_path):
    variables = dict.fromkeys(["FLOW_OUT_3", "FLOW_OUT_1"], (MONTHS.strftime("%Y-%m"), WAVE))
    path = observed_txt(tmp_path / "observed.txt", variables)
    replace(path, "2 : number", "1 : number")
    replace(path, "60 : setting", "48 : setting")
    replace(path, "55 2015-07 ", "55 2015-07 not yet ")
    problem = swat(HUANCANE, observed="observed.txt", reach=None)
    assert [gauge.observed.tolist() for gauge in problem.fit.gauges] == [WAVE[:48].tolist()]
    assert any("11 rows beyond" in note for note in problem.notes)


@pytest.mark.slow
def test_monthly_sediment_is_compared_with_the_months_total(swat, copy_of, tmp_path):
    folder, months = shortened(copy_of(PLUS)), pd.date_range("2006-01", "2006-12", freq="MS")
    set_line(folder / "file.cio", 2, "simulation time.sim print.prt object.prt object.cnt null")
    write(folder / "object.prt", "title\nheader\n1 sdc 1 tot direct.txt\n")
    run_by_hand(PLUS, folder)
    month, tonnes = np.loadtxt(folder / "direct.txt", skiprows=366, usecols=(1, 7)).T
    totals = [tonnes[month == number].sum() for number in range(1, 13)]
    observed_txt(tmp_path / "observed.txt", {"SED_OUT_1": (months.strftime("%Y-%m"), totals)})
    for observed in ("observed.txt", {"path": "observed.txt", "column": "SED_OUT_1"}):
        problem = swat(PLUS, real=True, project=str(folder), observed=observed)
        assert (problem.fit.unit, problem.evaluate_named({}).value) == ("t/month", pytest.approx(1))


def test_a_gauge_files_sediment_is_not_taken_for_flow(swat, tmp_path):
    pd.DataFrame({"flow": WAVE, "SED_OUT": WAVE}, MONTHS).to_csv(tmp_path / "gauge.csv", index_label="date")
    with pytest.raises(InputError, match="SED_OUT is not named like a flow"):
        swat(HUANCANE, observed={"path": "gauge.csv", "column": "SED_OUT"})


@pytest.mark.parametrize(
    "text",
    [
        "2 : parameters\n8 : simulations\n0.3 : threshold\n4 : iterations\n\n{rows}",
        "8 : simulations\n3 : iterations\n0.1 : weight\n\n2 : Number of Parameters\n{rows}v__X.gw 0 1",
        "Name Minimum Maximum\n{rows}------\nv__X.gw 0 1\n",
        "# 2 : parameters\n{rows}",
        "Name Value Minimum Maximum\nr__SOL_K().sol 0 -0.1 0.1\nv__ESCO.hru 0.85 0.85 0.85\nLamda1 1 0 2\n",
    ],
)
def test_each_methods_file_of_ranges(tmp_path, text):
    rows = "r__SOL_K( ).sol 0.1 -0.1\nv__ESCO.hru 0,85 0.85\n"
    ranges = read_ranges(write(tmp_path / "ranges", text.format(rows=rows)))
    assert ranges == {"r__SOL_K().sol": [-0.1, 0.1], "v__ESCO.hru": [0.85, 0.85]}


@pytest.mark.parametrize("number", ["", "{0}:", "  {0} {0}:"])
def test_best_par_gives_the_fitted_values(tmp_path, number):
    rows = f"{number.format(1)}R__CN2.mgt -0.1 -0.2 0.2\n{number.format(2)}V__ESCO.hru 0.5 0 1\n"
    text = f"Goal_type= NS No_sims= 9\n\nParameter_Name Fitted_Value Min_value Max_value\n{rows}\n-0.1 0.5\n"
    assert read_model_in(write(tmp_path / "best_par.txt", text)) == {"R__CN2.mgt": -0.1, "V__ESCO.hru": 0.5}
    path = write(tmp_path / "best_par.txt", f"{text}\nr__CN2.mgt________1-2 -0.1\nv__ESCO.hru 0.5\n")
    assert read_model_in(path) == {"r__CN2.mgt________1-2": -0.1, "v__ESCO.hru": 0.5}


def experiment_of(top, name):
    keys = f"kind = 'swat'\nproject = '{top}'\nexecutable = '{engine(name)}'"
    return write("study.toml", f"evaluations = 14\n[problem]\n{keys}\n")


def test_a_folder_with_a_point_source_is_calibrated_and_exported(cup, client, folder):
    with_point_source(cup / "Backup")
    results = hddss.run(experiment_of(cup, HUANCANE), client)
    assert results.nse[0, 0] > results.uncalibrated_nse
    assert float(results.uncalibrated_simulated.mean()) == pytest.approx(21.0657, abs=1e-3)
    assert hddss_command("export", "results/study.zarr", "out").exit_code == 0
    exported = folder / "out" / "TxtInOut"
    run_by_hand(HUANCANE, exported)
    calendar = Cio((exported / "file.cio").read_bytes()).calendar
    flow = read_reach_flow((exported / "output.rch").read_bytes(), [3], calendar, "daily")[0]
    assert flow.tolist() == results.simulated[0, 0].to_numpy().tolist()
    again = hddss_command("evaluate", "study.toml", "--model-in", "out/model.in", "--json")
    assert json.loads(again.stdout)["objective"] == results.best_objective[0, 0, -1]


def test_comment_lines_among_the_parameters_are_passed_over(tmp_path):
    rows = "r__CN2.mgt -0.2 0.2\n// fixed values\n  // v__SFTMP.bsn 1 1\n# old\nv__ESCO.hru 0.5 1\n"
    (tmp_path / "par_inf.txt").write_text(rows, encoding="ascii")
    assert read_ranges(tmp_path / "par_inf.txt") == {"r__CN2.mgt": [-0.2, 0.2], "v__ESCO.hru": [0.5, 1]}
