import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hddss
from hddss.examples import write_example
from hddss.examples.synthetic_catchment import AREA_KM2, TRUE_PARAMETERS
from hddss.experiment import load_experiment
from hddss.objectives.scoring import OBJECTIVES
from hddss.problems.basin.model import Weather, simulate
from hddss.problems.basin.weather import extraterrestrial_radiation, make_weather
from hddss.problems.table1 import TABLE_1

LOWER, UPPER = np.array([parameter.bounds for parameter in TABLE_1.values()]).T
TRUTH = np.array(list(TRUE_PARAMETERS.values()))
EXPERIMENTS = Path(__file__).parents[2] / "experiments"


@pytest.fixture(scope="module")
def quickstart(tmp_path_factory):
    return write_example("quickstart", tmp_path_factory.mktemp("basin"))


def test_parameters_are_table_1():
    assert " ".join(TABLE_1) == "SFTMP SMTMP SMFMX TIMP ESCO SURLAG GW_DELAY ALPHA_BF GWQMN LAT_TTIME CN2"
    assert LOWER.tolist() == [-5, -5, 1.5, 0.01, 0.001, 1, 0.001, 0.001, 0.001, 0.001, 0.75]
    assert UPPER.tolist() == [5, 5, 8, 1, 1, 24, 500, 1, 500, 180, 1.25]


def test_water_is_conserved_at_random_points_and_corners():
    random = np.random.default_rng(2)
    for case in range(200):
        rain = random.gamma(0.2, random.choice([5, 300]), 800)
        weather = Weather(rain, random.normal(3, 12, 800), random.uniform(0, 12, 800), random.random(800))
        x = LOWER + (UPPER - LOWER) * (random.random(11) if case % 2 else random.integers(0, 2, 11))
        flow = np.empty(800)
        evaporated, stored = simulate(weather, x, flow)
        assert flow.min() >= 0
        assert evaporated > 0
        assert flow.sum() + evaporated + stored == pytest.approx(rain.sum(), rel=1e-10)


@pytest.mark.parametrize("name", TABLE_1)
def test_each_parameter_acts(quickstart, name):
    problem = load_experiment(quickstart).problem
    true = problem.evaluate_named(TRUE_PARAMETERS).results["simulated"]
    moved = problem.evaluate_named(TRUE_PARAMETERS | {name: TABLE_1[name].upper}).results["simulated"]
    assert np.abs(moved - true).max() > 0.05 * true.mean()


def test_snow_lies_until_it_is_warm():
    rain, dry, temperature = np.repeat([10.0, 0], 30), np.zeros(60), np.repeat([-10.0, 10], 30)
    with_snow, without = np.empty(60), np.empty(60)
    simulate(Weather(rain, temperature, dry, dry + 1), TRUTH, with_snow)
    simulate(Weather(dry, temperature, dry, dry + 1), TRUTH, without)
    assert np.array_equal(with_snow[:30], without[:30])
    assert (with_snow - without).sum() > 100


def test_radiation_matches_example_8_of_fao_56():
    assert extraterrestrial_radiation(np.array([246.0]), -20) == pytest.approx(32.2, abs=0.05)


def test_summer_is_in_december_in_the_south_and_poles_are_finite():
    forcing = pd.DataFrame(
        {"precipitation": 0.0, "temperature": 5.0}, pd.date_range("2001-01-01", periods=365)
    )
    assert forcing.index[make_weather(forcing, -35).relative_day_length.argmax()].month == 12
    assert np.isfinite(make_weather(forcing, 90).potential_evaporation).all()


@pytest.mark.parametrize(("unit", "factor"), [("ft3/s", 35.314667), ("mm/day", 86.4 / AREA_KM2)])
def test_the_fit_does_not_depend_on_the_unit(quickstart, unit, factor):
    flow = hddss.read_series(quickstart.with_name("quickstart-flow.csv")) * factor
    flow.rename("flow").to_csv(quickstart.with_name("other.csv"))
    other = quickstart.with_name("other.toml")
    text = quickstart.read_text(encoding="utf-8")
    other.write_text(
        text.replace('"quickstart-flow.csv"', f'{{ path = "other.csv", unit = "{unit}" }}'), "utf-8"
    )
    one, two = (load_experiment(path).problem.evaluate(TRUTH).results for path in (quickstart, other))
    assert one["nse"] > 0.9
    assert two["nse"] == pytest.approx(one["nse"], abs=1e-6)
    assert two["rmse"] == pytest.approx(one["rmse"] * factor, rel=1e-6)


@pytest.mark.parametrize("river", ["baskatong", "beaver", "fish", "piscataquis", "salmon"])
@pytest.mark.filterwarnings("error::hddss.InputWarning")
@pytest.mark.slow
def test_real_catchments_calibrate(data, river):
    problem = load_experiment(EXPERIMENTS / f"{river}.toml").problem
    best = hddss.minimize(lambda x: problem.evaluate(x).value, problem.parameters, 600).x
    results = problem.evaluate(best).results
    assert results["nse"] > 0.75
    if river == "piscataquis":
        assert results["validation_nse"] >= 0.74  # the SAC-SMA run in its own file


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (', unit = "mm/day"', "", "cannot make 8. mm of runoff"),
        ("latitude = 45.175", "latitude = -69.3", "states 45.06"),
        ("area_km2 = 769.05", "area_km2 = 297", "states 771"),
    ],
)
def test_a_slip_gets_a_warning(data, tmp_path, right, wrong, message):
    text = (EXPERIMENTS / "piscataquis.toml").read_text(encoding="utf-8")
    (tmp_path / "e.toml").write_text(text.replace(right, wrong), encoding="utf-8")
    with pytest.warns(hddss.InputWarning, match=message):
        load_experiment(tmp_path / "e.toml")


@pytest.mark.parametrize("metric", OBJECTIVES)
def test_the_kernel_scores_each_metric_as_evaluate_does(quickstart, metric, monkeypatch):
    monkeypatch.chdir(quickstart.parent)
    keys = tomllib.loads(quickstart.read_text(encoding="utf-8"))["problem"]
    problem = load_experiment({"problem": keys | {"metric": metric}}).problem
    kernel, x = problem.kernel(), (LOWER + UPPER) / 2
    residuals, outcome = np.full(kernel.residual_count, np.nan), problem.evaluate(x)
    assert kernel.function(kernel.data, x, residuals) == (outcome.value, 0)
    assert np.array_equal(residuals, outcome.residuals)
