"""One record of a `swat` problem: from the engine's daily outputs to the record's own unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hddss.core.outcome import Floats
from hddss.errors import InputError
from hddss.objectives.fit import mean_of_known
from hddss.objectives.observations import LONG_TERM
from hddss.problems.swat.gauge_file import GaugeFile
from hddss.problems.swat.outputs import Output
from hddss.series.measures import STEP_NOUNS, check_unit, days_in, from_celsius, measure_of
from hddss.series.samples import Samples
from hddss.series.steps import step_numbers
from hddss.series.units import Unit, rate_factor
from hddss.series.variables import VARIABLES

_MG_PER_L_IN_A_KG_A_DAY_PER_CUMEC = 1 / 86.4
_MG_PER_L_IN_A_KG_A_HECTARE_PER_MM = 100.0
_HECTARES_IN_A_KM2 = 100
_ENGINE_SIZES = {"sediment": 1000.0, "yield": 1000.0}  # in kg; nutrients are in kg already
_MM = 1e-3

TOTAL, MEAN = Unit("", "total", 1.0), Unit("", "mean", 1.0)
"""The units of a column that only SWAT-CUP's files name. It is compared as the engine prints it."""


@dataclass(frozen=True)
class ScoredRecord:
    output: Output
    samples: Samples
    file: GaugeFile
    weight: float
    area_km2: float | None
    unit: Unit
    """That in which it is scored."""

    @property
    def step(self) -> str:
        return self.samples.series.attrs["step"]

    @property
    def is_discharge(self) -> bool:
        return is_discharge(self.output)

    @property
    def is_concentration(self) -> bool:
        return self.unit.kind == "concentration"

    @property
    def is_amount(self) -> bool:
        """Whether the days of a step add up."""
        if self.output.code:
            return self.unit == TOTAL
        return not (VARIABLES[self.output.variable].is_state or self.is_concentration or self.is_discharge)

    @property
    def unit_name(self) -> str:
        if self.is_amount and self.unit.name and not self.unit.per:
            return f"{self.unit.name}/{STEP_NOUNS[self.step]}"
        return self.unit.name

    @property
    def needs(self) -> list[Output]:
        """A concentration is a load over the flow."""
        return [self.output, *[Output("flow", self.output.place)] * self.is_concentration]

    @property
    def has_gaps(self) -> bool:
        return (
            self.is_concentration or self.output.variable == "yield" or self.output.place.kind == "reservoir"
        )

    def check(self) -> None:
        """Raise `InputError` if the engine's output cannot be put in the record's terms."""
        words, place, unit = self.output.words, self.output.place, self.unit
        if not self.output.code:
            check_unit(self.output.variable, unit)
        if self.file.crop and self.output.variable != "yield":
            raise InputError(f"`crop` belongs to a yield, not to {words}; remove it")
        if self.file.weighting and not self.is_concentration:
            raise InputError(f"`weighting` belongs to a concentration, and this is in {unit.name}; remove it")
        if self.step == LONG_TERM and self.file.weighting == "flow":
            raise InputError("a long-term `mean` cannot be weighted by flow; give a file of yearly values")
        if self.step == LONG_TERM and self.is_amount and not unit.per:
            raise InputError(f'a long-term `mean` of {words} needs a time; write unit = "{unit.name}/year"')
        if self.output.variable == "yield" and self.step not in ("yearly", LONG_TERM):
            raise InputError(f"a yield is that of a year, and cannot be {self.step}; remove `step`")
        if place.is_land and (unit.kind == "mass" or (unit.kind == "volume" and not self.output.code)):
            example = "mm/day" if unit.kind == "volume" else "kg/ha"
            raise InputError(
                f"{words} from the land of {place} is counted by area, as in {example}, not {unit.name}"
            )
        if not place.is_land and unit.kind == "mass per area" and not self.area_km2:
            raise InputError(f"{unit.name} at {place} needs the area that drains to it; give `area_km2`")


def is_discharge(output: Output) -> bool:
    return output.variable in ("flow", "inflow") and not output.place.is_land


def unit_of_record(output: Output, samples: Samples) -> Unit:
    """The unit that the record states, or else the usual one of its variable."""
    if output.code:
        return MEAN if samples.series.attrs.get("is_mean") else TOTAL
    usual = "m3/s" if is_discharge(output) else VARIABLES[output.variable].usual_unit
    if not (name := samples.series.attrs.get("unit", usual)):
        examples = '"t/ha"' if output.place.is_land else '"kg/day" for a load, or "mg/L" for a concentration'
        examples = '"mm"' if output.variable == "flow" else examples
        raise InputError(f"it states no unit for {output.words}; set `unit`, such as {examples}")
    return measure_of(name)


class Conversion:
    """Gives a record's series on `dates`, such that its mean over each step is what was observed."""

    def __init__(self, record: ScoredRecord, dates: pd.DatetimeIndex) -> None:
        self._record, self._dates = record, dates

    def series(self, outputs: Mapping[Output, Floats]) -> Floats:
        """The outputs may end before the dates do."""
        record, values = self._record, outputs[self._record.output]
        if record.unit.kind == "temperature":
            return from_celsius(values, record.unit)
        values = values * self._factor[: values.size]
        if not record.is_concentration:
            return values
        flows = outputs[record.needs[1]]
        if record.file.weighting == "flow":
            steps = step_numbers(self._dates[: values.size].to_numpy(), record.step)
            steps -= steps[0]
            values, flows = (np.bincount(steps, each).astype(float)[steps] for each in (values, flows))
        return np.divide(values, flows, out=np.full(values.size, np.nan), where=flows > 0)

    def mean(self, outputs: Mapping[Output, Floats], series: Floats) -> float:
        """Over all the dates, and weighted as each step is."""
        if self._record.file.weighting != "flow":
            return mean_of_known(series)
        loads, flows = (float(np.nansum(outputs[output])) for output in self._record.needs)
        return loads * float(self._factor[0]) / flows if flows else np.nan

    @cached_property
    def _factor(self) -> Floats:
        record, unit = self._record, self._record.unit
        if record.is_discharge:
            return np.full(len(self._dates), 1 / rate_factor(unit.name))
        is_land = record.output.place.is_land
        size = _MM if unit.kind == "depth" else _ENGINE_SIZES.get(record.output.variable, 1.0)
        if record.is_concentration:
            size *= _MG_PER_L_IN_A_KG_A_HECTARE_PER_MM if is_land else _MG_PER_L_IN_A_KG_A_DAY_PER_CUMEC
        elif unit.kind == "mass per area" and not is_land:
            size /= _HECTARES_IN_A_KM2 * (record.area_km2 or 1)
        days = days_in(unit, self._dates, record.step) if record.is_amount else np.ones(len(self._dates))
        return size / unit.size * days
