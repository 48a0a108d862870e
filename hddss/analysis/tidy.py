"""Everything in a store as tidy CSV: a row for each observation, and a column for each variable."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hddss.analysis import plans, tables
from hddss.analysis.bands import record_bands
from hddss.analysis.comparison import Row
from hddss.analysis.fit import PERIOD_PREFIXES, figure_names, fit_rows
from hddss.analysis.front_tables import front_table, hypervolume_table
from hddss.analysis.fronts import ParetoFront
from hddss.analysis.histories import blocks
from hddss.analysis.narrative.wording import with_unit
from hddss.analysis.records import record_rows, records
from hddss.analysis.reservoirs import EXISTING, RECORD_PREFIXES
from hddss.analysis.screening import sensitivity_summary
from hddss.analysis.study import UNCALIBRATED, Study
from hddss.analysis.tidy_uncertainty import uncertainty_tables
from hddss.analysis.trials import TrialSummary
from hddss.analysis.water_balance import water_balance_rows
from hddss.core.spreadsheets import guarded

Columns = list[tuple[str, Any]]
"""Headings with their values. A list, since a parameter may be named like another column."""


def _with_existing(*names: str) -> list[str]:
    return [*names, *(EXISTING + name for name in names)]


_RATES = ("guaranteed_rate", "rate_met", "depth_damages")
_STORAGE, _SUPPLY = ("storage", "inflow", "spill", "evaporation"), ("supply", "demand_volume")
_BY_TRIAL = {
    "best_parameters": ["best_x", "measured_sensitivity", "parameter_unit"],
    "rule_curves_by_trial": ["rule_curve", "existing_rule_curve"],
    "rates_by_trial": [
        "guaranteed_rate",
        "required_rate",
        *_with_existing(*(prefix + name for prefix in RECORD_PREFIXES.values() for name in _RATES)),
    ],
}
_BY_BEST_TRIAL = {
    "series": ["simulated", "observed", "in_calibration", "in_validation", "uncalibrated_simulated"],
    "storage": _with_existing(*_STORAGE),
    "supply": _with_existing(*_SUPPLY),
    "validation_storage": _with_existing(*(f"validation_{name}" for name in _STORAGE)),
    "validation_supply": _with_existing(*(f"validation_{name}" for name in _SUPPLY)),
}
_OF_SEARCHES_ONLY = ("algorithms", "target", "parameters", "fit", "ratings", "water_balance")
_OF_BEST_RUNS = ("parameters", "fit", "ratings", "water_balance")
_HEADINGS = {"best_x": "value", "parameter_unit": "unit", "time": "date", "validation_time": "date"}


def write_tables(
    study: Study, folder: Path, of_best: Path, series_of: Sequence[TrialSummary], candidates: bool
) -> None:
    """Write each table that has a row. Those that describe the trials' best runs go to the folder `of_best`.

    Dated series are long, so only the trials `series_of` give theirs.
    """
    summaries: dict[str, Callable[[Study], pd.DataFrame]] = {
        "trials": tables.trial_table,
        "algorithms": tables.algorithm_table,
        "comparisons": tables.comparison_table,
        "target": tables.target_table,
        "parameters": tables.parameter_table,
        "fit": lambda study: pd.DataFrame(fit_rows(study)),
        "ratings": lambda study: _of_trials(record_rows, study, series_of),
        "water_balance": lambda study: _of_trials(water_balance_rows, study, series_of),
    }
    for name, table in summaries.items():
        if not (study.is_of_plans and name in _OF_SEARCHES_ONLY):
            _write((of_best if name in _OF_BEST_RUNS else folder) / f"{name}.csv", _whole(table(study)))
    if study.plans and study.plans.has_result:
        _write_plans(study.plans, folder)
    started = study.every_trial
    solved = [trial for trial in started if np.isfinite(trial.score.loss)]
    by_trial = _BY_TRIAL | {"fit_by_gauge": _gauge_figures(study)}
    for files, trials in ((by_trial, solved), (_BY_BEST_TRIAL, series_of)):
        for name, variables in files.items():
            if variables and variables[0] in study:
                _write(of_best / f"{name}.csv", _long_form(study, variables, trials))
    _write(of_best / "series_by_step.csv", _by_record_step(study, series_of))
    _write(folder / "evaluations.csv", _evaluations(study, started))
    if candidates:
        _write(folder / "candidates.csv", _candidates(study, started))


def write_uncertainty(study: Study, folder: Path, trial: TrialSummary) -> None:
    """Write the bands about one trial's best, and the ensemble."""
    for name, parts in uncertainty_tables(study, trial):
        _write(folder / f"{name}.csv", chain.from_iterable(map(_whole, parts)))


def write_front(study: Study, folder: Path, front: ParetoFront, exported: int) -> None:
    """Write the front, with a mark on the point that is exported, and each trial's hypervolumes."""
    table = front_table(study, front).reset_index()
    table.insert(1, "exported", table["point"] == exported, allow_duplicates=True)
    _write(folder / "front.csv", _whole(table))
    _write(folder / "hypervolume.csv", _whole(hypervolume_table(study)))
    if existing := front.fronts.existing:
        values = zip(front.fronts.names, front.fronts.values(existing.losses).T, strict=True)
        _write(folder / "existing_objectives.csv", iter([[*values, ("violation", existing.violation)]]))


def _write_plans(study: Study, folder: Path) -> None:
    ranked = [ranking.named_table for ranking in plans.rankings(study)]
    _write(folder / "sensitivity.csv", _whole(pd.concat(ranked)))
    _write(folder / "ppu95_factors.csv", _whole(pd.DataFrame(plans.factor_rows(study))))
    bands = (
        [("algorithm", label), ("record", record.name or record.words), ("unit", record.unit), *columns]
        for label in plans.labels_with_series(study)
        for record, band in plans.ppu_bands(study, label).items()
        for columns in _whole(band.reset_index())
    )
    _write(folder / "ppu95.csv", bands)
    if text := sensitivity_summary(study)["parameters_toml"]:
        (folder / "parameters.toml").write_text(text, encoding="utf-8")


def _of_trials(
    rows: Callable[[Study, TrialSummary], list[Row]], study: Study, trials: Sequence[TrialSummary]
) -> pd.DataFrame:
    return pd.DataFrame([dict(_of(trial)) | row for trial in trials for row in rows(study, trial)])


def _gauge_figures(study: Study) -> list[str]:
    prefixes = [f"{run}gauge_{period}" for run in ("", UNCALIBRATED) for period in PERIOD_PREFIXES.values()]
    return [prefix + name for prefix in prefixes for name in figure_names(study)]


def _whole(table: pd.DataFrame) -> Iterator[Columns]:
    if not table.empty:
        yield [(str(name), column.to_numpy()) for name, column in table.items()]


def _of(trial: TrialSummary) -> Columns:
    return [("algorithm", trial.algorithm), ("trial", trial.number)]


def _long_form(study: Study, variables: list[str], trials: Iterable[TrialSummary]) -> Iterator[Columns]:
    """A row for each trial and each element of the first variable that is not NaN."""
    names = [name for name in dict.fromkeys(variables) if name in study]
    dims = study.dims[names[0]]
    grids = np.meshgrid(*(study.shared(dim) for dim in dims), indexing="ij")
    headings = {name: with_unit(_HEADINGS.get(name, name), study.unit(name)) for name in names}
    # Where the records differ in unit, the headings have none.
    units = np.array([[record.unit] for record in records(study)] if dims == ("gauge", "time") else [])
    for trial in trials:
        values = {name: study.read(name, trial) for name in names}
        kept = np.isfinite(values[names[0]])
        yield [
            *_of(trial),
            *((_HEADINGS.get(dim, dim), grid[kept]) for dim, grid in zip(dims, grids, strict=True)),
            *((headings[name], np.broadcast_to(each, kept.shape)[kept]) for name, each in values.items()),
            *([("unit", np.broadcast_to(units, kept.shape)[kept])] if len(set(units.flat)) > 1 else []),
            ("feasible", trial.feasible),
        ]


def _by_record_step(study: Study, trials: Iterable[TrialSummary]) -> Iterator[Columns]:
    """The records with steps of over a day, whose values `series.csv` repeats for each simulated day."""
    if "simulated" not in study:
        return
    for trial, record in product(trials, records(study)):
        if record.step not in ("daily", "long-term"):
            table = record_bands(study, record, trial).own_steps.dropna(subset="simulated")
            table = table.rename(columns={period: f"in_{period}" for period in PERIOD_PREFIXES})
            named = [("record", record.name or record.words), ("step", record.step), ("unit", record.unit)]
            yield from ([*_of(trial), *named, *columns] for columns in _whole(table.reset_index()))


def _evaluations(study: Study, trials: Iterable[TrialSummary]) -> Iterator[Columns]:
    names = [name for name, dims in study.dims.items() if dims == ("evaluation",) and name != "evaluation"]
    for trial in trials:
        for span in trial.spans():
            values = [(name, _with_flag_names(study, name, study.read(name, trial, span))) for name in names]
            if "objectives" in study:
                values += zip(study.names("criterion"), study.read("objectives", trial, span).T, strict=True)
            yield [*_of(trial), ("evaluation", np.arange(span.start, span.stop) + 1), *values]


def _with_flag_names(study: Study, name: str, values: np.ndarray) -> np.ndarray:
    flags = study.attributes(name)
    if "flag_meanings" not in flags:
        return values
    return np.array(flags["flag_meanings"].split())[np.searchsorted(flags["flag_values"], values)]


def _candidates(study: Study, trials: Iterable[TrialSummary]) -> Iterator[Columns]:
    for trial in trials:
        for span in blocks(study, trial):
            yield [
                *_of(trial),
                ("evaluation", np.arange(span.start, span.stop) + 1),
                *((name, study.read(name, trial, span)) for name in ("objective", "violation")),
                *zip(study.parameters, study.read("x", trial, span).T, strict=True),
            ]


def _write(path: Path, parts: Iterator[Columns]) -> None:
    if (first := next(parts, None)) is None:
        return
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the byte order mark
        writer = csv.writer(file)
        writer.writerow(guarded(heading) for heading, _ in first)
        for part in chain([first], parts):
            columns = np.broadcast_arrays(*(values for _, values in part))
            writer.writerows(zip(*map(_cells, columns), strict=True))


def _cells(column: np.ndarray) -> list[Any]:
    if column.dtype.kind == "f":
        return np.where(np.isfinite(column), column.astype(object), "").tolist()
    if column.dtype.kind == "M":
        return np.datetime_as_string(column, "D").tolist()
    if column.dtype.kind in "biu":
        return column.tolist()
    values = column.tolist()
    safe = {value: guarded(value) if isinstance(value, str) else "" for value in set(values)}
    return [safe[value] for value in values]
