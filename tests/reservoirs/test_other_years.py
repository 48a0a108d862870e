"""`validation` and `resampling`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hddss.errors import InputError, InputWarning
from hddss.problems.reservoirs.resampling import draw_years
from hddss.problems.reservoirs.scoring import SYNTHETIC
from hddss.problems.reservoirs.settings import Resampling
from tests.reservoirs import reference
from tests.reservoirs.systems import CLASSES, bounds, build, flat, lake, write_series
from tests.reservoirs.test_curves import rows_of, write_table

MONTHS = pd.date_range("2001-01-01", periods=144, freq="MS")
FIRST, SECOND = ["2001-01-01", "2008-12-31"], ["2009-01-01", "2012-12-31"]
REQUIRED = CLASSES | {"farms": CLASSES["farms"] | {"guaranteed_rate": 0.7}}


def series(folder, name, values):
    return write_series(folder / f"{name}.csv", MONTHS, values, "flow (1e6 m3)")


def twelve_years(folder, inflow=None, **keys):
    """Eight years of random inflows and then four dry ones, unless `inflow` is given."""
    if inflow is None:
        inflow = np.random.default_rng(3).uniform(0, 56, 144) * np.repeat([1, 0.6], [96, 48])
    reservoirs = {"Lake": lake(inflow=series(folder, "inflow", inflow))}
    return build(**{"period": None, "reservoirs": reservoirs, "demand_classes": REQUIRED} | keys)


def test_validation_by_hand(tmp_path):
    """With no inflow, the 90 above dead storage serve three months at 28, and the other 45 fall short."""
    problem = twelve_years(tmp_path, np.repeat([28, 0], [96, 48]), validation=SECOND)
    outcome = problem.evaluate(flat(problem))
    assert (outcome.value, outcome.violation) == (pytest.approx(1 - 2 * 96 / 97), 0)
    figures = problem.metrics(outcome)["validation"]
    assert figures["guaranteed_rate"] == {"Town": {"industry": 3 / 49, "farms": 3 / 49}}
    assert figures["depth_damages"] == {"Town": {"industry": 45, "farms": 45}}
    assert figures["broken_constraints"] == 1


@pytest.mark.parametrize(("fitted", "other"), [(FIRST, SECOND), (SECOND, FIRST)])
def test_validation_is_an_experiment_on_the_other_years(tmp_path, fitted, other):
    both = twelve_years(tmp_path, validation=other)
    x = np.random.default_rng(1).uniform(*bounds(both))
    results = both.evaluate(x).results
    for prefix, period in (("", fitted), ("validation_", other)):
        alone = twelve_years(tmp_path, period=period).evaluate(x)
        assert results[f"{prefix}system_objective"] == alone.value
        for name in ("guaranteed_rate", "storage", "supply", "shortage_index"):
            assert_array_equal(results[prefix + name], alone.results[name])


def test_the_validation_years_never_reach_the_search(tmp_path):
    inflow = np.random.default_rng(3).uniform(0, 56, 144)
    keys = {"validation": SECOND, "resampling": {"years": 50, "run_years": 3}}
    one, other = (
        twelve_years(tmp_path, inflow * np.repeat([1, scale], [96, 48]), **keys) for scale in (1, 0)
    )
    x = np.random.default_rng(1).uniform(*bounds(one))
    assert (one.evaluate(x).value, one.evaluate(x).violation) == (
        other.evaluate(x).value,
        other.evaluate(x).violation,
    )
    assert [key for key in one.inputs if one.inputs[key] != other.inputs[key]] == ["validation"]


def test_the_draw_is_the_same_everywhere():
    """These follow from the first outputs of PCG64 with seed 0, which NumPy's own tests pin."""
    assert draw_years(6, Resampling(years=13, run_years=2)).tolist() == [
        3,
        4,
        2,
        3,
        1,
        2,
        0,
        1,
        4,
        5,
        5,
        0,
        5,
    ]
    assert draw_years(6, Resampling(years=13, run_years=2, seed=1)).tolist()[:6] != [3, 4, 2, 3, 1, 2]


def test_years_are_drawn_in_runs_and_equally_often():
    years = draw_years(10, Resampling(years=90, run_years=3))
    assert np.bincount(years).tolist() == [9] * 10
    assert (np.diff(years.reshape(-1, 3)) % 10 == 1).all()
    assert (np.diff(years) % 10 != 1).sum() > 20


def test_a_year_brings_every_series_at_every_site(tmp_path):
    """Each series holds its month's number. The water years leave out the last three months."""
    number = np.arange(144.0)
    reservoirs = {
        name: lake(
            inflow=series(tmp_path, f"{name}-in", number + offset),
            evaporation=series(tmp_path, f"{name}-loss", number / 100),
            ceiling=write_series(tmp_path / f"{name}-top.csv", MONTHS, number + 100, "storage (1e6 m3)"),
        )
        for name, offset in (("A", 0), ("B", 1000))
    }
    subsystems = {
        "Town": {"sources": ["A", "B"], "demands": {"farms": {"volume": series(tmp_path, "use", number)}}}
    }
    problem = build(
        period=["2001-10-01", "2012-12-31"], reservoirs=reservoirs, subsystems=subsystems, resampling=40
    )
    system = problem.scorer.models[SYNTHETIC].system
    a, b = system.groups
    for values in (b.inflow - 1000, a.evaporation * 100, b.ceiling - 100, system.demands[0].volume):
        assert_allclose(values, a.inflow, atol=1e-9)
    years = a.inflow.round().reshape(40, 12)
    assert (np.diff(years) == 1).all()
    assert set(years[:, 0]) == set(range(9, 130, 12))


def test_the_search_sees_the_synthetic_record_and_the_results_the_real_one(tmp_path):
    problem, plain = twelve_years(tmp_path, resampling=60), twelve_years(tmp_path)
    x = flat(problem, industry=15, farms=30)
    outcome, real = problem.evaluate(x), plain.evaluate(x)
    expected = reference.simulate(problem.scorer.models[SYNTHETIC].system, problem.model.as_curves(x))
    assert min(sum(expected.depth_damages), expected.violation, real.violation) > 0
    assert outcome.value == pytest.approx(
        1 - sum(expected.guaranteed_rates) + sum(expected.depth_damages) / 5
    )
    assert outcome.violation == pytest.approx(expected.violation + real.violation)
    for name, values in real.results.items():
        assert_array_equal(outcome.results[name], values)


@pytest.mark.parametrize("resampling", [None, {"years": 30, "run_years": 3}])
@pytest.mark.parametrize("smoothing", [0, 2.5])
@pytest.mark.parametrize("curve_points", [None, 5])
def test_the_kernel_gives_the_very_same_numbers(tmp_path, resampling, smoothing, curve_points):
    keys = {"resampling": resampling, "smoothing": smoothing, "curve_points": curve_points}
    problem = twelve_years(tmp_path, validation=SECOND, **keys)
    kernel = problem.kernel()
    for x in np.random.default_rng(1).uniform(*bounds(problem), (5, len(problem.parameters))):
        outcome = problem.evaluate(x)
        assert kernel.function(kernel.data, x, np.empty(0)) == (outcome.value, outcome.violation)


def test_the_export_has_the_existing_curves_and_the_validation_beside_the_new(tmp_path):
    keys = {"validation": SECOND, "existing_curves": write_table(tmp_path, cells="10,100")}
    problem = twelve_years(tmp_path, np.repeat([28, 0], [96, 48]), **keys)
    curves, fractions, rates = map(rows_of, problem.export(flat(problem, farms=19), tmp_path / "out"))
    assert (curves[0]["Lake.farms (1e6 m3)"], curves[0]["existing Lake.farms (1e6 m3)"]) == ("19.0", "100.0")
    assert (fractions[0]["Lake.farms (fraction)"], fractions[0]["existing Lake.farms (fraction)"]) == (
        "0.1",
        "1.0",
    )
    assert curves[0]["guaranteed rates"] == "all met"
    assert curves[0]["guaranteed rates in validation"].startswith("NOT MET: Town farms reaches 6.12%")
    assert float(rates[1]["existing guaranteed rate in validation"]) == 1 / 49
    assert [rates[1][key] for key in ("met", "existing met", "met in validation")] == ["yes", "yes", "NO"]
    again = twelve_years(tmp_path, existing_curves=tmp_path / "out" / "rule_curves.csv")
    assert_array_equal(again.existing, flat(problem, farms=19))


def test_years_that_start_within_a_season_draw_a_warning(tmp_path):
    winter = {"counted_by": "year", "season": ["11-01", "02-28"]}
    with pytest.warns(InputWarning, match=r"counted from 01 Jan, .* of Town farms.* such as on \d+-03-01"):
        twelve_years(tmp_path, demand_classes=CLASSES | {"farms": CLASSES["farms"] | winter})


def test_too_few_validation_years_for_a_rate_draw_a_warning(tmp_path):
    classes = CLASSES | {"farms": CLASSES["farms"] | {"guaranteed_rate": 0.85, "counted_by": "year"}}
    with pytest.warns(InputWarning, match="cannot be reached in the validation years.* 4/5"):
        twelve_years(tmp_path, validation=SECOND, demand_classes=classes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"period": FIRST, "validation": ["2008-12-31", "2012-12-31"]}, "overlaps `period` from 2008-12-31"),
        ({"validation": ["2005-01-01", "2006-12-31"]}, "problem.period: .* on both sides of `validation`"),
        ({"validation": ["2000-01-01", "2013-12-31"]}, "problem.validation: takes all the inflows"),
        ({"validation": ["2009-01-01", "2013-12-31"]}, "validation: .*runs from.* with problem.validation"),
        ({"period": FIRST, "validation": ["2009-01-02", "2009-01-31"]}, "validation: .* no whole period"),
        ({"resampling": 12}, "resampling.years: 12 is no more than the 12 years"),
        ({"resampling": 10**6}, "resampling.years: should be less than or equal to 10000"),
        ({"resampling": True}, "resampling: 'years' must be a number"),
        ({"resampling": {"years": 99, "run_years": 7}}, "run_years: .* at least 14 whole years"),
        ({"resampling": {"years": 99, "run_years": 5}, "validation": SECOND}, "2008-12-31 has 8"),
    ],
)
def test_wrong_years_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        twelve_years(tmp_path, **keys)
