"""Files as their agencies published them, against figures that were worked out independently."""

import pandas as pd
import pytest

from hddss.errors import InputWarning
from hddss.series import ForcingFile, check_runoff_depth, convert_flow, read_series, require_complete


@pytest.mark.parametrize(
    ("pattern", "first", "last", "count", "mean", "unit"),
    [
        ("series/usgs-*", "1954-06-01", "2020-03-12", 23967, 821.680131, "ft3/s"),
        ("series/hydat-*", "1968-01-01", "2016-12-31", 17898, 23.010892, None),
        ("series/gkd-*", "1978-11-01", "2015-12-01", 13427, 0.418091, "m3/s"),
        ("series/bom-*", "2010-01-01", "2010-01-03", 3, 2.307, "m3/s"),
        ("series/huaxian-*", "1951-01-01", "2018-12-01", 816, 5.487394, "1e8 m3"),
        ("catchments/salmon/*Qobs*", "1954-01-01", "2010-07-09", 19122, 29.265689, "m3/s"),
    ],
)
def test_gauges(data, pattern, first, last, count, mean, unit):
    series = read_series(next(data.glob(pattern))).dropna()
    assert (series.index[0], series.index[-1], len(series)) == (
        pd.Timestamp(first),
        pd.Timestamp(last),
        count,
    )
    assert series.mean() == pytest.approx(mean, abs=1e-6)
    assert series.attrs.get("unit") == unit


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("pattern", "days", "yearly_mm", "temperature", "latitude"),
    [
        ("salmon/*meteo*", 20819, 597, 2.4, None),
        ("baskatong/*Observations*", 13880, 1031, 2.4, None),
        ("piscataquis/*forcing*", 12784, 1269, 4.7, 45.06),
        ("fish/*forcing*", 7310, 1059, 4.4, 46.84),
        ("beaver/*forcing*", 7310, 644, 4.8, 38.3),
    ],
)
def test_forcing(data, pattern, days, yearly_mm, temperature, latitude):
    frame = ForcingFile.parse(next(data.glob(f"catchments/{pattern}"))).read()
    assert (len(frame), frame.attrs.get("latitude")) == (days, latitude)
    assert frame["precipitation"].mean() * 365.25 == pytest.approx(yearly_mm, rel=0.01)
    assert frame["temperature"].mean() == pytest.approx(temperature, abs=0.06)


def test_camels_flow_states_no_unit(data):
    path = next(data.glob("catchments/fish/*streamflow*"))
    assert convert_flow(read_series(path, unit="cfs"), "mm/year", 2252.7).mean() == pytest.approx(
        638, rel=0.01
    )
    with pytest.warns(InputWarning, match='implausible.*unit = "ft3/s"'):
        check_runoff_depth(read_series(path), 2252.7)


def test_reservoir_series(data):
    folder = data / "reservoirs"
    paths = [path for name in ("default", "evaporation", "UBT") for path in folder.rglob(f"{name}.csv")]
    assert len(paths) > 20
    for path in paths:
        series = read_series(path)
        require_complete(series)
        assert (series.attrs["step"], series.attrs["unit"]) == ("monthly", "kaf")
        assert series.tolist() == pytest.approx(pd.read_csv(path)["kaf"].tolist())
    inflows = folder / "delaware" / "scaled_inflows_nhmv10.csv"
    assert read_series(inflows, "pepacton").tolist() == pytest.approx(
        pd.read_csv(inflows)["pepacton"].tolist()
    )
