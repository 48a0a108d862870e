"""Synthetic weather for the example's bucket model, and its own flow with noise as the observations."""

import runpy
from pathlib import Path

import numpy as np

TRUE_PARAMETERS = {"capacity": 150, "quick_share": 0.6, "quick_days": 3, "slow_days": 60}
SEED = 3


def write_data(folder: Path) -> None:
    random = np.random.RandomState(SEED)  # NumPy keeps this generator's numbers the same in every version
    dates = np.arange("2001-01-01", "2004-01-01", dtype="M8[D]")
    summer = -np.cos(2 * np.pi * np.arange(len(dates)) / 365.25)
    rain = random.exponential(9, len(dates)) * (random.random_sample(len(dates)) < 0.3 - 0.1 * summer)
    weather = [
        f"{date},{mm:.1f},{2 + 1.5 * warm:.2f}" for date, mm, warm in zip(dates, rain, summer, strict=True)
    ]
    _write(folder / "bucket-model" / "synthetic-weather.csv", ["date,rain_mm,evaporation_mm", *weather])

    simulate = runpy.run_path(str(Path(__file__).parent / "command" / "bucket-model" / "bucket.py"))[
        "simulate"
    ]
    flow = simulate(weather, **TRUE_PARAMETERS)
    rows = [f"{date},{value * random.lognormal(0, 0.1):.3f}" for date, value in flow]
    _write(folder / "bucket-synthetic-flow.csv", ["date,flow_m3s", *rows])


def _write(path: Path, lines: list[str]) -> None:
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
