"""One self-contained HTML page: the answer, the figures that fit the problem, and what was run."""

import base64
import gc
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from hddss.analysis.bands import band_rows, banded_records, has_calibration
from hddss.analysis.ensembles import Members
from hddss.analysis.fronts import has_front
from hddss.analysis.histories import measured_sensitivities, step_counts
from hddss.analysis.narrative import sections_by_chapter
from hddss.analysis.narrative.answer import answer_section
from hddss.analysis.narrative.chapters import Chapter, chapter_titles
from hddss.analysis.narrative.wording import number
from hddss.analysis.plans import labels_with_series
from hddss.analysis.plots import flow, parameter_panels, parameters, reservoirs, search, uncertainty
from hddss.analysis.plots import fronts as front_plots
from hddss.analysis.plots import plans as plan_plots
from hddss.analysis.plots import records as record_plots
from hddss.analysis.records import records
from hddss.analysis.study import Results, Study
from hddss.analysis.summary import summarize
from hddss.analysis.water_balance import water_balance_rows
from hddss.core.paths import local_path
from hddss.errors import InputError

GENERATOR = '<meta name="generator" content="hddss report">'
MOST_GAUGES = 12
_CODE = re.compile(r"(?<![\w`])`([\w-][^`\n]*)`(?![\w`])")


class ReportFigure(NamedTuple):
    chapter: Chapter
    title: str
    caption: str
    draw: Callable[[Study], Figure]


def write_report(results: Results, path: str | os.PathLike[str], target: float | None = None) -> Path:
    """Write one self-contained HTML page with the answer and the figures.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.
    path : str or path-like
        The page to write. It replaces an earlier report, but no other file.
    target : float, optional
        The value of the objective to reach. By default it is the median that `dds`, or else the first
        algorithm, has at 79.6 % of the budget, as in Chu et al. (2015). A target of `stop` that some trial
        has reached replaces that default.

    Returns
    -------
    pathlib.Path
        The page.

    Raises
    ------
    InputError
        If `path` is a folder or a file that is not a report, or cannot be written.

    Examples
    --------
    >>> import hddss
    >>> result = hddss.minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], evaluations=50)
    >>> hddss.analysis.write_report(result.history, "report.html").name
    'report.html'
    """
    path = local_path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {path / 'report.html'}")
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if GENERATOR.encode() not in file.read(500):
                raise InputError(
                    f"{path} exists and is not a report, so it is left as it is; name another file"
                )
    page = _render(Study.of(results), target)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return path


def _render(study: Study, target: float | None) -> str:
    summary = summarize(study, target)
    sections = sections_by_chapter(summary)
    figures: dict[Chapter, list[tuple[ReportFigure, str]]] = {chapter: [] for chapter in Chapter}
    for entry in report_figures(study, target):
        figures[entry.chapter].append((entry, _as_svg(entry.draw(study))))
        gc.collect()  # a figure has reference cycles, which would keep its rendered images in memory
    chapters = [
        {"title": title, "sections": sections[chapter], "figures": figures[chapter]}
        for chapter, title in chapter_titles(summary).items()
        if sections[chapter] or figures[chapter]
    ]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = number
    environment.filters["around_code"] = _CODE.split
    template = environment.from_string((files("hddss.analysis") / "report.html").read_text(encoding="utf-8"))
    described = json.dumps(study.attrs.get("experiment", {}), indent=2, ensure_ascii=False)
    ranges = (study.shared(name).tolist() for name in ("parameter_unit", "lower", "upper"))
    return template.render(
        summary=summary,
        answer=answer_section(summary),
        chapters=chapters,
        parameters=zip(study.parameters, *ranges, strict=True),
        attrs=study.attrs,
        described=described,
    )


def _as_svg(figure: Figure) -> str:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text
        figure.savefig(image := BytesIO(), format="svg", dpi=150, metadata={"Date": None})
    return base64.b64encode(image.getvalue()).decode()


def report_figures(study: Study, target: float | None = None) -> Iterator[ReportFigure]:
    """The figures for which these results hold the data. A chapter shows its first above its tables."""
    if study.has_result and not study.is_of_plans:
        yield from _figures_of_searches(study, target)
    if study.plans and study.plans.has_result:
        yield from _plan_figures(study.plans)


def _plan_figures(study: Study) -> Iterator[ReportFigure]:
    entry = partial(ReportFigure, Chapter.RANKING)
    caption = "Where two intervals overlap, more runs may change the order."
    yield entry("Ranking", f"It holds for these ranges. {caption}", plan_plots.plot_ranking)
    shown = records(study)[:MOST_GAUGES]
    for name in (record.name for record in shown if record.name):
        yield entry(f"Ranking for {name}", caption, partial(plan_plots.plot_ranking, gauge=name))
    for record in shown if labels_with_series(study) else []:
        if record.step != "long-term":
            yield ReportFigure(
                Chapter.SPREAD,
                f"95PPU of {record.name or record.words}",
                "SWAT-CUP's band, from all the runs of the Latin hypercube.",
                partial(plan_plots.plot_ppu95, gauge=record.name or None),
            )


def _figures_of_searches(study: Study, target: float | None) -> Iterator[ReportFigure]:
    if has_front(study):
        yield ReportFigure(
            Chapter.FRONT,
            "Pareto front",
            "No run beats one of the filled dots in one objective without losing in another.",
            front_plots.plot_front,
        )
    if "observed" in study:
        yield from _fit_figures(study)
    if "rule_curve" in study:
        yield from _reservoir_figures()
    if has_calibration(study):
        yield from _uncertainty_figures(study)
    yield from _parameter_figures(study)
    yield from _search_figures(study, target)


def _fit_figures(study: Study) -> Iterator[ReportFigure]:
    entry, step = partial(ReportFigure, Chapter.FIT), flow.simulation_step(study)
    has_band = any(len(trials) > 1 for trials in study.sample.values())
    hydrographs = [each for each in records(study) if each.is_hydrograph]
    if len(hydrographs) < len(records(study)):
        yield entry(
            "Every record",
            "The best trial, in each record's own unit and step. A perfect fit lies on the diagonal.",
            record_plots.plot_records,
        )
    for record in hydrographs[:MOST_GAUGES]:
        gauge = record.name or None
        at = f" at {gauge.removeprefix('flow at ')}" if gauge else ""
        yield entry(
            f"Observed and simulated{at}",
            "The band shows how much the trials disagree. It is not the uncertainty of the model."
            if has_band
            else "The best run of the trial. The legend's figures are those of the scored steps.",
            partial(flow.plot_hydrograph, step="monthly" if step == "daily" else step, gauge=gauge),
        )
        if step == record.step == "daily":
            yield entry(
                f"Day by day{at}",
                "Up to two years of each period, for the timing and height of peaks.",
                partial(flow.plot_hydrograph, step=step, gauge=gauge),
            )
        yield entry(
            f"Duration curves{at}",
            "Squared errors weigh the peaks, so look at the right-hand end for the fit to low flows.",
            partial(flow.plot_flow_duration, gauge=gauge),
        )
    if water_balance_rows(study, study.best()):
        yield entry(
            "Water balance",
            "A good hydrograph can hide an absurd balance, so hold these against what is known of the basin. "
            "The remainder is mainly the change in storage, less any irrigation.",
            record_plots.plot_water_balance,
        )


def _uncertainty_figures(study: Study) -> Iterator[ReportFigure]:
    entry = partial(ReportFigure, Chapter.UNCERTAINTY)
    for bands in banded_records(study, study.best(), MOST_GAUGES):
        name = bands.record.name
        for step in dict.fromkeys(row["step"] for row in band_rows(bands)):
            yield entry(
                f"Prediction band{f' of {name}' * bool(name)}, {step}",
                "An observation should lie in the band 19 times in 20. It allows for the model's own error, "
                "and for the bias that the model had in calibration.",
                partial(uncertainty.plot_band, gauge=name or None, step=step),
            )
    if Members(study):
        yield entry(
            "Members of the ensemble",
            "A narrow interval marks a parameter that the data fix. Of two that trade off, they fix only a "
            "combination.",
            uncertainty.plot_ensemble,
        )


def _reservoir_figures() -> Iterator[ReportFigure]:
    entry = partial(ReportFigure, Chapter.RESERVOIRS)
    yield entry(
        "Rule curves",
        "A demand is rationed in a period that begins with the storage below its curve.",
        reservoirs.plot_rule_curves,
    )
    yield entry("Storage", "At the end of each period, under those curves.", reservoirs.plot_storage)
    yield entry(
        "Guaranteed rates",
        "Each dot or cross is one trial's periods or years with full supply, over their number plus 1.",
        reservoirs.plot_guaranteed_rates,
    )


def _search_figures(study: Study, target: float | None) -> Iterator[ReportFigure]:
    entry = partial(ReportFigure, Chapter.SEARCH)
    ending = (
        "A stopped trial's best is carried forward, so more runs might still gain where a curve is flat."
        if study.stopped
        else "A curve that still improves at its end calls for more evaluations."
    )
    yield entry(
        "Hypervolume" if has_front(study) else "Convergence",
        f"{ending} Its start may be off the scale.",
        partial(search.plot_convergence, target=target),
    )
    if sum(map(len, study.solved.values())) > 1:
        yield entry(
            "Final values" if study.trials_have_ended else "Best values so far",
            "A wide spread means that one trial alone is not to be trusted.",
            search.plot_final_values,
        )
        yield entry(
            "Time to the target",
            "A trial that misses the target has no dot, but counts in the median. That is the median of the "
            "trials' own counts, where the table gives that of their median curve. Time is summed over a "
            "trial's evaluations, however many workers shared them.",
            partial(search.plot_time_to_target, target=target),
        )
    if max(map(len, study.solved.values())) > 1:
        yield entry(
            "Trials at the target",
            "The chance that one trial has reached the target after so many evaluations.",
            partial(search.plot_success, target=target),
        )
    if not has_front(study) and any(
        step_counts(study, trials).keys() - {"start", "perturb"} for trials in study.sample.values()
    ):
        yield entry("Kinds of step", "Where the evaluations went, and what they brought.", search.plot_steps)


def _parameter_figures(study: Study) -> Iterator[ReportFigure]:
    entry = partial(ReportFigure, Chapter.PARAMETERS)
    yield entry(
        "Best parameters",
        "Trials agree on a parameter that the problem pins down, and scatter on one that it does not.",
        parameters.plot_best_parameters,
    )
    if measured_sensitivities(study):
        yield entry(
            "Measured sensitivity",
            "How far the result moved for a step of the same share of each range, as the search measured it.",
            parameters.plot_measured_sensitivity,
        )
    if "x" not in study:
        return
    yield entry(
        "Dotty plots",
        "A sharp tip marks a parameter that matters; a flat edge, one that others can make up for.",
        parameter_panels.plot_dotty,
    )
    yield entry(
        "Times varied",
        "A success is a strict improvement, and counts for every parameter that was varied in it.",
        parameters.plot_variation,
    )
    yield entry(
        "Parameter paths",
        "A band that narrows shows the trials coming to agree.",
        parameter_panels.plot_paths,
    )
    yield entry(
        "Cumulative sensitivity",
        "Equation 4 of Chu et al. (2015): the credit that a parameter has earned; recent credit counts more.",
        parameters.plot_sensitivity,
    )
    yield entry(
        "Probability of selection",
        "DDS gives every parameter the same chance; HDDS-S follows the cumulative sensitivity.",
        parameters.plot_probability,
    )
