"""What the summary and the report open with."""

import html
import re

import pytest

import hddss
from hddss import analysis
from hddss.analysis import report
from hddss.analysis.narrative import narrate
from tests.analysis.by_hand import results_of


@pytest.fixture
def headings(tmp_path, monkeypatch):
    """The headings of a report, whose figures are not drawn."""
    figures = report.report_figures
    monkeypatch.setattr(report, "_as_svg", lambda figure: "")
    monkeypatch.setattr(
        report, "report_figures", lambda *given: (each._replace(draw=id) for each in figures(*given))
    )

    def of(results):
        page = analysis.write_report(results, tmp_path / "page.html").read_text(encoding="utf-8")
        return [html.unescape(each) for each in re.findall(r"<h[23][^>]*>(.*?)</h", page)]

    return of


def titles(results):
    return [section.title for section in narrate(analysis.summarize(results))[1:]]


@pytest.mark.slow
def test_one_algorithm_opens_with_the_fit_and_its_figure(basin, headings):
    results = hddss.open_results(basin).sel(algorithm="dds")
    page, terminal = headings(results), titles(results)
    fit = "Fit: the median over trials (and the best trial)"
    assert page[:3] == ["How good is the fit?", "Observed and simulated", fit]
    assert [each for each in page if each.endswith("?")][-1] == "How did the search go?"
    assert terminal[0] == fit and terminal[-1].startswith("Final ")
    assert [each for each in page if each in terminal][: len(terminal) - 1] == terminal[:-1]


@pytest.mark.slow
def test_several_algorithms_open_with_their_comparison(basin, headings):
    results = hddss.open_results(basin)
    page, terminal = headings(results), titles(results)
    assert page[:4] == ["Which algorithm is better?", "Convergence", *terminal[:2]]
    assert terminal[0].startswith("Final ") and terminal[1] == "Which is better"
    assert [each for each in page if each.endswith("?")][1] == "How good is the fit?"


@pytest.mark.slow
def test_reservoirs_open_with_the_rule_curves(reservoirs, headings):
    results = hddss.open_results(reservoirs).sel(algorithm="dds")
    assert headings(results)[:2] == ["How should the reservoirs be operated?", "Rule curves"]
    assert titles(results)[0].startswith("The system under the best trial's curves")


@pytest.mark.parametrize(
    ("trials", "title"),
    [
        ([[3, 2, 1], [3, 2, 2]], "Final cost"),
        ([[3, 2, 1], [3, 2]], "Best cost so far"),
        ([[3, 2, 1], []], "Best cost so far"),
    ],
)
def test_values_are_called_final_only_when_every_trial_has_ended(trials, title):
    results = results_of({"dds": trials})
    assert f"{title}; lower is better" in titles(results)
    assert analysis.plot_final_values(results).axes[0].get_xlabel() == f"{title}; lower is better"
