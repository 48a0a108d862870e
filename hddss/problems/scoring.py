"""From simulated series to the objective and its residuals, compiled so that kernels can call it."""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hddss.compiled import compiled
from hddss.outcome import Floats
from hddss.problems.metrics import kge, log_flows, mean, spread

OBJECTIVES = ("sse", "nse", "kge", "rmse", "log-nse")
SSE, NSE, KGE, RMSE, LOG_NSE = range(len(OBJECTIVES))

# Room after each gauge's residuals for the spread and bias terms of KGE.
EXTRA_RESIDUALS = 2


class Pairing(NamedTuple):
    """Which simulated steps belong to each observation. The gauges' pairs follow one another."""

    observed: Floats
    first: NDArray[np.int64]
    """For each observation, its first step in the flattened (gauge, step) simulation."""
    length: NDArray[np.int64]
    """For each observation, how many simulated steps it is the mean of."""
    gauge_starts: NDArray[np.int64]


class Target(NamedTuple):
    """All that is needed to score a simulation."""

    objective: int
    pairing: Pairing
    weights: Floats
    compared: Floats
    """The observations as they are compared: their logarithms for log-NSE."""
    spreads: Floats
    """`spread` of `compared` at each gauge."""


@compiled
def paired_values(pairing: Pairing, simulated: Floats) -> Floats:
    """The simulated value beside each observation."""
    values = np.empty(pairing.observed.size)
    for i in range(values.size):
        first, length = pairing.first[i], pairing.length[i]
        values[i] = simulated[first] if length == 1 else mean(simulated[first : first + length])
    return values


@compiled
def score(target: Target, simulated: Floats, residuals: Floats) -> float:
    """Return the gauges' weighted objective, or NaN if the simulation holds one.

    `residuals` is filled so that its sum of squares falls exactly when the objective improves.
    """
    for value in simulated:
        if not np.isfinite(value):
            return nan
    values, starts = paired_values(target.pairing, simulated), target.pairing.gauge_starts
    gauges, total = target.weights.size, 0.0
    for gauge in range(gauges):
        first, last = starts[gauge], starts[gauge + 1]
        own = residuals[first + EXTRA_RESIDUALS * gauge : last + EXTRA_RESIDUALS * (gauge + 1)]
        squares = _fill_residuals(target, gauge, values[first:last], own)
        weight = target.weights[gauge]
        if target.objective in (KGE, RMSE):
            total += weight * sqrt(squares)
            if gauges > 1 and squares > 0:  # a sum of roots, written as a sum of squares
                weight /= sqrt(squares)
        else:
            total += weight * squares
        if weight != 1:
            for i in range(own.size):
                own[i] *= sqrt(weight)
    return total if target.objective in (SSE, RMSE) else 1 - total


@compiled
def _fill_residuals(target: Target, gauge: int, values: Floats, residuals: Floats) -> float:
    """Fill in one gauge's residuals and return their sum of squares."""
    first, count = target.pairing.gauge_starts[gauge], values.size
    compared = target.compared[first : first + count]
    if target.objective == KGE:
        return _fill_kge_residuals(values, compared, residuals)
    if target.objective == LOG_NSE:
        values = log_flows(values, mean(target.pairing.observed[first : first + count]))
    scale = 1.0
    if target.objective != SSE:
        scale /= sqrt(count) if target.objective == RMSE else target.spreads[gauge]
    squares = 0.0
    for i in range(count):
        residuals[i] = (values[i] - compared[i]) * scale
        squares += residuals[i] ** 2
    residuals[count] = residuals[count + 1] = 0.0
    return squares


@compiled
def _fill_kge_residuals(values: Floats, observed: Floats, residuals: Floats) -> float:
    # 1 - r is half the squared distance between the standardised series. Keeping that difference
    # day by day tells a search far more than the three terms of KGE alone would.
    count = values.size
    values_mean, observed_mean = mean(values), mean(observed)
    values_spread, observed_spread = spread(values), spread(observed)
    distance = 0.0
    for i in range(count):
        own = (values[i] - values_mean) / values_spread if values_spread else 1 / sqrt(count)
        residuals[i] = own - (observed[i] - observed_mean) / observed_spread
        distance += residuals[i] ** 2
    for i in range(count):
        residuals[i] *= sqrt(distance) / 2
    residuals[count] = values_spread / observed_spread - 1
    residuals[count + 1] = values_mean / observed_mean - 1
    return (1 - kge(values, observed)) ** 2
