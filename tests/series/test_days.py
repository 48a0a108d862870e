"""Days made from shorter steps, moved by `shift`, and filled where a calendar or a logger left them out."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from hddss.errors import InputError, InputWarning
from hddss.series import ForcingFile, describe, read_series

HOURS = pd.date_range("2011-03-13", periods=48, freq="h")


def table(header, form, times=HOURS, values=range(48)):
    return "\n".join([header, *(f"{time:{form}}{value}" for time, value in zip(times, values, strict=True))])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date,Q", "%Y-%m-%d %H:%M,"),
        ("date,Q", "%Y-%m-%dT%H:%M:%S+01:00,"),
        ("date,Q", "%m/%d/%Y %I:%M %p,"),
        ("date Q", "%Y%m%d%H%M "),
        ("date;time;Q", "%d.%m.%Y;%H:%M;"),
        ("year,month,day,hour,Q", "%Y,%m,%d,%H,"),
    ],
)
def test_the_time_of_day_in_each_form(write, header, form):
    path = write(table(header, form))
    with pytest.raises(InputError, match=r'daily means.*step = "daily"'):
        read_series(path)
    assert read_series(path, step="daily").tolist() == [11.5, 35.5]


def test_times_in_a_workbook_and_in_netcdf(tmp_path):
    book = openpyxl.Workbook()
    for row in [("date", "Q"), *zip(HOURS.to_pydatetime(), range(48), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "q.xlsx")
    xr.Dataset({"Q": ("time", np.arange(48.0))}, {"time": HOURS}).to_netcdf(tmp_path / "q.nc")
    for name in ("q.xlsx", "q.nc"):
        assert read_series(tmp_path / name, step="daily").tolist() == [11.5, 35.5]


@pytest.mark.parametrize(
    ("name", "day"),
    [
        *[("P", 48), ("rain (mm)", 48), ("inflow (m3)", 48)],
        *[("P (mm/h)", 2), ("Q (cfs)", 2), ("T", 2), ("stage (m)", 2), ("SWE (mm)", 2), ("storage (m3)", 2)],
    ],
)
def test_amounts_are_summed_and_rates_and_states_averaged(write, name, day):
    path = write(table(f"date,{name}", "%F %R,", values=[2] * 48))
    assert read_series(path, step="daily").tolist() == [day, day]


def test_hourly_weather(write):
    path = write(table("date,P (mm/h),PET,T", "%F %R,", values=["0.5,0.125,4"] * 48))
    np.testing.assert_allclose(ForcingFile.parse({"path": path, "step": "daily"}).read(), [[12, 4, 3]] * 2)


@pytest.mark.parametrize(("name", "days"), [("Q", [2, 2, 2, np.nan]), ("P", [48, 46, np.nan, np.nan])])
def test_partial_days_are_counted(write, name, days):
    hours = pd.date_range("2011-03-13", periods=76, freq="h").delete([30, 50, 51, 52])
    with pytest.warns(InputWarning, match=r"3 of the 4 days.*partial"):
        series = read_series(write(table(f"date,{name}", "%F %R,", hours, [2] * 72)), step="daily")
    np.testing.assert_array_equal(series, days)
    assert "3 days partial" in describe(series)


@pytest.mark.filterwarnings("error")
def test_dense_readings_in_a_flood_weigh_no_more_than_their_time(write):
    hours = HOURS.union(pd.date_range("2011-03-13 12:00", periods=8, freq="15min"))
    flows = [13 if time.day == 13 and time.hour in (12, 13) else 1 for time in hours]
    assert read_series(write(table("date,Q", "%F %R,", hours, flows)), step="daily").tolist() == [2, 1]


def test_the_hour_that_comes_twice_counts_twice(write):
    hours = HOURS.insert(2, HOURS[1])
    assert read_series(write(table("date,P", "%F %R,", hours, [1] * 49)), step="daily").tolist() == [25, 24]


@pytest.mark.parametrize("form", ["%F %R", "%F"])
def test_two_stations_are_never_averaged(write, form):
    rows = [f"{name},{time:{form}},{flow}" for name, flow in (("A", 1), ("B", 5)) for time in HOURS]
    with pytest.raises(InputError, match=r'where = { station = "A" }'):
        read_series(write("\n".join(["station,date,Q", *rows])), step="daily")


def test_shift_moves_the_dates_before_the_period_is_cut(write):
    path = write("date,Q\n2011-01-02,1\n2011-01-03,2\n2011-01-04,3\n")
    series = read_series(path, shift=-1, period=["2011-01-01", "2011-01-02"])
    assert series.to_dict() == {pd.Timestamp("2011-01-01"): 1, pd.Timestamp("2011-01-02"): 2}
    months = read_series(write("date,Q\n2011-02-01,1\n2011-03-01,2\n"), shift=-1)
    assert months.to_dict() == {pd.Timestamp("2011-01-01"): 1, pd.Timestamp("2011-02-01"): 2}


def test_a_leap_year_that_ends_on_30_december(write):
    path = write("year,yday,prcp,tmean\n2012,364,1,0\n2012,365,2,2\n2013,1,3,6\n")
    with pytest.raises(InputError, match=r"2012-12-31.*fill_gaps = 1 .*365 days"):
        ForcingFile.parse(path).read()
    frame = ForcingFile.parse({"path": path, "fill_gaps": 1}).read()
    np.testing.assert_allclose(frame, [[1, 0], [2, 2], [0, 4], [3, 6]])
    assert "1 missing" in frame.attrs["notes"][0] and "filled with zeros" in frame.attrs["notes"][0]


def test_a_climate_model_without_29_february(tmp_path):
    time = ("time", 162 * 365 + np.array([57.5, 58.5, 59.5]), {"units": "days since 1850-1-1"})
    weather = xr.Dataset({"pr": ("time", [1.0, 2, 3]), "tas": ("time", [0.0, 2, 6])}, {"time": time})
    weather["time"].attrs["calendar"] = "noleap"
    weather.to_netcdf(tmp_path / "model.nc")
    frame = ForcingFile.parse({"path": tmp_path / "model.nc", "fill_gaps": 1}).read()
    assert list(frame.index) == list(pd.date_range("2012-02-27", "2012-03-01"))
    np.testing.assert_allclose(frame, [[1, 0], [2, 2], [0, 4], [3, 6]])


def test_a_gap_longer_than_the_key_allows_is_refused(write):
    path = write("date,P,T\n2000-01-01,1,0\n2000-01-02,1,1\n2000-01-06,1,5\n")
    with pytest.raises(InputError, match="fill_gaps = 3 "):
        ForcingFile.parse({"path": path, "fill_gaps": 2}).read()
    assert ForcingFile.parse({"path": path, "fill_gaps": 3}).read()["temperature"].tolist() == [*range(6)]


def test_a_period_gets_past_a_day_that_does_not_exist(write):
    path = write("Dia,Mes,Ano,Caudal\n27,FEB,2011,1\n28,FEB,2011,2\n29,FEB,2011,3\n1,MAR,2011,4\n")
    assert read_series(path, period=["2011-02-01", "2011-02-28"]).tolist() == [1, 2]
    assert read_series(path, period=["2011-03-01", "2011-03-31"]).tolist() == [4]
    with pytest.raises(InputError, match=r"line 4.*not in the calendar"):
        read_series(path, period=["2011-02-01", "2011-03-31"])
