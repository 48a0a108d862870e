"""Bands from results whose series are written in the test."""

import numpy as np
import pandas as pd
import pytest

import hddss
from hddss import analysis
from hddss.analysis.narrative.uncertainty import band_section
from tests.analysis.by_hand import finals
from tests.uncertainty.synthetic import autoregressive, hydrograph

DATES = pd.date_range("2001-01-01", "2010-12-31")
IS_LATE = DATES.year > 2005
FLOW = hydrograph(DATES.size)
OBSERVED = FLOW * np.exp(0.2 * autoregressive(np.random.default_rng(1), DATES.size, 0.8))


def results_with(observed, steps=None):
    """`observed` is one series, or several by name."""
    if isinstance(observed, dict):
        dims, coordinates, values = (
            ("gauge", "time"),
            {"gauge": list(observed)},
            np.array([*observed.values()]),
        )
    else:
        dims, coordinates, values = ("time",), {}, observed
    return (
        finals(dds=[1.0])
        .assign_coords(time=DATES, **coordinates)
        .assign(
            observed=(dims, values, {"step": steps or "daily", "units": "m3/s"}),
            simulated=(("algorithm", "trial", *dims), np.broadcast_to(FLOW, (1, 1, *values.shape))),
            in_calibration=("time", ~IS_LATE),
            in_validation=("time", IS_LATE),
        )
    )


def warnings_of(results):
    rows = analysis.band_table(results).to_dict("records")
    return band_section({"bands": rows, "records": rows}).warnings


def test_the_table_gives_the_figures_of_the_band():
    results = results_with(OBSERVED)
    table = analysis.band_table(results, level=0.8, error=0.05).set_index(["step", "period"])
    months = pd.Series(OBSERVED, DATES).resample("MS").mean()
    for step, observed in (("daily", pd.Series(OBSERVED, DATES)), ("monthly", months)):
        band, observed = analysis.prediction_band(results, 0.8, step=step)["2006":], observed["2006":]
        row, width = table.loc[step, "validation"], band.upper - band.lower
        misses = (band.lower - observed).clip(0) + (observed - band.upper).clip(0)
        assert row.observations == len(observed)
        assert row.coverage == (misses == 0).mean() == pytest.approx(0.8, abs=0.1)
        assert row.p_factor == (misses <= 0.05 * observed).mean()
        assert row.r_factor == pytest.approx(width.mean() / observed.std(ddof=0))
        assert row.interval_score == pytest.approx((width + 10 * misses).mean())
    assert not warnings_of(results)


def test_validation_does_not_enter_the_band_and_its_failure_is_said():
    shifted = results_with(np.where(IS_LATE, 1.6 * OBSERVED, OBSERVED))
    for step in ("daily", "monthly"):
        bands = (analysis.prediction_band(each, step=step) for each in (shifted, results_with(OBSERVED)))
        pd.testing.assert_frame_equal(*bands)
    [warning] = warnings_of(shifted)
    assert warning.startswith("The band fails in validation: it holds only")
    assert "FAILS" in analysis.plot_band(shifted, step="monthly").axes[1].get_title("left")


def test_a_band_that_holds_only_because_it_corrects_a_bias_says_so():
    twice_as_wet = results_with(2 * OBSERVED)
    table = analysis.band_table(twice_as_wet)
    assert table.holds.all() and (table.simulation_inside < 0.2).all()
    assert any("so biased that it lies outside its own band" in each for each in warnings_of(twice_as_wet))
    assert (analysis.band_table(results_with(OBSERVED)).simulation_inside > 0.9).all()


def test_each_record_has_a_band_at_its_own_step():
    by_month = pd.Series(OBSERVED, DATES).resample("MS").transform("mean").to_numpy()
    records = {
        "gappy": np.where((DATES.month == 2) & (DATES.day == 3), np.nan, OBSERVED),
        "samples": np.where(DATES.day == 9, OBSERVED, np.nan),
        "monthly": by_month,
        "few": np.where(DATES.day_of_year == 9, OBSERVED, np.nan),
    }
    results = results_with(records, ["daily", "daily", "monthly", "daily"])
    table = analysis.band_table(results).query("period == 'validation'")
    assert table[["record", "step", "observations"]].to_numpy().tolist() == [
        ["gappy", "daily", 1826 - 5],
        ["gappy", "monthly", 55],
        ["samples", "daily", 60],
        ["monthly", "monthly", 60],
    ]
    assert table.coverage.min() > 0.85
    assert analysis.prediction_band(results, gauge="monthly").index.equals(DATES[DATES.day == 1])
    assert analysis.prediction_band(results, gauge="samples").notna().sum().tolist() == [DATES.size] * 3
    with pytest.raises(hddss.InputError, match="few has fewer than 10 observations"):
        analysis.prediction_band(results, gauge="few")
    with pytest.raises(hddss.InputError, match="is monthly, not 'daily'"):
        analysis.prediction_band(results, gauge="monthly", step="daily")


def test_years_that_are_not_simulated_yet_have_no_band():
    results = results_with(OBSERVED)
    results["simulated"] = results.simulated.where(results.in_calibration)
    assert set(analysis.band_table(results).period) == {"calibration"}
    assert analysis.prediction_band(results, step="monthly").lower.isna().sum() == 60


@pytest.mark.parametrize("level", [95, 0, 1, np.nan])
def test_a_level_that_is_no_share_is_refused(level):
    with pytest.raises(hddss.InputError, match="level: give a share"):
        analysis.prediction_band(results_with(OBSERVED), level)
