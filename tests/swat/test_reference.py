"""Results of the real engines, first measured by editing the projects without this package."""

import pytest

from tests.swat.conftest import HUANCANE, LITTLE_RIVER, PLUS

SET_A = {"SFTMP": 2, "SMTMP": 2.5, "SMFMX": 3, "TIMP": 0.4, "ESCO": 0.9, "SURLAG": 1, "GW_DELAY": 20}
SET_A |= {"ALPHA_BF": 0.3, "GWQMN": 500, "LAT_TTIME": 10, "CN2": 0.95}
PLUS_A = {name: value for name, value in SET_A.items() if not name.startswith("GW")} | {"flo_min": 5}


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.filterwarnings("ignore:v__ESCO.bsn")
@pytest.mark.parametrize(
    ("name", "values", "mean", "nse"),
    [
        (HUANCANE, {}, 16.0667, 0.5671),
        (HUANCANE, SET_A, 15.0991, 0.7671),
        (HUANCANE, {"v__ESCO.hru": 0.5}, 6.3348, 0.0647),
        (HUANCANE, {"v__ESCO.bsn": 0.5}, 16.0667, 0.5671),
        (HUANCANE, {"SFTMP": -3, "SMTMP": 2, "SMFMX": 7, "TIMP": 0.2}, 16.0667, 0.5671),
        (HUANCANE, {"r__CN2.mgt": -0.1}, 15.9743, 0.6190),
        (HUANCANE, {"r__SOL_AWC().sol": 0.2}, 14.1256, 0.5111),
        (HUANCANE, {"v__CH_K2.rte": 50}, 16.3440, 0.2717),
        slow(LITTLE_RIVER, {}, 0.3025, -0.9091),
        slow(LITTLE_RIVER, SET_A, 0.2919, 0.2642),
        (PLUS, {}, 0.12451, 0.4405),
        slow(PLUS, PLUS_A, 0.12654, 0.4761),
        slow(PLUS, {"alpha": 0.5}, 0.12364, 0.5403),
        slow(PLUS, {"r__cn2": -0.1}, 0.11915, 0.4757),
        slow(PLUS, {"CN2": 0.9}, 0.11915, 0.4757),
    ],
)
def test_reference_result(swat, name, values, mean, nse):
    problem = swat(name, real=True)
    outcome = problem.evaluate_named(values)
    assert outcome.ok, outcome.reason
    metrics = problem.metrics(outcome)
    assert metrics["nse"] == pytest.approx(nse, abs=1e-3)
    assert metrics["simulated_mean"] == pytest.approx(mean, rel=1e-3)
    assert metrics["pairs"] == (1798 if name == HUANCANE else 2557 if name == PLUS else 3653)
