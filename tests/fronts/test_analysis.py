"""Fronts, hypervolumes and what is said of them, against cases that are worked by hand."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hddss
from hddss import InputError, analysis
from hddss.analysis.growing_front import Box, GrowingFront, Points
from hddss.analysis.narrative import narrate
from hddss.analysis.report import report_figures
from hddss.analysis.study import Study
from hddss.core.pareto import front_rows
from hddss.runner.status.detached import read_status
from tests.fronts.test_running import experiment, run_here
from tests.helpers import hddss_command, write

COST_AND_YIELD = ["cost", {"name": "yield", "maximize": True, "unit": "t"}]
# A dominated point, the three of the front, a repeat, a failure, and a better point that is infeasible.
TOLD = [([6, 1], 0), ([1, 2], 0), ([9, 10], 0), ([3, 8], 0), ([3, 8], 0), (None, 0), ([0, 99], 0.5)]


def history(told, objectives=COST_AND_YIELD, bounds=None):
    optimizer = hddss.Optimizer(bounds or [(0, 1)], len(told), "pa-dds", objectives=objectives)
    for values, violation in told:
        optimizer.ask()
        optimizer.tell(values, constraints=[violation])
    return optimizer.result().history


def results_of(**by_algorithm):
    """Lists of trials, as one Dataset."""

    def join(parts, dim, labels):
        parts = [part.assign_coords({dim: label}) for part, label in zip(parts, labels, strict=True)]
        return xr.concat(parts, dim, data_vars="all", coords="minimal", compat="override")

    joined = [join([*map(history, trials)], "trial", range(len(trials))) for trials in by_algorithm.values()]
    return join(joined, "algorithm", list(by_algorithm))


def test_the_front_and_its_compromise():
    results = history(TOLD)
    front = analysis.pareto_front(results)
    assert front[["cost", "yield", "evaluation"]].to_numpy().tolist() == [[1, 2, 2], [3, 8, 4], [9, 10, 3]]
    assert front.compromise.tolist() == [False, True, False]
    assert front.x1.tolist() == results.x[[1, 3, 2], 0].values.tolist()


def test_the_hypervolume_grows_by_hand_worked_areas():
    table = analysis.hypervolume_table(history(TOLD), reference=[10, 0])
    assert table.hypervolume.tolist() == [4, 18, 26, 62, 62, 62, 62]
    assert table.points.tolist() == [1, 1, 2, 3, 3, 3, 3]
    # By default the box is from (1, 10) to (9.8, 1.2).
    default = (8.8 * 0.8 + 6.8 * 6 + 0.8 * 2) / 8.8**2
    assert analysis.hypervolume_table(history(TOLD)).hypervolume.iloc[-1] == pytest.approx(default)
    with pytest.raises(InputError, match="each of cost, yield"):
        analysis.hypervolume_table(history(TOLD), [1])


def test_three_maximised_objectives():
    names = [{"name": name, "maximize": True} for name in "abc"]
    results = history([([3, 1, 1], 0), ([1, 3, 1], 0), ([1, 1, 3], 0), ([2, 2, 2], 0)], names)
    assert analysis.hypervolume_table(results, [0, 0, 0]).hypervolume.tolist() == pytest.approx([3, 5, 7, 11])
    assert analysis.pareto_front(results).query("compromise").evaluation.item() == 4


def test_the_estimate_for_six_objectives_is_near_a_count_of_cells():
    losses = np.random.default_rng(1).integers(0, 4, (12, 6))
    cells = np.array(list(product(range(4), repeat=6)))
    dominated = (losses[:, None] <= cells).all(axis=2).any(axis=0).sum()
    scales = np.geomspace(1e-3, 1e3, 6)  # whose product is 1
    estimate = Box(4 * scales).hypervolume(Points(np.arange(12), losses * scales, 0.0))
    assert estimate == pytest.approx(dominated, rel=0.02)


def test_a_front_that_grows_in_parts_is_that_of_the_whole():
    rng = np.random.default_rng(2)
    losses, violation = rng.integers(0, 30, (200, 3)).astype(float), rng.choice([0.0, 1, 1, np.nan], 200)
    front = GrowingFront([3, 50, 120, 200], 3)
    for first, last in ((0, 50), (50, 51), (51, 200)):
        front.extend(first, losses[first:last], violation[first:last])
    for mark, points in zip([3, 50, 120, 200], front.at_marks, strict=True):
        assert (points.evaluations - 1).tolist() == front_rows(losses[:mark], violation[:mark]).tolist()


def test_algorithms_are_compared_by_hypervolume_and_not_by_the_first_objective():
    wide = [[([1, 2], 0), ([3 + trial / 10, 8], 0), ([9, 10], 0)] for trial in range(6)]
    cheap = [[([0.5, 1], 0), ([8, 3], 0), ([9, 3], 0)] for _ in range(6)]
    results = results_of(cheap=cheap, wide=wide)
    [row] = analysis.comparison_table(results).to_dict("records")
    assert (row["better"], row["losses"], row["p"]) == ("wide", 6, 2 / 2**6)
    finals = analysis.hypervolume_table(results).query("evaluation == 3")
    assert analysis.trial_table(results).hypervolume.tolist() == finals.hypervolume.tolist()
    medians = finals.groupby("algorithm").hypervolume.median().tolist()
    assert analysis.algorithm_table(results)["median"].tolist() == pytest.approx(medians)

    front = analysis.pareto_front(results)
    assert front.algorithm.tolist() == ["cheap", "wide", "wide", "wide"]
    assert analysis.pareto_front(results, "wide", 3).cost.tolist() == [1, 3.3, 9]
    said = " ".join(text for section in narrate(analysis.summarize(results)) for text in section.sentences)
    assert "The Pareto front has 4 points. Its compromise has cost 3 and yield 8 t." in said
    assert "wide is significantly better than cheap" in said


def test_a_front_that_breaks_the_constraints_has_no_hypervolume():
    results = history([([1, 1], 3), ([5, 5], 2), ([6, 6], 2)])
    assert analysis.pareto_front(results).violation.tolist() == [2, 2]
    assert analysis.hypervolume_table(results, [10, 0]).hypervolume.tolist() == [0, 0, 0]
    assert "Pareto front, which breaks a constraint" in [
        each.title for each in narrate(analysis.summarize(results))
    ]


def test_the_summary_opens_with_the_front_and_keeps_single_results_for_last():
    _, front, search, single, *_ = narrate(analysis.summarize(history(TOLD)))
    assert front.title == "Pareto front" and search.title.startswith("Final hypervolume")
    assert single.title == "The best in cost alone"


def test_names_that_clash_are_kept_apart():
    front = analysis.pareto_front(history(TOLD, ["trial", "a"], {"a": [0, 1]}))
    assert front[["trial_", "a", "trial"]].to_numpy().tolist() == [[1, 2, 0], [6, 1, 0]]
    assert front.a_.between(0, 1).all()


def test_one_objective_has_no_front():
    with pytest.raises(InputError, match="has one objective"):
        analysis.pareto_front(hddss.minimize(sum, [(0, 1)], 5).history)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 6])
def test_the_report_draws_the_front(count, tmp_path):
    names = ["$cost$", "<b>risk</b>", *"cdef"][:count]
    rows = np.random.default_rng(1).random((30, count))
    results = history([(row, 0) for row in rows], names)
    assert next(report_figures(Study(results))).title == "Pareto front"
    page = analysis.write_report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;risk" in page and "<b>" not in page
    assert "<code>hddss export</code>" in page and "`" not in page
    if count == 2:
        chosen = analysis.pareto_front(results).query("compromise")[names].to_numpy()
        [star] = [line for line in analysis.plot_front(results).axes[0].lines if line.get_marker() == "*"]
        assert star.get_xydata().tolist() == chosen.tolist()


@pytest.mark.slow
def test_status_and_summary_tell_of_the_same_front(folder):
    results = run_here(experiment(), folder / "e.zarr", 30)
    summary = json.loads(hddss_command("summary", "e.zarr", "--json").stdout)
    live = read_status(folder / "e.zarr")["front"]
    assert live["compromise"] == list(summary["front"]["compromise"]["objectives"].values())
    for each, row in zip(live["algorithms"], summary["algorithms"], strict=True):
        assert each["hypervolume_curve"][-1] == [30, row["median"]]
        assert (
            each["points"] == analysis.pareto_front(results, each["label"])[["cost", "gain"]].values.tolist()
        )
    assert "median hypervolume" in hddss_command("status", "e.zarr").output


@pytest.mark.slow
def test_export_writes_the_front_and_the_model_of_any_point(folder, client):
    (folder / "model").mkdir()
    write(folder / "model/a.tpl", "{{a}}")
    write(folder / "model/run.py", "a = float(open('a').read())\nopen('out', 'w').write(f'{a} {a ** 0.5}')")
    text = """
        evaluations = 12
        [problem]
        kind = "command"
        directory = "model"
        command = ["python", "-S", "run.py"]
        templates = ["a.tpl"]
        output = "out"
        parameters = { a = [0, 1] }
        objectives = ["=cost", { name = "yield", maximize = true }]
    """
    hddss.run(write("e.toml", text), client)
    for options in ([], ["--point", 1]):
        place = folder / f"out{len(options)}"
        assert hddss_command("export", "results/e.zarr", place, *options).exit_code == 0
        front = pd.read_csv(place / "front.csv")
        [row] = front[front.exported].to_dict("records")
        assert row["point"] == 1 if options else row["compromise"]
        assert float((place / "model/a").read_text(encoding="utf-8")) == pytest.approx(row["a"])
    assert "'=cost" in front
    assert pd.read_csv(place / "evaluations.csv")["yield"].max() == front["yield"].max()
    assert "there is no point 99" in hddss_command("export", "results/e.zarr", "other", "--point", 99).output
    assert not (folder / "other").exists()
