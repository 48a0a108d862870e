import pandas as pd
import pytest

from hddss.analysis.records import Record, by_step, rate


@pytest.mark.parametrize(
    ("variable", "step", "nse", "r2", "pbias", "rating"),
    [
        ("flow", "daily", 0.81, 0.86, -4.9, "very good"),
        ("flow", "daily", 0.80, 0.86, 0, "good"),
        ("flow", "monthly", 0.9, 0.9, 14.9, "satisfactory"),
        ("flow", "daily", 0.9, 0.9, -15, "not satisfactory"),
        ("flow", "daily", 0.9, 0.60, 0, "not satisfactory"),
        ("sediment", "monthly", 0.46, 0.41, 19, "satisfactory"),
        ("sediment", "daily", -3, 0.01, 9, "very good"),
        ("nitrate", "monthly", 0.36, 0.31, 29, "satisfactory"),
        ("total_p", "monthly", 0.36, 0.31, 29, "not satisfactory"),
        ("et", "monthly", 0.9, 0.9, 0, None),
    ],
)
def test_a_rating_is_the_lowest_that_a_figure_earns(variable, step, nse, r2, pbias, rating):
    record = Record("", (), variable, "", step, "nse", on_land=False)
    figures = {"nse": nse, "r2": r2, "pbias": pbias}
    assert rate(record, figures)[0] == rating
    assert rate(record._replace(on_land=True), figures)[0] is None


@pytest.mark.parametrize(("step", "days"), [("ten-day", [5, 10, 10, 11, 1]), ("eight-day", [5, 8, 8, 8, 8])])
def test_days_are_grouped_into_a_records_steps_across_the_new_year(step, days):
    dates = pd.date_range("2000-12-27", "2001-02-01")
    assert by_step(dates.to_series(), step).size().tolist() == days
