"""A seeded, synthetic cold catchment: monsoon weather, and the basin model's own flow with noise on it."""

from pathlib import Path

import numpy as np
import pandas as pd

from hddss.problems.basin.model import simulate
from hddss.problems.basin.weather import make_weather
from hddss.problems.table1 import TABLE_1
from hddss.series.units import rate_factor

AREA_KM2, LATITUDE = 11_376, 48.0
TRUE_PARAMETERS = {
    "SFTMP": 1.0,
    "SMTMP": 0.5,
    "SMFMX": 4.5,
    "TIMP": 0.3,
    "ESCO": 0.6,
    "SURLAG": 4.0,
    "GW_DELAY": 30.0,
    "ALPHA_BF": 0.05,
    "GWQMN": 200.0,
    "LAT_TTIME": 12.0,
    "CN2": 1.05,
}
FLOW_NOISE = 0.15
"""The standard deviation of the logarithm of observed over true flow."""


def write_catchment(folder: Path, name: str, last_year: int) -> None:
    """Write `<name>-weather.csv` and `<name>-flow.csv`, from 1979 to `last_year`."""
    random = np.random.default_rng(1979)
    dates = pd.date_range("1979-01-01", f"{last_year}-12-31", name="date")
    summer = (1 - np.cos(2 * np.pi * (np.asarray(dates.day_of_year) - 20) / 365.25)) / 2
    wet = random.random(len(dates)) < 0.22 + 0.25 * summer**2
    precipitation = wet * random.gamma(0.7, 2.2 + 12 * summer**3)
    temperature = -22 + 43 * summer + 3.5 * _persistent_noise(random, len(dates), 0.7)
    weather = pd.DataFrame({"precipitation": precipitation, "temperature": temperature}, dates).round(1)

    flow = np.empty(len(dates))
    simulate(make_weather(weather, LATITUDE), np.array([TRUE_PARAMETERS[each] for each in TABLE_1]), flow)
    flow *= rate_factor("mm/day", AREA_KM2) * np.exp(FLOW_NOISE * _persistent_noise(random, len(dates), 0.8))

    weather.columns = pd.Index(["precipitation (mm/day)", "temperature (C)"])
    weather.to_csv(folder / f"{name}-weather.csv", lineterminator="\n")
    pd.Series(flow.round(2), dates, name="flow (m3/s)").to_csv(
        folder / f"{name}-flow.csv", lineterminator="\n"
    )


def _persistent_noise(random: np.random.Generator, count: int, persistence: float) -> np.ndarray:
    """A first-order autoregressive series of unit variance."""
    noise = random.standard_normal(count)
    for day in range(1, count):
        noise[day] = persistence * noise[day - 1] + np.sqrt(1 - persistence**2) * noise[day]
    return noise
