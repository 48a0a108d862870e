"""Grab samples, satellite products and yields, and their units. All the values are made up."""

import tomllib

import pandas as pd
import pytest

from hddss.errors import InputError, InputWarning
from hddss.series.measures import days_in, measure_in_name, measure_of
from hddss.series.samples import RecordFile


@pytest.fixture
def read(tmp_path):
    def read_text(text, variable="nitrate", **keys):
        (tmp_path / "record.csv").write_text(text, encoding="utf-8")
        return RecordFile.parse({"path": "record.csv", "variable": variable, **keys}, tmp_path).read_samples()

    return read_text


def by_day(series):
    return {f"{day:%Y-%m-%d}": value for day, value in series.items()}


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


def test_grab_samples_with_repeats_and_detection_limits(read):
    rows = [
        "2011-01-15 09:00,4,1.0",
        "2011-01-15 15:00,5,2.0",
        "2011-02-15 09:00,6,<0.01",
        "2011-03-15 09:00,7,< 0.2",
    ]
    samples = read(
        "\n".join(["date,flow,NO3 (mg/L)", *rows, "2011-03-15 12:00,7,0.5", "2011-04-15 09:00,8,"])
    )
    assert by_day(samples.series) == {"2011-01-15": 1.5, "2011-02-15": 0.01, "2011-03-15": 0.3}
    assert samples.below_limit.tolist() == [pd.Timestamp("2011-02-15")]
    assert (samples.series.attrs["step"], samples.series.attrs["unit"]) == ("daily", "mg/L")


def test_a_column_of_remarks_marks_the_limits(read):
    samples = read("date;remark;value\n03.01.2011;;0,4\n24.02.2011;<;0,05\n19.05.2011;;0,7\n", unit="mg/L")
    assert by_day(samples.series)["2011-02-24"] == 0.05
    assert samples.below_limit.tolist() == [pd.Timestamp("2011-02-24")]


def test_what_would_bias_a_record_draws_a_warning(read):
    with pytest.warns(
        InputWarning, match="ND, or not detected, gives no detection limit, so 1 of the lowest"
    ):
        read("date,value\n2011-01-03,ND\n2011-01-19,0.1\n2011-03-07,4\n", unit="mg/L")
    with pytest.warns(InputWarning, match="no LAI is as high as 46"):
        read("date,value\n2011-01-01,12\n2011-01-09,46\n", "lai")


def test_negative_samples_are_left_out_aloud_but_frost_is_kept(read):
    text = "date,value\n2011-01-03,-0.2\n2011-01-19,-0.1\n2011-03-07,4\n"
    with pytest.warns(InputWarning, match="2 negative values"):
        assert read(text, unit="mg/L").series.tolist() == [4]
    assert read(text, "water_temperature").series.tolist() == [-0.2, -0.1, 4]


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
def test_the_step_is_told_from_the_dates(read, dates, variable, step):
    rows = [f"{date},{place + 0.5}" for place, date in enumerate(dates.split())]
    series = read("\n".join(["year,value" if len(rows[0]) < 10 else "date,value", *rows]), variable).series
    assert (series.attrs["step"], series.tolist()) == (step, [place + 0.5 for place in range(len(rows))])


def test_yields_are_picked_by_crop(read):
    text = "year,crop,yield (kg/ha)\n2011,corn,9100\n2011,soy,3000\n2012,corn,7400\n2012,soy,2600\n"
    assert by_day(read(text, "yield", where={"crop": "soy"}).series) == {
        "2011-01-01": 3000,
        "2012-01-01": 2600,
    }
    with pytest.raises(InputError, match=r"line 3: .* another value already"):
        read(text, "yield")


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
def test_what_could_be_misread_is_refused(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_a_column_of_remarks_marks_the_only_values_wherever_it_stands(read):
    samples = read("Date,Result,Unit,Remark\n2011-01-13,0.05,mg/L,<\n2011-02-17,0.3,mg/L,\n")
    assert list(samples.below_limit) == [pd.Timestamp("2011-01-13")]


def test_remarks_that_follow_their_values_are_not_given_to_the_next_column(read):
    text = "Date,NO3 (mg/L),Remark,TP (mg/L),Note\n2011-01-13,0.05,<,0.2,\n2011-02-17,0.3,,0.01,<\n"
    with pytest.raises(InputError, match="does not say whose"):
        read(text, "total_p")


def test_evaporation_without_its_scale_factor_draws_a_warning(read):
    text = "date,ET\n2011-01-01,240\n2011-01-09,320\n2011-01-17,280\n2011-01-25,200\n"
    with pytest.warns(InputWarning, match="reaches 40 mm a day"):
        read(text, "et", unit="mm")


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
def test_a_heading_says_whose_mass_it_is(read, heading, variable, unit):
    assert read(f"date,{heading}\n2011-01-01,1\n2011-01-02,2\n", variable).series.attrs["unit"] == unit


@pytest.mark.parametrize(
    ("head", "keys"),
    [("Nitrate is reported as NO3\ndate,NO3 (mg/L)", {}), ("date,Nitrate as NO3", {"unit": "mg/L"})],
)
def test_a_compound_that_the_unit_leaves_out_draws_a_warning(read, head, keys):
    with pytest.warns(InputWarning, match='read as a mass of N, but .* set unit = "mg/L as NO3"'):
        assert read(f"{head}\n2011-01-01,1\n2011-01-02,2\n", **keys).series.attrs["unit"] == "mg/L"


@pytest.mark.parametrize("unit", ["umol/L", "ng/L"])
def test_a_unit_of_another_size_is_not_offered_as_a_spelling(unit):
    with pytest.raises(InputError, match="convert the values") as raised:
        measure_of(unit)
    assert "Did you mean" not in str(raised.value)


LONG_TABLE = """Lab No,Site,Collected,Analyte,Qualifier,Result,Units,MDL
L1,Weir,2011-01-09,Total Suspended Solids,,33.2,mg/L,0.5
L1,Weir,2011-01-09,Ammonia as N,U,0.03,mg/L,0.03
L1,Weir,2011-01-09,Orthophosphate as PO4,,0.043,mg/L,0.01
L2,Weir,2011-01-23,Total Suspended Solids,,26.5,mg/L,0.5
L2,Weir,2011-01-23,Ammonia as N,J,0.041,mg/L,0.03
L2,Weir,2011-01-23,Orthophosphate as PO4,,0.062,mg/L,0.01
"""


@pytest.mark.parametrize("heading", ["Analyte", "CharacteristicName", "Stoff"])
def test_the_analytes_of_a_long_table_are_not_averaged(read, heading):
    with pytest.raises(InputError, match=f'several records.* where = {{ {heading} = "Ammonia as N" }}'):
        read(LONG_TABLE.replace("Analyte", heading), "ammonium")


def test_neither_are_its_sites(read):
    text = "date,Station ID,NO3 (mg/L)\n2011-01-09,A,1\n2011-01-10,B,5\n2011-02-09,A,2\n"
    with pytest.raises(InputError, match=r'Station ID holds .A., .B..* where = { "Station ID" = "A" }'):
        read(text)
    assert read(text, where={"Station ID": "A"}).series.tolist() == [1, 2]
    assert read(text, where={"Station ID": ["A", "B"]}).series.tolist() == [1, 5, 2]


def test_one_analyte_of_a_long_table_has_its_qualifiers_and_its_compound(read):
    ammonia = read(LONG_TABLE, "ammonium", where={"Analyte": "Ammonia as N"})
    assert by_day(ammonia.series) == {"2011-01-09": 0.03, "2011-01-23": 0.041}
    assert (ammonia.series.attrs["unit"], list(ammonia.below_limit.day)) == ("mg/L", [9])
    phosphate = read(LONG_TABLE, "mineral_p", where={"Analyte": "Orthophosphate as PO4"})
    assert (phosphate.series.attrs["unit"], phosphate.below_limit.size) == ("mg/L as PO4", 0)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (LONG_TABLE, {"where": {"Analyte": "Ammonia as N"}}),
        ("date,NO3 (mg/L),NH4 (mg/L)\n2011-01-09,1,2\n2011-01-23,3,4\n", {"column": "NH4"}),
    ],
)
def test_a_record_that_is_named_like_another_variable_draws_a_warning(read, text, keys):
    with pytest.warns(InputWarning, match="is named like ammonium, but is scored as nitrate"):
        read(text, "nitrate", **keys)


def test_the_date_of_a_report_is_not_taken_for_that_of_sampling(read):
    rows = "2011-01-15,2011-01-09,1\n2011-01-29,2011-01-23,2\n"
    text = f"Date Reported,Date Collected,NO3 (mg/L)\n{rows}"
    with pytest.raises(InputError, match='date_column = "Date Collected" or date_column = 1'):
        read(text)
    assert by_day(read(text, date_column="Date Collected").series) == {"2011-01-09": 1, "2011-01-23": 2}
    assert list(read(f"Date Collected,Date Reported,NO3 (mg/L)\n{rows}").series.index.day) == [15, 29]


def test_among_statistics_the_mean_is_the_one_that_is_offered(read):
    with pytest.raises(InputError, match='as with column = "mean"'):
        read("date,max,min,mean,std\n2011-01-01,7.8,6.2,6.9,0.4\n2011-02-01,6.1,5.6,5.8,0.1\n", "flow")


PORTAL = """OrganizationIdentifier,ActivityStartDate,ActivityDepthHeightMeasure/MeasureUnitCode,\
MonitoringLocationIdentifier,ResultDetectionConditionText,MethodSpecificationName,CharacteristicName,\
ResultMeasureValue,ResultMeasure/MeasureUnitCode,USGSPCode,ResultAnalyticalMethod/MethodName,Year
X,2011-01-09,m,A,,,Suspended Sediment Concentration (SSC),26.5,mg/l,80154,Sediment by filtration,2011
X,2011-01-09,m,A,,,Suspended Sediment Concentration (SSC),98.5,%,70331,Sieve,2011
X,2011-02-03,m,A,,,Suspended Sediment Concentration (SSC),41.5,mg/l,80154,Sediment by filtration,2011
X,2011-01-09,m,A,,as NO3,Nitrate,12.7,mg/L,71851,Nitrate and nitrite,2011
X,2011-01-09,m,A,,as NO3,Nitrate,12.9,mg/L,71851,Nitrate by colour,2011
X,2011-02-03,m,A,,as NO3,Nitrate,8.1,mg/L,71851,Nitrate by colour,2011
X,2011-01-09,m,A,,,Ammonia,0.2,mg/l as N,00608,Colour,2011
X,2011-02-03,m,A,Not Detected,,Ammonia,,,00608,Colour,2011
X,2011-03-07,m,A,,,Ammonia,0.1,mg/l as N,00608,Colour,2011
"""
"""Made-up values in the layout of the Water Quality Portal."""
SEDIMENT = {"CharacteristicName": "Suspended Sediment Concentration (SSC)"}


@pytest.mark.parametrize("keys", [{}, {"unit": "mg/L"}])
def test_rows_in_another_unit_are_refused_with_a_hint_that_works(read, keys):
    with pytest.raises(InputError, match="several units") as raised:
        read(PORTAL, "sediment", where=SEDIMENT, **keys)
    offered = tomllib.loads(str(raised.value).rpartition("as with ")[2])
    assert read(PORTAL, "sediment", **offered, **keys).series.tolist() == [26.5, 41.5]


def test_a_column_of_its_own_may_say_whose_mass_it_is(read, recwarn):
    nitrate = {"CharacteristicName": "Nitrate"}
    series = read(PORTAL, where=nitrate).series
    assert (series.attrs["unit"], series.tolist(), len(recwarn)) == ("mg/L as NO3", [12.8, 8.1], 0)
    for other in ("as N", ""):
        with pytest.raises(InputError, match="several records, as column MethodSpecificationName"):
            read(PORTAL.replace("as NO3", other, 1), where=nitrate)


def test_a_sample_that_another_column_marks_as_not_detected_draws_a_warning(read):
    with pytest.warns(InputWarning, match="so 1 of the lowest samples are left out"):
        assert read(PORTAL, "ammonium", where={"CharacteristicName": "Ammonia"}).series.tolist() == [0.2, 0.1]


def test_a_unit_that_contradicts_the_rows_draws_a_warning(read):
    with pytest.warns(InputWarning, match="the rows say mg/L, but are read as the `unit`, ug/L"):
        read(LONG_TABLE, "ammonium", where={"Analyte": "Ammonia as N"}, unit="ug/L")


def test_a_where_that_finds_no_row_says_so(read):
    with pytest.raises(
        InputError, match="`where` finds no CharacteristicName of 'Nitrate as N', only Ammonia"
    ):
        read(PORTAL, where={"CharacteristicName": "Nitrate as N"})


def test_sites_under_an_unknown_heading_draw_a_warning(read):
    rows = [f"2011-0{month}-09,{place},{month}.5" for month in (1, 2, 4) for place in ("Weir", "Bridge")]
    with pytest.warns(InputWarning, match="averaged, although they differ in Stelle"):
        read("\n".join(["date,Stelle,NO3 (mg/L)", *rows]))


def test_flags_that_follow_their_values_are_not_given_to_the_next_column(read, recwarn):
    text = "date,NO3 (mg/L),NO3 flag,NH4 (mg/L),NH4 flag\n2011-01-09,0.1,U,0.3,\n2011-02-03,0.5,,0.2,J\n"
    assert list(read(text).below_limit.day) == [9]
    assert read(text, "ammonium").below_limit.empty
    assert read(f"{text}2011-03-07,ND,,,\n", "ammonium").series.size == 2
    assert not recwarn


@pytest.mark.parametrize(
    "text",
    [
        "date,NO3,unit,NH4,unit\n2011-01-09,0.5,mg/L,20.5,ug/L\n2011-02-03,0.7,mg/L,31.5,ug/L\n",
        "date,unit,NO3,unit,NH4\n2011-01-09,mg/L,0.5,ug/L,20.5\n2011-02-03,mg/L,0.7,ug/L,31.5\n",
    ],
)
def test_each_column_of_results_has_its_own_column_of_units(read, text):
    assert [read(text, each).series.attrs["unit"] for each in ("nitrate", "ammonium")] == ["mg/L", "ug/L"]


USGS_LEGEND = """#  P00660 - Orthophosphate, water, filtered, milligrams per liter as PO4
#  P00665 - Phosphorus, water, unfiltered, milligrams per liter as phosphorus
{}#  P71851 - Nitrate, water, filtered, milligrams per liter as nitrate
#  P80155 - Suspended sediment discharge, short tons per day
site_no\tsample_dt\tmedium_cd\tp00660\tp00665\tp71851\tp80155
15s\t10d\t3s\t12s\t12s12s\t12s\t12s
01491000\t2011-01-09\tWS\t0.03\t0.05\t4.5\t2.5
01491000\t2011-02-03\tWS\t0.06\t0.07\t5.5\t8.5
""".format("#\n" * 600)
"""Made-up values in the layout of the USGS."""


@pytest.mark.parametrize(
    ("column", "variable", "unit"),
    [
        ("p00660", "mineral_p", "mg/L as PO4"),
        ("p00665", "total_p", "mg/L"),
        ("p71851", "nitrate", "mg/L as NO3"),
        ("p80155", "sediment", "short tons/day"),
    ],
)
def test_a_parameter_code_has_the_unit_of_its_own_line_in_the_legend(read, recwarn, column, variable, unit):
    assert read(USGS_LEGEND, variable, column=column).series.attrs["unit"] == unit
    assert not recwarn


def test_media_and_fractions_are_not_mixed(read):
    with pytest.raises(InputError, match='medium_cd = "WS"'):
        read(USGS_LEGEND.replace("03\tWS", "03\tSS"), "sediment", column="p80155")
    text = "date,ResultSampleFractionText,TP (mg/L)\n2011-01-09,Total,0.5\n2011-01-09,Dissolved,0.1\n"
    with pytest.raises(InputError, match='ResultSampleFractionText = "Total"'):
        read(text, "total_p")


def test_a_column_of_years_does_not_date_a_table_that_has_dates(tmp_path):
    with pd.ExcelWriter(tmp_path / "lab.xlsx") as book:
        for sheet, year in (("early", 2011), ("late", 2012)):
            dates = pd.date_range(f"{year}-01-09", periods=20, freq="13D")
            table = pd.DataFrame({"date": dates, "NO3 (mg/L)": dates.day / 7, "Year": year})
            table.to_excel(book, sheet_name=sheet, index=False)
    with pytest.raises(InputError, match=r'several sheets.*sheet = "early"'):
        RecordFile.parse({"path": "lab.xlsx", "variable": "nitrate"}, tmp_path).read_samples()


@pytest.mark.parametrize(
    ("value", "remark", "message"),
    [
        ("0.01", "Quality Control Sample-Field Blank", "1 rows are scored whose Remark is such as 'Quality"),
        ("50", "Rejected", "is such as 'Rejected'"),
        ("", "Present Below Quantification Limit", "1 of the lowest samples are left out"),
        ("bd", "", "1 of the lowest samples are left out"),
    ],
)
def test_a_row_that_is_no_ordinary_result_draws_a_warning(read, value, remark, message):
    rows = f"2011-01-09,1.5,Routine\n2011-02-03,{value},{remark}\n2011-03-07,2.5,Routine\n"
    with pytest.warns(InputWarning, match=message):
        read(f"date,NO3 (mg/L),Remark\n{rows}")


def test_the_flow_is_not_the_column_that_is_offered_for_a_nutrient(read):
    with pytest.raises(InputError, match='as with column = "PT"'):
        read("date,Q,PT\n2011-01-09,230.5,0.08\n2011-02-03,310.5,0.09\n", "total_p")


def test_yearly_values_come_from_the_sheet_that_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "yields.xlsx") as book:
        for crop, values in (("corn", [9.5, 8.5, 10.5]), ("soy", [3.5, 2.5])):
            table = pd.DataFrame({"year": range(2011, 2011 + len(values)), "yield (t/ha)": values})
            table.to_excel(book, sheet_name=crop, index=False)
    keys = {"path": "yields.xlsx", "variable": "yield"}
    assert RecordFile.parse(keys | {"sheet": "soy"}, tmp_path).read_samples().series.tolist() == [3.5, 2.5]
    with pytest.raises(InputError, match="several sheets"):
        RecordFile.parse(keys, tmp_path).read_samples()
