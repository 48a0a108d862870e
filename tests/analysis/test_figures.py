from io import BytesIO
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.text import Text

import hddss
from hddss import InputError, analysis
from hddss.analysis import histories
from hddss.analysis.narrative import narrate
from hddss.analysis.report import report_figures
from hddss.analysis.study import Study
from tests.analysis.by_hand import finals


@pytest.fixture(scope="module")
def results(basin):
    return hddss.open_results(basin).load()


def lines_in(axes, colour):
    return [line.get_ydata() for line in axes.lines if line.get_color() == colour]


def test_a_parameter_that_was_not_measured_is_told_from_one_without_effect():
    def crosses(shares):
        measured = (("algorithm", "trial", "parameter"), [[shares]])
        axes = analysis.plot_measured_sensitivity(finals(a=[1]).assign(measured_sensitivity=measured)).axes[0]
        return [x for line in axes.lines for x in line.get_xdata()]

    assert (crosses([1, 0]), crosses([1, np.nan])) == ([], [1])


def test_every_public_name_loads():
    assert all(getattr(analysis, name).__doc__ for name in analysis.__all__)


def test_convergence_draws_the_stored_curves(results):
    settings = dict(mpl.rcParams)
    singles, mean, median = analysis.plot_convergence(results).axes
    curves = results.best_objective.sel(algorithm="hddss")
    np.testing.assert_array_equal(lines_in(singles, "#D55E00"), curves)
    np.testing.assert_allclose(lines_in(mean, "#D55E00")[0], curves.mean("trial"))
    np.testing.assert_allclose(lines_in(median, "#D55E00")[0], curves.median("trial"))
    assert dict(mpl.rcParams) == settings


def test_an_algorithm_keeps_its_colour_when_others_are_left_out(hostile):
    both = hddss.open_results(hostile)
    keys = [analysis.plot_success(each).legends[0].get_lines() for each in (both, both.isel(algorithm=1))]
    assert keys[0][0].get_color() != keys[0][1].get_color() == keys[1][0].get_color()


def test_histories_read_in_blocks_match_whole_arrays(results, monkeypatch):
    monkeypatch.setattr(histories, "VALUES_AT_A_TIME", 11 * 7)
    dds, study = results.sel(algorithm="dds"), Study.of(results)
    improved = dds.best_objective > dds.best_objective.shift(evaluation=1, fill_value=-np.inf)
    table = analysis.parameter_table(results).query("algorithm == 'dds'")
    np.testing.assert_allclose(table.varied, dds.selected.sum("evaluation").mean("trial"))
    np.testing.assert_allclose(
        table.varied_with_success, (dds.selected & improved).sum("evaluation").mean("trial")
    )

    means = histories.mean_by_window(study, "probability", study.sample["dds"], 4)
    np.testing.assert_allclose(means, dds.probability.coarsen(evaluation=4).mean().mean("trial"), rtol=1e-6)
    path = histories.best_path(study, study.sample["dds"][2], np.arange(1, 41))
    np.testing.assert_array_equal(path, dds.x[2].where(dds.accepted[2]).to_pandas().ffill())


def test_the_hydrograph_draws_monthly_means_of_each_period(results):
    _, validation = analysis.plot_hydrograph(results).axes
    monthly = results.simulated[0].sel(time=results.in_validation).resample(time="MS").mean()
    np.testing.assert_allclose(lines_in(validation, "#0072B2")[0], monthly.mean("trial"))
    assert (
        f"NSE {float(results.validation_nse[0].median()):.3f}"
        in validation.get_legend().get_texts()[1].get_text()
    )
    assert validation.get_ylabel() == "Flow (m³/s)"


def with_gauges(results):
    """The same catchment twice: `lower` has twice the flow, and is observed monthly."""
    scale = xr.DataArray([1, 2], {"gauge": ["upper", "lower"]})
    several = results.assign(
        simulated=(results.simulated * scale).transpose(..., "gauge", "time"),
        observed=(scale * results.observed).assign_attrs(step=["daily", "monthly"], units="m3/s"),
    )
    names = [period + name for period in ("", "validation_") for name in ("nse", "r2", "mre")]
    return several.assign({f"gauge_{name}": results[name] * scale for name in names})


def test_a_gauge_is_chosen_by_name(results):
    several = with_gauges(results)
    upper, lower = (analysis.plot_hydrograph(several, gauge=name).axes[0] for name in (None, "lower"))
    np.testing.assert_allclose(lines_in(lower, "#0072B2")[0], 2 * lines_in(upper, "#0072B2")[0])
    assert analysis.plot_flow_duration(several, "lower").axes[0].get_ylabel() == "Flow (m³/s), monthly"
    with pytest.raises(InputError, match="Did you mean 'lower'"):
        analysis.plot_hydrograph(several, gauge="lowr")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda results: analysis.plot_paths(results, "ESKO"), "Did you mean 'ESCO'"),
        (lambda results: analysis.plot_hydrograph(results, "weekly"), "daily or monthly or yearly"),
        (
            lambda results: analysis.plot_hydrograph(results, start="2050"),
            "no calibration or validation date",
        ),
        (lambda results: analysis.plot_hydrograph(results, start="soon"), "write dates"),
        (analysis.plot_rule_curves, "no `rule_curve`"),
        (analysis.plot_measured_sensitivity, "hddss-plus"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(results, draw, message):
    with pytest.raises(InputError, match=message):
        draw(results)


def one_trial_of_minimize():
    bounds = {
        "a": {"bounds": [1e-3, 1e3], "log": True},
        "n": {"bounds": [1, 9], "integer": True},
        "c": [0, 1],
    }
    return hddss.minimize(lambda x: x - 2, bounds, 80, "hddss-plus").history


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error:.*layout:UserWarning")
@pytest.mark.parametrize("case", ["basin", "reservoirs", "minimize"])
def test_every_figure_is_labelled_and_no_text_overlaps(case, request, monkeypatch):
    results = (
        one_trial_of_minimize() if case == "minimize" else hddss.open_results(request.getfixturevalue(case))
    )
    study, drawn, draw_text = Study.of(results), {}, Text.draw

    def record(text, renderer):
        draw_text(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = text.get_window_extent(renderer).padded(-0.5)

    monkeypatch.setattr(Text, "draw", record)
    shown = list(report_figures(study))
    assert len(shown) >= 9
    for entry in shown:
        drawn.clear()
        (figure := entry.draw(study)).savefig(BytesIO(), format="png")
        assert any(axes.get_xlabel() for axes in figure.axes), entry.title
        for text, box in drawn.items():
            assert figure.bbox.count_contains(box.corners()) == 4, (entry.title, text)
        for (one, box), (other, other_box) in combinations(drawn.items(), 2):
            assert not box.overlaps(other_box), (entry.title, one, other)


@pytest.mark.slow
def test_a_report_without_the_histories_of_parameters(client, tmp_path):
    problem = {"kind": "function", "name": "rastrigin", "dimensions": 300}
    results = hddss.run(
        {"evaluations": 2, "record": "objective", "problem": problem}, client, store=tmp_path / "s"
    )
    assert "Convergence" in analysis.write_report(results, tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match='record = "full"'):
        analysis.plot_dotty(results)


def test_a_fixed_parameter_is_marked_and_has_no_place_in_a_range():
    history = hddss.minimize(lambda x: x @ x, {"a": [-1, 1], "b": 2, "c": [-1, 1]}, 40).history
    [axes] = analysis.plot_best_parameters(history).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["a", "b (fixed)", "c"]
    [best] = [line for line in axes.lines if line.get_label() == "best trial"]
    assert np.isnan(best.get_ydata()).tolist() == [False, True, False]
    assert "b=2 (fixed), c=" in narrate(analysis.summarize(history))[1].sentences[0]
    assert [panel.get_xlabel() for panel in analysis.plot_dotty(history).axes] == ["a", "c"]
