"""Calendars, units and the messages for a wrong description."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hddss.errors import InputError, InputWarning
from hddss.examples import write_example
from hddss.experiment import load_experiment
from tests.reservoirs.systems import CLASSES, build, flat, lake, months, town, write_series

LEAP_YEAR = pd.date_range("2000-01-01", "2000-12-31")
MONTH_STARTS = pd.date_range("2001-01-01", periods=12, freq="MS")


def group_with(period=None, calendar="monthly", **keys):
    return build(period=period, calendar=calendar, reservoirs={"Lake": lake(**keys)}).system.groups[0]


@pytest.mark.parametrize(
    ("calendar", "count", "first_days"),
    [
        ("monthly", 12, [31, 29, 31, 30, 31, 30]),
        ("24-period", 24, [31, 29, 31, 10, 10, 10, 10, 10, 11]),
        ("ten-day", 36, [10, 10, 11, 10, 10, 9]),
    ],
)
def test_daily_inflow_is_summed_into_periods(tmp_path, calendar, count, first_days):
    path = write_series(tmp_path / "q.csv", LEAP_YEAR, range(1, 367))
    inflow = group_with(calendar=calendar, inflow=path).inflow
    ends = np.cumsum([0, *first_days])
    assert inflow.size == count
    assert_allclose(inflow[: len(first_days)], np.diff(ends * (ends + 1) / 2) * 0.0864)
    assert inflow.sum() == pytest.approx(366 * 367 / 2 * 0.0864)


def test_periods_that_the_record_covers_only_in_part_are_left_out(tmp_path):
    path = write_series(tmp_path / "q.csv", LEAP_YEAR[4:-1], [1.5] * 361)
    timeline = build(period=None, reservoirs={"Lake": lake(inflow=path)}).system.timeline
    assert (str(timeline.first_day), str(timeline.last_day)) == ("2000-02-01", "2000-11-30")


def test_coarser_inflow_is_spread_by_days_and_noted(tmp_path):
    path = write_series(tmp_path / "q.csv", MONTH_STARTS, [62] * 12, "flow (1e6 m3)")
    problem = build(calendar="ten-day", reservoirs={"Lake": lake(inflow=path)})
    assert_allclose(problem.system.groups[0].inflow[:3], [20, 20, 22])
    assert "taken as even" in problem.notes[0]


@pytest.mark.parametrize(
    ("unit", "cubic_metres_in_january"),
    [
        ("m3", 1),
        ("1e6 m3", 1e6),
        ("1e8 m3", 1e8),
        ("acre-feet", 1233.48184),
        ("kaf", 1233481.84),
        ("kaf/month", 1233481.84),
        ("m3/s", 31 * 86400),
        ("ft3/s", 31 * 86400 * 0.0283168466),
        ("MGD", 31 * 3785.41178),
    ],
)
def test_units_convert_in_series_and_patterns(tmp_path, unit, cubic_metres_in_january):
    path = write_series(tmp_path / "q.csv", MONTH_STARTS, [2] * 12, "flow")
    for source in ({"path": path}, {"value": months(2)}):
        inflow = group_with(["2001-01-01", "2001-12-31"], inflow=source | {"unit": unit, "scale": 3}).inflow
        assert inflow[0] == pytest.approx(6 * cubic_metres_in_january / 1e6, rel=1e-8)


def test_one_number_is_a_year_s_volume_spread_over_the_season():
    demands = {"farms": {"volume": 31, "season": ["05-05", "05-25"]}}
    problem = build(calendar="24-period", subsystems={"Town": {"sources": "Lake", "demands": demands}})
    assert_allclose(problem.system.demands[0].volume, [0] * 6 + [10, 10, 11] + [0] * 15)


def test_parts_are_added_and_what_is_out_of_season_is_noted(tmp_path):
    path = write_series(tmp_path / "d.csv", MONTH_STARTS, range(12), "use (1e6 m3)")
    demands = {"farms": {"volume": [path, months(1)], "season": ["01-01", "03-31"]}}
    problem = build(subsystems={"Town": {"sources": "Lake", "demands": demands}})
    assert_array_equal(problem.system.demands[0].volume, months(1, 2, 3, 0))
    assert "Town farms: 92.3% of the volume is outside the season, and left out" in problem.notes


def test_a_ceiling_may_be_a_dated_series_or_a_table_by_month(tmp_path):
    dated = write_series(tmp_path / "top.csv", MONTH_STARTS, range(51, 63), "storage")
    table = tmp_path / "months.csv"
    rows = [f"{day:%B},{(50 + day.month) / 100}" for day in MONTH_STARTS]
    table.write_text("\n".join(["month,top (1e8 m3)", *rows[9:], *rows[:9]]), encoding="utf-8")
    for ceiling in (dated, {"table": str(table)}):
        group = group_with(["2001-01-01", "2001-12-31"], "ten-day", ceiling=ceiling)
        assert_allclose(group.ceiling, np.repeat(range(51, 63), 3))


def test_reservoirs_with_one_group_name_are_joined():
    reservoirs = {"Lake": lake(group="Both"), "Pond": lake(group="Both")}
    assert [g.reservoirs for g in build(reservoirs=reservoirs).system.groups] == [("Lake", "Pond")]


def one_lake(**keys):
    return {"reservoirs": {"Lake": lake(**keys)}}


def farms(**keys):
    return {"demand_classes": CLASSES | {"farms": CLASSES["farms"] | keys}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {
                "reservoirs": {
                    "Lake": lake(downstream="A"),
                    "A": lake(downstream="B"),
                    "B": lake(downstream="A"),
                }
            },
            "problem.reservoirs.B.downstream: the reservoirs form a cycle, A -> B -> A",
        ),
        (one_lake(downstream="Lake"), "cycle, Lake -> Lake"),
        (one_lake(downstream="Sea"), "Lake.downstream: there is no reservoir 'Sea'"),
        ({"subsystems": {"Town": town("Lkae", farms=1)}}, "Town.sources: .* 'Lkae'. Did you mean 'Lake'"),
        ({"subsystems": {"Town": town(farm=1)}}, "demands.farm: .* Did you mean 'farms'"),
        ({"subsystems": {"Town": town(farms=0)}}, "demands.farms: asks for no water"),
        ({"subsystems": {"Town": town([], farms=1)}}, "Town.sources: is empty"),
        (one_lake(ceiling=months(50, 9, 50)), "Lake: the dead storage of 10 is above .* 9 .* 2001-02-01"),
        (one_lake(flood_ceiling=5, flood_season=["07-01", "08-31"]), "dead storage .* 2001-07-01"),
        (one_lake(flood_ceiling=500, flood_season=["07-01", "08-31"]), "flood_ceiling: 500 is above"),
        (one_lake(flood_ceiling=50), "go together"),
        (one_lake(initial_storage=5), "initial_storage: 5 should lie between"),
        (one_lake(inflow=[1, 2, 3]), "Lake.inflow.value: has 3 values"),
        (one_lake(inflow=True), "Lake.inflow.value.*number"),
        (one_lake(inflow=-1), "Lake.inflow: cannot be negative"),
        (one_lake(inflow={"unit": "MGD"}), "Lake.inflow: give one of `path`"),
        (one_lake(inflow={"value": 1, "unit": "mm"}), "Lake.inflow: is in a unit of depth"),
        (one_lake(inflow="nowhere.csv"), "Lake.inflow.path: .* does not exist"),
        (one_lake(ceiling={"value": 1, "unit": "m3/s"}), "Lake.ceiling: m3/s is not a volume"),
        (one_lake(evaporation={"value": 900, "unit": "mm"}), "area_km2: is required"),
        (one_lake(evaporation=900, area_km2=4), "area_km2: has no effect"),
        (one_lake(ceiling=10), "nothing to optimise"),
        ({"reservoirs": {"Lake": lake(downstream="B", group="X"), "B": lake(group="Y")}}, "groups X and Y"),
        (
            {"reservoirs": {"Lake": lake(group="X"), "B": lake(group="Lake")}},
            "'Lake' has",
        ),
        (farms(guaranteed_rate=95), "farms.guaranteed_rate: should be a fraction"),
        (farms(priority=1), "both have priority 1"),
        (farms(season=["31-03", "10-09"]), "farms.season: '31-03' is not a day of the year"),
        ({"unit": "m3/s"}, "problem.unit: m3/s is not a volume"),
        ({"period": None}, "problem.period: no inflow is a dated series"),
        ({"period": ["2001-01-02", "2001-02-20"]}, "holds no whole period"),
        ({"start_from_existing": True}, "name it with `existing_curves`"),
    ],
)
def test_a_wrong_description_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        build(**keys)


def test_a_gap_in_the_inflows_is_named_unless_it_is_outside_the_period(tmp_path):
    path = write_series(tmp_path / "q.csv", LEAP_YEAR.delete(40), [1.5] * 365)
    with pytest.raises(InputError, match=r"Lake.inflow: .*q.csv.* gap: no value for 2000-02-10"):
        group_with(inflow=path)
    assert group_with(["2000-03-01", "2000-12-31"], inflow=path).inflow.size == 10


def test_a_short_record_is_named(tmp_path):
    long = write_series(tmp_path / "long.csv", LEAP_YEAR, [1.5] * 366)
    short = write_series(tmp_path / "short.csv", LEAP_YEAR[:200], [1.5] * 200)
    with pytest.raises(InputError, match=r"Pond.inflow: .*short.csv runs from 2000-01-01 to 2000-07-18"):
        build(period=None, reservoirs={"Lake": lake(inflow=long), "Pond": lake(inflow=short)})


def test_a_flow_without_a_unit_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="states no unit"):
        group_with(inflow=write_series(tmp_path / "q.csv", MONTH_STARTS, [2] * 12, "flow"))


def test_negative_inflow_needs_consent(tmp_path):
    path = write_series(tmp_path / "q.csv", MONTH_STARTS, months(3, -0.5, 3), "flow (1e6 m3)")
    with pytest.raises(InputError, match=r"2001-02-01 is negative.*allow_negative"):
        group_with(inflow=path)
    assert group_with(inflow={"path": path, "allow_negative": True}).inflow[1] == -0.5


def test_a_rate_that_the_record_is_too_short_for_is_announced():
    with pytest.warns(InputWarning, match=r"farms: a guaranteed rate of 95.00% cannot .* 12/13 = 92.31%"):
        build(**farms(guaranteed_rate=0.95))


def test_a_reservoir_that_supplies_nothing_is_announced():
    with pytest.warns(InputWarning, match="Pond supplies nothing"):
        build(reservoirs={"Lake": lake(), "Pond": lake()})


def test_the_problem_travels_without_its_files_and_notices_changed_ones(tmp_path):
    def with_inflow(value):
        return build(**one_lake(inflow=write_series(tmp_path / "q.csv", MONTH_STARTS, [value] * 12)))

    problem, changed = with_inflow(5), with_inflow(6)
    assert [key for key, sha in problem.inputs.items() if changed.inputs[key] != sha] == ["reservoirs.Lake"]
    (tmp_path / "q.csv").unlink()
    x = flat(problem, farms=50)
    assert pickle.loads(pickle.dumps(problem)).evaluate(x).value == problem.evaluate(x).value


def test_demands_far_above_all_the_water_get_a_warning(tmp_path):
    path = write_example("paper-reservoirs", tmp_path)
    extra = "\n[problem.subsystems.D]\nsources = ['DHF']\ndemands.industry.volume = 13000\n"
    path.write_text(path.read_text(encoding="utf-8") + extra, encoding="utf-8")
    with pytest.warns(InputWarning, match="times the inflows and storage"):
        load_experiment(path)


@pytest.mark.parametrize(
    ("calendar", "season", "periods", "until"),
    [
        ("monthly", ["11-20", "02-28"], "Jan, Feb, Nov, Dec", None),
        ("monthly", ["11-20", "03-01"], "Jan, Feb, Mar, Nov, Dec", "03-31"),
        ("monthly", ["07-05", "07-20"], "Jul", "07-31"),
        ("24-period", ["07-05", "07-20"], "Jul-early, Jul-mid", None),
    ],
)
def test_a_flood_season_names_its_periods_and_warns_if_it_ends_within_one(
    calendar, season, periods, until, recwarn
):
    problem = build(calendar=calendar, reservoirs={"Lake": lake(flood_ceiling=70, flood_season=season)})
    assert any(note.endswith(f"at the end of {periods}") for note in problem.notes)
    warned = [str(each.message) for each in recwarn if "flood_season" in str(each.message)]
    assert [f"holds until {until}" in message for message in warned] == [True] * bool(until)


def test_evaporation_is_not_read_from_the_column_of_the_inflow(tmp_path):
    heading = "inflow (1e6 m3),evaporation (1e6 m3)"
    path = write_series(tmp_path / "both.csv", MONTH_STARTS, ["30,2"] * 12, heading)
    problem = build(reservoirs={"Lake": lake(inflow=path, evaporation=path)})
    assert (problem.system.groups[0].inflow.sum(), problem.system.groups[0].evaporation.sum()) == (360, 24)
    assert any(note.endswith("receives 360 a year; when full, 24 a year evaporate") for note in problem.notes)
    assert "was read from the column inflow" in problem.former_misreadings[0]

    town_of_flow = {"sources": "Lake", "demands": {"industry": {"volume": path}}}
    with pytest.warns(InputWarning, match="inflow .* is taken, because it is named like a flow"):
        build(demand_classes={"industry": CLASSES["industry"]}, subsystems={"Town": town_of_flow})


@pytest.mark.parametrize(
    ("unit", "area", "message"),
    [("mm", 4, None), ("mm/day", 4, "is 36 m a year"), ("mm", 400, "evaporation is 1.3 times its inflow")],
)
def test_evaporation_in_a_wrong_unit_draws_a_warning(unit, area, message, recwarn):
    evaporation = {"value": months(99), "unit": unit}
    build(reservoirs={"Lake": lake(inflow=360, evaporation=evaporation, area_km2=area)})
    assert [message in str(each.message) for each in recwarn] == [True] * bool(message)
