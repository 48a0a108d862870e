"""Grab samples, satellite products and yields. All the values are made up."""

import pandas as pd
import pytest

from hddss.errors import InputError, InputWarning
from tests.helpers import by_day


def test_grab_samples_with_repeats_and_detection_limits(read_samples):
    rows = [
        "2011-01-15 09:00,4,1.0",
        "2011-01-15 15:00,5,2.0",
        "2011-02-15 09:00,6,<0.01",
        "2011-03-15 09:00,7,< 0.2",
    ]
    samples = read_samples(
        "\n".join(["date,flow,NO3 (mg/L)", *rows, "2011-03-15 12:00,7,0.5", "2011-04-15 09:00,8,"])
    )
    assert by_day(samples.series) == {"2011-01-15": 1.5, "2011-02-15": 0.01, "2011-03-15": 0.3}
    assert samples.below_limit.tolist() == [pd.Timestamp("2011-02-15")]
    assert (samples.series.attrs["step"], samples.series.attrs["unit"]) == ("daily", "mg/L")


def test_a_column_of_remarks_marks_the_limits(read_samples):
    samples = read_samples(
        "date;remark;value\n03.01.2011;;0,4\n24.02.2011;<;0,05\n19.05.2011;;0,7\n", unit="mg/L"
    )
    assert by_day(samples.series)["2011-02-24"] == 0.05
    assert samples.below_limit.tolist() == [pd.Timestamp("2011-02-24")]


def test_what_would_bias_a_record_draws_a_warning(read_samples):
    with pytest.warns(
        InputWarning, match="ND, or not detected, gives no detection limit, so 1 of the lowest"
    ):
        read_samples("date,value\n2011-01-03,ND\n2011-01-19,0.1\n2011-03-07,4\n", unit="mg/L")
    with pytest.warns(InputWarning, match="no LAI is as high as 46"):
        read_samples("date,value\n2011-01-01,12\n2011-01-09,46\n", "lai")


def test_negative_samples_are_left_out_aloud_but_frost_is_kept(read_samples):
    text = "date,value\n2011-01-03,-0.2\n2011-01-19,-0.1\n2011-03-07,4\n"
    with pytest.warns(InputWarning, match="2 negative values"):
        assert read_samples(text, unit="mg/L").series.tolist() == [4]
    assert read_samples(text, "water_temperature").series.tolist() == [-0.2, -0.1, 4]


@pytest.mark.parametrize(
    ("dates", "variable", "step"),
    [
        ("2011-12-11 2011-12-19 2011-12-27 2012-01-01 2012-01-09", "et", "eight-day"),
        ("2011-01-01 2011-02-01 2011-03-01 2011-04-01", "et", "monthly"),
        ("2011-01 2011-02 2011-05", "lai", "monthly"),
        ("2011-12-31 2012-12-31 2013-12-31", "et", "yearly"),
        ("2011 2012 2014", "yield", "yearly"),
        ("2011-10-04 2012-09-28", "yield", "yearly"),
        ("2011-01-15 2011-02-15 2011-03-15 2011-04-15", "soil_water", "daily"),
    ],
)
def test_the_step_is_told_from_the_dates(read_samples, dates, variable, step):
    rows = [f"{date},{place + 0.5}" for place, date in enumerate(dates.split())]
    series = read_samples(
        "\n".join(["year,value" if len(rows[0]) < 10 else "date,value", *rows]), variable
    ).series
    assert (series.attrs["step"], series.tolist()) == (step, [place + 0.5 for place in range(len(rows))])


def test_yields_are_picked_by_crop(read_samples):
    text = "year,crop,yield (kg/ha)\n2011,corn,9100\n2011,soy,3000\n2012,corn,7400\n2012,soy,2600\n"
    assert by_day(read_samples(text, "yield", where={"crop": "soy"}).series) == {
        "2011-01-01": 3000,
        "2012-01-01": 2600,
    }
    with pytest.raises(InputError, match=r"line 3: .* another value already"):
        read_samples(text, "yield")


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("date,flow\n2011-01-01,1\n2011-01-02,2\n", {}, "named like a flow"),
        ("date,TSS (mg/L)\n2011-01-01,1\n2011-01-02,2\n", {}, "named like sediment"),
        ("date,a,b\n2011-01-01,1,2\n2011-01-02,2,3\n", {}, "several columns could hold the nitrate"),
        ("date,a (mm)\n2011-01-01,1\n2011-01-02,2\n", {}, "nitrate cannot be in mm"),
        ("date,a\n2011-01-01,1\n2011-01-02,2\n", {"unit": "mg/L as PO4"}, "cannot be in mg/L as PO4"),
        ("date,a\n2011-01-01,1\n2011-01-02,2\n", {"variable": "snow", "unit": "mm/day"}, "snow cannot be in"),
        ("date,a (umol/L)\n2011-01-01,1\n2011-01-02,2\n", {}, "not clear to hddss"),
        ("date,a,unit\n2011-01-01,1,mg/L\n2011-01-02,2,ug/L\n", {}, "several units.*where = { unit = "),
        ("date,a\n2011-01-04,1\n2011-01-19,2\n2011-03-02,2\n", {"unit": "kg"}, "keep to no step"),
        ("date,a\n2011-01-04,1\n2011-01-19,2\n2011-03-02,2\n", {}, "no unit for nitrate; set `unit`"),
    ],
)
def test_what_could_be_misread_is_refused(read_samples, text, keys, message):
    with pytest.raises(InputError, match=message):
        read_samples(text, **keys)


def test_a_column_of_remarks_marks_the_only_values_wherever_it_stands(read_samples):
    samples = read_samples("Date,Result,Unit,Remark\n2011-01-13,0.05,mg/L,<\n2011-02-17,0.3,mg/L,\n")
    assert list(samples.below_limit) == [pd.Timestamp("2011-01-13")]


def test_remarks_that_follow_their_values_are_not_given_to_the_next_column(read_samples):
    text = "Date,NO3 (mg/L),Remark,TP (mg/L),Note\n2011-01-13,0.05,<,0.2,\n2011-02-17,0.3,,0.01,<\n"
    with pytest.raises(InputError, match="does not say whose"):
        read_samples(text, "total_p")


def test_evaporation_without_its_scale_factor_draws_a_warning(read_samples):
    text = "date,ET\n2011-01-01,240\n2011-01-09,320\n2011-01-17,280\n2011-01-25,200\n"
    with pytest.warns(InputWarning, match="reaches 40 mm a day"):
        read_samples(text, "et", unit="mm")


@pytest.mark.parametrize(
    ("heading", "variable", "unit"),
    [
        ("Nitrate as NO3 (mg/L)", "nitrate", "mg/L as NO3"),
        ("Nitrate (mg/L) as NO₃", "nitrate", "mg/L as NO3"),
        ("nitrate (as NO3) [kg/day]", "nitrate", "kg/day as NO3"),
        ("nitrate_as_no3_mgl", "nitrate", "mg/L as NO3"),
        ("Nitrat als NO3 (mg/l)", "nitrate", "mg/L as NO3"),
        ("Orthophosphate as PO4 (ug/L)", "mineral_p", "ug/L as PO4"),
        ("Ammonia as NH3 (mg/L)", "ammonium", "mg/L as NH3"),
        ("Nitrate as NO3 (mg NO3/L)", "nitrate", "mg/L as NO3"),
        ("Nitrate as NO3-N (mg/L)", "nitrate", "mg/L"),
        ("Nitrate as N (mg/L)", "nitrate", "mg/L"),
        ("NO3 as nitrate (mg/L)", "nitrate", "mg/L as NO3"),
        ("NO3 as nitrate-nitrogen (mg/L)", "nitrate", "mg/L"),
        ("NO3 (mg/L)", "nitrate", "mg/L"),
    ],
)
def test_a_heading_says_whose_mass_it_is(read_samples, heading, variable, unit):
    assert (
        read_samples(f"date,{heading}\n2011-01-01,1\n2011-01-02,2\n", variable).series.attrs["unit"] == unit
    )


@pytest.mark.parametrize(
    ("head", "keys"),
    [("Nitrate is reported as NO3\ndate,NO3 (mg/L)", {}), ("date,Nitrate as NO3", {"unit": "mg/L"})],
)
def test_a_compound_that_the_unit_leaves_out_draws_a_warning(read_samples, head, keys):
    with pytest.warns(InputWarning, match='read as a mass of N, but .* set unit = "mg/L as NO3"'):
        assert read_samples(f"{head}\n2011-01-01,1\n2011-01-02,2\n", **keys).series.attrs["unit"] == "mg/L"
