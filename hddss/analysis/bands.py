"""Prediction bands: the error model of one trial's series, and how well its band holds."""

from itertools import product
from math import nan, sqrt
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from hddss.analysis.comparison import Row
from hddss.analysis.fit import PERIOD_PREFIXES
from hddss.analysis.fronts import has_front
from hddss.analysis.ppu import USUAL_ERROR, p_factor, r_factor
from hddss.analysis.records import Record, by_step, records
from hddss.analysis.study import Study
from hddss.analysis.trials import TrialSummary
from hddss.errors import InputError
from hddss.objectives.error_model import LEAST_OBSERVATIONS, ErrorModel, interval_score

EDGES = ["lower", "median", "upper"]
USUAL_LEVEL = 0.95
TOLERATED_SHORTFALL = 0.05
"""A band fails if its coverage is further below its level than this, and than chance would explain."""
_STANDARD_ERRORS_BY_CHANCE = 2.5


class RecordBands:
    """The bands of one record, about the series of one trial's best."""

    def __init__(self, study: Study, record: Record, trial: TrialSummary) -> None:
        self.record = record
        self._dates = pd.DatetimeIndex(study.shared("time"), name="date")
        series = {"observed": study.shared("observed"), "simulated": study.read("simulated", trial)}
        self._days = pd.DataFrame({name: each[record.index] for name, each in series.items()}, self._dates)
        for period in PERIOD_PREFIXES:
            self._days[period] = study.shared(f"in_{period}") if f"in_{period}" in study else False
        self.own_steps = own = self._by(record.step)
        """Both series in the record's step, as they are scored, and whether each step lies in each period."""
        observed = own["observed"].where(own["calibration"] & own["simulated"].notna())
        self._tables: dict[tuple[float, str], pd.DataFrame] = {}
        """A monthly band takes many draws, and a report asks for it several times."""
        self.model: ErrorModel | None = None
        """None if the calibration period has too few observations."""
        if record.step != "long-term" and observed.count() >= LEAST_OBSERVATIONS:
            days = own.index.to_numpy().astype("M8[D]").astype(float)
            self.model = ErrorModel.fit(days, own["simulated"].to_numpy(), observed.to_numpy())

    @property
    def steps(self) -> list[str]:
        """The record's own step, and months too if that is a day."""
        return [self.record.step, *["monthly"] * (self.record.step == "daily")]

    def table(self, level: float, step: str | None = None) -> pd.DataFrame:
        """By each step's first day: the band's `EDGES`, both series, and whether it lies in each period."""
        key = level, self.record.step if step is None else step
        if key not in self._tables:
            self._tables[key] = self._make_table(*key)
        return self._tables[key]

    def _make_table(self, level: float, step: str) -> pd.DataFrame:
        check_level(level)
        if self.model is None:
            raise InputError(
                f"{self.record.name or 'the record'} has fewer than {LEAST_OBSERVATIONS} observations in the "
                "calibration period, which is too few for a band"
            )
        probabilities = [(1 - level) / 2, 0.5, (1 + level) / 2]
        if step == self.record.step:
            table, edges = self.own_steps, self.model.quantiles(probabilities).T
        elif step in self.steps:
            table = self._by(step)
            places = pd.Series(np.arange(self._dates.size), self._dates)[self._days["simulated"].notna()]
            months = {month: days.to_numpy() for month, days in places.groupby(self._first_days(step))}
            edges = np.full((len(table), len(EDGES)), nan)
            for row, month in enumerate(table.index):
                if month in months:
                    edges[row] = self.model.quantiles_of_mean(months[month], probabilities)
        else:
            raise InputError(f"step: this record's band is {' or '.join(self.steps)}, not '{step}'")
        return pd.DataFrame(edges, table.index, EDGES).join(table)

    def means(self, series: np.ndarray, step: str) -> pd.DataFrame:
        """Other runs' rows of this record, as columns of means by the steps of `table`."""
        return pd.DataFrame(series.T, self._dates).groupby(self._first_days(step)).mean()

    def _by(self, step: str) -> pd.DataFrame:
        """A step has an observation only if all its days have one, and is in a period only if all are."""
        groups = self._days.groupby(self._first_days(step))
        means = groups[["observed", "simulated"]].mean()
        means["observed"] = means["observed"].where(groups["observed"].count() == groups.size())
        return means.join(groups[list(PERIOD_PREFIXES)].all())

    def _first_days(self, step: str) -> pd.Series:
        dates = self._dates.to_series()
        return dates if step == "daily" else by_step(dates, step).transform("min")


_fitted: WeakKeyDictionary[Study, dict[tuple[Record, tuple[int, int]], RecordBands]] = WeakKeyDictionary()


def record_bands(study: Study, record: Record, trial: TrialSummary) -> RecordBands:
    """The summary and the figures of one report share each fit."""
    known = _fitted.setdefault(study, {})
    if (record, trial.place) not in known:
        known[record, trial.place] = RecordBands(study, record, trial)
    return known[record, trial.place]


def has_calibration(study: Study) -> bool:
    """Whether there is one best simulation, as there is not in a sampling plan or on a Pareto front."""
    return "simulated" in study and study.has_result and not study.is_of_plans and not has_front(study)


def banded_records(study: Study, trial: TrialSummary, most: int | None = None) -> list[RecordBands]:
    """The bands of those of the first `most` records that have enough observations."""
    every = (record_bands(study, record, trial) for record in records(study)[:most])
    return [bands for bands in every if bands.model]


def band_rows(bands: RecordBands, level: float = USUAL_LEVEL, error: float = USUAL_ERROR) -> list[Row]:
    """A row for each step and period that has observations."""
    record, rows = bands.record, []
    tables = {step: bands.table(level, step).dropna() for step in bands.steps}
    for step, period in product(tables, PERIOD_PREFIXES):
        if (table := tables[step][tables[step][period]]).empty:
            continue
        observed, lower, upper = table[["observed", "lower", "upper"]].to_numpy().T
        coverage = p_factor(observed, lower, upper)
        by_chance = _STANDARD_ERRORS_BY_CHANCE * sqrt(level * (1 - level) / observed.size)
        rows.append(
            {
                "record": record.name or record.words,
                "variable": record.variable,
                "unit": record.unit,
                "step": step,
                "period": period,
                "level": level,
                "observations": observed.size,
                "coverage": coverage,
                "p_factor": p_factor(observed, lower, upper, error),
                "r_factor": r_factor(observed, lower, upper),
                "interval_score": interval_score(observed, lower, upper, level),
                "holds": level - coverage <= max(TOLERATED_SHORTFALL, by_chance),
                "simulation_inside": p_factor(table["simulated"].to_numpy(), lower, upper),
            }
        )
    return rows


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level: give a share between 0 and 1, such as 0.95, not {level}")
