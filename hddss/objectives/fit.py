"""Observations joined to a model's dates: the scoring that `basin`, `swat` and `command` share."""

import datetime
import warnings
from collections.abc import Sequence
from dataclasses import replace
from math import fsum, isfinite, nan
from typing import Any

import numpy as np
import pandas as pd

from hddss.core.outcome import EVALUATION_SERIES, Floats, Outcome
from hddss.core.variable import Variable
from hddss.errors import InputError, InputWarning
from hddss.objectives.aims import aims_of
from hddss.objectives.combining import ScaledLosses, has_scale, make_target
from hddss.objectives.metrics import ALWAYS_MEASURED, METRICS
from hddss.objectives.observations import LONG_TERM, Days, FitSettings, Gauge, RecordsSettings, are_alike
from hddss.objectives.pairing import Pairs, by_date, covered, partly_inside
from hddss.objectives.scoring import OBJECTIVES, Target, product
from hddss.series import step_ends

_NEEDS_NO_SPREAD = ("sse", "mse", "rmse", "ssqr", "mult", "mre", "pbias", "abs_pbias")


class Fit:
    """Scores simulations that cover `dates`, given as an array of (gauge, date).

    An observation counts when the simulation covers its whole step, and is compared with the mean
    over that step. Without a calibration period, the longest stretch after `warm_up_months` and outside the
    validation period counts.
    """

    def __init__(
        self,
        settings: FitSettings,
        dates: pd.DatetimeIndex,
        gauges: Sequence[Gauge],
        unit: str = "",
        *,
        step: str = "daily",
        warm_up_months: int = 0,
    ) -> None:
        self.dates, self.gauges, self._power = dates, list(gauges), float(settings.power)
        self._units = [unit if gauge.unit is None else gauge.unit for gauge in gauges]
        self.unit = self._units[0] if len(set(self._units)) == 1 else ""
        listed = settings.objective_metrics
        self._metrics = [listed[0] if listed else gauge.metric or settings.metric for gauge in gauges]
        weights = np.array([gauge.weight for gauge in gauges], dtype=float)
        self._weights = weights / weights.sum()

        ends = step_ends(dates, step)
        start = dates[0] + pd.DateOffset(months=warm_up_months)
        self._last_day = (ends[-1] - pd.Timedelta(days=1)).date()
        self._periods = _periods(settings, (start.date(), self._last_day))
        self._covered = [covered(gauge, dates, ends, self._periods["calibration"]) for gauge in gauges]
        self._pairs = {key: Pairs(self._covered, period, len(dates)) for key, period in self._periods.items()}
        self._check_pairs(listed)

        keeps_scale = are_alike(gauges) or not (
            isinstance(settings, RecordsSettings) and settings.scale_records
        )
        own_figures = [OBJECTIVES[metric].figure for metric in (*self._metrics, *listed)]
        self._gauge_figures = tuple(dict.fromkeys([*ALWAYS_MEASURED, *own_figures]))
        self._figures = tuple(name for name in self._gauge_figures if keeps_scale or not has_scale(name))
        self._aims = aims_of(settings, self.gauges, self._units, self.calibration.observed, keeps_scale)
        self.criteria = tuple(aim.criterion for aim in self._aims) if settings.objectives else ()
        first = self._aims[0].criterion
        self.objective_name, self.maximize, self.objective_unit = first.name, first.maximize, first.unit
        self.residual_count = self._aims[0].residual_count

    @property
    def target(self) -> Target:
        """What a compiled model passes to `score`. That takes one metric, and no gaps or detection limits."""
        return make_target(self.objective_name, self._power, self.calibration.pairing, self._weights)

    @property
    def last_needed(self) -> pd.Timestamp:
        """The last date that the objective depends on."""
        return self.dates[self.calibration.steps_needed - 1]

    @property
    def calibration(self) -> Pairs:
        return self._pairs["calibration"]

    def scored_values(self, simulated: Floats) -> list[Floats]:
        """For each record, what the objective compares with its observations. `simulated` has every date."""
        values = self.calibration.simulated(simulated.ravel())
        return list(map(_without_gaps, values, self.calibration.observed))

    def calibration_outcome(self, simulated: Floats) -> Outcome:
        """Score a series that has every date, as the store keeps it, but only as far as `last_needed`."""
        return self.outcome(simulated.reshape(len(self.gauges), -1)[:, : self.calibration.steps_needed])

    def fault(self, simulated: Floats) -> str | None:
        """Why a simulation cannot be scored, if it cannot. This loads no compiled code."""
        for gauge, values in zip(self.gauges, simulated, strict=True):
            if (bad := np.isinf(values) if gauge.has_gaps else ~np.isfinite(values)).any():
                return f"the simulation is not a finite number on {self.dates[bad.argmax()]:%Y-%m-%d}"
        return None

    def outcome(self, simulated: Floats) -> Outcome:
        """Score one simulation, with all that the store keeps of it.

        It may end as early as `last_needed`. The later dates are then NaN, and a period that needs them
        has no figures.
        """
        simulated = np.asarray(simulated, dtype=float).reshape(len(self.gauges), -1)
        if fault := self.fault(simulated):
            return Outcome.failure(fault)
        reached = simulated.shape[1]
        whole = np.pad(simulated, ((0, 0), (0, len(self.dates) - reached)), constant_values=nan)
        paired = {
            period: pairs.simulated(whole.ravel())
            for period, pairs in self._pairs.items()
            if pairs.steps_needed <= reached
        }
        scored = list(map(_without_gaps, paired["calibration"], self.calibration.observed))
        objectives, residuals = zip(*(aim.score(scored) for aim in self._aims), strict=True)
        if not all(map(isfinite, objectives)):
            return Outcome.failure("the simulation is not a finite number")
        results: dict[str, Any] = {"simulated": self._as_stored(whole)}
        for period, values in paired.items():
            results |= self._measure(period, values)
        if len(self.gauges) > 1:
            shares = np.full(len(scored), nan) if self.criteria else self._aims[0].combination.shares(scored)
            results["gauge_share"] = shares
        figures = self._evaluation_results(results)
        if self.criteria:
            return Outcome.of_several(
                objectives, objective_residuals=residuals, results=results, evaluation_results=figures
            )
        return Outcome(objectives[0], residuals=residuals[0], results=results, evaluation_results=figures)

    def metrics(self, outcome: Outcome, means: Sequence[float] | None = None) -> dict[str, Any]:
        """The figures for `hddss evaluate`. `simulated_mean` is over every date, unless `means` gives it."""
        results = outcome.results
        simulated, pairs = np.atleast_2d(results["simulated"]), self.calibration
        means = list(map(mean_of_known, simulated)) if means is None else means
        gaps = [int(np.isnan(values).sum()) for values in pairs.simulated(simulated.ravel())]
        figures: dict[str, Any] = {name: value for name, value in results.items() if np.ndim(value) == 0}
        own = [
            {"pairs": each.size, "simulated_mean": mean}
            for each, mean in zip(pairs.observed, means, strict=True)
        ]
        for i in np.flatnonzero([gauge.has_gaps for gauge in self.gauges] & np.isnan(simulated).any(axis=1)):
            # SWAT2012 itself prints a concentration of 0 on a dry day.
            own[i] |= {
                "pairs_not_simulated": gaps[i],
                "mean_with_gaps_as_zero": np.nan_to_num(simulated[i]).mean(),
            }
        figures |= own[0] | {"pairs": pairs.pairing.observed.size}
        if len(self.gauges) == 1:
            return figures
        names = [prefix + name for prefix in map(_prefix, self._pairs) for name in self._gauge_figures]
        figures["gauges"] = {
            gauge.name: {
                "unit": self._units[i],
                "metric": self._metrics[i],
                **{name: float(np.asarray(results[f"gauge_{name}"])[i]) for name in ("share", *names)},
                **own[i],
            }
            for i, gauge in enumerate(self.gauges)
        }
        return figures

    def describe_shares(self, outcome: Outcome) -> list[str]:
        """A line on each of several records: its own metric, and its share of the objective."""
        if len(self.gauges) == 1 or self.criteria:
            return []
        lines = []
        for i, (gauge, metric) in enumerate(zip(self.gauges, self._metrics, strict=True)):
            value, share = (
                np.asarray(outcome.results[f"gauge_{name}"])[i]
                for name in (OBJECTIVES[metric].figure, "share")
            )
            of_objective = f", {share:.0%} of the shortfall from a perfect fit" * isfinite(share)
            lines.append(f"{gauge.name}: {metric} = {value:.4g}, weight {self._weights[i]:.2g}{of_objective}")
        return lines

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [
            f"{key}: {first} to {last}, {self._pairs[key].pairing.observed.size:,} pairs"
            + f", none before {self.dates[0]:%Y-%m-%d}, where scoring starts" * (first < self.dates[0].date())
            + f", none after {self._last_day}, where the simulation ends" * (last > self._last_day)
            + self._cut_steps(first, last)
            for key, (first, last) in self._periods.items()
        ]
        for aim in self._aims:
            if isinstance(aim.combination, ScaledLosses):
                name = aim.criterion.name if self.criteria else "the objective"
                notes.append(f"{name} is the weighted mean of the records' losses, each without its scale")
        return tuple(notes)

    def _cut_steps(self, first: datetime.date, last: datetime.date) -> str:
        """A monthly record may date December to its first day, but a period that ends there lacks it."""
        cut = sorted({day for table in self._covered for day in partly_inside(table, (first, last))})
        days = " and ".join(f"{day:%Y-%m-%d}" for day in cut)
        return f"; left out, as the period holds only part of its step: {days}" if cut else ""

    @property
    def variables(self) -> dict[str, Variable]:
        several = len(self.gauges) > 1
        series_dims = ("gauge", "time") if several else ("time",)
        observed = self._as_stored(np.array([by_date(table, len(self.dates)) for table in self._covered]))
        by_gauge = {
            "step": [gauge.step for gauge in self.gauges],
            "variable": [gauge.variable for gauge in self.gauges],
            "on_land": [gauge.on_land for gauge in self.gauges],
            "gauge_units": self._units,
            "metric": self._metrics,
        }
        attrs = by_gauge if several else {key: values[0] for key, values in by_gauge.items()}  # type: ignore[index]
        variables = {
            "time": Variable("date", ("time",), values=self.dates.to_numpy()),
            "observed": Variable("observed", series_dims, self.unit, observed, attrs),
            "simulated": Variable("simulated", series_dims, self.unit),
        }
        if several:
            names = np.array([gauge.name for gauge in self.gauges])
            variables["gauge"] = Variable("gauge", ("gauge",), values=names)
            variables["gauge_weight"] = Variable("weight of the gauge", ("gauge",), "1", self._weights)
            variables["gauge_share"] = Variable("share of the shortfall from a perfect fit", ("gauge",), "1")
        for period, (first, last) in self._periods.items():
            inside = (self.dates >= pd.Timestamp(first)) & (self.dates <= pd.Timestamp(last))
            variables[f"in_{period}"] = Variable(f"in the {period} period", ("time",), values=inside)
            for name in self._gauge_figures:
                metric = METRICS[name]
                long_name = f"{metric.long_name}, {period} period"
                units = metric.units.format(self.unit) if self.unit or not has_scale(name) else ""
                if name in self._figures:
                    variables[_prefix(period) + name] = Variable(long_name, (), units)
                if several:
                    variables[f"gauge_{_prefix(period)}{name}"] = Variable(long_name, ("gauge",), units)
        return variables

    @property
    def evaluation_variables(self) -> dict[str, Variable]:
        return {
            "figure": Variable("figure of fit", ("figure",), values=np.array(self._figures)),
            "evaluation_fit": Variable("fit of the evaluation, calibration period", ("figure",)),
        }

    @property
    def plan_variables(self) -> dict[str, Variable]:
        """What a sampling plan needs of each evaluation."""
        variables = {
            EVALUATION_SERIES: replace(self.variables["simulated"], long_name="simulated by the evaluation")
        }
        if len(self.gauges) > 1:
            variables["evaluation_gauge_metric"] = Variable(
                "each record's own metric, calibration period", ("gauge",)
            )
        return variables

    def _evaluation_results(self, results: dict[str, Any]) -> dict[str, Floats]:
        kept = {
            "evaluation_fit": np.array([results[name] for name in self._figures]),
            EVALUATION_SERIES: results["simulated"],
        }
        if len(self.gauges) > 1:
            own = (results[f"gauge_{OBJECTIVES[metric].figure}"][i] for i, metric in enumerate(self._metrics))
            kept["evaluation_gauge_metric"] = np.fromiter(own, float)
        return kept

    def _measure(self, period: str, values: Sequence[Floats]) -> dict[str, Any]:
        """The figures of one period, over the pairs that have a simulated value."""
        each = {name: np.full(len(self.gauges), nan) for name in self._gauge_figures}
        for i, (simulated, observed) in enumerate(zip(values, self._pairs[period].observed, strict=True)):
            if (known := ~np.isnan(simulated)).any():
                simulated, observed = simulated[known], observed[known]
                for name in each if np.ptp(observed) else each.keys() & _NEEDS_NO_SPREAD:
                    each[name][i] = METRICS[name].measure(simulated, observed, self._power)
        results = {_prefix(period) + name: self._over_gauges(name, each[name]) for name in self._figures}
        if len(self.gauges) == 1:
            return results
        return results | {f"gauge_{_prefix(period)}{name}": own for name, own in each.items()}

    def _over_gauges(self, figure: str, each: Floats) -> float:
        """The weighted mean over the gauges that have this figure."""
        known = ~np.isnan(each)
        if not known.any():
            return nan
        if figure == "mult":
            return product(each[known])
        total = float((each[known] * self._weights[known]).sum())
        return total if known.all() else total / float(self._weights[known].sum())

    def _as_stored(self, by_gauge: Floats) -> Floats:
        return by_gauge if len(self.gauges) > 1 else by_gauge[0]

    def _check_pairs(self, listed_metrics: Sequence[str]) -> None:
        """Every record must serve in the calibration period, and one at least in the validation period."""
        for key, pairs in self._pairs.items():
            unusable = [
                (gauge, observed.size)
                for gauge, metric, observed in zip(self.gauges, self._metrics, pairs.observed, strict=True)
                if np.unique(observed).size < (1 if metric == "pbias" and not listed_metrics else 2)
            ]
            if len(unusable) >= (1 if key == "calibration" else len(self.gauges)):
                raise InputError(self._why_unusable(key, *unusable[0]))

    def _why_unusable(self, key: str, gauge: Gauge, pairs: int) -> str:
        first, last = self._periods[key]
        where = f"problem.{key}: from {first} to {last}"
        if pairs:
            return (
                f"{where} the observations of {gauge.name} do not vary, so no fit can be measured, other "
                'than with metric = "pbias"'
            )
        if gauge.step == LONG_TERM:
            return f"{where} the mean of {gauge.name} cannot be scored; give it a `period` inside those days"
        valid = gauge.observed.dropna().index
        record = f"runs from {valid.min():%Y-%m-%d} to {valid.max():%Y-%m-%d}" if len(valid) else "is empty"
        return (
            f"{where} the observations and the simulation do not overlap. The {gauge.step} record of "
            f"{gauge.name} {record}, and the simulation from {self.dates[0]:%Y-%m-%d} to "
            f"{self.dates[-1]:%Y-%m-%d}. Choose a period inside both"
        )


def mean_of_known(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else nan


def _without_gaps(simulated: Floats, observed: Floats) -> Floats:
    """A step with no simulated value counts as the observed mean, so that a dry river earns nothing."""
    gaps = np.isnan(simulated)
    return np.where(gaps, fsum(observed) / observed.size, simulated) if gaps.any() else simulated


def _prefix(period: str) -> str:
    return "" if period == "calibration" else f"{period}_"


def _periods(settings: FitSettings, whole: Days) -> dict[str, Days]:
    periods = {"calibration": settings.calibration or _leave_out(whole, settings.validation)}
    if settings.validation:
        periods["validation"] = settings.validation
        if max(each[0] for each in periods.values()) <= min(each[1] for each in periods.values()):
            message = "problem.validation: overlaps the calibration period, so it is no independent test"
            warnings.warn(message, InputWarning, stacklevel=3)
    return periods


def _leave_out(whole: Days, validation: Days | None) -> Days:
    """The longer of the stretches before and after the validation period."""
    if validation is None:
        return whole
    day = datetime.timedelta(days=1)
    before, after = (
        (whole[0], min(whole[1], validation[0] - day)),
        (max(whole[0], validation[1] + day), whole[1]),
    )
    return max(before, after, key=lambda period: period[1] - period[0])
