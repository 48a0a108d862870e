"""The sections on sampling plans: the ranking, the 95PPU, and the parameters to go on with."""

from collections.abc import Iterator
from math import isfinite

from hddss.analysis.comparison import Row
from hddss.analysis.indices import IDLE_MARGIN, IDLE_MU_STAR, IDLE_TOTAL, LEAST_SAMPLES_FOR_IDLE, SIGNIFICANCE
from hddss.analysis.narrative.wording import NOTHING, Section, Summary, count, formatted, listed, number
from hddss.analysis.plans import LATIN_HYPERCUBE, MORRIS, RANKED_BY, SOBOL

MOST_ROWS = 40
_LEGENDS = {
    MORRIS: "mu* is the mean size of the change in {response} over a parameter's whole range. A large sigma "
    "shows a curved response, or one that depends on other parameters. Idle: the whole interval is below "
    f"{100 * IDLE_MU_STAR:g} % of the largest mu*.",
    SOBOL: "The indices are shares of the variance of {response}: first order for a parameter alone, and "
    f"total with its interactions. Idle: the whole interval of the total is below {IDLE_TOTAL:g}.",
    LATIN_HYPERCUBE: "t and p are SWAT-CUP's, from one linear regression of {response}. A line misses a "
    "parameter whose best value lies mid-range, which the regression with squares finds. Idle: both p are "
    f"above {SIGNIFICANCE:g}, and the slope is known to within {100 * IDLE_MARGIN:g} % of the steepest. "
    "`morris` finds idle parameters in fewer runs.",
}


def ranking_sentence(summary: Summary) -> str:
    """The answer of an experiment that has only plans."""
    sensitivity = summary["sensitivity"]
    plan = sensitivity["plans"][0]
    ranking = plan["rankings"][0]
    leading = [row["parameter"] for row in ranking["rows"] if _has_effect(plan, row) and not row["idle"]]
    if not leading:
        return f"The runs of {plan['algorithm']} do not show which parameters matter."
    idle = f" Idle: {listed(sensitivity['idle'])}." if sensitivity["idle"] else ""
    return f"Most influence on {ranking['response']}, by {plan['algorithm']}: {', '.join(leading[:3])}.{idle}"


def ranking_sections(sensitivity: Row) -> Iterator[Section]:
    for plan in sensitivity["plans"]:
        yield _ranking_section(plan)
        if len(plan["rankings"]) > 1:
            yield _responses_section(plan)


def _ranking_section(plan: Row) -> Section:
    ranking = plan["rankings"][0]
    rows = ranking["rows"]
    section = Section(f"Ranking by {plan['algorithm']}, from {count(plan['runs'], 'run')}")
    cells = [_cells(plan["plan"], row) for row in rows[:MOST_ROWS]]
    section.table = [["parameter", "rank", *(heading for heading, _ in cells[0]), ""]]
    for row, own in zip(rows, cells, strict=False):
        section.table.append(
            [row["parameter"], _rank(plan, row), *(text for _, text in own), "idle" * row["idle"]]
        )
    section.sentences.append(_LEGENDS[plan["plan"]].format(response=ranking["response"]))
    if len(rows) > MOST_ROWS:
        section.sentences.append(
            f"These are the first {MOST_ROWS} of {len(rows):,}. `hddss export` writes all."
        )
    section.warnings += _doubts(plan, rows)
    return section


def _cells(plan: str, row: Row) -> list[tuple[str, str]]:
    def interval(name: str) -> tuple[str, str]:
        low, high = (shown(row[f"{name}_{end}"]) for end in ("low", "high"))
        return "95 % interval", NOTHING if high == NOTHING else f"{low} to {high}"

    def shown(value: float) -> str:
        return formatted(value, "z.3f") if plan == SOBOL else number(value, 3)

    if plan == MORRIS:
        return [
            ("mu*", shown(row["mu_star"])),
            interval("mu_star"),
            ("sigma", shown(row["sigma"])),
        ]
    if plan == SOBOL:
        return [
            ("total", shown(row["total"])),
            interval("total"),
            ("first order", shown(row["first_order"])),
            interval("first_order"),
        ]
    return [
        ("t", formatted(row["t_stat"], "z.2f" if abs(row["t_stat"]) < 1e4 else ".2g")),
        ("p", _p_value(row["p_value"])),
        ("slope", shown(row["slope"])),
        interval("slope"),
        ("p with squares", _p_value(row["p_quadratic"])),
    ]


def _p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else formatted(p, ".3f")


def _rank(plan: Row, row: Row) -> str:
    return str(row["rank"]) if isfinite(row[RANKED_BY[plan["plan"]]]) else NOTHING


def _has_effect(plan: Row, row: Row) -> bool:
    if plan["plan"] == LATIN_HYPERCUBE:
        return row["p_value"] <= SIGNIFICANCE or row["p_quadratic"] <= SIGNIFICANCE
    return row[RANKED_BY[plan["plan"]]] > 0


def _doubts(plan: Row, rows: list[Row]) -> Iterator[str]:
    if plan["failed"]:
        yield (
            f"{count(plan['failed'], 'run')} failed, so the indices describe only the part of the ranges in "
            "which the model works. A parameter that causes the failures may rank too low."
        )
    if plan["plan"] == LATIN_HYPERCUBE:
        scarce = [row["parameter"] for row in rows if not (row["idle"] or _has_effect(plan, row))]
    else:
        scarce = [row["parameter"] for row in rows if row["samples"] < LEAST_SAMPLES_FOR_IDLE]
    if not any(_has_effect(plan, row) for row in rows):
        yield "No parameter shows an effect. Either the runs are too few, or the objective never changes."
    elif scarce:
        yield f"The runs are too few to tell whether these are idle: {listed(scarce)}."


def _responses_section(plan: Row) -> Section:
    own = plan["rankings"]
    section = Section(f"Rank for each response, by {plan['algorithm']}")
    headings = (
        f"{each['record']} ({each['response']})" if each["record"] else each["response"] for each in own
    )
    section.table = [["parameter", *headings]]
    by_name = [{row["parameter"]: row for row in each["rows"]} for each in own]
    for name in (row["parameter"] for row in own[0]["rows"][:MOST_ROWS]):
        rows = (each[name] for each in by_name)
        section.table.append([name, *("idle" if row["idle"] else _rank(plan, row) for row in rows)])
    return section


def ppu_section(sensitivity: Row) -> Section:
    section = Section("95PPU", label_columns=4)
    if not (rows := sensitivity["ppu95"]):
        return section
    names = ("algorithm", "record", "step", "period")
    section.table = [[*names, "P-factor", f"with {100 * rows[0]['error']:g} % error", "R-factor"]]
    for row in rows:
        figures = (formatted(row[name], ".2f") for name in ("p_factor", "p_factor_with_error", "r_factor"))
        section.table.append([*(row[name] for name in names), *figures])
    section.sentences.append(
        "These are SWAT-CUP's factors, from all the runs. The custom for flow is a P-factor above 0.7 and an "
        "R-factor below 1.5. The band shows the spread that the ranges cause, and not the model's own error."
    )
    if sensitivity["ppu95_ends_before_validation"]:
        section.sentences.append("For the validation period too, run the plan with `shorten = false`.")
    return section


def screening_section(summary: Summary) -> Section:
    sensitivity = summary["sensitivity"]
    section = Section("Parameters to calibrate", code=sensitivity["parameters_toml"] or "")
    several = sum(len(plan["rankings"]) for plan in sensitivity["plans"]) > 1
    everywhere = " in every ranking" * several
    if not sensitivity["idle"]:
        section.sentences.append(f"No parameter is shown to be idle{everywhere}, so keep them all.")
        return section
    fate = (
        "It leaves them out, so they keep the project's own values"
        if summary["kind"] == "swat"
        else "It fixes each at its initial value, or else in the middle of its range"
    )
    section.sentences.append(
        f"Idle{everywhere}: {listed(sensitivity['idle'])}. Paste this table in place of the experiment's "
        f"`parameters`. {fate}."
    )
    return section
