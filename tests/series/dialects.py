"""Random series, written in random dialects."""

import random

import numpy as np
import pandas as pd

EXCEL_EPOCH = pd.Timestamp("1899-12-30")
ONE_CELL = [
    *(
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%b-%Y",
        "%d %B %Y",
        "%b %d, %Y",
    ),
    *("%d%b%Y", "%Y-%m-%d 09:00", "%Y-%m-%dT00:00:00+10:00", "%m/%d/%Y 12:00 AM", "%d-%b-%y"),
]
DATE_WRITERS = [
    *((["Date"], lambda day, form=form: [day.strftime(form)]) for form in ONE_CELL),
    (["日期"], lambda day: [f"{day.year}年{day.month}月{day.day}日"]),
    (["Datum"], lambda day: [f"{day.day}.{day.month}.{day.year}"]),
    (["date"], lambda day: [str((day - EXCEL_EPOCH).days)]),
    (["Date", "Time"], lambda day: [f"{day:%Y-%m-%d}", "08:00"]),
    (["Year", "Month", "Day"], lambda day: [str(day.year), str(day.month), str(day.day)]),
    (["day", "month", "year"], lambda day: [str(day.day), str(day.month), str(day.year)]),
    (["YEAR", "DOY"], lambda day: [str(day.year), str(day.day_of_year)]),
]
NAMES = {"Q": None, "value": None, "Discharge (cfs)": "ft3/s", "flow_m3s": "m3/s", "Runoff [mm/d]": "mm/day"}
TITLES = [
    "Daily means at Mill Bridge",
    "# exported 2024-03-05, checked",
    "Station: 4711",
    "Period 1950-2020",
    "",
]


def random_series(rng):
    start = pd.Timestamp("1935-01-01") + pd.Timedelta(days=rng.randrange(28000))
    step = rng.choice(["daily", "daily", "ten-day", "monthly"])
    days = pd.date_range(
        start, periods={"daily": rng.randrange(45, 120), "ten-day": 450, "monthly": 1000}[step]
    )
    days = days[days.day.isin({"daily": range(32), "ten-day": [1, 11, 21], "monthly": [1]}[step])]
    scale, places = rng.choice([0.1, 10, 3000]), rng.choice([0, 1, 2, 4])
    values = np.array([round(rng.lognormvariate(0, 1) * scale, places) for _ in days])
    values[np.isin(values, [99.99, 999.9, 9999, 9999.9, 99999])] = 1
    values[rng.sample(range(1, len(days) - 1), 3)] = np.nan
    return pd.Series(values, days), step, places


def random_file(seed):
    """Return a file's bytes, and the series, step and unit that it holds."""
    rng = random.Random(seed)
    series, step, places = random_series(rng)
    separator = rng.choice([",", ";", "\t", "|", " ", "aligned"])
    date_names, write_date = rng.choice(DATE_WRITERS[:-1] if step != "daily" else DATE_WRITERS)
    name, unit = rng.choice(list(NAMES.items()))
    missing = rng.choice(
        ["NA", "NaN", "Ice", "-999", "-9999.0", "-99", "--", "" if separator != " " else "M"]
    )
    decimal = rng.choice(".,")
    has_header, has_station, has_flag = rng.random() < 0.8, rng.random() < 0.3, rng.random() < 0.3

    def row(day, value):
        cell = missing if np.isnan(value) else f"{value:.{places}f}".replace(".", decimal)
        return ["X17"] * has_station + write_date(day) + [cell] + [rng.choice("AEP")] * has_flag

    rows = [row(day, value) for day, value in series.items()][:: rng.choice([1, 1, -1])]
    if has_header:
        case = rng.choice([str, str.upper, str.lower])
        rows.insert(0, [*map(case, ["Station"] * has_station + date_names + [name] + ["Flag"] * has_flag)])
    if separator == "aligned":
        align = rng.choice([str.ljust, str.rjust])
        lines = ["".join(align(cell, 28) for cell in row) for row in rows]
    else:
        quote_all = rng.random() < 0.2
        needs_quotes = separator if separator != " " else "\0"
        quoted = [
            [f'"{cell}"' if quote_all or needs_quotes in cell else cell for cell in row] for row in rows
        ]
        lines = [separator.join(row) for row in quoted]
    if has_header and rng.random() < 0.15:
        lines[0] = "#" + lines[0].removeprefix(" ")
    lines.insert(rng.randrange(2, len(lines)), "")
    lines = rng.sample(TITLES, rng.randrange(4)) + lines + rng.choice([[], [""], ["", "Provisional data"]])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "gbk"])
    return (
        rng.choice(["\n", "\r\n", "\r"]).join(lines).encode(encoding),
        series,
        step,
        unit if has_header else None,
    )
