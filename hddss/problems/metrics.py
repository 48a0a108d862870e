"""Measures of fit, as plain functions of paired values.

Equation numbers are those of Chu et al. (2015). Each function takes equally long arrays with no gaps.
They are compiled, and add in a fixed order, so that every caller gets the same bits.
"""

from collections.abc import Callable
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from hddss.compiled import compiled
from hddss.outcome import Floats


@compiled
def mean(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / values.size


@compiled
def spread(values: Floats) -> float:
    """The root of the sum of squared deviations from the mean."""
    centre, total = mean(values), 0.0
    for value in values:
        total += (value - centre) ** 2
    return sqrt(total)


@compiled
def correlation(simulated: Floats, observed: Floats) -> float:
    """Pearson's r; zero for a constant simulation, which explains nothing."""
    simulated_mean, observed_mean, total = mean(simulated), mean(observed), 0.0
    for i in range(observed.size):
        total += (simulated[i] - simulated_mean) * (observed[i] - observed_mean)
    return total / (spread(simulated) * spread(observed)) if total else 0.0


@compiled
def log_flows(flows: Floats, observed_mean: float) -> Floats:
    """Logarithms of flow plus a hundredth of the observed mean, which keeps dry days finite."""
    logs = np.empty(flows.size)
    for i in range(flows.size):
        logs[i] = log(max(flows[i], 0.0) + observed_mean / 100)
    return logs


@compiled
def sse(simulated: Floats, observed: Floats) -> float:
    """The sum of squared errors (equation 9)."""
    total = 0.0
    for i in range(observed.size):
        total += (simulated[i] - observed[i]) ** 2
    return total


@compiled
def rmse(simulated: Floats, observed: Floats) -> float:
    """The root of the mean squared error."""
    return sqrt(sse(simulated, observed) / observed.size)


@compiled
def mre(simulated: Floats, observed: Floats) -> float:
    """The relative error of the mean in per cent, positive for too much water (equation 6)."""
    return 100 * (mean(simulated) - mean(observed)) / mean(observed)


@compiled
def r2(simulated: Floats, observed: Floats) -> float:
    """The square of Pearson's r. Equation 7 prints r itself under this name."""
    return correlation(simulated, observed) ** 2


@compiled
def nse(simulated: Floats, observed: Floats) -> float:
    """The Nash-Sutcliffe efficiency, 1 - SSE / (the SSE of the observed mean) (equation 8)."""
    return 1 - sse(simulated, observed) / spread(observed) ** 2


@compiled
def log_nse(simulated: Floats, observed: Floats) -> float:
    """The NSE of `log_flows`, which weighs low flows more."""
    return nse(log_flows(simulated, mean(observed)), log_flows(observed, mean(observed)))


@compiled
def kge(simulated: Floats, observed: Floats) -> float:
    """The Kling-Gupta efficiency (Gupta et al. 2009), 1 - |(r, sd ratio, mean ratio) - (1, 1, 1)|."""
    return 1 - sqrt(
        (correlation(simulated, observed) - 1) ** 2
        + (spread(simulated) / spread(observed) - 1) ** 2
        + (mean(simulated) / mean(observed) - 1) ** 2
    )


class Metric(NamedTuple):
    function: Callable[[Floats, Floats], float]
    long_name: str
    units: str
    """`{}` stands for the unit of the series."""
    maximize: bool = False


METRICS = {
    "sse": Metric(sse, "sum of squared errors", "({})^2"),
    "rmse": Metric(rmse, "root mean squared error", "{}"),
    "nse": Metric(nse, "Nash-Sutcliffe efficiency", "1", maximize=True),
    "log_nse": Metric(log_nse, "Nash-Sutcliffe efficiency of log flows", "1", maximize=True),
    "kge": Metric(kge, "Kling-Gupta efficiency", "1", maximize=True),
    "r2": Metric(r2, "squared correlation coefficient", "1", maximize=True),
    "mre": Metric(mre, "relative error of the mean", "%"),
}
