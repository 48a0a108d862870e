from math import inf, isnan

import numpy as np
import pytest
from scipy import stats

from hddss import InputError, analysis
from hddss.analysis import trials as trials_module
from hddss.analysis.narrative import narrate
from hddss.analysis.statistics import holm, median_interval
from tests.analysis.by_hand import FAILED, finals, results_of


def comparison(results):
    return analysis.comparison_table(results).iloc[0]


def words(results):
    return " ".join(
        text for each in narrate(analysis.summarize(results)) for text in each.sentences + each.warnings
    )


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("pairs", [2, 5, 12, 30, 50, 51, 200])
def test_the_p_value_is_scipys(pairs, maximize):
    a, b = np.random.default_rng(pairs).normal([[0], [0.4]], 1, (2, pairs))
    row = comparison(finals(maximize, a=a, b=b))
    assert row.p == pytest.approx(stats.wilcoxon(a, b).pvalue, rel=1e-9)
    assert row.wins == np.sum(a > b if maximize else a < b)
    assert row.median_difference == pytest.approx(np.median(a - b))


@pytest.mark.parametrize("pairs", [9, 120])
def test_ties_and_zeros_are_handled_as_by_scipy(pairs):
    a, b = np.random.default_rng(1).integers([[0], [1]], 5, (2, pairs)).astype(float)
    row = comparison(finals(a=a, b=b))
    assert row.ties == np.sum(a == b) > 0
    assert row.p == pytest.approx(stats.wilcoxon(a, b).pvalue, rel=1e-9)


@pytest.mark.parametrize(("maximize", "sign"), [(False, 1), (True, -1)])
def test_a_hand_worked_comparison(maximize, sign):
    # The ranks of b - a are 1, -2, 3, 4, 5. Of the 32 sign patterns, 3 have a negative sum of 2 or less.
    row = comparison(finals(maximize, a=[10, 10, 10, 10, 10], b=[11, 8, 13, 14, 15]))
    assert row.p == 6 / 32
    assert row.effect_size == pytest.approx(sign * (13 - 2) / 15)
    assert (row.median_difference, row.significant) == (-3, False)


def test_a_hand_worked_comparison_with_a_zero_and_tied_ranks():
    # The ranks of b - a are 1.5, -1.5, 3, 4. Of the 16 sign patterns, 3 have a negative sum of 1.5 or less.
    row = comparison(finals(a=[10, 10, 10, 10, 10], b=[10, 11, 9, 12, 13]))
    assert (row.wins, row.ties, row.losses, row.p, row.effect_size) == (3, 1, 1, 6 / 16, 0.7)


@pytest.mark.parametrize(
    ("pairs", "levels", "ties", "p"),
    [
        (12, 7, 1, 0.181640625),
        (30, 7, 4, 0.015711456537246704),
        (58, 7, 8, 0.0005380244442569904),
        (59, 7, 8, 0.0007233174889656075),
        (200, 7, 28, 3.518301167395454e-10),
        (50, 53, 1, 0.0013537309657820629),
        (52, 53, 1, 0.00061181458719364),
    ],
)
def test_the_p_value_is_that_of_the_first_release(pairs, levels, ties, p):
    row = comparison(finals(a=np.zeros(pairs), b=np.arange(pairs) * 5 % levels - levels // 3))
    assert (row.ties, row.p) == (ties, pytest.approx(p, rel=1e-12, abs=0))


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.7, 0.6]) == [1, 1]


def test_the_correction_decides_significance():
    values = np.arange(6.0)
    assert comparison(finals(a=values, b=values + 1)).better == "a"
    table = analysis.comparison_table(finals(a=values, b=values + 1, c=values + 2))
    assert table.p_adjusted.tolist() == [3 / 32] * 3
    assert not table.significant.any()


@pytest.mark.parametrize("size", [9, 31, 401])
def test_the_interval_is_that_of_the_exact_bootstrap(size):
    values = np.random.default_rng(size).normal(size=size)
    for end, share in zip(median_interval(values), (0.025, 0.975), strict=True):
        # A resample's median is at most a value if more than half of its draws are.
        below, up_to = stats.binom.sf(size // 2, size, [np.mean(values < end), np.mean(values <= end)])
        assert below - 0.006 <= share <= up_to + 0.006
    assert median_interval(values) == median_interval(values[::-1])


def test_equal_differences_have_an_interval_of_no_width():
    assert median_interval(np.full(7, 2.0)) == (2, 2)


@pytest.mark.parametrize(("maximize", "winner"), [(False, "a"), (True, "b")])
def test_the_verdict_names_the_winner(maximize, winner):
    results = finals(maximize, a=np.arange(8.0), b=np.arange(8.0) * 1.1 + 1)
    assert f"{winner} is significantly better" in words(results)
    assert analysis.summarize(results)["best"]["algorithm"] == winner


def test_the_verdict_admits_what_it_cannot_know():
    assert "5 paired trials cannot show one" in words(finals(a=[1] * 5, b=[2] * 5))
    assert "a is significantly better" in words(finals(a=[1] * 6, b=[2] * 6))
    assert "tie in every trial" in words(finals(a=[1, 2] * 3, b=[1, 2] * 3))
    assert "No significant difference" in words(finals(a=[1, 5] * 5, b=[3, 3] * 5))


@pytest.mark.parametrize(("trials", "doubted"), [(7, True), (9, True), (10, False)])
def test_an_interval_from_few_trials_is_doubted(trials, doubted):
    text = words(finals(a=list(range(trials)), b=[20] * trials))
    assert "95% interval" in text
    assert ("may be too narrow with so few trials" in text) == doubted


def test_a_feasible_trial_beats_any_that_is_not():
    results = finals(honest=[9, 8, 7, 6, 5, (0, 0.1)], cheat=[(1, 0.5)] * 6)
    summary = analysis.summarize(results, target=6)
    honest, cheat = summary["algorithms"]
    assert (summary["best"]["objective"], summary["best"]["feasible"]) == (5, True)
    assert (honest["median"], honest["worst"], honest["worst_feasible"]) == (7.5, 0, False)
    assert (cheat["trials_feasible"], cheat["best_feasible"]) == (0, False)
    assert [row["reached"] for row in summary["target"]["algorithms"]] == [2, 0]
    assert (comparison(results).better, comparison(results).feasible_pairs) == ("honest", 0)
    assert "No trial meets the constraints" in words(results.sel(algorithm="cheat"))


def test_a_difference_in_violation_outranks_any_in_the_objective():
    row = comparison(finals(a=[0, 0, (0, 1e-9)], b=[1e6, 2e6, 0]))
    assert row.effect_size == (1 + 2 - 3) / 6


RACE = {
    "slow": [[9, 8, 7, 6, 5], [9, 9, 9, 4, 4], [9, 9, 9, 9, 9]],
    "fast": [[6, 1, 1, 1, 1], [9, 2, 2, 2, 2], [9, 9, 9, 7, 7]],
}


@pytest.mark.parametrize("sign", [1, -1])
def test_evaluations_to_the_target_count_the_trials_that_miss_it(sign):
    results = results_of({label: sign * np.array(each) for label, each in RACE.items()}, maximize=sign < 0)
    table = analysis.target_table(results)  # 79.6 % of 5 is evaluation 4, where the median of `slow` is 6
    assert table.target.tolist() == [sign * 6] * 2
    assert table.reached.tolist() == [2, 2]
    assert table.median_evaluations.tolist() == [4, 2]
    assert table.expected_evaluations.tolist() == [(4 + 4 + 5) / 2, (1 + 2 + 5) / 2]
    assert table.median_seconds.tolist() == [8, 4]
    assert table.factor.tolist() == [1, 2]
    assert analysis.trial_table(results).evaluations_to_target.tolist() == [4, 4, inf, 1, 2, inf]
    strict = analysis.target_table(results, target=sign * 1)
    assert (strict.reached.tolist(), strict.median_evaluations.tolist()) == ([0, 1], [inf, inf])
    assert strict.factor.isna().all()


def test_the_factor_is_that_of_numpys_median_curves(monkeypatch):
    monkeypatch.setattr(trials_module, "EVALUATIONS_AT_A_TIME", 37)
    noise = np.random.default_rng(4).random((2, 10, 200))
    slow, fast = np.minimum.accumulate(noise ** [[[1]], [[2]]], axis=2)
    target = np.median(slow, axis=0)[158]
    needed = [np.argmax(np.median(each, axis=0) <= target * (1 + 1e-12)) + 1 for each in (slow, fast)]
    table = analysis.target_table(results_of({"slow": slow, "fast": fast}))
    assert table.median_curve_evaluations.tolist() == needed
    assert table.factor[1] == needed[0] / needed[1] > 1


def test_each_experiment_of_a_batch_weighs_the_same():
    batch = [results_of(RACE), results_of({"fast": [[3, 3]], "other": [[3, 3]]})]
    table = analysis.success_table(batch, target=[6, 3])
    assert set(table.algorithm) == {"fast"}
    assert table.evaluation.tolist() == [0, 1, 2, 5]
    assert table.share.tolist() == pytest.approx([0, 1 / 6 + 1 / 2, 2 / 6 + 1 / 2, 2 / 6 + 1 / 2])


def test_an_unfinished_trial_does_not_drag_the_statistics_down():
    results = results_of({"a": [[5, 2, 1], [9]], "b": [[4, 3], []], "c": [[], []]})
    summary = analysis.summarize(results)
    a, b, c = summary["algorithms"]
    assert (a["trials"], a["worst"], b["trials"], b["trials_finished"], c["trials"]) == (1, 1, 1, 0, 0)
    assert comparison(results).median_difference == 2 - 3  # both after two evaluations
    assert "Unfinished: 6 of 18" in words(results)


def test_a_trial_that_never_succeeded_ranks_last():
    results = results_of({"a": [[FAILED, 3], [FAILED, FAILED], [1, 1]], "b": [[FAILED, FAILED]] * 3})
    a, b = analysis.summarize(results)["algorithms"]
    assert (a["median"], a["mean"], a["failed"], a["trials_without_result"]) == (3, 2, 3, 1)
    assert isnan(a["worst"]) and isnan(b["best"])
    assert (comparison(results).wins, comparison(results).ties) == (2, 1)
    assert "9 x it crashed" in words(results)
    assert "No evaluation has succeeded" in words(results.sel(algorithm=["b"]))


def test_nearness_to_a_bound_is_judged_on_the_searched_scale():
    assert analysis.summarize(finals(a=[1]))["best"]["on_bound"] == {"high": "upper"}


def test_what_is_not_a_whole_result_is_refused():
    with pytest.raises(InputError, match="open_results"):
        analysis.summarize("results/basin.zarr")
    with pytest.raises(InputError, match="first evaluation"):
        analysis.summarize(results_of(RACE).isel(evaluation=slice(2, None)))
    with pytest.raises(InputError, match="finite"):
        analysis.summarize(results_of(RACE), target=float("nan"))
