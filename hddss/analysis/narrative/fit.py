"""The sections on the fit to observations, and on the water balance."""

from itertools import groupby
from math import inf, isfinite

from hddss.analysis.comparison import Row
from hddss.analysis.narrative.wording import (
    BROKEN,
    NOTHING,
    Section,
    Summary,
    formatted,
    listed,
    number,
    with_unit,
)
from hddss.analysis.study import FIGURE_LABELS, FIGURE_OF_OBJECTIVE
from hddss.analysis.water_balance import LARGE_REMAINDER, LEAST_BIOMASS, TERM_LABELS

CLEAR_LOSS_OF_NSE = 0.05
_FIT_FORMATS = {"nse": ".3f", "kge": ".3f", "r2": ".3f", "pbias": "+.1f", "rsr": ".3f"}
# Shown when they are the objective. The squared errors are not, since NSE tells the same.
_OBJECTIVE_FORMATS = {
    "log_nse": ".3f",
    "br2": ".3f",
    "mns": ".3f",
    "abs_pbias": ".1f",
    "ssqr": ".4g",
    "mult": ".4g",
}


def fit_section(summary: Summary) -> Section:
    # A mean over different variables serves only to compare trials.
    are_unlike = len({row["variable"] for row in summary["records"]}) > 1
    if not summary["fit"] or (are_unlike and summary["trials"] == len(summary["algorithms"]) == 1):
        return Section("")
    rows, several = summary["fit"], summary["trials"] > 1
    formats = {
        name: style
        for name, style in (_FIT_FORMATS | _OBJECTIVE_FORMATS).items()
        if f"best_{name}" in rows[0]
    }
    headings = [with_unit(FIGURE_LABELS.get(name, name), "%" if "pbias" in name else "") for name in formats]
    table = [["period", "algorithm", *headings]]
    uncalibrated = summary["uncalibrated"]["fit"] if summary["uncalibrated"] else {}
    for period, of_period in groupby(rows, lambda row: row["period"]):
        if before := uncalibrated.get(period):
            table.append(
                [period, "uncalibrated", *(formatted(before[name], style) for name, style in formats.items())]
            )
        for row in of_period:
            cells = [
                formatted(row[f"median_{name}"], style)
                + f" ({formatted(row[f'best_{name}'], style)})" * several
                for name, style in formats.items()
            ]
            table.append([period, row["algorithm"], *cells])
    of_records = ", as the records' weighted mean" * (len({row["record"] for row in summary["records"]}) > 1)
    title = "Fit: the median over trials (and the best trial)" if several else "Fit"
    return Section(
        title + of_records,
        table,
        2,
        ["PBIAS is positive when the model gives too little."],
    )


def records_section(summary: Summary) -> Section:
    """A row for each record and period, with the uncalibrated model's figures and then the best trial's."""
    rows = summary["records"]
    several = len({row["record"] for row in rows}) > 1
    if not (several or any(row["rating"] for row in rows)):
        return Section("")
    formats = {"nse": ".2f", "kge": ".2f", "r2": ".2f", "pbias": "+.1f"}
    others = any(row["metric"] not in (*formats, "sse") for row in rows) and several
    table = [
        [
            "record",
            "period",
            "NSE",
            "KGE",
            "R2",
            "PBIAS (%)",
            *["metric"] * others,
            *["share"] * several,
            "rating",
        ]
    ]
    for (name, period), group in groupby(rows, lambda row: (row["record"], row["period"])):
        runs = list(group)
        if (last := runs[-1])["run"] != "calibrated":
            continue
        cells = [_before_and_after(runs, figure, style) for figure, style in formats.items()]
        label = FIGURE_LABELS.get(FIGURE_OF_OBJECTIVE.get(last["metric"], last["metric"]), last["metric"])
        cells += [f"{label} {' > '.join(number(run['value'], 3) for run in runs)}"] * others
        cells += [formatted(last["share"], ".0%")] * several
        rating = last["rating"] + BROKEN * (last["rated_by"] == "pbias") if last["rating"] else NOTHING
        described = f"{name} ({', '.join(filter(None, (last['unit'], last['step'])))})"
        table.append([described if period == "calibration" else "", period, *cells, rating])
    before = any(row["run"] == "uncalibrated" for row in rows)
    section = Section(
        "Each record, " + ("uncalibrated > best trial" if before else "in the best trial"), table, 2
    )
    if any(row["rating"] for row in rows):
        by_pbias = f" {BROKEN} By PBIAS alone." * any(row["rated_by"] == "pbias" for row in rows)
        section.sentences.append(
            f"A rating is the lowest by NSE, R2 and PBIAS (Moriasi et al. 2015).{by_pbias}"
        )
    if several:
        section.sentences.append(
            "A record's share is its part of the objective's distance from a perfect fit."
        )
        section.warnings += _records_given_up(rows)
    return section


def _records_given_up(rows: list[Row]) -> list[str]:
    """A gain in the objective can hide a loss in one of its records. NSE shows that whatever the metric."""
    fitted = [row for row in rows if row["period"] == "calibration" and row["metric"] != "pbias"]
    before = {row["record"]: row["nse"] for row in fitted if row["run"] == "uncalibrated"}
    worse = [
        row["record"] for row in fitted if row["nse"] < before.get(row["record"], -inf) - CLEAR_LOSS_OF_NSE
    ]
    if not worse:
        return []
    return [
        f"By NSE, the best trial fits these records worse than the uncalibrated model: {listed(worse)}. "
        "Give them more `weight`, or allow more evaluations."
    ]


def _before_and_after(runs: list[Row], figure: str, style: str) -> str:
    return (
        " > ".join(formatted(run[figure], style) for run in runs) if isfinite(runs[-1][figure]) else NOTHING
    )


def water_balance_section(summary: Summary) -> Section:
    if not (rows := summary["water_balance"]):
        return Section("")
    terms = [term for term in TERM_LABELS if term != "tile_flow" or any(row[term] for row in rows)]
    table = [["", *(TERM_LABELS[term] for term in terms)]]
    table += [[row["run"], *(formatted(round(row[term], 1) + 0.0, ",.1f") for term in terms)] for row in rows]
    section = Section("The basin's water balance in mm a year", table)
    if bare := [row["run"] for row in rows if row["biomass"] < LEAST_BIOMASS]:
        section.warnings.append(
            f"Nothing grows in the {' or the '.join(bare)} model, so no plant transpires, covers the soil or "
            "takes up nutrients. Compare the plants' base temperatures with the weather, and look at the "
            "planting operations."
        )
    if abs(share := rows[-1]["remainder"] / (rows[-1]["precipitation"] or inf)) > LARGE_REMAINDER:
        cause = (
            "That water mostly goes into storage, often an aquifer that fills"
            if share > 0
            else "Unless it is irrigation, that water comes out of storage, often an aquifer that drains"
        )
        section.warnings.append(
            f"The remainder of the {rows[-1]['run']} model is {share:.0%} of the precipitation. {cause} "
            "throughout the run, so the fit may not last. Look at the aquifer's thresholds, or lengthen the "
            "warm-up."
        )
    return section
