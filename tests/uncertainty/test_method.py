"""The ensemble's method, on linear models whose posterior is known."""

import numpy as np
import pandas as pd
import pytest

from hddss.core.outcome import Outcome
from hddss.core.parameters import Parameter
from hddss.ensemble.method import Ensemble
from hddss.ensemble.schedule import PassKind, batches, plan_groups, run_count
from hddss.objectives.fit import Fit
from hddss.objectives.observations import FitSettings, Gauge
from tests.uncertainty.synthetic import autoregressive

DATES = pd.date_range("2001-01-01", periods=400)
RNG = np.random.default_rng(1)
SHAPES = np.array([autoregressive(RNG, DATES.size, 0.5), autoregressive(RNG, DATES.size, 0.5)])
NOISE = 0.5 * autoregressive(RNG, DATES.size, 0.7)
WIDE = Parameter(bounds=(0, 4))


def fit_to(*observed):
    gauges = [Gauge(str(place), pd.Series(values, DATES)) for place, values in enumerate(observed)]
    return Fit(FitSettings(metric="nse"), DATES, gauges)


def members_of(fit, model, parameters, best_x, count):
    ensemble, runs, members = Ensemble(fit, parameters, np.array(best_x, dtype=float), seed=1), [], []
    for batch in batches(plan_groups(count), sum(not each.fixed for each in parameters)):
        x = ensemble.ask(batch)
        series = list(map(model, x))
        ensemble.tell(
            batch, x, [Outcome.failure("") if each is None else fit.outcome(each) for each in series]
        )
        runs += list(x)
        if batch.ends_group:
            members += ensemble.take_members(batch.group)
    return np.array([runs[number] for number in members if number is not None]), ensemble


@pytest.mark.parametrize(("members", "dimensions"), [(10, 1), (31, 20), (50, 11), (123, 40), (2000, 20)])
def test_each_member_gets_two_whole_runs_and_costs_at_most_four(members, dimensions):
    every = list(batches(plan_groups(members), dimensions))
    assert [run for batch in every for run in batch.runs] == list(range(every[-1].runs.stop))
    whole = [member for batch in every if batch.kind is PassKind.REFINE for member in batch.members]
    assert sorted(whole) == sorted([*range(members)] * 2)
    assert run_count(plan_groups(members), dimensions) <= max(4 * members, 3 * members + dimensions + 11)


def test_more_members_leave_the_earlier_runs_as_they_were():
    earlier = list(batches([30], 5))
    assert plan_groups(100, [30]) == [30, 35, 35]
    assert list(batches([30, 35, 35], 5))[: len(earlier)] == earlier


def test_the_members_of_a_linear_model_follow_generalised_least_squares():
    """The data fix `a` and the sum of `b` and `c`, and say nothing of `d`."""
    observed = 2 * SHAPES[0] + 4 * SHAPES[1] + NOISE
    lags = np.arange(DATES.size)
    weighted = SHAPES @ np.linalg.inv(0.25 * 0.7 ** abs(lags[:, None] - lags))
    covariance = np.linalg.inv(weighted @ SHAPES.T)
    mean, deviation = covariance @ weighted @ observed, np.sqrt(np.diag(covariance))
    a, total = np.linalg.lstsq(SHAPES.T, observed)[0]

    def model(x):
        return x[0] * SHAPES[0] + (x[1] + x[2]) * SHAPES[1]

    x, _ = members_of(fit_to(observed), model, [WIDE] * 4, [a, 1, total - 1, 0], 50)
    fixed = np.array([x[:, 0], x[:, 1] + x[:, 2]])
    assert (abs(fixed.mean(axis=1) - mean) < deviation).all()
    assert (abs(np.log(fixed.std(axis=1) / deviation)) < np.log(2)).all()
    assert np.corrcoef(x[:, 1], x[:, 2])[0, 1] < -0.95
    assert np.ptp(np.quantile(x[:, 1], [0.05, 0.95])) > 2
    assert x[:, 3].std() == pytest.approx(4 / 12**0.5, rel=0.25)


def test_members_stay_near_the_calibration_if_the_likelihood_would_fit_worse():
    """The slow part of the record asks for a = 3, and the quick part, which the likelihood trusts, for 1."""
    slow, quick = 3 * np.sin(np.arange(DATES.size) / 9), np.random.default_rng(2).normal(size=DATES.size)
    observed, shape = 3 * slow + quick + 0.2 * NOISE, slow + quick
    best = observed @ shape / (shape @ shape)
    x, ensemble = members_of(fit_to(observed), lambda x: x[0] * shape, [WIDE], [best], 20)
    assert not ensemble.uses_likelihood
    assert x.min() < best < x.max()
    assert abs(np.median(x) - best) < 0.15


def test_members_keep_to_their_parameters_kinds_and_avoid_runs_that_fail():
    parameters = [
        Parameter(bounds=(0.01, 100), log=True),
        Parameter(bounds=(7, 7)),
        Parameter(bounds=(1, 9), integer=True),
        WIDE,
    ]
    short = np.where(np.arange(DATES.size) % 100 == 0, 2 * SHAPES[0] + NOISE, np.nan)

    def model(x):
        return None if x[3] > 3 else np.array([x[0] * SHAPES[0] + x[2] * SHAPES[1], x[0] * SHAPES[0]])

    fit = fit_to(2 * SHAPES[0] + 4 * SHAPES[1] + NOISE, short)
    x, _ = members_of(fit, model, parameters, [2, 7, 4, 1], 20)
    assert len(x) == 20
    assert np.median(x[:, 0]) == pytest.approx(2, abs=0.15)
    assert set(x[:, 1]) == {7}
    assert set(x[:, 2]) == {4}
    assert x[:, 3].max() <= 3
