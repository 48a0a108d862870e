"""What the runs of sampling plans say: the parameters' ranking, and a Latin hypercube's 95PPU.

The trials of one plan are independent samples of the same ranges, so their runs are pooled.
"""

from collections.abc import Iterator
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from hddss.analysis import indices
from hddss.analysis.comparison import Row
from hddss.analysis.fit import PERIOD_PREFIXES
from hddss.analysis.ppu import USUAL_ERROR, p_factor, ppu95_in_blocks, r_factor
from hddss.analysis.records import Record, find_record, records
from hddss.analysis.study import FIGURE_LABELS, FIGURE_OF_OBJECTIVE, Results, Study
from hddss.analysis.trials import TrialSummary
from hddss.core.outcome import EVALUATION_SERIES, Floats, Status
from hddss.errors import InputError
from hddss.series.steps import step_numbers

MORRIS, SOBOL, LATIN_HYPERCUBE = "morris", "sobol", "latin-hypercube"
RANKED_BY = {MORRIS: "mu_star", SOBOL: "total", LATIN_HYPERCUBE: "t_stat"}
VALUES_IN_A_BLOCK = 2**18


class Response(NamedTuple):
    """A figure of each run, whose changes a plan measures, such as the objective or a record's metric."""

    name: str
    variable: str
    column: tuple[int, ...] = ()
    record: str = ""


class Ranking(NamedTuple):
    """One plan's indices for one response."""

    label: str
    plan: str
    response: Response
    table: pd.DataFrame
    """A row for each free parameter, the most influential first."""

    @property
    def named_table(self) -> pd.DataFrame:
        names = {"algorithm": self.label, "record": self.response.record, "response": self.response.name}
        return self.table.assign(**names)[[*names, *self.table.columns]]


def plans_of(results: Results) -> Study:
    """The study of the plans among these results. Raises `InputError` unless one has a result."""
    study = Study.of(results)
    if study.plans is None:
        raise InputError(
            f'the results of {study.name} hold no sampling plan; run one, such as algorithms = "{MORRIS}"'
        )
    study.plans.best()
    return study.plans


def objective_responses(study: Study) -> list[Response]:
    if "objectives" not in study:
        return [Response(study.objective, "objective")]
    return [Response(_label(name), "objectives", (i,)) for i, name in enumerate(study.names("criterion"))]


def record_response(record: Record) -> Response:
    return Response(_label(record.metric), "evaluation_gauge_metric", record.index, record.name)


def _label(metric: str) -> str:
    return FIGURE_LABELS.get(FIGURE_OF_OBJECTIVE.get(metric, metric), metric)


def chosen_rankings(study: Study, gauge: str | None) -> list[Ranking]:
    """For each plan that has a result: those of the objectives, or else that of one record."""
    responses = objective_responses(study) if gauge is None else [record_response(find_record(study, gauge))]
    return [ranking(study, label, response) for label in study.solved for response in responses]


def rankings(study: Study) -> list[Ranking]:
    """For each plan with a result: those of the objectives, of several records, and of the constraints."""
    responses = objective_responses(study) + [record_response(each) for each in records(study) if each.name]
    spans = (each for label in study.solved for each in _spans(study, label, 1))
    if any((study.read("violation", trial, span) > 0).any() for trial, span in spans):
        responses.append(Response("constraint violation", "violation"))
    return [ranking(study, label, response) for label in study.solved for response in responses]


def ranking(study: Study, label: str, response: Response) -> Ranking:
    plan, free = study.attrs["plans"][label], ~study.fixed
    dimensions = int(np.count_nonzero(free))
    group = {MORRIS: dimensions + 1, SOBOL: dimensions + 2}.get(plan, 1)

    def blocks() -> Iterator[tuple[Floats, Floats]]:
        for trial, span in _spans(study, label, len(study.parameters), group):
            y = study.read(response.variable, trial, span).T[response.column]
            succeeded = (study.read("status", trial, span) == Status.OK) & np.isfinite(y)
            yield study.share_of_range(study.read("x", trial, span))[:, free], np.where(succeeded, y, nan)

    if plan == MORRIS:
        columns = indices.morris_indices(blocks, dimensions)
    elif plan == SOBOL:
        columns = indices.sobol_indices(blocks, dimensions)
    else:
        has_two_values = study.shared("integer") & (study.shared("upper") - study.shared("lower") == 1)
        columns = indices.regression_indices(blocks, ~has_two_values[free])
    influence = pd.Series(np.abs(columns[RANKED_BY[plan]]))
    rank = influence.rank(method="min", ascending=False, na_option="bottom").astype(int)
    table = pd.DataFrame({"parameter": np.array(study.parameters)[free], "rank": rank, **columns})
    return Ranking(label, plan, response, table.sort_values("rank", kind="stable", ignore_index=True))


def idle_parameters(study: Study, every_ranking: list[Ranking]) -> list[str]:
    """Those that every plan finds idle, for every response."""
    idle = [set(each.table["parameter"][each.table["idle"]]) for each in every_ranking]
    return [name for name in study.parameters if idle and all(name in each for each in idle)]


def labels_with_series(study: Study) -> list[str]:
    """The Latin hypercubes that have a result and have stored their runs' series."""
    described = study.attrs.get("experiment", {}).get("algorithms", [])
    keeping = {each["label"] for each in described if each.get("series")}
    return [label for label in study.solved if label in keeping and EVALUATION_SERIES in study]


def ppu_bands(study: Study, label: str) -> dict[Record, pd.DataFrame]:
    """Each record's 95PPU at its own step, by the step's first date, as far as the runs reach."""
    dates = pd.DatetimeIndex(study.shared("time"), name="date")
    observed = study.shared("observed")
    starts = {record: _step_starts(dates, observed[record.index], record.step) for record in records(study)}

    def blocks() -> Iterator[Floats]:
        for trial, span in _spans(study, label, observed.size):
            runs = study.read(EVALUATION_SERIES, trial, span)[study.read("status", trial, span) == Status.OK]
            if np.isnan(runs).all(axis=tuple(range(1, runs.ndim))).any():  # Zarr reads a lost file as blank
                raise InputError(
                    f"the results of {study.name} have lost a file of `{EVALUATION_SERIES}`; restore it, or "
                    "use a new store"
                )
            yield np.hstack([_means(runs[:, *record.index], first) for record, first in starts.items()])

    cuts = np.cumsum([first.size for first in starts.values()])[:-1]
    lowers, uppers = (np.split(edge, cuts) for edge in ppu95_in_blocks(blocks))
    best = study.read("simulated", study.best(label))
    bands = {}
    for (record, first), lower, upper in zip(starts.items(), lowers, uppers, strict=True):
        columns = {"observed": observed[record.index][first], "lower": lower, "upper": upper}
        columns["best"] = _means(best[record.index], first)
        for period in PERIOD_PREFIXES:
            if f"in_{period}" in study:
                columns[f"in_{period}"] = np.logical_and.reduceat(study.shared(f"in_{period}"), first)
        band = pd.DataFrame(columns, dates[first])
        bands[record] = band.loc[: band["lower"].last_valid_index()]
    return bands


def band_in(band: pd.DataFrame, period: str) -> pd.DataFrame | None:
    """The steps of one period, unless none of them has both an observation and a band."""
    if f"in_{period}" not in band:
        return None
    inside = band[band[f"in_{period}"]]
    return inside if len(inside.dropna(subset=["observed", "lower"])) else None


def factors(band: pd.DataFrame, error: float = USUAL_ERROR) -> Row:
    observed, lower, upper = band[["observed", "lower", "upper"]].to_numpy().T
    return {
        "observations": len(band.dropna(subset=["observed", "lower"])),
        "p_factor": p_factor(observed, lower, upper),
        "error": error,
        "p_factor_with_error": p_factor(observed, lower, upper, error),
        "r_factor": r_factor(observed, lower, upper),
    }


def factor_rows(study: Study, error: float = USUAL_ERROR) -> list[Row]:
    """A row for each Latin hypercube, record and period."""
    return [
        {"algorithm": label, "record": record.name or record.words, "step": record.step, "period": period}
        | factors(inside, error)
        for label in labels_with_series(study)
        for record, band in ppu_bands(study, label).items()
        for period in PERIOD_PREFIXES
        if (inside := band_in(band, period)) is not None
    ]


def _spans(study: Study, label: str, width: int, group: int = 1) -> Iterator[tuple[TrialSummary, slice]]:
    """Blocks of whole groups of runs. A group that is cut short stays with the one before it."""
    length = group * max(1, VALUES_IN_A_BLOCK // (width * group))
    for trial in study.started[label]:
        firsts = range(0, max(1, trial.done - group + 1), length)
        for first in firsts:
            yield trial, slice(first, trial.done if first == firsts[-1] else first + length)


def _step_starts(dates: pd.DatetimeIndex, observed: Floats, step: str) -> np.ndarray:
    """The index of the first date of each of a record's steps."""
    numbers = np.isnan(observed) if step == "long-term" else step_numbers(dates.to_numpy(), step)
    return np.flatnonzero(np.append(True, numbers[1:] != numbers[:-1]))


def _means(values: Floats, starts: np.ndarray) -> Floats:
    """The mean of each step along the last axis, over the dates that have a value."""
    if starts.size == values.shape[-1]:
        return values
    counts = np.add.reduceat(~np.isnan(values), starts, axis=-1, dtype=int)
    return np.add.reduceat(np.nan_to_num(values), starts, axis=-1) / np.where(counts, counts, nan)
