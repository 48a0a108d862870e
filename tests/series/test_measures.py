"""The units of samples, satellite products and yields."""

import pandas as pd
import pytest

from hddss.errors import InputError
from hddss.series.measures import days_in, measure_in_name, measure_of


@pytest.mark.parametrize(
    ("text", "name", "size"),
    [
        ("mg/l", "mg/L", 1),
        ("mg L-1", "mg/L", 1),
        ("ppm", "mg/L", 1),
        ("g/m³", "g/m3", 1),
        ("µg/L", "ug/L", 1e-3),
        ("kg/m3", "kg/m3", 1000),
        ("mg N/L", "mg/L", 1),
        ("mg/L as P", "mg/L", 1),
        ("mg NO3-N/L", "mg/L", 1),
        ("mg/L as NO3", "mg/L as NO3", 0.2259),
        ("mg/L as NH3", "mg/L as NH3", 0.82244),
        ("kg P2O5/ha", "kg/ha as P2O5", 0.43643),
        ("tonnes per day", "t/day", 1000),
        ("short tons/day", "short tons/day", 907.2),
        ("Mg/ha", "t/ha", 1000),
        ("kg ha-1 yr-1", "kg/ha/year", 1),
        ("lb/ac", "lb/acre", 1.1209),
        ("t/km2/month", "t/km2/month", 10),
        ("kg/m2/8day", "mm/8 days", 1e-3),
        ("0.1 m2/m2", "0.1 m2/m2", 0.1),
        ("cumecs", "m3/s", 1),
    ],
)
def test_a_unit_has_one_name_and_its_size(text, name, size):
    unit = measure_of(text)
    assert (unit.name, unit.size) == (name, pytest.approx(size, rel=1e-4))
    assert measure_of(unit.name) == unit


@pytest.mark.parametrize(
    ("text", "message"), [("tons/day", "may be metric"), ("bu/ac", "dry matter"), ("mg/L/day", "not a known")]
)
def test_an_unclear_unit_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        measure_of(text)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("NO3 (mg/L)", "mg/L"),
        ("tp_kg_day", "kg/day"),
        ("no3_mgl", "mg/L"),
        ("sed, t/month", "t/month"),
        ("total_p", None),
    ],
)
def test_the_unit_in_a_name(name, unit):
    assert getattr(measure_in_name(name), "name", None) == unit


def test_the_days_of_a_units_time():
    dates = pd.DatetimeIndex(["2012-02-10", "2012-12-30", "2013-12-30"])
    assert days_in(measure_of("mm"), dates, "eight-day").tolist() == [8, 6, 5]
    assert days_in(measure_of("t/month"), dates, "daily").tolist() == [29, 31, 31]
    assert days_in(measure_of("t/year"), dates, "yearly").tolist() == [366, 366, 365]


@pytest.mark.parametrize("unit", ["umol/L", "ng/L"])
def test_a_unit_of_another_size_is_not_offered_as_a_spelling(unit):
    with pytest.raises(InputError, match="convert the values") as raised:
        measure_of(unit)
    assert "Did you mean" not in str(raised.value)
