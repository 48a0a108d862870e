"""Each record of observations on its own: its fit before and after, and its rating."""

from math import isfinite, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hddss.analysis.comparison import Row
from hddss.analysis.fit import PERIOD_PREFIXES
from hddss.analysis.study import FIGURE_OF_OBJECTIVE, Study
from hddss.analysis.trials import TrialSummary
from hddss.errors import InputError, suggest
from hddss.series.steps import step_numbers

STEPS = {"daily": "D", "monthly": "MS", "yearly": "YS"}
RATINGS = ("very good", "good", "satisfactory", "not satisfactory")
RECORD_FIGURES = ("nse", "kge", "r2", "pbias")

# Moriasi et al. (2015), for whole watersheds: what each figure must pass for the first three ratings.
_FLOW = {"nse": (0.80, 0.70, 0.50), "r2": (0.85, 0.75, 0.60), "pbias": (5, 10, 15)}
_SEDIMENT = {"nse": (0.80, 0.70, 0.45), "r2": (0.80, 0.65, 0.40), "pbias": (10, 15, 20)}
_NITROGEN = {"nse": (0.65, 0.50, 0.35), "r2": (0.70, 0.60, 0.30), "pbias": (15, 20, 30)}
_PHOSPHORUS = _NITROGEN | {"r2": _SEDIMENT["r2"]}
_CRITERIA = {
    **dict.fromkeys(("flow", "inflow"), _FLOW),
    "sediment": _SEDIMENT,
    **dict.fromkeys(("nitrate", "nitrite", "ammonium", "organic_n", "total_n"), _NITROGEN),
    **dict.fromkeys(("mineral_p", "organic_p", "total_p"), _PHOSPHORUS),
}


class Record(NamedTuple):
    name: str
    """Empty if the results have only this one."""
    index: tuple[int, ...]  # type: ignore[assignment]
    """Picks it from an array over `gauge`."""
    variable: str
    """Empty if it is not known."""
    unit: str
    step: str
    metric: str
    on_land: bool

    @property
    def words(self) -> str:
        if self.variable in ("et", "pet", "lai"):
            return self.variable.upper()
        words = self.variable.replace("_", " ") or "value"
        return words[:-1] + words[-1].upper() if words[-2:] in (" n", " p") else words

    @property
    def is_flow(self) -> bool:
        return self.variable in ("flow", "inflow")

    @property
    def is_hydrograph(self) -> bool:
        """Whether it suits the figures that are made for flow."""
        is_water = self.is_flow or (
            not self.variable and not self.unit.startswith(("t/", "kg/")) and "/L" not in self.unit
        )
        return is_water and self.step != "long-term"

    def figure_name(self, period: str, figure: str) -> str:
        return ("gauge_" if self.index else "") + PERIOD_PREFIXES[period] + figure


def records(study: Study) -> list[Record]:
    """None if there are no observations. An older store tells less of them, and has flows in one unit."""
    if "observed" not in study:
        return []
    attrs, unit = study.attributes("observed"), study.unit("observed")
    is_flow = study.attrs.get("kind") == "basin" or unit.endswith("3/s")
    is_flow |= study.attrs.get("kind") == "swat" and not unit.startswith(("t/", "kg/"))
    defaults = {"variable": "flow" * is_flow, "gauge_units": unit, "step": "daily"}
    defaults |= {"metric": study.attrs["objective_name"], "on_land": False}  # type: ignore[dict-item]

    def described(place: int) -> list[Any]:
        values = [attrs.get(key, default) for key, default in defaults.items()]
        return [value[place] if isinstance(value, list) else value for value in values]

    if "gauge" not in study.dims["observed"]:
        return [Record("", (), *described(0))]
    return [Record(name, (place,), *described(place)) for place, name in enumerate(study.names("gauge"))]


def find_record(study: Study, name: str | None) -> Record:
    """The record of this name, or else the first."""
    study.need("observed")
    if name is None:
        return records(study)[0]
    by_name = {record.name: record for record in records(study) if record.name}
    if name not in by_name:
        remedy = suggest(str(name), by_name) if by_name else "These results have only one."
        raise InputError(f"there is no gauge '{name}'. {remedy}")
    return by_name[name]


def by_step(values: pd.Series | pd.DataFrame, step: str) -> Any:
    """The values in a group for each step. A long-term mean is grouped by year."""
    if step in ("eight-day", "ten-day"):
        return values.groupby(step_numbers(values.index.to_numpy(), step))
    return values.resample(STEPS.get(step, STEPS["yearly"]))


def rate(record: Record, figures: dict[str, float]) -> tuple[str | None, list[str]]:
    """The lowest rating that any of the figures earns, and the figures that have criteria."""
    criteria = {} if record.on_land else _CRITERIA.get(record.variable, {})
    any_step = record.is_flow or record.step == "monthly"
    used = [name for name in criteria if (any_step or name == "pbias") and isfinite(figures[name])]
    missed = [
        sum(
            abs(figures[name]) >= limit if name == "pbias" else figures[name] <= limit
            for limit in criteria[name]
        )
        for name in used
    ]
    return RATINGS[max(missed)] if used else None, used


def record_rows(study: Study, trial: TrialSummary) -> list[Row]:
    """A row for each record and period, for the uncalibrated model and for `trial`."""
    readers = {"uncalibrated": study.uncalibrated} if study.has_uncalibrated_result else {}
    readers["calibrated"] = lambda name: study.read(name, trial)
    rows = []
    for record in records(study):
        for period in PERIOD_PREFIXES:
            for run, read in readers.items():

                def figure(name: str, record: Record = record, read: Any = read) -> float:
                    return float(read(name)[record.index]) if name in study else nan

                own = FIGURE_OF_OBJECTIVE.get(record.metric, record.metric)
                figures = {name: figure(record.figure_name(period, name)) for name in (*RECORD_FIGURES, own)}
                if np.isnan(list(figures.values())).all():
                    continue
                rating, rated_by = rate(record, figures)
                share = figure("gauge_share") if record.index else 1.0
                rows.append(
                    {
                        "record": record.name or record.words,
                        **{key: getattr(record, key) for key in ("variable", "unit", "step")},
                        "period": period,
                        "run": run,
                        "metric": record.metric,
                        "value": figures[own],
                        "share": share if period == "calibration" else nan,
                        **{name: figures[name] for name in RECORD_FIGURES},
                        "rating": rating,
                        "rated_by": " ".join(rated_by),
                    }
                )
    return rows
