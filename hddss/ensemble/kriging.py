"""A surrogate that predicts a run's residuals, and the step that minimises a member's cost on it."""

import numpy as np

from hddss.core.outcome import Floats

# Lengths are in normal scores, in which the prior has a standard deviation of 1.
MAIN_EFFECT_LENGTH = 2.0
"""The correlation length of each parameter's own effect."""
INTERACTION_LENGTH = 3.0
"""The correlation length of the interactions between the parameters."""
CONSTANT = 0.3
NUGGET = 1e-3
ITERATIONS = 8


class Kriging:
    """It interpolates the residuals of some runs. Each parameter counts by its squared slope."""

    def __init__(self, points: Floats, residuals: Floats, squared_slopes: Floats) -> None:
        self._points = points
        self._shares = squared_slopes / (squared_slopes.sum() or 1.0) + 1e-3
        self._metric = np.sqrt(self._shares) / np.sqrt(self._shares).mean() / INTERACTION_LENGTH**2
        self._mean = residuals[np.argmin(np.square(residuals).sum(axis=1))]
        deviations = residuals - self._mean
        # An outlier gets a large nugget, since interpolating it exactly would spoil the rest.
        sizes = np.square(deviations).sum(axis=1)
        nuggets = NUGGET * np.maximum(1, sizes / (np.quantile(sizes, 0.75) or 1.0)) ** 2
        covariance = np.array([self._covariances(point)[0] for point in points]) + np.diag(nuggets)
        self._weights = np.linalg.solve(covariance, deviations)
        self._gram = self._weights @ self._weights.T

    def minimize(self, noise: Floats, prior: Floats, start: Floats, lower: Floats, upper: Floats) -> Floats:
        """Levenberg-Marquardt steps on `|residuals(point) + noise|^2 + |point - prior|^2`, within bounds."""
        linear = self._weights @ (self._mean + noise)

        def cost(point: Floats) -> float:
            near, _ = self._covariances(point)
            return float(near @ self._gram @ near + 2 * near @ linear + np.square(point - prior).sum())

        point, least, damping = start, cost(start), 1.0
        for _ in range(ITERATIONS):
            near, slopes = self._covariances(point)
            gradient = slopes.T @ (self._gram @ near + linear) + point - prior
            normal_matrix = slopes.T @ self._gram @ slopes + damping * np.eye(point.size)
            candidate = np.clip(point - np.linalg.solve(normal_matrix, gradient), lower, upper)
            if (candidate_cost := cost(candidate)) < least:
                point, least, damping = candidate, candidate_cost, max(1.0, damping / 4)
            else:
                damping *= 5
        return point

    def _covariances(self, point: Floats) -> tuple[Floats, Floats]:
        """Those of a point with each run, and their gradients.

        The covariance is a sum of Matérn 3/2 functions, one for each parameter, times one of the distance.
        """
        offsets = point - self._points
        apart = np.abs(offsets) / MAIN_EFFECT_LENGTH
        own = CONSTANT + ((1 + apart) * np.exp(-apart)) @ self._shares
        own_slopes = -self._shares * offsets * np.exp(-apart) / MAIN_EFFECT_LENGTH**2
        distance = np.sqrt(np.square(offsets) @ self._metric)
        joint = (1 + distance) * np.exp(-distance)
        joint_slopes = -self._metric * offsets * np.exp(-distance)[:, None]
        return own * joint, own_slopes * joint[:, None] + own[:, None] * joint_slopes
