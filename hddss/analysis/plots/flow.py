"""Simulated against observed series."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from hddss.analysis.fit import PERIOD_PREFIXES
from hddss.analysis.plots import style
from hddss.analysis.plots.style import BAND, GREY, INK, literal, styled
from hddss.analysis.records import STEPS, Record, by_step, find_record
from hddss.analysis.study import Results, Study
from hddss.errors import InputError

DAYS_SHOWN = 730
LEAST_SHARE_OBSERVED = 0.8


@dataclass(frozen=True)
class _Gauge:
    study: Study
    record: Record
    observed: pd.Series
    simulated: dict[str, pd.DataFrame]
    """A table for each algorithm, with a column for each trial."""
    uncalibrated: pd.Series | None
    periods: dict[str, pd.DatetimeIndex]

    @classmethod
    def read(cls, study: Study, name: str | None) -> "_Gauge":
        record = find_record(study, name)
        index = record.index
        dates = pd.DatetimeIndex(study.shared("time"))
        return cls(
            study,
            record,
            pd.Series(study.shared("observed")[index], dates),
            {
                label: pd.DataFrame(np.array([study.read("simulated", t)[index] for t in trials]).T, dates)
                for label, trials in study.sample.items()
            },
            pd.Series(study.uncalibrated("simulated")[index], dates)
            if study.has_uncalibrated_result
            else None,
            {
                key: dates[study.shared(f"in_{key}")]
                for key in PERIOD_PREFIXES
                if f"in_{key}" in study and _has_fit(study, record, key)
            },
        )

    def title(self, period: str) -> str:
        name = self.record.name.removeprefix("flow at ")
        return period.capitalize() + (
            f"{' at' if self.record.is_flow else ':'} {literal(name)}" if name else ""
        )

    def means(self, dates: pd.DatetimeIndex, step: str) -> tuple[pd.Series, dict[str, pd.DataFrame]]:
        """Observed and simulated means by `step`. A mean of too few observations is left out."""
        observed = by_step(self.observed[dates], step)
        enough = observed.count() >= LEAST_SHARE_OBSERVED * observed.size()
        simulated = {}
        for label, trials in self.simulated.items():
            # Until its final run, a trial has no series for the years after the calibration.
            reached = trials.loc[dates, trials.loc[dates].count() == trials.loc[dates].count().max()]
            if reached.count().any():
                simulated[label] = by_step(reached, step).mean()
        return observed.mean().where(enough), simulated

    def fit(self, label: str, period: str) -> str:
        """An algorithm's legend entry."""
        sample = self.study.sample[label]
        trials = self.study.with_figure(f"{PERIOD_PREFIXES[period]}mre", sample) or sample
        return self._legend(label, period, lambda name: np.median(self.study.stack(name, trials), axis=0))

    def uncalibrated_fit(self, period: str) -> str:
        return self._legend("uncalibrated", period, self.study.uncalibrated)

    def _legend(self, label: str, period: str, read: Callable[[str], np.ndarray]) -> str:
        record = self.record
        nse, r2, mre = (read(record.figure_name(period, name))[record.index] for name in ("nse", "r2", "mre"))
        return f"{literal(label)}\nNSE {nse:.3f}, R² {r2:.3f}\nPBIAS {0 - mre:+.1f} %"


def record_label(record: Record) -> str:
    return style.axis_label(record.words[0].upper() + record.words[1:], record.unit)


def _has_fit(study: Study, record: Record, period: str) -> bool:
    """It has none in a period without observations, or until some trial has been simulated that far."""
    name, trials = record.figure_name(period, "mre"), chain(*study.sample.values())
    return period == "calibration" or any(
        not np.isnan(study.read(name, each)[record.index]) for each in trials
    )


def simulation_step(study: Study) -> str:
    days = np.diff(study.shared("time")[:2])[0] / np.timedelta64(1, "D")
    return "daily" if days < 28 else "monthly" if days < 365 else "yearly"


@styled
def plot_hydrograph(
    results: Results,
    step: str = "monthly",
    gauge: str | None = None,
    start: str | None = None,
    end: str | None = None,
) -> Figure:
    """Plot observed and simulated flow in each period, as in figure 7 of Chu et al. (2015).

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.
    step : {"monthly", "daily", "yearly"}
        The step to average over. An observed mean is shown only if 80 % of its days have a value.
    gauge : str, optional
        The gauge to show, if there are several. By default, the first.
    start, end : str, optional
        The first and last date to show, such as ``"1995-09-30"``. Without either, a daily figure shows the
        first two years of observations in each period.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each period, with the mean and a band from 10 to 90 % of the first 50 trials. The band is
        not the uncertainty of the model. The measures of fit are always those of the whole period.

    Raises
    ------
    InputError
        If the problem has no observations, `step` is shorter than the simulation's, or no date is in range.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_hydrograph(results, "daily", start="1981-01-01", end="1981-12-31")
    """
    study = style.with_result(results)
    series, colour = _Gauge.read(study, gauge), style.colours(study)
    if step not in (allowed := list(STEPS)[list(STEPS).index(simulation_step(study)) :]):
        raise InputError(f"step: this simulation can be shown as {' or '.join(allowed)}, not '{step}'")
    shown = {key: _window(series, dates, step, start, end) for key, dates in series.periods.items()}
    if not (shown := {key: dates for key, dates in shown.items() if dates.size}):
        raise InputError("no calibration or validation date lies between `start` and `end`")
    lines = len(study.sample) + study.has_uncalibrated_result
    figure, axes = style.panels(len(shown), 1, max(2.4, 1 + 0.5 * lines))
    for panel, (period, dates) in zip(axes, shown.items(), strict=True):
        observed, simulated = series.means(dates, step)
        panel.plot(observed, color=GREY, linewidth=0.6)
        keys: list[Artist] = [*panel.plot(observed, ".", color=INK, markersize=3, zorder=3, label="observed")]
        if series.uncalibrated is not None:
            before = by_step(series.uncalibrated[dates], step).mean()
            keys += panel.plot(before, label=series.uncalibrated_fit(period), **style.UNCALIBRATED_LINE)
        # Good fits coincide, so each line is thinner than the one under it.
        for (label, trials), width in zip(
            simulated.items(), np.linspace(0.9, 1.9, len(simulated))[::-1], strict=True
        ):
            keys.append(_mean_and_band(panel, trials.index, trials.to_numpy(), colour[label], width))
            keys[-1].set_label(series.fit(label, period))
        several = any(len(trials) > 1 for trials in study.sample.values())
        title = f"{'Median fit' if several else 'Fit'} of {series.record.step} values"
        panel.legend(
            handles=keys, title=title, loc="upper left", bbox_to_anchor=(1, 1), alignment="left", fontsize=8
        )
        panel.set(title=f"{series.title(period)}, {step}", ylabel=record_label(series.record), xlabel="Date")
        date_axis(panel)
    figure.suptitle(style.trials_drawn(study, "The mean and 10 to 90 %"))
    return figure


def _window(
    series: _Gauge, dates: pd.DatetimeIndex, step: str, start: str | None, end: str | None
) -> pd.DatetimeIndex:
    if step == "daily" and start is None and end is None:
        return dates[dates >= series.observed[dates].first_valid_index()][:DAYS_SHOWN]
    try:
        return dates[dates.slice_indexer(start, end)]
    except (TypeError, ValueError):
        raise InputError(f"start and end: write dates such as 1995-09-30, not {start} and {end}") from None


@styled
def plot_flow_duration(results: Results, gauge: str | None = None) -> Figure:
    """Plot observed and simulated flow-duration curves.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.
    gauge : str, optional
        The gauge to show, if there are several. By default, the first.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each period, with the flow against the share of the time that it is exceeded. Only the
        dates that have an observation count.

    Raises
    ------
    InputError
        If the problem has no observations.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_flow_duration(results)
    """
    study = style.with_result(results)
    series, colour = _Gauge.read(study, gauge), style.colours(study)
    figure, axes = style.panels(len(series.periods), 2, 3.0, sharey=True)
    exceeded = np.linspace(0, 100, 401)
    for panel, (period, dates) in zip(axes, series.periods.items(), strict=True):
        observed, simulated = series.means(dates, series.record.step)
        curve = np.percentile(observed.dropna(), 100 - exceeded)
        keys = panel.plot(exceeded, curve, color=INK, zorder=3, label="observed")
        if series.uncalibrated is not None:
            before = by_step(series.uncalibrated[dates], series.record.step).mean()[observed.notna()]
            curve = np.percentile(before, 100 - exceeded)
            keys += panel.plot(exceeded, curve, label="uncalibrated", **style.UNCALIBRATED_LINE)
        for label, trials in simulated.items():
            curves = np.percentile(trials[observed.notna()], 100 - exceeded, axis=0)
            _mean_and_band(panel, exceeded, curves, colour[label])
        panel.set(title=series.title(period), xlabel="Share of the time exceeded (%)", xlim=(0, 100))
    if series.observed.min() >= 0:
        flowing = series.observed[series.observed > 0]
        axes[0].set(yscale="log", ylim=(max(flowing.min() / 3, flowing.median() / 1e4), 1.5 * flowing.max()))
        style.plain_log_ticks(axes[0].yaxis)
    axes[0].set_ylabel(f"{record_label(series.record)}, {series.record.step}")
    style.legend(figure, [*keys, *style.line_keys(study.sample, colour)])
    return figure


def _mean_and_band(
    axes: Axes, x: pd.Index | np.ndarray, by_trial: np.ndarray, colour: str, width: float = 1.2
) -> Artist:
    low, high = np.quantile(by_trial, BAND, axis=1)
    axes.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0)
    return axes.plot(x, by_trial.mean(axis=1), color=colour, linewidth=width)[0]


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=4, maxticks=10)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.margins(x=0.005)
