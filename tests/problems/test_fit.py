import numpy as np
import pandas as pd
import pytest

from hddss import InputError, InputWarning
from hddss.problems import metrics
from hddss.problems.fit import Fit, FitSettings, Gauge
from hddss.problems.scoring import OBJECTIVES

DAYS = pd.date_range("2000-01-01", "2000-06-30")


def fit(gauges, dates=DAYS, **settings):
    return Fit(FitSettings.parse(settings), dates, gauges, "m3/s")


def test_metrics_by_hand():
    simulated, observed = np.array([2.0, 2, 5, 7]), np.array([1.0, 3, 3, 5])
    assert metrics.sse(simulated, observed) == 10
    assert metrics.rmse(simulated, observed) == pytest.approx(2.5**0.5)
    assert metrics.nse(simulated, observed) == pytest.approx(1 - 10 / 8)
    assert metrics.mre(simulated, observed) == pytest.approx(100 / 3)
    assert metrics.r2(simulated, observed) == pytest.approx(100 / 144)
    assert metrics.kge(simulated, observed) == pytest.approx(1 - (1 / 36 + 1 / 4 + 1 / 9) ** 0.5)
    logs = np.log(simulated + 0.03), np.log(observed + 0.03)
    assert metrics.log_nse(simulated, observed) == pytest.approx(
        1 - np.mean((logs[0] - logs[1]) ** 2) / logs[1].var()
    )


@pytest.mark.parametrize("weights", [[1], [1, 3]])
@pytest.mark.parametrize("metric", OBJECTIVES)
def test_objective_is_the_weighted_metric_and_residuals_follow_it(metric, weights):
    random = np.random.default_rng(1)
    observed = random.gamma(2, size=(len(weights), len(DAYS)))
    gauges = [Gauge(f"g{w}", pd.Series(o, DAYS), weight=w) for o, w in zip(observed, weights, strict=True)]
    scorer, function = fit(gauges, metric=metric), metrics.METRICS[metric.replace("-", "_")].function
    simulations = [observed * random.lognormal(0, random.random(), observed.shape) for _ in range(30)]
    outcomes = [scorer.outcome(each) for each in [*simulations, np.ones_like(observed)]]
    assert outcomes[0].value == pytest.approx(
        np.average([*map(function, simulations[0], observed)], weights=weights)
    )
    assert outcomes[0].value == pytest.approx(outcomes[0].results[metric.replace("-", "_")])
    losses = [-each.value if scorer.maximize else each.value for each in outcomes]
    assert (
        np.argsort(losses).tolist()
        == np.argsort([each.residuals @ each.residuals for each in outcomes]).tolist()
    )


def test_flows_are_joined_on_dates_and_gaps_are_masked():
    observed = pd.Series([5, 1, np.nan, 4, 2], pd.date_range("1999-12-31", periods=5))
    scorer = fit([Gauge("g", observed)])
    figures = scorer.metrics(scorer.outcome(np.arange(len(DAYS), dtype=float)))
    assert (figures["pairs"], figures["sse"]) == (3, 1 + 4 + 1)


def test_a_monthly_observation_needs_its_whole_month():
    observed = pd.Series([9.0, 44, 70, 9], pd.date_range("2000-01-01", periods=4, freq="MS"))
    scorer = fit([Gauge("g", observed, "monthly")], calibration=["2000-01-02", "2000-04-29"])
    assert scorer.outcome(np.arange(len(DAYS), dtype=float)).value == (45 - 44) ** 2 + (75 - 70) ** 2


def test_the_default_calibration_leaves_the_validation_out():
    scorer = fit([Gauge("g", pd.Series(np.arange(182.0), DAYS))], validation=["2000-06-01", "2000-06-30"])
    assert scorer.notes[0] == "calibration: 2000-01-01 to 2000-05-31, 152 pairs"


def test_a_nan_in_the_simulation_is_a_failure():
    simulated = np.ones(len(DAYS))
    simulated[40] = np.nan
    outcome = fit([Gauge("g", pd.Series([1.0, 2], DAYS[:2]))]).outcome(simulated)
    assert not outcome.ok
    assert "2000-02-10" in outcome.reason


def test_no_overlap_is_an_error():
    with pytest.raises(InputError, match=r"do not overlap.*1990-01-01 to 1990-01-02"):
        fit([Gauge("g", pd.Series([1.0, 2], pd.date_range("1990-01-01", periods=2)))])


def test_overlapping_periods_get_a_warning():
    gauges = [Gauge("g", pd.Series(np.arange(182.0), DAYS))]
    with pytest.warns(InputWarning, match="overlaps"):
        fit(gauges, calibration=["2000-01-01", "2000-03-01"], validation=["2000-03-01", "2000-06-30"])
