"""The sections on the prediction band and on the ensemble."""

from itertools import groupby

from hddss.analysis.comparison import Row
from hddss.analysis.narrative.wording import Section, Summary, count, formatted, listed, number, with_unit

WIDEST_FOR_FLOW = 1.5
"""The customary limit of the R-factor (Abbaspour et al. 2015)."""
WIDEST = 4.0
"""A band of normal errors that knew nothing but the observations' mean would have about this R-factor."""
LEAST_INSIDE = 0.5
"""The share of the steps in which a band should hold the simulation that it corrects."""
FAR_WORSE_NSE = 0.15
MOST_PARAMETERS_LISTED = 40
_CAUSES_OF_FAILURE = {
    "calibration": "The error model does not suit this record, so do not rely on it.",
    "validation": "The errors there are unlike those of the calibration period, so do not rely on it for "
    "other years.",
}
_MISFITS = {
    "likelihood": "They were fitted by the error model's likelihood.",
    "bootstrap": "They were fitted by a bootstrap of the calibration, since the error model's likelihood "
    "favours runs that fit your objective worse. That is usual with real records.",
}


def band_section(summary: Summary) -> Section:
    if not (rows := summary["bands"]):
        return Section("")
    several = len({row["record"] for row in summary["records"]}) > 1
    names = ["record"] * several + ["step", "period"]
    table = [[*names, "observations", "coverage", "P-factor", "R-factor", "interval score"]]
    for row in rows:
        figures = [
            f"{row['coverage']:.1%}",
            *(formatted(row[key], ".2f") for key in ("p_factor", "r_factor")),
        ]
        score = with_unit(number(row["interval_score"], 3), row["unit"])
        table.append([*(row[name] for name in names), f"{row['observations']:,}", *figures, score])
    section = Section(f"The {rows[0]['level']:.0%} prediction band of the best trial", table, len(names))
    section.sentences.append(
        "The band corrects the simulation's bias. Its error model is fitted on the calibration period"
        + (
            ", so only validation tests it."
            if any(row["period"] == "validation" for row in rows)
            else ", and there is no validation period to test it."
        )
        + " The P-factor allows each observation an error of 10%."
    )
    for name, own in groupby(rows, lambda row: row["record"]):
        section.warnings += _band_warnings(list(own), f" of {name}" * several)
    return section


def _band_warnings(rows: list[Row], of_record: str) -> list[str]:
    warnings: list[str] = []
    for period, cause in _CAUSES_OF_FAILURE.items():
        if not warnings and (failed := [row for row in rows if row["period"] == period and not row["holds"]]):
            shares = " and ".join(f"{row['coverage']:.0%} of the {row['step']}" for row in failed)
            warnings.append(
                f"The band{of_record} fails in {period}: it holds only {shares} observations. {cause}"
            )
    if (worst := min(rows, key=lambda row: row["simulation_inside"]))["simulation_inside"] < LEAST_INSIDE:
        warnings.append(
            f"The simulation{of_record} is so biased that it lies outside its own band in "
            f"{1 - worst['simulation_inside']:.0%} of the {worst['step']} steps of {worst['period']}. The "
            "band's figures describe the corrected series, and not the model."
        )
    limit = WIDEST_FOR_FLOW if rows[0]["variable"] == "flow" else WIDEST
    if rows[0]["r_factor"] > limit:
        warnings.append(f"The band{of_record} is too wide to say much: its R-factor is over {limit:g}.")
    return warnings


def ensemble_section(summary: Summary) -> Section:
    if not (ensemble := summary["ensemble"]):
        return Section("")
    section = Section(f"The ensemble: 90% intervals over {count(ensemble['found'], 'member')}")
    if not ensemble["finished"]:
        section.warnings.append(
            f"Unfinished: {ensemble['runs_done']:,} of its {ensemble['runs']:,} runs are done. They follow "
            "the last trial, and `hddss run` resumes."
        )
    if ensemble["runs_failed"]:
        lost = ensemble["members"] - ensemble["found"] if ensemble["finished"] else 0
        section.warnings.append(
            f"{ensemble['runs_failed']:,} of its {ensemble['runs_done']:,} runs failed"
            + f", which cost {count(lost, 'member')}" * bool(lost)
            + ". The store has the causes in `ensemble_run_reason`."
        )
    if ensemble["found"]:
        _add_members(section, summary)
    return section


def _add_members(section: Section, summary: Summary) -> None:
    ensemble, keys = summary["ensemble"], ("calibrated", "lower", "median", "upper")
    rows = ensemble["parameters"]
    section.table = [["parameter", *keys, "of its range"]] + [
        [row["parameter"], *(number(row[key], 4) for key in keys), f"{row['share_of_range']:.0%}"]
        for row in rows[:MOST_PARAMETERS_LISTED]
    ]
    lowest, median, highest = (number(value, 4) for value in ensemble["objective"].values())
    section.sentences.append(
        f"The members' {summary['objective']} is {lowest} to {highest}, with a median of {median}. "
        + _MISFITS[ensemble["misfit"]]
    )
    if repeats := ensemble["found"] - ensemble["distinct"]:
        section.sentences.append(f"{repeats:,} found no plausible run, and repeat another member's.")
    if left_open := [row["parameter"] for row in rows if row["left_open"]]:
        section.sentences.append(f"The data hardly constrain: {listed(left_open, 20)}.")
    if outside := [row["parameter"] for row in rows if not row["lower"] <= row["calibrated"] <= row["upper"]]:
        section.sentences.append(
            f"The calibrated value lies outside its interval for {listed(outside)}. That happens on a bound, "
            "or where the calibration has followed the noise or stopped short."
        )
    pairs = [
        f"{row['first']} and {row['second']} ({row['correlation']:+.2f})" for row in ensemble["trade_offs"]
    ]
    section.sentences.append(
        f"These trade off, by their rank correlation: {listed(pairs, 5)}."
        if pairs
        else "No pair clearly trades off."
    )
    if not ensemble["is_about_the_best"]:
        section.warnings.append(
            "The ensemble began at an earlier best point, and a later trial has done better. For an "
            "ensemble around the new best, set `start_from` to this store and run into a new one."
        )
    elif ensemble["best_nse"] - ensemble["median_nse"] > FAR_WORSE_NSE:
        section.warnings.append(
            f"The members fit far worse than the best, with a median NSE of {ensemble['median_nse']:.2f} "
            f"against {ensemble['best_nse']:.2f}. The calibration may rest on a few events, so that other "
            "parameters would suit another such period."
        )
