"""Synthetic monsoon inflows with the means in Table 4 of Chu et al. (2015), whose own are unpublished."""

from pathlib import Path

import numpy as np

from hddss.problems.reservoirs.periods import CALENDARS

YEARS = range(1956, 2007)
MEAN_INFLOW = {"DHF": 15.70, "GYG": 11.10, "SW": 12.80}  # 1e8 m3 a year

# Assumptions: frozen winters, a small melt in spring, and over half of the water in July and August.
MONTHLY_PERCENT = np.array([1.0, 1.0, 3.5, 6.0, 6.0, 8.0, 24.0, 31.0, 9.5, 5.0, 3.2, 1.8])
YEARLY_SPREAD = 0.45  # each spread is the standard deviation of a logarithm
MONTHLY_SPREAD = 0.35
TEN_DAY_SPREAD = 0.40
PERSISTENCE = 0.25  # the correlation of one year with the next
COHERENCE = 0.85  # the correlation between rivers
SEED = 2015


def write_data(folder: Path) -> None:
    periods = CALENDARS["ten-day"]
    dates = [f"{year}-{period.month:02}-{period.first_day:02}" for year in YEARS for period in periods]
    lines = ["date," + ",".join(f"{name} (1e8 m3)" for name in MEAN_INFLOW)]
    for date, volumes in zip(dates, _ten_day_inflows(), strict=True):
        lines.append(",".join([date, *(f"{volume:.5f}" for volume in volumes)]))
    (folder / "synthetic-inflows.csv").write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def _ten_day_inflows() -> np.ndarray:
    random = np.random.RandomState(SEED)  # NumPy keeps this generator's numbers the same in every version

    def noise(*shape: int) -> np.ndarray:
        shared, own = random.standard_normal((*shape, 1)), random.standard_normal((*shape, len(MEAN_INFLOW)))
        return COHERENCE**0.5 * shared + (1 - COHERENCE) ** 0.5 * own

    wetness = noise(len(YEARS), 1, 1)
    for year in range(1, len(YEARS)):
        wetness[year] = PERSISTENCE * wetness[year - 1] + (1 - PERSISTENCE**2) ** 0.5 * wetness[year]
    logarithm = (
        YEARLY_SPREAD * wetness
        + MONTHLY_SPREAD * noise(len(YEARS), 12, 1)
        + TEN_DAY_SPREAD * noise(len(YEARS), 12, 3)
    )
    inflows = (MONTHLY_PERCENT[:, None, None] * np.exp(logarithm)).reshape(-1, len(MEAN_INFLOW))
    return inflows * np.array([*MEAN_INFLOW.values()]) * len(YEARS) / inflows.sum(axis=0)
