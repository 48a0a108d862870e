"""The sections on a reservoir system."""

from itertools import groupby

from hddss.analysis.comparison import Row
from hddss.analysis.narrative.wording import (
    BROKEN,
    Section,
    Summary,
    count,
    formatted,
    listed,
    number,
)


def _by_demand(rates: list[Row]) -> list[list[Row]]:
    return [list(rows) for _, rows in groupby(rates, lambda row: (row["subsystem"], row["demand"]))]


def unreached_rates(rates: list[Row]) -> list[str]:
    return [
        f"No trial reaches the guaranteed rate of {rows[0]['required_rate']:.2%} for {rows[0]['demand']} in "
        f"{rows[0]['subsystem']}{where}; the highest is "
        f"{max(row[f'{prefix}highest_rate'] for row in rows):.2%}."
        for prefix, where in (("", ""), ("synthetic_", " in the synthetic years"))
        for rows in _by_demand(rates)
        if not any(row.get(f"{prefix}trials_met", True) for row in rows)
    ]


def add_reservoir_answer(section: Section, summary: Summary) -> None:
    """Say what the objective is made of, and how the curves fare beside those in use and on other years."""
    section.warnings += unreached_rates(summary["guaranteed_rates"])
    if not (reservoirs := summary["reservoirs"]):
        return
    if resampling := reservoirs["resampling"]:
        section.sentences.append(
            f"The curves were fitted to {resampling['years']:,} synthetic years, and had to keep the rates "
            "in those and in the real ones. The rates and supplies below are the real record's."
        )
    if smoothing := reservoirs["smoothing"]:
        section.sentences.append(f"The search's objective includes {smoothing:g} x the curves' roughness.")
    if existing := reservoirs["existing"]:
        broken = f", and break the constraints by {existing['violation']:.4g} in all" * (
            existing["violation"] > 0
        )
        section.sentences.append(f"The existing curves give {number(existing['objective'], 6)}{broken}.")
        if not existing["improved"]:
            section.warnings.append(
                "The result is no better than the existing curves. Allow more evaluations or more "
                "`curve_points`, or set `start_from_existing`."
            )
    section.warnings += damage_warnings(reservoirs["operation"])
    if validation := reservoirs["validation"]:
        _add_validation(section, validation, summary["objective"] if summary["front"] else "")


def damage_warnings(operation: list[Row], curves: str = "the best trial's curves") -> list[str]:
    """Curves can keep every rate in the validation years, and yet fail more deeply than those in use."""
    damages = {row["curves"]: row["depth_damages"] for row in operation if row["years"] == "validation"}
    if "existing" not in damages or damages["new"] <= damages["existing"]:
        return []
    return [
        f"In the validation years {curves} have {count(damages['new'], 'depth damage')}, "
        f"against {damages['existing']:,} with the existing curves."
    ]


def _add_validation(section: Section, validation: Row, first_objective: str) -> None:
    """With several objectives, only each trial's best in `first_objective` was simulated in those years."""
    curves = f"best curves in {first_objective}" if first_objective else "curves"
    section.warnings += validation_warnings(
        validation["failures"], curves if first_objective else "new curves"
    )
    trials, met = validation["trials"], validation["trials_met"]
    if met == trials:
        section.sentences.append(f"Every trial's {curves} keep the required rates in the validation years.")
    elif trials > 1:
        of_best = "; the best trial's keep them all" * (not validation["failures"] and not first_objective)
        section.warnings.append(
            f"The {curves} of {trials - met:,} of {count(trials, 'trial')} miss a required rate in the "
            f"validation years{of_best}."
        )


def validation_warnings(failures: list[Row], curves: str = "new curves") -> list[str]:
    """What the user should know of the rows of `validation_failures`."""
    if not failures:
        return []
    misses = [
        f"{row['demand']} in {row['subsystem']} reaches {row['rate']:.2%} "
        f"of the required {row['required_rate']:.2%}"
        for row in failures
    ]
    return [
        f"The {curves} fail in the validation years: {listed(misses)}. They may be overfitted, or those "
        "years may be drier than any that they were fitted to."
    ]


def operation_section(summary: Summary) -> Section:
    if not summary["reservoirs"]:
        return Section("")
    rows = summary["reservoirs"]["operation"]
    measures = ["objective", "rates met", "damages", "shortage index", "worst shortage", "spill", "roughness"]
    table = [["years", "curves", *measures]]
    table += [
        [
            row["years"],
            row["curves"],
            number(row["objective"], 4),
            f"{row['rates_met']} of {row['rates']}" + BROKEN * (row["rates_met"] < row["rates"]),
            f"{row['depth_damages']:,}",
            number(row["shortage_index"], 3),
            f"{row['worst_shortage']:.0%}",
            number(row["yearly_spill"], 4),
            formatted(row["roughness"], ".1%"),
        ]
        for row in rows
    ]
    return Section(f"The system under the best trial's curves (spill in {rows[0]['unit']} a year)", table, 2)


def rates_section(summary: Summary) -> Section:
    return _rates(summary, "", "Mean guaranteed rate in % (and the trials that meet the required one)")


def validation_rates_section(summary: Summary) -> Section:
    return _rates(summary, "validation_", "The same in the validation years")


def _rates(summary: Summary, prefix: str, title: str) -> Section:
    demands = _by_demand(summary["guaranteed_rates"])
    if not demands or f"{prefix}mean_rate" not in demands[0][0]:
        return Section("")
    table = [["subsystem", "demand", "required", *(row["algorithm"] for row in demands[0])]]
    for rows in demands:
        cells = [
            f"{100 * row[f'{prefix}mean_rate']:.2f} ({row[f'{prefix}trials_met']}/{row['trials']})"
            + BROKEN * (row[f"{prefix}trials_met"] < row["trials"])
            for row in rows
        ]
        table.append(
            [rows[0]["subsystem"], rows[0]["demand"], f"{100 * rows[0]['required_rate']:.2f}", *cells]
        )
    damages = [sum(row[f"{prefix}mean_depth_damages"] for row in rows) for rows in zip(*demands, strict=True)]
    table.append(["all", "depth damages", "", *(f"{each:.1f}" for each in damages)])
    if f"existing_{prefix}rate" in demands[0][0]:
        for cells, cell in zip(table, _existing_column([rows[0] for rows in demands], prefix), strict=True):
            cells.append(cell)
    return Section(title, table, 2)


def _existing_column(demands: list[Row], prefix: str) -> list[str]:
    rates = [(row[f"existing_{prefix}rate"], row["required_rate"]) for row in demands]
    return [
        "existing curves",
        *(f"{100 * rate:.2f}" + BROKEN * (rate < required) for rate, required in rates),
        f"{sum(row[f'existing_{prefix}depth_damages'] for row in demands):.0f}",
    ]
