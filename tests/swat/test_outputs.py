"""Recorded output of real engines, in every print mode."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from hddss.problems.external import ModelFailure
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.outputs import yields_by_day
from hddss.problems.swat.plus.output import read_hydrograph
from hddss.problems.swat.swat2012.budget import parse_budget
from hddss.problems.swat.swat2012.control import IPRINT, Cio
from hddss.problems.swat.swat2012.output import (
    read_harvests,
    read_land_output,
    read_reach_output,
    read_reservoir_output,
)
from tests.swat.conftest import HUANCANE, PLUS, recorded_output

SIXTY_DAYS = Calendar((2010, 1), (2011, 60), 1, "file.cio")


def read_reach_flow(content, reaches, calendar, step):
    return read_reach_output(BytesIO(content), [2], reaches, calendar, step)[0]


def read_object_flow(content, calendar):
    return read_hydrograph(BytesIO(content), "the channel output", [7], calendar)[0] / 86400


def recorded(folder):
    cio = Cio((folder / "file.cio").read_bytes())
    calendar = SIXTY_DAYS if folder.name in ("daily-allvars", "daily-icalen1") else cio.calendar
    step = ("monthly", "daily", "yearly")[cio.integer(IPRINT)]
    return read_reach_flow((folder / "output.rch").read_bytes(), [1, 2, 3], calendar, step)


@pytest.fixture
def outputs(data):
    return recorded_output(data, HUANCANE, "rev637").parent


def test_every_recorded_output_agrees_with_its_revisions_daily_flow(outputs):
    folders = [path.parent for path in outputs.rglob("output.rch")]
    assert len(folders) >= 13
    for folder in folders:
        twin = folder.with_name("daily-flowonly")
        daily = recorded(twin if twin.exists() else folder)
        by_date = pd.DataFrame(daily.T, pd.date_range("2011-01-01", "2015-12-31"))
        step = {"monthly": "MS", "yearly": "YS"}.get(folder.name.partition("-")[0], "D")
        flow = recorded(folder)
        assert flow.shape[1] in (5, 60, 1826)
        expected = by_date.resample(step).mean().iloc[: flow.shape[1]]
        if step == "MS":  # both revisions divide a 28-day February's sum by 27
            expected[expected.index.days_in_month == 28] *= 28 / 27
        np.testing.assert_allclose(flow, expected.T, rtol=1e-3)


def test_values_are_those_in_the_files(outputs):
    assert recorded(outputs / "rev637" / "daily-flowonly")[2].mean() == pytest.approx(16.0667, abs=1e-4)


def test_values_are_those_in_the_output_that_came_with_the_project(data):
    assert recorded(data / "swat" / HUANCANE / "outputs" / "rev687-as-shipped")[:, [0, -1]].tolist() == [
        [5.568, 1.478],
        [11.95, 4.154],
        [21.34, 6.709],
    ]


@pytest.mark.parametrize("lost", [3, 50, 100_000])
def test_a_partial_file_is_a_failure(outputs, lost):
    folder = outputs / "rev637" / "daily-flowonly"
    calendar = Cio((folder / "file.cio").read_bytes()).calendar
    with pytest.raises(ModelFailure, match="incomplete"):
        read_reach_flow((folder / "output.rch").read_bytes()[:-lost], [1], calendar, "daily")


def test_other_dates_are_a_failure(outputs):
    content = (outputs / "rev637" / "daily-flowonly" / "output.rch").read_bytes()
    with pytest.raises(ModelFailure, match="dates"):
        read_reach_flow(content, [1], Calendar((2012, 1), (2013, 0), 0, "file.cio"), "daily")


def test_swat_plus_flow_is_in_cumecs_after_the_warm_up(data):
    content = recorded_output(data, PLUS, "outlet_day.txt").read_bytes()
    whole = read_object_flow(content, Calendar((2003, 1), (2004, 35), 0, "time.sim"))
    assert whole[0] == 1198.861 / 86400
    assert (
        read_object_flow(content, Calendar((2003, 1), (2004, 35), 1, "time.sim")).tolist()
        == whole[365:].tolist()
    )
    with pytest.raises(ModelFailure, match="incomplete"):
        read_object_flow(content, Calendar((2003, 1), (2004, 36), 1, "time.sim"))


def test_an_engine_that_prints_no_warm_up_is_read_too(data):
    header, *rows = recorded_output(data, PLUS, "outlet_day.txt").read_bytes().splitlines(True)
    flow = read_object_flow(b"".join([header, *rows[365:]]), Calendar((2003, 1), (2004, 35), 1, "time.sim"))
    assert flow.tolist() == [float(row.split()[6]) / 86400 for row in rows[365:]]


def test_another_column_is_found_by_its_heading(outputs):
    content = (outputs / "rev637" / "daily-allvars" / "output.rch").read_bytes()
    rows = [row.split() for row in content.splitlines()[9:]][2::3]
    for code, token in ((6, 11), (13, 18), (43, 48), (46, 51)):
        [read] = read_reach_output(BytesIO(content), [code], [3], SIXTY_DAYS)
        assert read[0].tolist() == [float(row[token - 1]) for row in rows[:60]]


def test_a_long_output_is_read_in_parts(outputs, monkeypatch):
    whole = recorded(outputs / "rev637" / "daily-flowonly")
    monkeypatch.setattr("hddss.problems.swat.swat2012.output._BYTES_AT_ONCE", 1000)
    assert recorded(outputs / "rev637" / "daily-flowonly").tolist() == whole.tolist()


def test_the_engines_extra_day_in_2100_is_dropped():
    calendar = Calendar((2100, 1), (2101, 0), 0, "file.cio")
    assert len(calendar.printed) == 731
    assert calendar.dates.equals(pd.date_range("2100-01-01", "2101-12-31", unit="s"))


# These rows have the layout of revision 637. Some values are changed, to show how fields fuse.
TWO_DAYS = Calendar((2003, 1), (2003, 2), 0, "file.cio")
SUBBASINS = b"""       SUB      GIS  MON   AREAkm2     PETmm      ETmm
BIGSUB   1        0    1.87822E+01 0.103E+01 0.734E+00
BIGSUB   2        0    1.53442E+01 0.102E+01 0.723E+00
BIGSUB   1        0    2.87822E+01 0.181E+01 0.152E+01
BIGSUB   2        0    2.53442E+01 0.179E+01 0.150-101
"""
HRUS = b"""LULC  HRU       GIS  SUB  MGT  MON   AREAkm2     PETmm  SW_ENDmm
COTS    1 000010001    1    0    1.18540E+00     1.002   172.428
FRSE   20 000010020    1    0    1.44460E+00     1.002   159.854
COTS    1 000010001    1    0    2.18540E+00     1.786   171.239
FRSE   20 000010020    1    0    2.44460E+00     1.786100158.001
"""


@pytest.mark.parametrize("label", [b"BIGSUB ", b"BIGSUB  "])  # revision 687 is one column wider
def test_land_output_is_cut_by_column(label):
    content = SUBBASINS.replace(b"BIGSUB ", label)
    assert read_land_output(BytesIO(content), "output.sub", 2, [2], TWO_DAYS)[:, 0].tolist() == [
        [5.3442, 5.3442],
        [1.02, 1.79],
        [0.723, 1.5e-102],
    ]
    assert read_land_output(BytesIO(HRUS), "output.hru", 2, [20], TWO_DAYS)[2, 0].tolist() == [
        159.854,
        100158.001,
    ]
    with pytest.raises(ModelFailure, match=r"output\.hru is incomplete"):
        read_land_output(BytesIO(HRUS[:-5]), "output.hru", 2, [1], TWO_DAYS)


def test_a_reservoir_has_no_values_before_it_is_built():
    rows = (
        b"RES          1    1  0.1000E+07\nRES          1    2  0.2000E+07\nRES         11    2  0.3000E+07\n"
    )
    assert read_reservoir_output(BytesIO(rows), [4], 1, TWO_DAYS).tolist() == [[1e6, 2e6]]
    np.testing.assert_equal(read_reservoir_output(BytesIO(rows), [4], 11, TWO_DAYS), [[np.nan, 3e6]])


def test_yields_are_weighted_by_area_and_the_cuts_of_a_year_add_up():
    def row(hru, area, crop, operation, mass):
        start = f"00001 000{hru}  2003    11   305 {area} {crop:>15}{operation:>15}"
        return f"{start}{'      0.89' * 7}{mass:10.2f}{'':30}      3.71\n".encode()

    rows = [
        row(1, ".10000E+00", "ALFA", "HARVEST ONLY", 1000),
        row(1, ".10000E+00", "ALFA", "HARV/KILL", 3000),
        row(2, ".30000E+00", "ALFA", "HARV/KILL", 8000),
        row(2, ".30000E+00", "CORN", "HARV/KILL", 9999),
        row(2, ".30000E+00", "ALFA", "PLANT", 5),
    ]
    harvests = list(read_harvests(BytesIO(b"".join(rows)), {"000010001": 1, "000010002": 2}))
    assert yields_by_day(harvests, {1, 2}, "alfa", TWO_DAYS) == pytest.approx([7, 7])
    assert np.isnan(yields_by_day(harvests, {1}, "corn", TWO_DAYS)).all()


def test_the_budget_takes_what_the_summary_has():
    summary = b"""
              AVE ANNUAL VALUES
   HRU  SUB  SOIL       AREAkm2    CN  ORGNkgh BIOMth   YLDth  SURQmm
      1   1   LREW03     .100E+00   77.00    6.41   12.00    4.40  319.55
      2   1   LREW05     .300E+00   77.00   24.62    4.00    4.44  328.88

         AVE ANNUAL BASIN VALUES
              PRECIP =   1181.4 MM
              DEEP AQ RECHARGE =    15.21 MM
              PET =   1210.0MM
              ET =    635.2 MM
    """
    water, biomass = parse_budget(summary)
    np.testing.assert_equal(water, [1181.4, 635.2, *[np.nan] * 5, 15.21])
    assert biomass == pytest.approx(6)
