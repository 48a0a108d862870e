"""Variables other than flow, on the real engines.

The expected means were measured from the engines' own files, without this package. The records are made up.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hddss.errors import InputError
from tests.helpers import hddss_command, write
from tests.swat.conftest import (
    HUANCANE,
    LITTLE_RIVER,
    PLUS,
    engine,
    replace,
    run_by_hand,
    set_line,
    shortened,
    slow,
    with_reservoir,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*runoff depth")

LOAD, BASIN, UNIT_1, HRU_1 = {"unit": "kg/day"}, {}, {"subbasin": 1}, {"hru": 1}
BY_DAY, BY_FLOW = {"unit": "mg/L"}, {"unit": "mg/L", "weighting": "flow"}
# The keys of a record, and its mean in Huancane, Little River and Little River on SWAT+.
MEANS = [
    ("flow", {}, (16.067, 0.30250, 0.12451)),
    ("sediment", {"unit": "t/day"}, (8629.2, 32.281, 0.027351)),
    ("organic_n", LOAD, (30674, 34.378, 0.0097988)),
    ("nitrate", LOAD, (462.56, 12.601, 0.51664)),
    ("ammonium", LOAD, (2713.3, 0.38039, 0)),
    ("organic_p", LOAD, (5900.9, 15.232, 0.012472)),
    ("mineral_p", LOAD, (24.008, 1.0357, 0.029101)),
    ("total_n", LOAD, (33850, 47.361, 0.52644)),
    ("total_p", LOAD, (5924.8, 16.267, 0.041573)),
    ("sediment", BY_DAY, (1792.0, 153.27, None)),
    ("sediment", BY_FLOW, (6216.3, 1235.1, None)),
    ("nitrate", BY_DAY, (0.25020, 0.45593, None)),
    ("nitrate", BY_FLOW, (0.33322, 0.48215, 0.048024)),
    ("water_temperature", {}, (11.055, 19.426, 19.478)),
    ("et", UNIT_1, (1.5377, 1.8125, 2.3953)),
    ("et", BASIN, (1.5239, 1.7907, 2.3954)),
    ("et", HRU_1, (1.4117, 1.7524, 2.5923)),
    ("soil_water", UNIT_1, (124.90, 153.09, 141.39)),
    ("soil_water", BASIN, (111.90, 151.20, 141.39)),
    ("soil_water", HRU_1, (80.201, 136.58, 111.82)),
    ("pet", UNIT_1, (3.0967, 3.5960, 3.5453)),
    ("sediment", UNIT_1 | {"unit": "t/ha"}, (0.032049, 0.013948, None)),
    ("lai", HRU_1, (0, 0.73779, 1.0031)),
    ("lai", {"hru": 20}, (None, 2.8085, None)),
    ("lai", BASIN, (0, None, 1.8513)),
]
CHANGED = ("flow", "sediment", "nitrate", "total_n", "total_p", "et")


def made_up(path, dates):
    pd.Series(1.0 + np.arange(len(dates)) % 7, dates, name="value").to_csv(path, index_label="date")
    return path.name


@pytest.fixture
def daily(tmp_path):
    return made_up(tmp_path / "daily.csv", pd.date_range("2003", "2015-12-31"))


@pytest.fixture
def evaluate(data, tmp_path, daily):
    """The figures of each record from `hddss evaluate`."""

    def figures(name, records, *assignments, project=None):
        tables = [
            ", ".join(f"{key} = {json.dumps(value)}" for key, value in each.items()) for each in records
        ]
        keys = {
            "project": str(project or data / "swat" / name / "TxtInOut"),
            "executable": engine(name),
            "reach": 1 if name == PLUS else 3,
        }
        text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        text += f"observed = [{', '.join(f'{{{table}}}' for table in tables)}]"
        file = write(tmp_path / "study.toml", f"[problem]\nkind = 'swat'\n{text}\n")
        result = hddss_command("evaluate", file, "--json", *(f"--set={each}" for each in assignments))
        assert result.exit_code == 0, result.output
        metrics = json.loads(result.stdout)["metrics"]
        return list(metrics["gauges"].values()) if len(records) > 1 else [metrics]

    return figures


@pytest.mark.parametrize(("column", "name"), [(0, HUANCANE), slow(1, LITTLE_RIVER), slow(2, PLUS)])
def test_reference_means(evaluate, daily, column, name):
    known = [row for row in MEANS if row[2][column] is not None]
    figures = evaluate(name, [{"path": daily, "variable": variable, **keys} for variable, keys, _ in known])
    # The engine's own column of concentrations has a zero for each dry day.
    means = [
        own["mean_with_gaps_as_zero" if keys is BY_DAY else "simulated_mean"]
        for own, (_, keys, _) in zip(figures, known, strict=True)
    ]
    assert means == pytest.approx([row[2][column] for row in known], rel=1e-3)


@pytest.mark.filterwarnings("ignore::hddss.errors.InputWarning")
@pytest.mark.parametrize(
    ("name", "assignment", "means"),
    [
        slow(HUANCANE, "v__T_BASE{1,12}.plant.dat=0", (11.235, 1322.8, 72.942, 9715.4, 2069.5)),
        slow(HUANCANE, "r__precipitation(){2010001-2015365}.pcp=0.1", (21.852, 13086, 557.52, 44169, 7785.5)),
        slow(HUANCANE, "v__CNOP{[],1}.mgt=60", (15.967, 68.613, 470.37, 1185.5, 124.81)),
        # This is what SWAT-CUP makes of r__USLE_K(1).sol = -0.5, because it rounds 0.075 to two decimals.
        slow(
            HUANCANE,
            "v__USLE_K(1).sol__B=0.08 v__USLE_K(1).sol__C=0.13",
            (16.067, 4349.2, 463.24, 25040, 4377.4),
        ),
        (HUANCANE, "v__NPERCO.bsn=0.8", (16.067, 8629.2, 536.91, 33925, 5924.8)),
        slow(HUANCANE, "v__SOL_ORGN(1).chm=100", (16.067, 8629.2, 220.08, 1235.6, 2505.6)),
        slow(HUANCANE, "v__RS5.swq=0.1", (16.067, 8629.2, 462.56, 33850, 5754.8)),
        slow(HUANCANE, "v__SPCON.bsn=0.001", (16.067, 8629.2, 462.56, 33850, 5924.8)),
        slow(PLUS, "r__usle_k=-0.5", (0.12451, 0.017023, 0.51664, None, None, 2.3954)),
        slow(PLUS, "nperco=0.8", (0.12449, 0.027366, 1.0973, None, None, 2.3955)),
        slow(PLUS, "esco=0.5", (0.13455, 0.028299, 0.54971, None, None, 2.3494)),
    ],
)
def test_reference_means_after_a_change(evaluate, daily, name, assignment, means):
    units = {"flow": "m3/s", "sediment": "t/day", "et": "mm"}
    known = {variable: mean for variable, mean in zip(CHANGED, means, strict=False) if mean}
    records = [{"path": daily, "variable": each, "unit": units.get(each, "kg/day")} for each in known]
    figures = evaluate(name, records, *assignment.split())
    assert [own["simulated_mean"] for own in figures] == pytest.approx(list(known.values()), rel=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hddss.errors.InputWarning")
def test_usle_p_alone_changes_erosion_on_swat_plus(evaluate, daily):
    # Erosion is proportional to both factors, so halving either gives the reference mean of halving usle_k.
    [figures] = evaluate(PLUS, [{"path": daily, "variable": "sediment", "unit": "t/day"}], "r__usle_p=-0.5")
    assert figures["simulated_mean"] == pytest.approx(0.017023, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "keys", "first", "yields"),
    [
        slow(LITTLE_RIVER, {"hru": 1}, 2003, (3.958, 4.847, 7.878)),
        slow(PLUS, {"crop": "corn"}, 2006, (8.9424, 9.5283, 8.5230)),
    ],
)
def test_reference_yields(swat, tmp_path, name, keys, first, yields):
    write(
        tmp_path / "yields.csv",
        "year,yield\n" + "".join(f"{first + i},{each}\n" for i, each in enumerate(yields)),
    )
    record = {"variable": "yield", "unit": "t/ha", **keys}
    mean = {"mean": 2 * np.mean(yields), "period": [f"{first}-01-01", f"{first + 2}-12-31"]}
    problem = swat(name, real=True, observed=[record | {"path": "yields.csv"}, record | mean])
    results = problem.evaluate_named({}).results
    assert results["gauge_rmse"][0] < 1e-3
    assert results["gauge_pbias"][1] == pytest.approx(50, abs=0.05)


def test_each_kind_of_record_is_aggregated_in_its_own_way(swat, copy_of, tmp_path):
    folder = shortened(copy_of(PLUS))
    set_line(folder / "file.cio", 2, "simulation time.sim print.prt object.prt object.cnt null")
    write(folder / "object.prt", "title\nheader\n1 sdc 1 tot direct.txt\n")
    replace(folder / "print.prt", "basin_wb                     n", "basin_wb y")
    replace(folder / "print.prt", "hru_ls                       n             n", "hru_ls n y")
    run_by_hand(PLUS, folder)
    days = pd.date_range("2006", "2006-12-31", name="date")
    m3, kg, celsius = (
        pd.Series(each, days)
        for each in np.loadtxt(folder / "direct.txt", skiprows=366, usecols=(6, 10, 23)).T
    )
    et, water = (
        pd.Series(each, days)
        for each in np.loadtxt(folder / "basin_wb_day.txt", skiprows=3, usecols=(14, 21)).T
    )
    concentration, eights = (1000 * kg / m3).where(m3 > 0), days[(days.day_of_year - 1) // 8 * 8]
    assert concentration.isna().any()
    records = [
        (kg.resample("MS").sum() / 0.45359237, {"variable": "nitrate", "unit": "lb"}),
        (kg.resample("MS").mean() / 2200, {"variable": "nitrate", "unit": "kg/ha/day", "area_km2": 22}),
        (concentration[::9] * 62.004 / 14.007, {"variable": "nitrate", "unit": "mg/L as NO3"}),
        (
            concentration.resample("MS").mean() * 1000,
            {"variable": "nitrate", "unit": "ug/L", "weighting": "day"},
        ),
        (1000 * kg.resample("MS").sum() / m3.resample("MS").sum(), {"variable": "nitrate", **BY_FLOW}),
        (celsius * 1.8 + 32, {"variable": "water_temperature", "unit": "degF"}),
        (et.groupby(eights).sum() * 10, {"variable": "et", "unit": "0.1 mm"}),
        (et.resample("MS").sum() / 25.4, {"variable": "et", "unit": "in/month"}),
        (water.resample("MS").mean() / 10, {"variable": "soil_water", "unit": "cm"}),
    ]
    for number, (series, keys) in enumerate(records):
        series.replace(np.inf, np.nan).rename("value").to_csv(tmp_path / f"{number}.csv", index_label="date")
        keys["path"] = f"{number}.csv"
    problem = swat(PLUS, real=True, project=str(folder), observed=[keys for _, keys in records])
    assert problem.evaluate_named({}).results["gauge_nse"] == pytest.approx(np.ones(len(records)), abs=1e-9)

    lost = {"path": "0.csv", "variable": "sediment", "unit": "t/ha", "hru": 1}
    printed = np.loadtxt(folder / "hru_ls_mon.txt", skiprows=3, usecols=7)[::49]
    simulated = (
        swat(PLUS, real=True, project=str(folder), observed=lost).evaluate_named({}).results["simulated"]
    )
    assert pd.Series(simulated, days).resample("MS").mean().tolist() == pytest.approx(printed, abs=6e-4)


def test_a_reservoirs_storage_and_outflow_are_those_that_the_engine_prints(swat, copy_of, daily):
    folder = with_reservoir(copy_of(HUANCANE))
    records = [
        {"variable": "storage", "unit": "1e6 m3"},
        {"variable": "flow"},
        {"variable": "total_p", **LOAD},
    ]
    observed = [{"path": daily, "reservoir": 1, **keys} for keys in records]
    problem = swat(HUANCANE, real=True, project=str(folder), observed=observed)
    simulated = problem.evaluate_named({}).results["simulated"]
    run_by_hand(HUANCANE, folder)
    volume, flow, organic, mineral = np.loadtxt(folder / "output.rsv", skiprows=9, usecols=(3, 5, 16, 28)).T
    built = problem.fit.dates >= "2012-03-01"
    assert np.isnan(simulated[:, ~built]).all()
    assert np.ptp(volume) > 1e7
    assert simulated[:, built] == pytest.approx(np.array([volume / 1e6, flow, organic + mineral]))
    assert {"RES_K", "EVRSV", "r__RES_PVOL.res"} < problem.parameters.keys()


@pytest.mark.slow
def test_snow_and_storage_in_oulanka(swat, tmp_path, daily):
    source = Path(os.environ.get("HDDSS_OULANKA") or Path(engine(PLUS)).parent)  # as in pySWATPlus's tests
    if not (source / "file.cio").is_file():
        pytest.skip("set HDDSS_OULANKA to the TxtInOut folder of pySWATPlus 1.3.0")
    folder = Path(shutil.copytree(source, tmp_path / "oulanka"))
    set_line(folder / "time.sim", 3, "1 2010 120 2010 0")
    set_line(folder / "print.prt", 3, "0 0 0 0 0 1")
    observed = [{"path": daily, "variable": "snow"}, {"path": daily, "variable": "storage", "reservoir": 1}]
    snow, storage = (
        swat(PLUS, real=True, project=str(folder), observed=observed).evaluate_named({}).results["simulated"]
    )
    assert (snow.mean(), storage[118]) == pytest.approx((36.828, 4.783e5), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        (HUANCANE, {"variable": "nitrat"}, "Did you mean 'nitrate'"),
        (HUANCANE, {"variable": "nitrate"}, "states no unit for nitrate"),
        (HUANCANE, {"variable": "nitrate", "unit": "m3/s"}, "nitrate cannot be in m3/s"),
        (HUANCANE, {"unit": "mg/L"}, "Say what it is with `variable`"),
        (HUANCANE, {"variable": "et", "reach": 3}, "SWAT2012 gives no ET for a reach"),
        (HUANCANE, {"variable": "et", "subbasin": 4}, "there is no 4; the project's subbasins are 1 to 3"),
        (HUANCANE, {"variable": "et", "hru": 11}, "HRUs are 1 to 10"),
        (HUANCANE, {"variable": "et", "hru": 1, "subbasin": 1}, "a record has one place"),
        (HUANCANE, {"variable": "storage"}, "say which `reservoir`"),
        (HUANCANE, {"variable": "storage", "reservoir": 1}, "the project has no reservoirs"),
        (HUANCANE, {"variable": "sediment", "hru": 1, "unit": "t"}, "is counted by area"),
        (HUANCANE, {"variable": "et", "weighting": "flow"}, "belongs to a concentration"),
        (HUANCANE, {"variable": "et", "mean": 500, "unit": "mm"}, 'unit = "mm/year"'),
        (HUANCANE, {"variable": "yield", "mean": 5, "crop": "corn"}, "no corn is harvested in the basin"),
        (HUANCANE, {"variable": "yield", "mean": 5}, "say with `crop` .* AGRL, PAST"),
        (PLUS, {"variable": "flow", "subbasin": 1, "unit": "mm"}, r"SWAT\+ gives no flow for a subbasin"),
        (PLUS, {"variable": "et", "subbasin": 2}, "landscape units are 1 to 1"),
        (PLUS, {"variable": "nitrate", "unit": "kg/ha"}, "give `area_km2`"),
    ],
)
def test_what_cannot_be_scored_is_refused_before_any_run(swat, daily, name, keys, message):
    with pytest.raises(InputError, match=message):
        swat(name, observed=keys if "mean" in keys else {"path": daily, **keys})


def test_a_variable_brings_its_own_parameters_and_the_engine_prints_only_it(swat, stand_in, daily, tmp_path):
    observed = {"path": daily, "variable": "nitrate", "unit": "mg/L"}
    problem = swat(HUANCANE, observed=observed, executable=stand_in(f"cp file.cio '{tmp_path}'"))
    assert list(problem.parameters) == ["NPERCO", "CDN", "SDNCO", "N_UPDIS", "CMN"]
    assert not problem.evaluate_named({}).ok
    lines = (tmp_path / "file.cio").read_text("latin-1").splitlines()
    assert [[*filter(None, map(int, lines[line - 1].split()))] for line in (65, 67, 69, 71)] == [
        [2, 13],
        [1],
        [1],
        [1],
    ]


def test_a_plant_of_swat_plus_is_changed_in_its_table(swat, tmp_path):
    problem = swat(PLUS, observed={"variable": "yield", "crop": "corn", "mean": 5.8, "unit": "t/ha"})
    assert list(problem.parameters) == ["r__BIO_E{corn}.plt", "r__HVSTI{corn}.plt", "r__BLAI{corn}.plt"]
    problem = swat(
        PLUS,
        parameters={"r__harv_idx{corn,cots}.plt": [-0.5, 0], "esco": [0, 1], "a__T_BASE{corn}.plt": [-9, 0]},
    )
    folder, model_in = problem.export(np.array([-0.5, 0.3, -9]), tmp_path)
    plants = pd.read_csv(folder / "plants.plt", sep=r"\s+", skiprows=1, index_col=0, usecols=range(20))
    assert plants.loc[["corn", "cots", "agrc"], ["harv_idx", "tmp_base"]].values.tolist() == [
        [0.275, -1],
        [0.25, 15],
        [0.4, 0],
    ]
    assert "esco" in (folder / "calibration.cal").read_text("ascii")
    assert [line.split()[1] for line in model_in.read_text("utf-8").splitlines()] == ["-0.5", "0.3", "-9.0"]
    with pytest.raises(InputError, match="Did you mean 'corn'"):
        swat(PLUS, parameters={"r__harv_idx{corm}.plt": [-0.5, 0]})
