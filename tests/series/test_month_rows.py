"""Tables with a row for each month, and the days across."""

import pandas as pd
import pytest

from hddss.series import ForcingFile, read_series

DAYS = pd.date_range("2011-12-01", "2012-02-29")
MONTHS = [[day for day in DAYS if day.month == month] for month in (12, 1, 2)]


def test_each_year_in_a_row_of_its_own_and_a_flag_after_each_day(write):
    lines = ["流量の表", "," + ",,".join(f"{day}日" for day in range(1, 32))]
    for days in MONTHS:
        lines += [f"{days[0].year}年"] * (days[0].month != 2)
        lines.append(f"{days[0].month}月," + ",*,".join(f"{day.month}.{day.day:02}" for day in days))
    series = read_series(write("\n".join(lines)))
    assert series.to_dict() == pytest.approx({day: day.month + day.day / 100 for day in DAYS})


def test_ghcn_daily(write):
    lines = [
        f"XXC00999999{days[0]:%Y%m}{element}"
        + "".join(f"{factor * day.day:5}  7" for day in days)
        + "-9999   " * (31 - len(days))
        for days in MONTHS
        for element, factor in (("PRCP", 10), ("TMAX", 5), ("TMIN", -9))
    ]
    frame = ForcingFile.parse(write("\n".join(lines))).read()
    assert list(frame.index) == list(DAYS)
    assert frame["precipitation"].tolist() == pytest.approx(DAYS.day)
    assert frame["temperature"].tolist() == pytest.approx(-0.2 * DAYS.day)


def test_checked_rows_are_preferred_to_raw_ones(write):
    lines = ["Consistencia;Data;" + ";".join(f"Vazao{day:02}" for day in range(1, 32))]
    for level, month in ((1, "2011-07"), (1, "2011-08"), (2, "2011-07")):
        lines.append(f"{level};{month}-01" + f";{level}" * 31)
    series = read_series(write("\n".join(lines)), where={"Consistencia": [2, 1]})
    assert series.tolist() == [2] * 31 + [1] * 31
