"""Tables of samples as laboratories and agencies lay them out. All the values are made up."""

import tomllib

import pandas as pd
import pytest

from hddss.errors import InputError, InputWarning
from hddss.series.samples import RecordFile
from tests.helpers import by_day

LONG_TABLE = """Lab No,Site,Collected,Analyte,Qualifier,Result,Units,MDL
L1,Weir,2011-01-09,Total Suspended Solids,,33.2,mg/L,0.5
L1,Weir,2011-01-09,Ammonia as N,U,0.03,mg/L,0.03
L1,Weir,2011-01-09,Orthophosphate as PO4,,0.043,mg/L,0.01
L2,Weir,2011-01-23,Total Suspended Solids,,26.5,mg/L,0.5
L2,Weir,2011-01-23,Ammonia as N,J,0.041,mg/L,0.03
L2,Weir,2011-01-23,Orthophosphate as PO4,,0.062,mg/L,0.01
"""


@pytest.mark.parametrize("heading", ["Analyte", "CharacteristicName", "Stoff"])
def test_the_analytes_of_a_long_table_are_not_averaged(read_samples, heading):
    with pytest.raises(InputError, match=f'several records.* where = {{ {heading} = "Ammonia as N" }}'):
        read_samples(LONG_TABLE.replace("Analyte", heading), "ammonium")


def test_neither_are_its_sites(read_samples):
    text = "date,Station ID,NO3 (mg/L)\n2011-01-09,A,1\n2011-01-10,B,5\n2011-02-09,A,2\n"
    with pytest.raises(InputError, match=r'Station ID holds .A., .B..* where = { "Station ID" = "A" }'):
        read_samples(text)
    assert read_samples(text, where={"Station ID": "A"}).series.tolist() == [1, 2]
    assert read_samples(text, where={"Station ID": ["A", "B"]}).series.tolist() == [1, 5, 2]


def test_one_analyte_of_a_long_table_has_its_qualifiers_and_its_compound(read_samples):
    ammonia = read_samples(LONG_TABLE, "ammonium", where={"Analyte": "Ammonia as N"})
    assert by_day(ammonia.series) == {"2011-01-09": 0.03, "2011-01-23": 0.041}
    assert (ammonia.series.attrs["unit"], list(ammonia.below_limit.day)) == ("mg/L", [9])
    phosphate = read_samples(LONG_TABLE, "mineral_p", where={"Analyte": "Orthophosphate as PO4"})
    assert (phosphate.series.attrs["unit"], phosphate.below_limit.size) == ("mg/L as PO4", 0)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (LONG_TABLE, {"where": {"Analyte": "Ammonia as N"}}),
        ("date,NO3 (mg/L),NH4 (mg/L)\n2011-01-09,1,2\n2011-01-23,3,4\n", {"column": "NH4"}),
    ],
)
def test_a_record_that_is_named_like_another_variable_draws_a_warning(read_samples, text, keys):
    with pytest.warns(InputWarning, match="is named like ammonium, but is scored as nitrate"):
        read_samples(text, "nitrate", **keys)


def test_the_date_of_a_report_is_not_taken_for_that_of_sampling(read_samples):
    rows = "2011-01-15,2011-01-09,1\n2011-01-29,2011-01-23,2\n"
    text = f"Date Reported,Date Collected,NO3 (mg/L)\n{rows}"
    with pytest.raises(InputError, match='date_column = "Date Collected" or date_column = 1'):
        read_samples(text)
    assert by_day(read_samples(text, date_column="Date Collected").series) == {
        "2011-01-09": 1,
        "2011-01-23": 2,
    }
    assert list(read_samples(f"Date Collected,Date Reported,NO3 (mg/L)\n{rows}").series.index.day) == [15, 29]


def test_among_statistics_the_mean_is_the_one_that_is_offered(read_samples):
    with pytest.raises(InputError, match='as with column = "mean"'):
        read_samples(
            "date,max,min,mean,std\n2011-01-01,7.8,6.2,6.9,0.4\n2011-02-01,6.1,5.6,5.8,0.1\n", "flow"
        )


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
def test_rows_in_another_unit_are_refused_with_a_hint_that_works(read_samples, keys):
    with pytest.raises(InputError, match="several units") as raised:
        read_samples(PORTAL, "sediment", where=SEDIMENT, **keys)
    offered = tomllib.loads(str(raised.value).rpartition("as with ")[2])
    assert read_samples(PORTAL, "sediment", **offered, **keys).series.tolist() == [26.5, 41.5]


def test_a_column_of_its_own_may_say_whose_mass_it_is(read_samples, recwarn):
    nitrate = {"CharacteristicName": "Nitrate"}
    series = read_samples(PORTAL, where=nitrate).series
    assert (series.attrs["unit"], series.tolist(), len(recwarn)) == ("mg/L as NO3", [12.8, 8.1], 0)
    for other in ("as N", ""):
        with pytest.raises(InputError, match="several records, as column MethodSpecificationName"):
            read_samples(PORTAL.replace("as NO3", other, 1), where=nitrate)


def test_a_sample_that_another_column_marks_as_not_detected_draws_a_warning(read_samples):
    with pytest.warns(InputWarning, match="so 1 of the lowest samples are left out"):
        assert read_samples(PORTAL, "ammonium", where={"CharacteristicName": "Ammonia"}).series.tolist() == [
            0.2,
            0.1,
        ]


def test_a_unit_that_contradicts_the_rows_draws_a_warning(read_samples):
    with pytest.warns(InputWarning, match="the rows say mg/L, but are read as the `unit`, ug/L"):
        read_samples(LONG_TABLE, "ammonium", where={"Analyte": "Ammonia as N"}, unit="ug/L")


def test_a_where_that_finds_no_row_says_so(read_samples):
    with pytest.raises(
        InputError, match="`where` finds no CharacteristicName of 'Nitrate as N', only Ammonia"
    ):
        read_samples(PORTAL, where={"CharacteristicName": "Nitrate as N"})


def test_sites_under_an_unknown_heading_draw_a_warning(read_samples):
    rows = [f"2011-0{month}-09,{place},{month}.5" for month in (1, 2, 4) for place in ("Weir", "Bridge")]
    with pytest.warns(InputWarning, match="averaged, although they differ in Stelle"):
        read_samples("\n".join(["date,Stelle,NO3 (mg/L)", *rows]))


def test_flags_that_follow_their_values_are_not_given_to_the_next_column(read_samples, recwarn):
    text = "date,NO3 (mg/L),NO3 flag,NH4 (mg/L),NH4 flag\n2011-01-09,0.1,U,0.3,\n2011-02-03,0.5,,0.2,J\n"
    assert list(read_samples(text).below_limit.day) == [9]
    assert read_samples(text, "ammonium").below_limit.empty
    assert read_samples(f"{text}2011-03-07,ND,,,\n", "ammonium").series.size == 2
    assert not recwarn


@pytest.mark.parametrize(
    "text",
    [
        "date,NO3,unit,NH4,unit\n2011-01-09,0.5,mg/L,20.5,ug/L\n2011-02-03,0.7,mg/L,31.5,ug/L\n",
        "date,unit,NO3,unit,NH4\n2011-01-09,mg/L,0.5,ug/L,20.5\n2011-02-03,mg/L,0.7,ug/L,31.5\n",
    ],
)
def test_each_column_of_results_has_its_own_column_of_units(read_samples, text):
    assert [read_samples(text, each).series.attrs["unit"] for each in ("nitrate", "ammonium")] == [
        "mg/L",
        "ug/L",
    ]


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
def test_a_parameter_code_has_the_unit_of_its_own_line_in_the_legend(
    read_samples, recwarn, column, variable, unit
):
    assert read_samples(USGS_LEGEND, variable, column=column).series.attrs["unit"] == unit
    assert not recwarn


def test_media_and_fractions_are_not_mixed(read_samples):
    with pytest.raises(InputError, match='medium_cd = "WS"'):
        read_samples(USGS_LEGEND.replace("03\tWS", "03\tSS"), "sediment", column="p80155")
    text = "date,ResultSampleFractionText,TP (mg/L)\n2011-01-09,Total,0.5\n2011-01-09,Dissolved,0.1\n"
    with pytest.raises(InputError, match='ResultSampleFractionText = "Total"'):
        read_samples(text, "total_p")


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
def test_a_row_that_is_no_ordinary_result_draws_a_warning(read_samples, value, remark, message):
    rows = f"2011-01-09,1.5,Routine\n2011-02-03,{value},{remark}\n2011-03-07,2.5,Routine\n"
    with pytest.warns(InputWarning, match=message):
        read_samples(f"date,NO3 (mg/L),Remark\n{rows}")


def test_the_flow_is_not_the_column_that_is_offered_for_a_nutrient(read_samples):
    with pytest.raises(InputError, match='as with column = "PT"'):
        read_samples("date,Q,PT\n2011-01-09,230.5,0.08\n2011-02-03,310.5,0.09\n", "total_p")


def test_yearly_values_come_from_the_sheet_that_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "yields.xlsx") as book:
        for crop, values in (("corn", [9.5, 8.5, 10.5]), ("soy", [3.5, 2.5])):
            table = pd.DataFrame({"year": range(2011, 2011 + len(values)), "yield (t/ha)": values})
            table.to_excel(book, sheet_name=crop, index=False)
    keys = {"path": "yields.xlsx", "variable": "yield"}
    assert RecordFile.parse(keys | {"sheet": "soy"}, tmp_path).read_samples().series.tolist() == [3.5, 2.5]
    with pytest.raises(InputError, match="several sheets"):
        RecordFile.parse(keys, tmp_path).read_samples()
