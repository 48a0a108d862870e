"""The two measures by which a member may be fitted. Each gives residuals, and noise of their own kind."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from hddss.core.outcome import Floats, Outcome
from hddss.objectives.error_model import LEAST_OBSERVATIONS, ErrorModel
from hddss.objectives.fit import Fit

SHORT_RECORD_ERROR = 0.1
"""A record that is too short for an error model is taken to be no more exact than this share of its size."""
EXTRA_DRAWS = 50
"""Further draws of noise, so that its mean and its size are estimated well even for a few members."""


class Run(NamedTuple):
    """What is kept of a run that succeeded."""

    number: int
    member: int | None
    point: Floats
    """The normal score of each free parameter's place in its range."""
    residuals: Floats
    """Those of the user's objective."""
    values: list[Floats]
    """For each record, the simulated value beside each observation of the calibration period."""

    @property
    def loss(self) -> float:
        return float(self.residuals @ self.residuals)


class Misfit(Protocol):
    def residuals(self, runs: Sequence[Run]) -> Floats:
        """A row for each run, in units of the noise."""

    def noise(self, rng: np.random.Generator, count: int) -> Floats:
        """Rows like those of `residuals`, for errors drawn from the error model."""


class Likelihood:
    """The whitened errors, whose sum of squares is -2 log likelihood under the error model of one run."""

    def __init__(self, fit: Fit, run: Run) -> None:
        self._observed = fit.calibration.observed
        self._values = run.values
        self._models = error_models(fit, run)

    def residuals(self, runs: Sequence[Run]) -> Floats:
        parts = []
        for record, (model, observed) in enumerate(zip(self._models, self._observed, strict=True)):
            values = np.array([run.values[record] for run in runs])
            if model:
                parts.append(model.whiten(values, observed))
            else:
                parts.append((observed - values) / _short_record_error(self._values[record], observed))
        return np.hstack(parts)

    def noise(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_normal((count, sum(map(len, self._observed))))


class Bootstrap:
    """The change from the best run in the residuals of the user's objective.

    With noise added, minimising it calibrates the model to a record that the best run might have given.
    """

    def __init__(self, fit: Fit, outcome: Outcome, measured: Sequence[Run], rng: np.random.Generator) -> None:
        self._fit, self._best = fit, measured[0]
        self._series = np.asarray(outcome.results["simulated"]).ravel()
        self._models = error_models(fit, self._best)
        self._noise_scale = 1.0
        # Persistent noise moves a parameter further than white noise of its size. What counts is the size
        # of the noise in the directions in which the parameters can follow it.
        changes = self.residuals(measured)
        followed = np.square(self.noise(rng, EXTRA_DRAWS) @ changes.T).sum(axis=1).mean()
        self._noise_scale = float(np.sqrt(followed / (np.square(changes).sum() or 1.0))) or 1.0

    def residuals(self, runs: Sequence[Run]) -> Floats:
        return (np.array([run.residuals for run in runs]) - self._best.residuals) / self._noise_scale

    def noise(self, rng: np.random.Generator, count: int) -> Floats:
        """Its mean is taken away, since that is the bias and the noise's own effect on the metric.

        A skewed error model would allow draws that are larger than the best's own errors, so they are
        scaled down, in each record and in all.
        """
        pairs, drawn = self._fit.calibration, []
        for model, values, observed in zip(self._models, self._best.values, pairs.observed, strict=True):
            if model:
                errors = model.draw(rng, count + EXTRA_DRAWS) - values
                drawn.append(_no_larger(errors - errors.mean(axis=0), observed - values))
            else:
                drawn.append(
                    rng.normal(0, _short_record_error(values, observed), (count + EXTRA_DRAWS, values.size))
                )
        noisy = [
            self._fit.calibration_outcome(pairs.shifted(self._series, errors)) for errors in np.hstack(drawn)
        ]
        residuals = np.array([outcome.residuals for outcome in noisy])
        return (
            _no_larger(residuals.mean(axis=0) - residuals[:count], self._best.residuals) / self._noise_scale
        )


def error_models(fit: Fit, run: Run) -> list[ErrorModel | None]:
    """One for each record that is long enough."""
    days = fit.dates.to_numpy().astype("M8[D]").astype(float)
    return [
        ErrorModel.fit(days[steps], values, observed) if observed.size >= LEAST_OBSERVATIONS else None
        for steps, values, observed in zip(
            fit.calibration.first_steps, run.values, fit.calibration.observed, strict=True
        )
    ]


def _no_larger(rows: Floats, limit: Floats) -> Floats:
    sizes = np.linalg.norm(rows, axis=1, keepdims=True) / (np.linalg.norm(limit) or 1.0)
    return rows / np.maximum(sizes, 1)


def _short_record_error(values: Floats, observed: Floats) -> float:
    error = np.sqrt(np.mean(np.square(values - observed)))
    return float(max(error, SHORT_RECORD_ERROR * np.abs(observed).mean())) or 1.0
