import numpy as np
import pandas as pd
import pytest

from hddss import InputError, InputWarning
from hddss.objectives import metrics
from hddss.objectives.fit import Fit
from hddss.objectives.observations import FitSettings, Gauge
from hddss.objectives.scoring import OBJECTIVES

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


# Against OBSERVED, with its mean of 3 and sum of squared deviations of 8, the errors of HIGH are
# 1, -1, 2, 2 and its slope is 10 / 8. Those of LOW are 1, -2, 0, -2, and its slope is 2 / 8.
OBSERVED, HIGH, LOW = [1.0, 3, 3, 5], [2.0, 2, 5, 7], [2.0, 1, 3, 3]
BY_HAND = [
    ({"metric": "sum"}, 10 / 4, 9 / 4),
    ({"metric": "NS"}, 1 - 10 / 8, 1 - 9 / 8),
    ({"metric": "r2"}, 100 / 144, 4 / 22),
    ({"metric": "chi2"}, 10 / (8 / 3), 9 / (8 / 3)),
    ({"metric": "bR2"}, 100 / 144 / (10 / 8), 4 / 22 * (2 / 8)),
    ({"metric": "ssqr"}, 10 / 4, (0 + 1 + 0 + 4) / 4),
    ({"metric": "pbias"}, 100 * 4 / 12, 100 * 3 / 12),
    ({"metric": "rsr"}, (10 / 8) ** 0.5, (9 / 8) ** 0.5),
    ({"metric": "mns"}, 1 - 6 / 4, 1 - 5 / 4),
    ({"metric": "mns", "power": 3}, 1 - 18 / 16, 1 - 17 / 16),
]


def by_hand(simulations, weights=(1,), **settings):
    gauges = [Gauge(f"g{weight}", pd.Series(OBSERVED, DAYS[:4]), weight=weight) for weight in weights]
    return fit(gauges, DAYS[:4], **settings).outcome(np.array(simulations))


@pytest.mark.parametrize(("settings", "high", "low"), BY_HAND)
def test_swat_cup_objectives_by_hand(settings, high, low):
    assert by_hand([HIGH], **settings).value == pytest.approx(high)
    assert by_hand([LOW], **settings).value == pytest.approx(low)
    assert by_hand([HIGH, LOW], (1, 3), **settings).value == pytest.approx((high + 3 * low) / 4)


def test_mult_is_the_unweighted_product():
    assert by_hand([HIGH], metric="mult").value == pytest.approx(10 / 4)
    assert by_hand([HIGH, LOW], (1, 3), metric="mult").value == pytest.approx(10 / 4 * 9 / 4 / 1000)
    perfect_at_one = by_hand([HIGH, OBSERVED], (1, 3), metric="mult")
    assert perfect_at_one.value == 0
    assert not perfect_at_one.residuals.any()


def test_pbias_is_positive_for_too_little_water_and_only_the_figure_cancels():
    outcome = by_hand([HIGH, LOW], (3, 4), metric="pbias")
    assert outcome.results["gauge_pbias"] == pytest.approx([-100 / 3, 25])
    assert outcome.results["pbias"] == pytest.approx(0)
    assert outcome.value == pytest.approx(200 / 7)
    assert by_hand([LOW]).results["rsr"] == pytest.approx((9 / 8) ** 0.5)


def test_power_is_refused_for_a_metric_that_would_ignore_it():
    with pytest.raises(InputError, match="`power` belongs to"):
        FitSettings.parse({"metric": "nse", "power": 2})


@pytest.mark.parametrize("weights", [[1], [1, 3], [1, 2, 3]])
@pytest.mark.parametrize("metric", OBJECTIVES)
def test_the_objective_is_a_stored_figure_and_residuals_follow_it(metric, weights):
    random = np.random.default_rng(1)
    observed = random.gamma(2, size=(len(weights), len(DAYS)))
    gauges = [Gauge(f"g{w}", pd.Series(o, DAYS), weight=w) for o, w in zip(observed, weights, strict=True)]
    scorer = fit(gauges, metric=metric, validation=["2000-06-01", "2000-06-30"])
    june = fit(gauges, metric=metric, calibration=["2000-06-01", "2000-06-30"])
    simulations = [observed * random.lognormal(0, random.random(), observed.shape) for _ in range(30)]
    outcomes = [scorer.outcome(each) for each in [*simulations, np.ones_like(observed)]]
    figure = OBJECTIVES[metric].figure
    assert [each.value for each in outcomes] == pytest.approx([each.results[figure] for each in outcomes])
    assert outcomes[0].results[f"validation_{figure}"] == pytest.approx(june.outcome(simulations[0]).value)
    assert outcomes[0].results.keys() == {k for k, each in scorer.variables.items() if each.values is None}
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


def test_a_yearly_observation_is_compared_with_the_mean_of_its_whole_year():
    days = pd.date_range("1999-07-01", "2002-06-30")
    observed = pd.Series([9.0, 365, 735, 9], pd.date_range("1999-01-01", periods=4, freq="YS"))
    outcome = fit([Gauge("g", observed, "yearly")], days).outcome(np.arange(len(days), dtype=float))
    assert outcome.value == (366.5 - 365) ** 2 + (732 - 735) ** 2


def test_the_default_calibration_leaves_the_validation_out():
    scorer = fit([Gauge("g", pd.Series(np.arange(182.0), DAYS))], validation=["2000-06-01", "2000-06-30"])
    assert scorer.notes[0] == "calibration: 2000-01-01 to 2000-05-31, 152 pairs"


def test_a_period_that_begins_in_the_warm_up_is_noted():
    scorer = fit([Gauge("g", pd.Series(np.arange(182.0), DAYS))], calibration=["1999-01-01", "2000-01-31"])
    assert scorer.notes[0].endswith("31 pairs, none before 2000-01-01, where scoring starts")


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


def test_the_stored_observations_and_periods_cover_their_last_day():
    observed = pd.Series([9.0, 44], pd.date_range("2000-01-01", periods=2, freq="MS"))
    variables = fit([Gauge("g", observed, "monthly")], calibration=["2000-01-01", "2000-02-29"]).variables
    np.testing.assert_array_equal(variables["observed"].values, [9] * 31 + [44] * 29 + [np.nan] * 122)
    assert variables["in_calibration"].values.tolist() == [True] * 60 + [False] * 122


def test_a_period_says_where_it_outruns_the_simulation_or_cuts_a_step():
    months = pd.Series([1.0, 2, 4, 3, 6, 5], pd.date_range("2000-01-01", periods=6, freq="MS"))
    periods = {"calibration": ["2000-01-01", "2000-03-01"], "validation": ["2000-04-01", "2000-12-31"]}
    calibration, validation = fit([Gauge("flow", months, "monthly")], **periods).notes
    assert calibration.endswith("2 pairs; left out, as the period holds only part of its step: 2000-03-01")
    assert validation.endswith("3 pairs, none after 2000-06-30, where the simulation ends")
