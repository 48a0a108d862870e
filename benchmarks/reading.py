"""How long a synthetic daily gauge file takes to read, against its length and against pandas.

Run `python benchmarks/reading.py`. Times are the least CPU seconds of five reads.
"""

import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hddss.series import read_series

LAYOUTS = {
    "CSV, ISO dates": "{day},{flow}",
    "semicolons, day first, decimal commas": "{day.day:02}.{day.month:02}.{day.year};{comma}",
    "blanks, year month day": "01013500 {day.year} {day.month:02} {day.day:02} {flow:9} A",
}


def daily_table(years: int) -> list[tuple[object, float]]:
    days = np.arange(f"{2020 - years}-01-01", "2020-01-01", dtype="M8[D]").tolist()
    flows = np.random.default_rng(1).lognormal(3, 1, len(days)).round(2).tolist()
    return list(zip(days, flows, strict=True))


def write(path: Path, layout: str, years: int) -> Path:
    rows = (
        layout.format(day=day, flow=flow, comma=str(flow).replace(".", ","))
        for day, flow in daily_table(years)
    )
    path.write_text("\n".join(rows), encoding="utf-8")
    return path


def seconds(read: Callable[[], object]) -> float:
    return min(timeit.repeat(read, "gc.enable()", timer=time.process_time, number=1, repeat=5))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "gauge.txt"
        print(f"{'':40}{'30 years':>10}{'100':>8}{'1,000':>8}{'1,000/100':>11}")
        for name, layout in LAYOUTS.items():
            times = [seconds(partial(read_series, write(path, layout, years))) for years in (30, 100, 1000)]
            print(f"{name:40}{times[0]:10.3f}{times[1]:8.3f}{times[2]:8.3f}{times[2] / times[1]:11.1f}")

        write(path, LAYOUTS["CSV, ISO dates"], 100)
        told = partial(pd.read_csv, path, header=None, index_col=0, parse_dates=True)
        ratio = seconds(partial(read_series, path)) / seconds(told)
        print(f"100 years of CSV take {ratio:.1f} times as long as pandas.read_csv")

        book = path.with_suffix(".xlsx")
        pd.DataFrame(daily_table(100), columns=["date", "flow"]).to_excel(book, index=False)
        print(f"100 years in a workbook take {seconds(partial(read_series, book)):.2f} s")


if __name__ == "__main__":
    main()
