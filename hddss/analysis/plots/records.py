"""Every record in its own unit, and the basin's water balance."""

from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hddss.analysis.comparison import Row
from hddss.analysis.plots import style
from hddss.analysis.plots.flow import date_axis, record_label
from hddss.analysis.plots.style import GREY, INK, literal, styled
from hddss.analysis.records import Record, by_step, record_rows, records
from hddss.analysis.study import Results, Study
from hddss.analysis.trials import TrialSummary
from hddss.analysis.water_balance import TERM_LABELS, water_balance_rows
from hddss.errors import InputError

MOST_RECORDS = 12
_VALIDATION_SHADE = "#f1f1f1"
_BEFORE = style.UNCALIBRATED_LINE["color"]
_SKEWED = 30  # a record whose peak is this many times its median is compared on log scales
_LONG_NUMBER = 10_000  # from here on, four labels do not fit under a small panel


@styled
def plot_records(results: Results) -> Figure:
    """Plot each record of observations in its own unit and step, before and after calibration.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each of the first 12 records, with the best trial and the uncalibrated model: on the left
        against time, and on the right against the observations. A value below a detection limit is drawn at
        that limit.

    Raises
    ------
    InputError
        If the problem has no observations.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_records(results)
    """
    study = style.with_result(results)
    study.need("observed")
    trial, shown = study.best(), records(study)[:MOST_RECORDS]
    colour, rows = style.colours(study)[trial.algorithm], record_rows(study, trial)
    figure, axes = style.panels(2 * len(shown), 2, 2.4, width_ratios=(3.2, 1))
    for record, by_time, against in zip(shown, axes[::2], axes[1::2], strict=True):
        steps = _by_own_step(study, record, trial)
        _draw_by_time(by_time, study, record, steps, colour)
        _draw_against_observed(against, steps.dropna(subset="observed"), colour)
        by_time.set(title=_title(record, rows), ylabel=record_label(record))
    keys: list[Artist] = [style.marker_key("observed", ".")]
    if study.has_uncalibrated_result:
        keys.append(Line2D([], [], label="uncalibrated", **style.UNCALIBRATED_LINE))
    keys.append(Line2D([], [], color=colour, label=f"{literal(trial.algorithm)}, trial {trial.number}"))
    if "in_validation" in study:
        keys.append(Patch(color=_VALIDATION_SHADE, label="validation"))
    style.legend(figure, keys)
    return figure


def _by_own_step(study: Study, record: Record, trial: TrialSummary) -> pd.DataFrame:
    """The observations and the runs, as means over the record's steps; a long-term mean, by year."""
    series = {"observed": study.shared("observed"), "calibrated": study.read("simulated", trial)}
    if study.has_uncalibrated_result:
        series["uncalibrated"] = study.uncalibrated("simulated")
    dates = pd.DatetimeIndex(study.shared("time"))
    table = pd.DataFrame({name: values[record.index] for name, values in series.items()}, dates)
    middles = by_step(dates.to_series(), record.step).mean().dropna()
    return by_step(table, record.step).mean().loc[middles.index].set_axis(middles.to_numpy())


def _draw_by_time(axes: Axes, study: Study, record: Record, steps: pd.DataFrame, colour: str) -> None:
    few = len(steps) < 40
    marks: dict[str, Any] = {"marker": "o", "markersize": 3} if few else {}
    if "uncalibrated" in steps:
        axes.plot(steps["uncalibrated"], **style.UNCALIBRATED_LINE | marks)
    axes.plot(steps["calibrated"], color=colour, linewidth=0.9 if len(steps) > 400 else 1.4, **marks)
    if record.step == "long-term":
        axes.plot(steps["observed"], ":.", color=INK, zorder=3)
    else:
        size = 7 if few else 4 if steps["observed"].count() < 400 else 1.5
        axes.plot(steps["observed"], ".", color=INK, markersize=size, zorder=3)
    if "in_validation" in study and (days := study.shared("time")[study.shared("in_validation")]).size:
        axes.axvspan(days[0], days[-1], color=_VALIDATION_SHADE, zorder=0)
    # A few wild days of a run must not flatten the observations.
    bottom, top = axes.get_ylim()
    if 0 < (reach := 3 * max(steps["observed"].max(), steps["calibrated"].quantile(0.9))) < top:
        axes.set_ylim(max(bottom, -0.04 * reach), reach)
    date_axis(axes)
    axes.set_xlim(*study.shared("time")[[0, -1]])
    style.grouped_digits(axes.yaxis)


def _draw_against_observed(axes: Axes, pairs: pd.DataFrame, colour: str) -> None:
    observed, size = pairs["observed"], 14 if len(pairs) < 100 else 4
    if "uncalibrated" in pairs:
        axes.scatter(observed, pairs["uncalibrated"], size, _BEFORE, marker="x", linewidths=0.6, alpha=0.5)
    axes.scatter(observed, pairs["calibrated"], size, colour, linewidths=0, alpha=0.7)
    positive = observed[observed > 0]
    if observed.min() >= 0 and positive.max() > _SKEWED * positive.median():
        limits = (max(positive.min(), positive.max() / 1e5) / 2, 2 * pairs.max(axis=None))
        axes.set(xscale="log", yscale="log")
    else:
        low, high = pairs.min(axis=None), min(pairs.max(axis=None), observed.max() + 2 * observed.abs().max())
        limits = (low - 0.05 * (high - low or 1), high + 0.05 * (high - low or 1))
        axes.locator_params(nbins=4 if high < _LONG_NUMBER else 2)
    axes.plot(limits, limits, color=GREY, linewidth=0.8, zorder=0)
    axes.set(xlim=limits, ylim=limits, xlabel="Observed", ylabel="Simulated")


def _title(record: Record, rows: list[Row]) -> str:
    name = record.name or record.words
    own = [row for row in rows if row["record"] == name and row["period"] == "calibration"]
    fits = [
        f"{label} {' → '.join(f'{row[figure]:{form}}' for row in own)}{unit}"
        for figure, label, form, unit in (("nse", "NSE", ".2f", ""), ("pbias", "PBIAS", "+.0f", " %"))
        if isfinite(own[-1][figure])
    ]
    if rating := own[-1]["rating"]:
        fits.append(rating + " by PBIAS alone" * (own[-1]["rated_by"] == "pbias"))
    return f"{literal(name[0].upper() + name[1:], 40)}, {record.step}\nIn calibration: {', '.join(fits)}"


@styled
def plot_water_balance(results: Results) -> Figure:
    """Plot where a SWAT basin's precipitation goes in a mean year, before and after calibration.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        A pair of bars for each term, in mm a year and as a share of the precipitation.

    Raises
    ------
    InputError
        If the results hold no water balance, as those of any problem but `swat` do not.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/swat.zarr")  # doctest: +SKIP
    >>> figure = hddss.analysis.plot_water_balance(results)  # doctest: +SKIP
    """
    study = style.with_result(results)
    trial = study.best()
    if not (rows := water_balance_rows(study, trial)):
        raise InputError(f"the results of {study.name} hold no water balance; only a SWAT project has one")
    terms = [term for term in TERM_LABELS if any(abs(row[term]) >= 0.05 for row in rows)]
    figure, [axes] = style.panels(1, 1, 0.2 + 0.42 * len(terms))
    colours, height = {"uncalibrated": _BEFORE, "calibrated": style.colours(study)[trial.algorithm]}, 0.38
    keys: list[Artist] = []
    for place, row in enumerate(rows):
        values, middles = (
            [row[term] for term in terms],
            np.arange(len(terms)) + height * (place - (len(rows) - 1) / 2),
        )
        axes.barh(middles, values, height, color=colours[row["run"]])
        shares = [f"{value:z,.0f} ({value / (row['precipitation'] or 1):z.0%})" for value in values]
        for middle, value, text in zip(middles, values, shares, strict=True):
            axes.annotate(
                text, (max(value, 0), middle), (3, 0), textcoords="offset points", va="center", size=8
            )
        keys.append(Patch(color=colours[row["run"]], label=row["run"]))
    axes.set_yticks(range(len(terms)), [TERM_LABELS[term] for term in terms])
    axes.set(xlabel="mm a year (and the share of the precipitation)", ylim=(len(terms) - 0.5, -0.5))
    axes.margins(x=0.1)
    axes.grid(visible=False, axis="y")
    style.legend(figure, keys)
    return figure
