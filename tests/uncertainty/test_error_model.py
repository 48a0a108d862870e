"""The error model, on errors whose distribution is known."""

import numpy as np
import pytest

from hddss.objectives.error_model import BoxCox, ErrorModel, interval_score
from hddss.objectives.persistence import Persistence
from tests.uncertainty.synthetic import autoregressive, hydrograph

DAYS = np.arange(6000.0)
FLOW = hydrograph(DAYS.size)


def coverage(model, observed, steps=slice(None)):
    lower, upper = model.quantiles([0.025, 0.975])[:, steps]
    return np.mean((lower <= observed[steps]) & (observed[steps] <= upper))


def first_half(observed):
    return np.where(DAYS < 3000, observed, np.nan)


def test_the_interval_score_by_hand():
    # The widths are 2, and the misses are 0, 1 and 0.5.
    score = interval_score(np.array([1.0, 3.0, -0.5]), np.zeros(3), np.full(3, 2.0), 0.95)
    assert score == pytest.approx(2 + 40 * 1.5 / 3)


@pytest.mark.parametrize(("power", "expected"), [(0.5, 2.0), (0.25, 4 * (2**0.5 - 1)), (0, np.log(4))])
def test_box_cox_by_hand(power, expected):
    transform = BoxCox(power, unit=10)
    assert transform(np.array([39.0])) == pytest.approx(expected)
    assert transform.inverse(np.array([expected, -99])) == pytest.approx([39, 0])


def test_the_band_of_a_far_too_flashy_model_stays_within_reach_of_the_data():
    rng = np.random.default_rng(3)
    observed = FLOW[:730] * rng.lognormal(0, 0.1, 730)
    storms = rng.exponential(5 * FLOW.mean(), 730) * (rng.random(730) < 0.1)
    simulated = FLOW[:730] + storms
    upper = ErrorModel.fit(DAYS[:730], simulated, observed).quantiles([0.975])
    assert upper.max() < 20 * simulated.max()


def test_whitening_is_that_of_the_dense_correlation_matrix():
    days = np.array([0.0, 1, 2, 9, 10, 400, 403])
    correlation = 0.8 * np.exp(-abs(days[:, None] - days) / 6) + 0.2 * np.eye(days.size)
    factor, rows = np.linalg.cholesky(correlation), np.random.default_rng(1).normal(size=(3, days.size))
    assert Persistence(0.8, 6).whiten(days, rows) == pytest.approx(np.linalg.solve(factor, rows.T).T)
    assert Persistence(0.8, 6).colour(days, rows) == pytest.approx(rows @ factor.T)


@pytest.mark.parametrize("share_observed", [1, 0.2])
def test_persistence_is_recovered_through_gaps(share_observed):
    rng = np.random.default_rng(2)
    errors = 0.7**0.5 * autoregressive(rng, 40_000, np.exp(-1 / 10)) + 0.3**0.5 * rng.normal(size=40_000)
    days = np.flatnonzero(rng.random(errors.size) < share_observed)
    assert Persistence.fit(days.astype(float), errors[days]) == pytest.approx((0.7, 10), rel=0.15)


def test_biased_lognormal_errors_give_their_known_quantiles():
    observed = 1.3 * FLOW * np.exp(0.2 * autoregressive(np.random.default_rng(3), DAYS.size, 0.5))
    quantiles = ErrorModel.fit(DAYS, FLOW, observed).quantiles([0.025, 0.5, 0.975])
    expected = 1.3 * np.exp(0.2 * np.array([-1.96, 0, 1.96]))
    assert np.median(quantiles / FLOW, axis=1) == pytest.approx(expected, rel=0.03)


def test_a_spread_that_follows_the_season_is_covered_in_each_season():
    is_wet = np.sin(2 * np.pi * DAYS / 365.25 + 1.5)
    noise = np.random.default_rng(4).normal(size=DAYS.size)
    observed = FLOW * np.exp(0.15 * np.exp(is_wet) * noise)
    model = ErrorModel.fit(DAYS, FLOW, first_half(observed))
    for season in (is_wet > 0.7, is_wet < -0.7):
        assert 0.92 < coverage(model, observed, season & (DAYS >= 3000)) < 0.98


@pytest.mark.parametrize("persistence", [0, 0.9])
def test_a_monthly_band_is_as_wide_as_the_errors_persistence_makes_it(persistence):
    rng, ratios = np.random.default_rng(5), []
    model = ErrorModel.fit(DAYS, FLOW, FLOW * np.exp(0.25 * autoregressive(rng, DAYS.size, persistence)))
    for month in np.arange(360).reshape(12, 30):
        means = (FLOW[month] * np.exp(0.25 * autoregressive(rng, (2000, 30), persistence))).mean(axis=1)
        band = model.quantiles_of_mean(month, [0.025, 0.975])
        ratios.append(np.ptp(band) / np.ptp(np.quantile(means, [0.025, 0.975])))
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_a_river_that_runs_dry_has_a_band_that_reaches_zero_and_no_lower():
    simulated = np.maximum(FLOW - 10, 0)
    observed = np.maximum(FLOW * np.exp(0.2 * np.random.default_rng(6).normal(size=DAYS.size)) - 10, 0)
    model = ErrorModel.fit(DAYS, simulated, first_half(observed))
    assert model.quantiles([0.025]).min() == 0
    assert coverage(model, observed, DAYS >= 3000) > 0.93
    assert coverage(model, observed, observed == 0) > 0.95


def test_an_ephemeral_river_keeps_its_relative_errors_at_the_peaks_and_its_dry_months():
    simulated = np.maximum(FLOW - 10, 0) ** 3
    observed = simulated * np.exp(0.2 * autoregressive(np.random.default_rng(9), DAYS.size, 0.8))
    model = ErrorModel.fit(DAYS, simulated, observed)
    peaks = simulated > np.quantile(simulated, 0.98)
    ratios = model.quantiles([0.025, 0.975])[:, peaks] / simulated[peaks]
    assert np.median(ratios, axis=1) == pytest.approx(np.exp([-0.392, 0.392]), rel=0.15)
    dry_month = next(month for month in np.arange(6000).reshape(-1, 30) if not simulated[month].any())
    lower, upper = model.quantiles_of_mean(dry_month, [0.025, 0.975])
    assert 0 == lower <= upper < 0.001 * observed.mean()


def test_values_of_either_sign_are_not_cut_at_zero():
    simulated = FLOW - 15
    observed = simulated + np.random.default_rng(7).normal(size=DAYS.size)
    lower, upper = ErrorModel.fit(DAYS, simulated, observed).quantiles([0.025, 0.975]) - simulated
    assert (np.median(lower), np.median(upper)) == pytest.approx((-1.96, 1.96), abs=0.15)


def test_two_dozen_samples_give_bands_that_hold_on_average():
    rng, days = np.random.default_rng(8), np.arange(0.0, 6000, 10)
    simulated, shares = FLOW[::10], []
    for _ in range(20):
        observed = simulated * np.exp(0.3 * rng.normal(size=days.size))
        sampled = np.where((days < 720) & (days % 30 == 0), observed, np.nan)
        shares.append(coverage(ErrorModel.fit(days, simulated, sampled), observed, days >= 720))
    assert 0.92 < np.mean(shares) < 0.99


@pytest.mark.parametrize("simulated", [FLOW[:400], np.full(400, 3.0), np.zeros(400)])
def test_a_perfect_fit_has_a_band_that_holds_it_and_has_no_width(simulated):
    model = ErrorModel.fit(DAYS[:400], simulated, simulated)
    assert model.quantiles([0.025, 0.975]) == pytest.approx(np.array([simulated, simulated]), abs=1e-3)
    assert coverage(model, simulated) == 1
    assert model.quantiles_of_mean(np.arange(30), [0.5]) == pytest.approx(simulated[:30].mean(), abs=1e-3)
