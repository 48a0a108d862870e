"""The first section: the best result, and the reasons to doubt it."""

from hddss.analysis.comparison import Row
from hddss.analysis.narrative.fronts import beaten_warning, front_sentence
from hddss.analysis.narrative.plans import ranking_sentence
from hddss.analysis.narrative.reservoirs import add_reservoir_answer
from hddss.analysis.narrative.wording import Section, Summary, count, first_line, number
from hddss.analysis.study import FIGURE_LABELS
from hddss.core.stopping import StopRule


def answer_section(summary: Summary) -> Section:
    at_most = "at most " if summary["stop"] else ""
    size = f"{count(summary['trials'], 'trial')} x {at_most}{summary['evaluations']:,} evaluations"
    section = Section(f"{summary['name']}: {size}")
    if summary["only_plans"]:
        _add_ranking(section, summary)
    else:
        _add_search(section, summary)
    if summary["failed"]:
        reasons = [f"{each['count']:,} x {first_line(each['reason'])}" for each in summary["failures"][:3]]
        section.warnings.append(
            f"{summary['failed']:,} of {summary['done']:,} evaluations failed: {'; '.join(reasons)}"
        )
    return section


def _add_ranking(section: Section, summary: Summary) -> None:
    if summary["best"]:
        section.sentences.append(ranking_sentence(summary))
    else:
        section.warnings.append("No evaluation has succeeded yet.")
    if summary["done"] < summary["total"]:
        section.warnings.append(
            f"Unfinished: {summary['done']:,} of {summary['total']:,} evaluations are done. The ranking "
            "rests on those, and may yet change."
        )


def _add_search(section: Section, summary: Summary) -> None:
    if best := summary["best"]:
        section.sentences.append(front_sentence(summary) if summary["front"] else _best_sentence(summary))
        if not best["feasible"]:
            section.warnings.append(
                f"No trial meets the constraints. The best breaks them by {best['violation']:.4g} in all."
            )
    else:
        section.warnings.append("No evaluation has succeeded yet.")
    if not summary["front"]:
        _add_judgement_of_best(section, summary)
    elif (existing := summary["front"]["existing"]) and existing["beats_compromise"]:
        section.warnings.append(beaten_warning("the compromise"))
    if summary["start_from"]:
        shared = " Every algorithm had those same starts." * (len(summary["algorithms"]) > 1)
        section.sentences.append(
            f"The trials began at the best points of {summary['start_from']}, whose evaluations are not "
            f"counted here.{shared}"
        )
    if summary["stop"]:
        section.sentences.append(_stops(summary))
    if summary["done"] < summary["total"]:
        section.warnings.append(
            f"Unfinished: {summary['done']:,} of {summary['total']:,} evaluations are done. Statistics use "
            "an algorithm's finished trials, or until it has one, its trials so far."
            + " Trials that stop early finish first, and may not be typical."
            * bool(summary["saved"])
        )


def one_end_section(summary: Summary) -> Section:
    """With several objectives, this leads the sections that describe a single result."""
    section = Section(f"The best in {summary['objective']} alone")
    section.sentences.append(
        f"What follows describes each trial's best result in {summary['objective']}, whatever its other "
        f"objectives. It is not the compromise. {_best_sentence(summary)}"
    )
    _add_judgement_of_best(section, summary)
    return section


def _best_sentence(summary: Summary) -> str:
    best = summary["best"]
    value = f"{number(best['objective'], 6)} {summary['unit']}".strip()
    return f"Best {summary['objective']}: {value}, by {best['algorithm']} in trial {best['trial']}."


def _add_judgement_of_best(section: Section, summary: Summary) -> None:
    if summary["best"]:
        add_reservoir_answer(section, summary)
    _add_uncalibrated(section, summary)
    section.warnings += fit_warnings(summary["uncalibrated"], summary["validation_drops"])
    section.warnings += final_run_warnings(summary["final_runs"])


def _stops(summary: Summary) -> str:
    rule = StopRule(**summary["stop"]).in_words(summary["objective"], summary["maximize"])
    stopped = sum(row["trials_stopped"] for row in summary["algorithms"])
    if not stopped:
        return f"A trial stops {rule}. None has stopped early."
    saved = count(summary["saved"], "evaluation")
    return f"A trial stops {rule}. {count(stopped, 'trial')} stopped early, which saved {saved}."


def _add_uncalibrated(section: Section, summary: Summary) -> None:
    if not (run := summary["uncalibrated"]):
        return
    if run["status"] == "ok":
        value = f"{number(run['objective'], 6)} {summary['unit']}".strip()
        section.sentences.append(f"Uncalibrated {summary['objective']}: {value}.")
    elif run["status"] == "pending":
        section.warnings.append("The uncalibrated model has not finished its run yet.")
    else:
        section.warnings.append(f"The uncalibrated model failed: {first_line(run['reason'])}")


def fit_warnings(uncalibrated: Row | None, drops: list[Row]) -> list[str]:
    """The reasons not to trust a calibration, from `uncalibrated_row` and `validation_drops`."""
    warnings = []
    if uncalibrated and uncalibrated["improved"] is False:
        warnings.append(
            "The result is no better than the uncalibrated model. Allow more evaluations, or look for "
            "ranges that leave out the model's own values, for parameters that have no effect, and for fixed "
            "values, such as an earlier stage's, that do harm."
        )
    if drops:
        changes = [
            FIGURE_LABELS[row["figure"]]
            + (f" of {row['record']}" if "record" in row else "")
            + f" goes from {row['calibration']:.2f} to {row['validation']:.2f}"
            for row in drops
        ]
        warnings.append(
            f"Validation is far worse than calibration: {'; '.join(changes)}. The parameters may be "
            "overfitted, or the two periods may differ in their weather or their data."
        )
    return warnings


def final_run_warnings(rows: list[Row]) -> list[str]:
    """What the user should know of the rows of `final_run_rows`."""
    pending = [row for row in rows if row["status"] == "pending"]
    differing = [row for row in rows if row["status"] == "ok"]
    failed = [row for row in rows if row["status"] not in ("pending", "ok")]

    def example(row: Row) -> str:
        return f"in trial {row['trial']} of {row['algorithm']}, {first_line(row['reason']).rstrip('.')}"

    warnings = []
    if pending:
        warnings.append(
            f"The final run, over the whole period, is still to come for {count(len(pending), 'trial')}. "
            "It follows the end of a trial, and `hddss run` resumes."
        )
    if failed:
        warnings.append(
            f"The final run, over the whole period, failed for {count(len(failed), 'trial')}: "
            f"{example(failed[0])}. Only the years that the search simulated have results."
        )
    if differing:
        warnings.append(
            f"The final run, over the whole period, differs from the search for "
            f"{count(len(differing), 'trial')}: {example(differing[0])}. The series and the fit are the "
            "final run's. If the model's result depends on its last day, set `shorten = false`."
        )
    return warnings
