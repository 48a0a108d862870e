"""The operator's table: written by export, and read back as the existing curves."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hddss.errors import InputError, InputWarning
from hddss.problems.reservoirs.periods import MONTHS
from tests.reservoirs.systems import CLASSES, bounds, build, flat, lake, months, town


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_table(folder, headings="Lake.industry (1e6 m3),Lake.farms (1e6 m3)", cells="40,60", **by_month):
    lines = [f"period,{headings}", *(f"{month},{by_month.get(month, cells)}" for month in MONTHS)]
    (folder / "curves.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "curves.csv"


@pytest.mark.parametrize("table", ["rule_curves.csv", "rule_curve_fractions.csv"])
@pytest.mark.parametrize("name", ["Lake", "大伙房", "=SUM(A1)", 'a, "b" (c)'])
def test_exported_curves_score_the_same_when_read_back(tmp_path, table, name):
    keys = {
        "calendar": "24-period",
        "reservoirs": {name: lake(ceiling=months(100, 80, 90), inflow=250)},
        "demand_classes": CLASSES | {"farms": CLASSES["farms"] | {"season": ["04-11", "09-10"]}},
        "subsystems": {"Town": town(name, industry=15, farms=40)},
    }
    problem = build(**keys)
    x = np.random.default_rng(1).uniform(*bounds(problem))
    problem.export(x, tmp_path)
    expected, again = problem.evaluate(x), build(existing_curves=tmp_path / table, **keys).evaluate_named({})
    assert again.value == expected.value
    assert_allclose(again.results["rule_curve"], expected.results["rule_curve"], rtol=1e-14)


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    problem = build(reservoirs={"=SUM(A1)": lake()}, subsystems={"@辽阳": town("=SUM(A1)", farms=1)})
    for path in problem.export(flat(problem), tmp_path):
        assert path.read_bytes().startswith(b"\xef\xbb\xbf")
        cells = [cell for row in rows_of(path) for pair in row.items() for cell in pair]
        assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    assert rows_of(tmp_path / "guaranteed_rates.csv")[0]["subsystem"] == "'@辽阳"


def test_an_unreachable_rate_is_flagged_with_what_was_reached(tmp_path):
    problem = build(demand_classes=CLASSES | {"farms": CLASSES["farms"] | {"guaranteed_rate": 0.5}})
    curves, fractions, rates = map(rows_of, problem.export(flat(problem), tmp_path))
    verdicts = {row["guaranteed rates"] for row in curves + fractions}
    assert verdicts == {"NOT MET: Town farms reaches 23.08% of the required 50.00%"}
    assert [row["met"] for row in rates] == ["yes", "NO"]
    assert problem.metrics(problem.evaluate(flat(problem))) == {
        "broken_constraints": 1,
        "guaranteed_rate": {"Town": {"industry": 3 / 13, "farms": 3 / 13}},
        "depth_damages": {"Town": {"industry": 9, "farms": 9}},
        "system_objective": pytest.approx(1 - 6 / 13 + 18),
        "shortage_index": pytest.approx(100 * (1 - 90 / 336) ** 2),
        "worst_shortage": 1,
        "yearly_spill": 0,
        "roughness": 0,
    }


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Lake.farms (1e8 m3),Lake.industry（m3）", "0.55,28000000"),
        ("Lake.industry (%),remark,Lake.farms (fraction)", "20,old,0.5"),
    ],
)
def test_existing_curves_take_any_unit(tmp_path, headings, cells):
    problem = build(existing_curves=write_table(tmp_path, headings, cells))
    assert_allclose(problem.existing, flat(problem, industry=28, farms=55))


def test_a_table_saved_with_semicolons_and_a_title_reads_the_same(tmp_path):
    path = write_table(tmp_path, cells="40.5,60")
    text = path.read_text(encoding="utf-8").replace(",", ";").replace("40.5", "40,5").upper()
    header = "Kurven\n\nMonat;Lake.industry (1e6 m3);Lake.farms (1e6 m3)\n"
    path.write_text(header + text.partition("\n")[2] + "\n;;\n", encoding="utf-16", newline="\r\n")
    problem = build(existing_curves=path)
    assert_array_equal(problem.existing, flat(problem, industry=40.5, farms=60))


def test_named_points_replace_existing_ones(tmp_path):
    problem = build(existing_curves=write_table(tmp_path))
    curves = problem.evaluate_named({"Lake.farms.Feb": 90}).results["rule_curve"]
    assert_array_equal(curves[0], [months(40), months(60, 90, 60)])
    assert_array_equal(problem.variables["existing_rule_curve"].values[0], [months(40), months(60)])


@pytest.mark.parametrize(("start", "initial"), [(False, {None}), (True, {40, 60})])
def test_the_search_starts_from_the_existing_curves_only_if_asked(tmp_path, start, initial):
    problem = build(existing_curves=write_table(tmp_path), start_from_existing=start)
    assert {parameter.initial for parameter in problem.parameters.values()} == initial


@pytest.mark.parametrize(
    ("cells", "message"),
    [("40,120", "Lake.farms in Mar, from 120 to 100"), ("70,60", "raised.*farms in Mar")],
)
def test_a_repair_of_existing_curves_is_announced(tmp_path, cells, message):
    with pytest.warns(InputWarning, match=message):
        build(existing_curves=write_table(tmp_path, Mar=cells))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"Mar": "40,"}, "no value for Lake.farms in Mar"),
        ({"Mar": "40,high"}, "line 4: 'high' is not a plain number"),
        ({"cells": "40,5,60,5"}, "line 2: .* more cells than"),
        ({"Mar": "40,60\nMar,40,60"}, "13 rows"),
        (
            {"headings": "Lake.industry (1e6 m3),Lake.farm (1e6 m3)"},
            "the heading 'Lake.farms ",
        ),
        ({"headings": "Lake.industry,Lake.farms"}, "states no unit"),
        ({"headings": "Lake.industry (m),Lake.farms (m)"}, "m is not a volume"),
    ],
)
def test_a_wrong_table_is_named(tmp_path, table, message):
    with pytest.raises(InputError, match=f"problem.existing_curves: .*curves.csv.*{message}"):
        build(existing_curves=write_table(tmp_path, **table))


def test_a_table_on_another_calendar_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has 12 periods, but problem\.calendar has 36"):
        build(calendar="ten-day", existing_curves=write_table(tmp_path))


def test_a_fixed_point_holds_whatever_the_other_curves_do(tmp_path):
    parameters = {"Lake.farms.Feb": 30, "Lake": {"industry": {"Mar": [45, 50]}}}
    problem = build(existing_curves=write_table(tmp_path), start_from_existing=True, parameters=parameters)
    highest = problem.evaluate(bounds(problem)[1]).results["rule_curve"][0]
    assert_array_equal(highest, [months(100, 30, 50, 100), months(100, 30, 100)])
    start = np.array([parameter.initial for parameter in problem.parameters.values()])
    assert_array_equal(start.reshape(2, 12), [months(40, 30, 45, 40), months(60, 30, 60)])
    unset = problem.evaluate_named({}).results["rule_curve"][0]
    assert_array_equal(unset, [months(40, 30, 45, 40), months(60, 30, 60)])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"Lake.farms.Feb": 101}, "Lake.farms.Feb: the model takes 10 to 100, not 101"),
        ({"Lake.farms.Feb": 30, "Lake.industry.Feb": [40, 50]}, "more urgent class cannot lie higher"),
    ],
)
def test_points_that_the_reservoir_cannot_have_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        build(parameters=parameters)
