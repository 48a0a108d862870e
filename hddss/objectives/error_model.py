"""What is observed, given what was simulated: a regression of a model's errors on its value and the season.

    T(observed) = T(simulated) + bias + spread * error

`T` is a Box-Cox transform. The errors keep their empirical distribution. docs/uncertainty.md has the method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from hddss.core.outcome import Floats
from hddss.objectives.persistence import Persistence

Steps = NDArray[np.intp] | slice

LEAST_OBSERVATIONS = 10
POWERS = (0.0, 0.25, 0.5)
OFFSET = 0.1
"""The share of the observed mean that is added before the transform, so that zeros can be transformed."""
DRY = 1e-3
"""A simulated value below this share of the observed mean counts as zero."""
NEARLY_DRY = 0.02
"""A record nearly dries up if a twentieth of it is below this share of its mean."""
FOLDS = 5
RIDGE = 30.0
"""Each coefficient is drawn towards zero as if by this many observations, which matters in a short record."""
REFERENCE_LEVEL = 0.95
"""The level of the band by which the transform is chosen and the margin is set."""
MONTHS_DRAWN = 1000

_DAYS_A_YEAR = 365.25
# These keep the band of an exact fit wider than the rounding of the transform.
_LEAST_SPREAD, _LEAST_SLOPE, _LEAST_ROOM = 1e-6, 1e-4, 1e-3


class BoxCox(NamedTuple):
    """`((value / unit + OFFSET) ** power - 1) / power`, or the logarithm at a power of zero."""

    power: float
    unit: float
    has_floor: bool = True
    """Whether values cannot be below zero. Others are only divided by `unit`."""

    def __call__(self, values: Floats) -> Floats:
        if not self.has_floor:
            return values / self.unit
        shifted = np.maximum(values, 0) / self.unit + OFFSET
        return (shifted**self.power - 1) / self.power if self.power else np.log(shifted)

    def inverse(self, transformed: Floats) -> Floats:
        if not self.has_floor:
            return transformed * self.unit
        if self.power:
            shifted = np.maximum(1 + self.power * transformed, 0) ** round(1 / self.power)
        else:
            shifted = np.exp(transformed)
        return np.maximum(shifted - OFFSET, 0) * self.unit


@dataclass(frozen=True)
class ErrorModel:
    """It belongs to one simulated series. Most of its arrays have a value for each step of that."""

    days: Floats
    """The first day of each step, as a number."""
    transform: BoxCox
    centre: Floats
    """The transformed simulation, plus its bias."""
    spread: Floats
    fitted: NDArray[np.intp]
    """The steps that the regression was fitted on."""
    errors: Floats
    """For each of those, its error under a regression that did not see its part of the period."""
    is_dry: NDArray[np.bool_]
    """Where the simulation is zero, so that the regression does not apply."""
    observed_when_dry: Floats
    """The observations on such steps, sorted. They are the distribution there."""
    ceiling: Floats
    """No band goes above this: the simulation plus its largest residual, plus the residuals' whole range.

    Where a model is far too high, its spread grows without bound, although the errors are all on one side.
    """

    @classmethod
    def fit(cls, days: Floats, simulated: Floats, observed: Floats) -> "ErrorModel":
        """Choose the power, and whether seasons count, by the interval score in cross-validation.

        `observed` is NaN where there is no observation that may be used. At least `LEAST_OBSERVATIONS`
        steps must have both values.
        """
        is_known = ~np.isnan(simulated + observed)
        known = observed[is_known]
        if has_floor := known.min() >= 0 and known.max() > 0:
            transforms = [BoxCox(power, float(known.mean())) for power in POWERS]
        else:
            transforms = [BoxCox(1.0, float(np.abs(known).mean()) or 1.0, has_floor=False)]
        is_dry = has_floor & (simulated <= DRY * known.mean())
        if min((is_known & is_dry).sum(), (is_known & ~is_dry).sum()) < LEAST_OBSERVATIONS:
            is_dry[:] = False
        fitted = np.flatnonzero(is_known & ~is_dry)
        candidates = [
            _Regression(days, simulated, observed, fitted, transform, seasonal)
            for transform, seasonal in product(transforms, (False, True))
        ]
        best = min(candidates, key=_Regression.held_out_score)
        centre, spread = best.predict(np.arange(fitted.size), slice(None))
        when_dry = np.sort(observed[is_known & is_dry])
        errors, ceiling = best.held_out_errors, np.where(is_dry, np.inf, best.ceiling())
        return cls(days, best.transform, centre, spread, fitted, errors, is_dry, when_dry, ceiling)

    def quantiles(self, probabilities: Sequence[float]) -> Floats:
        """Those of the observation at each step, by probability and step."""
        scores = self.margin * ndtri(np.array(probabilities))[:, None]
        return np.minimum(self._observed_at(scores, slice(None)), self.ceiling)

    def quantiles_of_mean(self, steps: NDArray[np.intp], probabilities: Sequence[float]) -> Floats:
        """Those of the mean observation over some days of one month, whose errors persist."""
        scores, errors = self._draws_of_a_month[..., (self.days[steps] - self.days[steps[0]]).astype(int)]
        observed = np.minimum(self._observed_at(scores, steps, errors), self.ceiling[steps])
        return np.quantile(observed.mean(axis=1), probabilities)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Rows of observations that might have been made."""
        scores = self.persistence.colour(self.days, rng.standard_normal((count, self.days.size)))
        return self._observed_at(scores, slice(None))

    def whiten(self, simulated: Floats, observed: Floats) -> Floats:
        """The errors of rows of other simulations, made independent and of unit variance.

        The bias is left in, since other parameters may remove it. A dry step counts as one of median spread.
        """
        spread = np.where(self.is_dry, np.median(self.spread[self.fitted]), self.spread)
        errors = (self.transform(observed) - self.transform(simulated)) / spread
        return self.persistence.whiten(self.days, errors / (self.errors.std() or 1.0))

    def _observed_at(self, scores: Floats, steps: Steps, errors: Floats | None = None) -> Floats:
        """The observations at rows of standard normal scores, whose `errors` the caller may know."""
        errors = _at_scores(self.errors, scores) if errors is None else errors
        observed = self.transform.inverse(self.centre[steps] + self.spread[steps] * errors)
        if (is_dry := self.is_dry[steps]).any():
            when_dry = np.interp(scores, _normal_scores(self.observed_when_dry.size), self.observed_when_dry)
            return np.where(is_dry, when_dry, observed)
        return observed

    @cached_property
    def margin(self) -> float:
        """The factor that widens a band by one standard error of its coverage over the parts of the period.

        It is near 1 if the errors are alike in all parts. If they are not, later years will differ too.
        """
        tail = (1 - REFERENCE_LEVEL) / 2
        low, high = _at_scores(self.errors, ndtri(np.array([tail, 1 - tail])))
        missed = [np.mean((part < low) | (part > high)) for part in np.array_split(self.errors, FOLDS)]
        standard_error = np.std(missed, ddof=1) / sqrt(FOLDS)
        return float(ndtri(tail * tail / (tail + standard_error / 2)) / ndtri(tail))

    @cached_property
    def persistence(self) -> Persistence:
        ranks = np.argsort(np.argsort(self.errors, kind="stable"))
        return Persistence.fit(self.days[self.fitted], _normal_scores(self.errors.size)[ranks])

    @cached_property
    def _draws_of_a_month(self) -> Floats:
        """Correlated normal scores of 31 days, and their errors. The seed is fixed, so a band repeats."""
        independent = np.random.default_rng(0).standard_normal((MONTHS_DRAWN // 2, 31))
        scores = self.persistence.colour(np.arange(31.0), independent)
        scores = self.margin * np.vstack([scores, -scores])
        return np.array([scores, _at_scores(self.errors, scores)])


def interval_score(observed: Floats, lower: Floats, upper: Floats, level: float) -> float:
    """The mean of a band's width plus `2 / (1 - level)` times any miss (Gneiting and Raftery 2007)."""
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return float(np.mean(upper - lower + 2 / (1 - level) * miss))


class _Regression:
    """The bias and the logarithm of the spread, as linear functions of the simulated value and the season."""

    def __init__(
        self,
        days: Floats,
        simulated: Floats,
        observed: Floats,
        fitted: NDArray[np.intp],
        transform: BoxCox,
        seasonal: bool,
    ) -> None:
        self.transform = transform
        self._fitted, self._observed = fitted, observed[fitted]
        self._simulated = transform(simulated)
        self._residuals = transform(self._observed) - self._simulated[fitted]
        [level] = _standardized([self._simulated], fitted)
        angle = 2 * np.pi * days / _DAYS_A_YEAR
        waves = [np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)] if seasonal else []
        shared = [np.ones(days.size), level, *_standardized(waves, fitted)]
        self._bias_terms = np.column_stack(shared + _standardized([level * w for w in waves[:2]], fitted))
        if transform.has_floor and np.nanquantile(observed, 0.05) < NEARLY_DRY * transform.unit:
            # Near zero the offset shrinks the errors by this factor. A spread that followed that through the
            # level alone would be absurd at the peaks.
            shares = np.maximum(simulated / transform.unit, DRY)
            shared += _standardized([np.log(shares / (shares + OFFSET))], fitted)
        self._spread_terms = np.column_stack(shared)

        every = np.arange(fitted.size)
        parts = [self.predict(np.delete(every, part), fitted[part]) for part in np.array_split(every, FOLDS)]
        self._held_out_centre, self._held_out_spread = np.hstack(parts)
        self.held_out_errors = (transform(self._observed) - self._held_out_centre) / self._held_out_spread

    def ceiling(self) -> Floats:
        residuals = self._residuals
        return self.transform.inverse(self._simulated + residuals.max() + np.ptp(residuals) + _LEAST_ROOM)

    def held_out_score(self) -> float:
        tail = (1 - REFERENCE_LEVEL) / 2
        errors = _at_scores(self.held_out_errors, ndtri(np.array([[tail], [1 - tail]])))
        lower, upper = self.transform.inverse(self._held_out_centre + self._held_out_spread * errors)
        return interval_score(self._observed, lower, upper, REFERENCE_LEVEL)

    def predict(self, training: NDArray[np.intp], steps: Steps) -> tuple[Floats, Floats]:
        """The centre and spread at `steps`, from the fitted observations that `training` numbers."""
        residuals, rows = self._residuals[training], self._fitted[training]
        bias_terms, spread_terms = self._bias_terms[rows], self._spread_terms[rows]
        spread = np.full(rows.size, max(np.abs(residuals - residuals.mean()).mean(), _LEAST_SPREAD))
        for _ in range(3):
            bias = _ridge(bias_terms, residuals, spread**-2 / np.mean(spread**-2))
            sizes = np.abs(residuals - bias_terms @ bias) + _LEAST_SPREAD
            for _ in range(2):  # Fisher scoring of a gamma regression, in which no outlier rules
                log_spread = _ridge(spread_terms, np.log(spread) + np.minimum(sizes / spread, 8) - 1, 1.0)
                spread = np.exp(spread_terms @ log_spread)
        centre = self._simulated[steps] + self._bias_terms[steps] @ bias
        return centre, np.exp(self._spread_terms[steps] @ log_spread)


def _ridge(terms: Floats, values: Floats, weights: Floats | float) -> Floats:
    """The coefficients of weighted least squares. The first, the intercept, is free."""
    weighted = terms.T * weights
    penalty = np.diag([0.0] + [RIDGE] * (terms.shape[1] - 1))
    return np.linalg.solve(weighted @ terms + penalty, weighted @ values).astype(float)


def _standardized(terms: list[Floats], fitted: NDArray[np.intp]) -> list[Floats]:
    """Each is also held within its range on the fitted steps, so that no trend is extrapolated."""
    return [
        (np.clip(term, seen.min(), seen.max()) - seen.mean()) / max(seen.std(), 1e-9)
        for term, seen in ((term, term[fitted]) for term in terms)
    ]


def _normal_scores(count: int) -> Floats:
    return ndtri(np.arange(1, count + 1) / (count + 1))


def _at_scores(errors: Floats, scores: Floats) -> Floats:
    """The errors' quantiles at some standard normal scores. Beyond the sample, the tails are normal."""
    known = _normal_scores(errors.size)
    beyond = scores - np.clip(scores, known[0], known[-1])
    return np.interp(scores, known, np.sort(errors)) + errors.std() * beyond + _LEAST_SLOPE * scores
