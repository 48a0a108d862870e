"""What is observed, and how each record counts."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from hddss.core.criteria import check_objectives
from hddss.core.settings import Period, Settings, listed, one_of
from hddss.objectives.scoring import OBJECTIVES, SWAT_CUP_NAMES
from hddss.series.samples import RecordFile

Days = tuple[datetime.date, datetime.date]
MetricName = Annotated[
    str, one_of(*OBJECTIVES, *SWAT_CUP_NAMES), AfterValidator(lambda name: SWAT_CUP_NAMES.get(name, name))
]
LONG_TERM = "long-term"
"""The step of a record that is one mean over many years."""
RECORDS = "records"
"""The value of `objectives` that makes one of each record."""


def _metrics_or_records(given: Any, as_metrics: ValidatorFunctionWrapHandler) -> Any:
    if [str(each).strip().casefold() for each in listed(given)] == [RECORDS]:
        return RECORDS
    return None if given is None else check_objectives(as_metrics(listed(given)))


class FitSettings(Settings):
    """The scoring keys."""

    metric: MetricName = "sse"
    power: float = Field(default=1.0, gt=0, le=10)
    calibration: Period | None = None
    validation: Period | None = None
    objectives: Annotated[list[MetricName] | None, WrapValidator(_metrics_or_records)] = None
    """Metrics, or else `RECORDS`."""

    @property
    def objective_metrics(self) -> list[str]:
        """The metrics that `objectives` lists, if it does."""
        return self.objectives if isinstance(self.objectives, list) else []

    @model_validator(mode="after")
    def _check_one_choice_of_metrics(self) -> Self:
        records = listed(getattr(self, "observed", ()))
        if self.objective_metrics and any(
            "metric" in each.model_fields_set and each.metric for each in (self, *records)
        ):
            raise ValueError(
                '`objectives` lists the metrics, so remove `metric`. With objectives = "records", each '
                "record has its own"
            )
        return self

    @model_validator(mode="after")
    def _check_power(self) -> Self:
        # A kind of problem may leave either key unset, to take it from the model's own files.
        metrics = self._stated_metrics()
        if self.power not in (None, 1) and metrics and "mns" not in metrics:
            raise ValueError(f'`power` belongs to metric = "mns", not "{metrics[0]}"; remove it')
        return self

    def _stated_metrics(self) -> list[str]:
        return self.objective_metrics or ([self.metric] if self.metric else [])


class ObservationFile(RecordFile):
    """The keys of a record that every kind of problem with several records shares."""

    metric: MetricName | None = None
    area_km2: Annotated[float, Field(gt=0)] | None = None


class RecordsSettings(FitSettings):
    """The scoring keys of a problem with any number of records, which it has under `observed`."""

    former_defaults: ClassVar[Mapping[str, Any]] = {"metric": "sse", "scale_records": False}

    metric: MetricName | None = None  # type: ignore[assignment]
    scale_records: bool = True

    def _stated_metrics(self) -> list[str]:
        own = [file.metric for file in getattr(self, "observed", ())]
        return super()._stated_metrics() + ["mns"] * ("mns" in own)


@dataclass(frozen=True)
class Gauge:
    """Observed values in the simulation's unit, dated by the first day of each step."""

    name: str
    observed: pd.Series
    step: str = "daily"
    weight: float = 1.0
    metric: str | None = None
    """Its own, in place of the problem's."""
    unit: str | None = None
    """Its own, in place of the fit's."""
    variable: str = "flow"
    """Empty where it is not known."""
    on_land: bool = False
    """Whether it is of a field or a subbasin's land, and not of a river or a lake."""
    below_limit: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([]))
    """The steps whose value is a detection limit. Any simulated value below it is right."""
    has_gaps: bool = False
    """Whether the simulation may have no value on some days, as a dry river has no concentration."""
    span: Days | None = None
    """The days of a long-term mean. By default they are the calibration period."""


def are_alike(gauges: Sequence[Gauge]) -> bool:
    """Whether the records' errors can be added up as they are."""
    return len({(gauge.variable, gauge.unit) for gauge in gauges}) == 1


def default_metric(settings: RecordsSettings, gauges: Sequence[Gauge]) -> str:
    """Squared errors; or for records that are not alike, NSE, which is those without their scale."""
    return "nse" if settings.scale_records and not are_alike(gauges) else "sse"
