"""Results of the real engines, first measured by editing the projects without this package."""

import pytest

from tests.swat.conftest import HUANCANE, LITTLE_RIVER, PLUS, mean_flow, slow

SET_A = {"SFTMP": 2, "SMTMP": 2.5, "SMFMX": 3, "TIMP": 0.4, "ESCO": 0.9, "SURLAG": 1, "GW_DELAY": 20}
SET_A |= {"ALPHA_BF": 0.3, "GWQMN": 500, "LAT_TTIME": 10, "CN2": 0.95}
PLUS_A = {name: value for name, value in SET_A.items() if not name.startswith("GW")} | {"flo_min": 5}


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


@pytest.mark.filterwarnings("ignore::hddss.errors.InputWarning")
@pytest.mark.parametrize(
    ("name", "values", "means"),
    [
        (HUANCANE, {"v__T_BASE{1,12}.plant.dat": 0}, {"FLOW_OUT": 11.235, "SED_OUT": 1322.8}),
        (HUANCANE, {"r__precipitation(){2010001-2015365}.pcp": 0.1}, {"FLOW_OUT": 21.852}),
        (HUANCANE, {"v__CNOP{[],1}.mgt": 60}, {"FLOW_OUT": 15.967, "TOT_P": 124.81}),
        (HUANCANE, {"r__USLE_K(1).sol": -0.5}, {"FLOW_OUT": 16.067}),
        (HUANCANE, {"v__NPERCO.bsn": 0.8}, {"FLOW_OUT": 16.067, "NO3_OUT": 536.91}),
        (HUANCANE, {"v__SOL_ORGN(1).chm": 100}, {"FLOW_OUT": 16.067, "TOT_N": 1235.6}),
        (HUANCANE, {"v__RS5.swq": 0.1}, {"FLOW_OUT": 16.067, "TOT_P": 5754.8}),
        (HUANCANE, {"v__SPCON.bsn": 0.001}, {"FLOW_OUT": 16.067, "SED_OUT": 8629.2}),
        (HUANCANE, {"a__GW_REVAP.gw": -0.09}, {"FLOW_OUT": 16.067}),
        slow(PLUS, {"r__usle_k": -0.5}, {"SED_OUT": 0.017023}),
        (PLUS, {"r__cn2": 0}, {"FLOW_OUT": 0.12451}),
        slow(PLUS, {"nperco": 0.8}, {"FLOW_OUT": 0.12449, "NO3_OUT": 1.0973}),
        slow(PLUS, {"esco": 0.5}, {"FLOW_OUT": 0.13455}),
        slow(PLUS, {}, {"TOT_N": 0.52644, "TOT_P": 0.041573, "MINP_OUT": 0.029101, "ORGN_OUT": 0.0097988}),
    ],
)
def test_daily_means_after_the_edits_of_swat_cups_own_editor(swat, tmp_path, name, values, means):
    for label, mean in means.items():
        rows = f"1 : number of observed variables\n{label}_{1 if name == PLUS else 3}\n2\n1 a 1\n999 b 2\n"
        (tmp_path / "observed.txt").write_text(rows, encoding="ascii")
        problem = swat(name, real=True, observed={"path": "observed.txt", "step": "daily"})
        assert mean_flow(problem, values) == pytest.approx(mean, rel=1e-3), label
