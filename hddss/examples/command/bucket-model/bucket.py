"""A stand-in for your own model: a soil bucket that spills into a quick and a slow store."""

from collections.abc import Iterable, Iterator
from pathlib import Path

AREA_KM2 = 250


def simulate(
    weather: Iterable[str], capacity: float, quick_share: float, quick_days: float, slow_days: float
) -> Iterator[tuple[str, float]]:
    """Turn rows of date, rain and evaporation (mm) into each date's flow (m3/s)."""
    soil, quick, slow = capacity / 2, 0.0, 0.0
    for row in weather:
        date, rain, evaporation = row.split(",")
        runoff = float(rain) * min(soil / capacity, 1) ** 2
        soil += float(rain) - runoff - float(evaporation) * soil / capacity
        quick += quick_share * runoff
        slow += (1 - quick_share) * runoff
        from_quick, from_slow = quick / quick_days, slow / slow_days
        quick, slow = quick - from_quick, slow - from_slow
        yield date, (from_quick + from_slow) * AREA_KM2 / 86.4


if __name__ == "__main__":
    words = Path("parameters.txt").read_text(encoding="utf-8").split()
    parameters = dict(zip(words[::2], map(float, words[1::2]), strict=True))
    weather = Path("synthetic-weather.csv").read_text(encoding="utf-8").splitlines()[1:]
    rows = [f"{date},{flow:.5f}\n" for date, flow in simulate(weather, **parameters)]
    Path("flow.csv").write_text("date,flow\n" + "".join(rows), encoding="utf-8")
