"""The rules that judge a fit, on figures that are written in the test."""

import numpy as np
import pandas as pd
import pytest

from hddss import analysis
from hddss.analysis.narrative import narrate
from hddss.analysis.narrative.fit import records_section, water_balance_section
from hddss.analysis.water_balance import TERM_LABELS
from tests.analysis.by_hand import finals

TRIAL = ("algorithm", "trial")


def fitted(objective="sse", observed=(1.0, 2.0), **figures):
    """One trial. Each figure is its values in calibration and validation."""
    figures = {"nse": (0.8, 0.8), "kge": (0.8, 0.8), "r2": (0.9, 0.9), "mre": (0, 0)} | figures
    arrays = {
        prefix + name: (TRIAL, [[value]])
        for name, values in figures.items()
        for prefix, value in zip(("", "validation_"), values, strict=True)
    }
    results = finals(dds=[1.0]).assign(arrays | {"observed": ("time", list(observed))})
    return results.assign_attrs(objective_name=objective)


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        (fitted(sse=(10, 1000)), []),
        (fitted(nse=(0.8, 0.56)), []),
        (fitted(nse=(0.8, 0.54)), ["nse"]),
        (fitted(nse=(0.2, 0.9)), []),
        (fitted(nse=(-3, -3.9)), []),
        (fitted(nse=(-3, -4.1)), ["nse"]),
        (fitted(kge=(0.93, 0.11)), ["kge"]),
        (fitted(kge=(0.93, 0.11), observed=(-1.0, 1.0)), []),
        (fitted("kge", kge=(0.93, 0.11), observed=(-1.0, 1.0)), ["kge"]),
        (fitted(log_nse=(0.9, 0.1)), []),
        (fitted("log-nse", log_nse=(0.9, 0.1)), ["log_nse"]),
        (fitted("pbias", abs_pbias=(1, 25)), []),
        (fitted("pbias", abs_pbias=(1, 27)), ["abs_pbias"]),
    ],
)
def test_when_validation_is_far_worse(results, expected):
    summary = analysis.summarize(results)
    assert [row["figure"] for row in summary["validation_drops"]] == expected
    assert ("far worse" in "".join(narrate(summary)[0].warnings)) == bool(expected)


@pytest.mark.parametrize(
    ("maximize", "before", "improved"),
    [(False, 3, True), (False, 2, False), (False, 1, False), (True, 3, False), (True, 1, True)],
)
def test_better_than_uncalibrated_follows_the_direction(maximize, before, improved):
    results = finals(maximize, dds=[2.0]).assign(
        uncalibrated_objective=before, uncalibrated_status=1, uncalibrated_reason=""
    )
    assert analysis.summarize(results)["uncalibrated"]["improved"] is improved


def test_rsr_of_an_older_store_is_the_weighted_mean_of_its_gauges():
    results = fitted(mre=(4, 0)).assign(
        gauge_nse=((*TRIAL, "gauge"), [[[0.75, 0.96]]]), gauge_weight=("gauge", [0.25, 0.75])
    )
    row = analysis.fit_table(results).iloc[0]
    assert (row.best_rsr, row.best_pbias) == pytest.approx((0.25 * 0.5 + 0.75 * 0.2, -4))


@pytest.mark.parametrize(("step", "least", "most"), [("ten-day", 4.5, 725), ("yearly", 182.5, 548)])
def test_duration_curves_compare_means_over_the_observed_step(step, least, most):
    days = pd.date_range("2000-01-01", "2001-12-31")
    flow = np.arange(len(days), dtype=float)
    results = fitted().assign(
        observed=("time", flow, {"step": step}),
        simulated=((*TRIAL, "time"), [[flow]]),
        in_calibration=("time", flow >= 0),
        time=days,
    )
    simulated = analysis.plot_flow_duration(results).axes[0].lines[-1].get_ydata()
    assert (simulated.min(), simulated.max()) == (least, most)


@pytest.mark.parametrize(("remainder", "warned"), [(-90, True), (-70, False), (70, False), (90, True)])
def test_a_basin_that_stores_or_loses_over_a_tenth_of_its_rain_draws_a_warning(remainder, warned):
    terms = dict.fromkeys(TERM_LABELS, 0.0) | {"precipitation": 750.0, "remainder": remainder}
    section = water_balance_section({"water_balance": [{"run": "calibrated", "biomass": 5.0, **terms}]})
    assert ["12% of the precipitation" in warning for warning in section.warnings] == [True] * warned


def test_a_record_that_the_calibration_has_spoilt_is_named():
    common = {"unit": "", "step": "daily", "period": "calibration", "metric": "nse", "share": 0.5}
    common |= {"value": 0, "kge": 0, "r2": 0, "pbias": 0, "rating": "", "rated_by": ""}
    rows = [
        {"record": record, "run": run, "nse": nse, **common}
        for record, values in {"flow": (0.6, 0.4), "sediment": (-9, 0.1), "nitrate": (0.3, 0.28)}.items()
        for run, nse in zip(("uncalibrated", "calibrated"), values, strict=True)
    ]
    [warning] = records_section({"records": rows}).warnings
    assert "worse than the uncalibrated model: flow." in warning
