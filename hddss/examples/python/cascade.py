"""A Nash cascade: the outflow of equal linear reservoirs in series, after a pulse of rain."""

import math

import numpy as np

HOURS = np.arange(1.0, 73.0)


def hydrograph(reservoirs: float, storage_hours: float, volume: float) -> np.ndarray:
    time = HOURS / storage_hours
    return volume * time ** (reservoirs - 1) * np.exp(-time) / (storage_hours * math.gamma(reservoirs))


# Synthetic: three reservoirs of six hours, with noise.
OBSERVED = hydrograph(3, 6.0, 80.0) + np.random.default_rng(1).normal(0, 0.05, HOURS.size)


def residuals(x: np.ndarray) -> np.ndarray:
    """Return one number to minimise, or, as here, the errors whose squares are to be summed."""
    return hydrograph(*x) - OBSERVED


def late_peak(x: np.ndarray) -> float:
    """A constraint is met when it is zero or less: the peak must come within a day."""
    reservoirs, storage_hours, _ = x
    return (reservoirs - 1) * storage_hours - 24
