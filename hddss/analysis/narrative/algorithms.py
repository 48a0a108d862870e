"""The sections that compare algorithms and trials."""

from math import isfinite

from hddss.analysis.comparison import Row
from hddss.analysis.narrative.wording import (
    BROKEN,
    NOTHING,
    Section,
    Summary,
    count,
    listed,
    number,
    with_unit,
)
from hddss.analysis.statistics import SIGNIFICANCE

MOST_COMPARISONS_LISTED = 6
LEAST_PAIRS_FOR_AN_INTERVAL = 6  # with fewer, even their whole range covers the median less than 95 %
_FEW_PAIRS = 10  # with fewer, the bootstrap's interval can cover it far less often than it claims


def final_values_section(summary: Summary) -> Section:
    rows, ranked = summary["algorithms"], ("best", "median", "worst")
    broken = any(row["trials_feasible"] + row["trials_without_result"] < row["trials"] for row in rows)
    constrained = broken or bool(summary["guaranteed_rates"])
    # Enough digits to tell the algorithms apart.
    medians = {row["median"] for row in rows if isfinite(row["median"])}
    digits = next((n for n in range(4, 8) if len({number(each, n) for each in medians}) == len(medians)), 8)

    def flagged(value: float, feasible: bool) -> str:
        return number(value, digits) + (BROKEN if isfinite(value) and not feasible else "")

    table = [["algorithm", "trials", *["feasible"] * constrained, *ranked, "mean", "sd", "s/trial"]]
    table += [
        [
            row["algorithm"],
            f"{row['trials']:,}",
            *[f"{row['trials_feasible']:,}"] * constrained,
            *(flagged(row[name], row[f"{name}_feasible"]) for name in ranked),
            flagged(row["mean"], row["trials_feasible"] + row["trials_without_result"] == row["trials"]),
            number(row["sd"], 2),
            number(row["mean_seconds"], 3),
        ]
        for row in rows
    ]
    if summary["saved"]:
        table[0] += ["stopped", "runs/trial"]
        for cells, row in zip(table[1:], rows, strict=True):
            cells += [f"{row['trials_stopped']:,}", number(round(row["mean_evaluations"], 0), 4)]
    direction = "higher" if summary["maximize"] else "lower"
    objective = with_unit(summary["objective"], summary["unit"])
    has_ended = all(row["trials_finished"] == summary["trials"] for row in rows)
    title = f"Final {objective}" if has_ended else f"Best {objective} so far"
    section = Section(f"{title}; {direction} is better", table)
    if broken:
        section.sentences.append(
            f"{BROKEN} Breaks a constraint, or includes trials that do. They rank below every feasible trial."
        )
    if summary["saved"] and sum(row["trials"] for row in rows) > 1:
        section.sentences.append(
            "The trials had unequal numbers of runs. A stopped trial counts with its best, which more runs "
            "might have improved."
        )
    section.warnings += [
        f"{row['algorithm']} has {count(row['trials_without_result'], 'trial')} with no successful "
        "evaluation, ranked last and left out of the mean."
        for row in rows
        if row["trials_without_result"]
    ]
    return section


def verdicts_section(summary: Summary) -> Section:
    rows = summary["comparisons"]
    section = Section("Which is better")
    pairs = max((row["pairs"] for row in rows), default=0)
    if rows and 2.0 ** (1 - pairs) >= SIGNIFICANCE:  # the p-value of winning every pair
        remedy = "Set `trials` to 10 or more." if summary["trials"] < 10 else "Wait for more to finish."
        section.sentences.append(
            f"No significant difference: {count(pairs, 'paired trial')} cannot show one. {remedy}"
        )
        return section
    shown = sorted(rows, key=lambda row: row["p"])[:MOST_COMPARISONS_LISTED]
    if rows and summary["saved"] and summary["stop"]["target"] is not None:
        section.sentences.append("In final values, two trials that reach the target of `stop` tie.")
    for row in filter(shown.__contains__, rows):
        unequal = _verdict_at_equal_evaluations(row, len(rows)) if summary["saved"] else ""
        section.sentences.append(_verdict(row, len(rows)) + unequal)
    if len(rows) > len(shown):
        section.sentences.append(f"`hddss summary --json` has all {len(rows)} comparisons.")
    return section


def _verdict(row: Row, comparisons: int) -> str:
    ahead = row["effect_size"] >= 0
    leader, other = (row["first"], row["second"]) if ahead else (row["second"], row["first"])
    wins = row["wins"] if ahead else row["losses"]
    score = f"wins {wins:,} of {count(row['pairs'], 'paired trial')}"
    score += f" and ties {row['ties']:,}" if row["ties"] else ""
    test = _test_in_words(row["p_adjusted"], comparisons)
    if row["significant"]:
        text = f"{leader} is significantly better than {other}: it {score} ({test})."
    elif row["ties"] == row["pairs"]:
        return f"No significant difference between {leader} and {other}: they tie in every trial."
    else:
        text = f"No significant difference between {leader} and {other}: {leader} {score} ({test})."
    if row["feasible_pairs"] >= LEAST_PAIRS_FOR_AN_INTERVAL:
        sign = 1 if ahead else -1
        low, high = sorted(sign * row[key] + 0.0 for key in ("difference_low", "difference_high"))
        among = "" if row["feasible_pairs"] == row["pairs"] else ", where both are feasible,"
        median = sign * row["median_difference"] + 0.0
        doubt = ", which may be too narrow with so few trials" if row["feasible_pairs"] < _FEW_PAIRS else ""
        text += (
            f" The median of {leader} minus {other}{among} is {number(median, 3)}"
            f" (95% interval {number(low, 3)} to {number(high, 3)}{doubt})."
        )
    return text


def _verdict_at_equal_evaluations(row: Row, comparisons: int) -> str:
    runs = " and ".join(f"{row[f'{side}_evaluations']:,.0f} for {row[side]}" for side in ("first", "second"))
    ahead = row["equal_effect_size"] >= 0
    leader, wins = (row["first"], row["equal_wins"]) if ahead else (row["second"], row["equal_losses"])
    finding = (
        "is significantly ahead: it"
        if row["equal_p_adjusted"] < SIGNIFICANCE
        else "is not significantly ahead: it"
    )
    return (
        f" Those are final values, after a mean number of runs of {runs}. At equal runs, where the shorter "
        f"trial of each pair ends, {leader} {finding} wins {wins:,} of {row['pairs']:,} "
        f"({_test_in_words(row['equal_p_adjusted'], comparisons)})."
    )


def _test_in_words(p: float, comparisons: int) -> str:
    test = f"Wilcoxon p = {p:.2g}" if p > 1e-9 else "Wilcoxon p < 1e-9"
    return test + ", Holm-corrected" * (comparisons > 1)


def target_section(summary: Summary) -> Section:
    target = summary["target"]
    if not target or (len(summary["algorithms"]) == 1 and target["reference_evaluation"]):
        return Section("")
    title = f"Evaluations to reach {summary['objective']} {number(target['value'])}"
    title += "" if target["feasible"] else f"{BROKEN}, which breaks a constraint"
    if target["reference_evaluation"]:
        title += (
            f" (what {target['reference']} typically has by evaluation {target['reference_evaluation']:,})"
        )
    table = [["algorithm", "trials that do", "median curve", "speed-up"]]
    table += [
        [
            row["algorithm"],
            f"{row['reached']:,} of {row['trials']:,}",
            f"{row['median_curve_evaluations']:,.0f}"
            if isfinite(row["median_curve_evaluations"])
            else "never",
            f"{row['factor']:.2f} x" if isfinite(row["factor"]) else NOTHING,
        ]
        for row in target["algorithms"]
    ]
    section = Section(title, table)
    if short := [
        f"{row['stopped_short']:,} of {row['algorithm']}"
        for row in target["algorithms"]
        if row["stopped_short"]
    ]:
        section.sentences.append(
            "Trials that stopped short of this value count as never reaching it, though more runs might "
            f"have: {listed(short)}."
        )
    return section
