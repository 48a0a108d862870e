"""Records of anything but daily or monthly flow: grab samples, satellite products and yearly yields."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import AfterValidator

from hddss.core.outcome import Floats
from hddss.core.settings import one_of
from hddss.errors import InputError, InputWarning
from hddss.series import laboratory
from hddss.series.columns import choose_column, find_column, several
from hddss.series.dates import match_date
from hddss.series.detection_limits import count_without_limit, marked_below, without_limit_signs
from hddss.series.formats import keep_rows, read_table
from hddss.series.measures import (
    as_compound,
    check_unit,
    compound_in,
    compound_of,
    days_in,
    measure_in_name,
    measure_of,
    parse_measure,
)
from hddss.series.names import fold, unknown_unit_in_name
from hddss.series.numbers import is_number, read_numbers
from hddss.series.reader import SeriesFile
from hddss.series.stated_units import own_unit
from hddss.series.steps import RECORD_STEPS, STEPS, Days, day_of_month, infer_step, step_numbers, step_starts
from hddss.series.table import Column, FileFault, NoDates, Table
from hddss.series.undated import read_undated
from hddss.series.units import Unit, parse_unit
from hddss.series.variables import VARIABLES, Quantity

MeasureName = Annotated[str, AfterValidator(lambda text: measure_of(text).name)]

_HIGHEST_LAI = 12
_MOST_EVAPORATION = 25  # mm a day
_NO_DATES = pd.DatetimeIndex([])


class Samples(NamedTuple):
    series: pd.Series
    """Dated by the first day of each step, with the `attrs` of `read_series`."""
    below_limit: pd.DatetimeIndex = _NO_DATES
    """The steps whose value is only known to be below the detection limit, which the series holds."""


class RecordFile(SeriesFile):
    """A file of observations of any variable."""

    variable: Annotated[str, one_of(*VARIABLES)] | None = None
    unit: MeasureName | None = None
    step: Annotated[str, one_of(*RECORD_STEPS)] | None = None

    @property
    def is_regular(self) -> bool:
        """Whether `read` can read it: it is water, in the steps that any dated file may have."""
        is_water = self.variable in (None, "flow", "inflow") and (not self.unit or parse_unit(self.unit))
        return bool(is_water) and self.step in (None, *STEPS)

    def read_samples(self) -> Samples:
        """Several values in one step are averaged. A negative one is missing, unless it is a temperature."""
        try:
            table, written = without_limit_signs(laboratory.with_legend_of_codes(self._read_table()))
            laboratory.refuse_stacked_records(table, VARIABLES.get(self.variable or ""), self.where or {})
            if self.date_column is None:
                laboratory.refuse_other_date_of_sampling(table)
            column = self._choose_column(table) if self.column is None else find_column(table, self.column)
            self._warn_of_other_variable(table, column)
            unit = self._unit(table, column)
            values = read_numbers(table, column, self, unit.name if unit else None)
            rows = self._usable_rows(table, column, values, unit)
            self._warn_of_doubts(table, column, values[rows], unit)
            step = self.step or self._step(table, np.unique(table.days[rows]), unit)
            below = marked_below(table, column, written)[rows]
            starts = step_starts(step_numbers(table.days[rows], step), step)
            if not self._is_sampled(unit) and not (unit and unit.per and self.step):
                _refuse_two_values(table, rows, starts, values[rows])
        except FileFault as fault:
            raise fault.naming(self.path) from None
        samples = _by_step(starts, values[rows], below)
        if self.variable in ("et", "pet"):
            self._warn_of_high_evaporation(column, samples.series, unit or measure_of("mm"), step)
        samples.series.name = column.label
        samples.series.attrs = {"path": str(self.path), "column": column.label, "step": step}
        samples.series.attrs |= {"samples": rows.size, "below_limit": int(below.sum())}
        samples.series.attrs |= {"unit": unit.name} if unit else {}
        return samples

    def _read_table(self) -> Table:
        try:
            return read_table(self, self.column)
        except NoDates:
            if table := self._read_years():
                return table
            raise
        except FileFault:
            with suppress(FileFault):  # a dated table may pass for one of years, under a wrong header
                if table := self._read_years():
                    return table
            raise

    def _read_years(self) -> Table | None:
        """The table, if only a column of years dates its rows."""
        years, table = read_undated(self.path, _year, self.sheet, least_rows=2)
        if not years or self.date_column or any(map(_dates_more_finely, table.columns)):
            return None
        return keep_rows(replace(table, days=np.array(years, "M8[D]"), step="yearly"), self)

    def _choose_column(self, table: Table) -> Column:
        if self.variable in (None, "flow"):
            return choose_column(table)
        variable = VARIABLES[str(self.variable)]
        columns = laboratory.result_columns(table) or [choose_column(table)]  # which says that there is none
        named = [each for each in columns if variable.is_named_in(fold(each.name))]
        if len(chosen := named or columns) > 1:
            flows_last = sorted(chosen, key=lambda each: each.meaning == "flow" and self.variable != "inflow")
            raise several(flows_last, f"the {variable.words}", "column")
        other = "a flow" if chosen[0].meaning == "flow" else _named_like(chosen[0].name, variable)
        if not named and other and self.variable != "inflow":
            raise FileFault(
                f"column {chosen[0].label} is named like {other}. "
                f"If it holds {variable.words}, name it as `column`"
            )
        return chosen[0]

    def _warn_of_other_variable(self, table: Table, column: Column) -> None:
        """An entry that was copied from another record may still have that one's `column` or `where`."""
        if not (variable := VARIABLES.get(self.variable or "")) or self.variable in ("flow", "inflow"):
            return
        name = laboratory.analyte_of(table) or column.name
        if not variable.is_named_in(fold(name)) and (other := _named_like(name, variable)):
            message = f"{self.path}: {name} is named like {other}, but is scored as {variable.words}"
            warnings.warn(f"{message}; check `variable`", InputWarning, stacklevel=2)

    def _unit(self, table: Table, column: Column) -> Unit | None:
        in_heading = parse_measure(column.unit) or measure_in_name(column.name)
        of_rows = None if in_heading else laboratory.unit_of_rows(table, column, self.where or {})
        if self.unit:
            unit: Unit | None = measure_of(self.unit)
            if of_rows and of_rows.name != self.unit:
                message = f"{self.path}: the rows say {of_rows.name}, but are read as the `unit`, {self.unit}"
                warnings.warn(message, InputWarning, stacklevel=2)
        else:
            unit = in_heading or of_rows or laboratory.unit_in_legend(column)
            if not unit and (unknown := unknown_unit_in_name(f"{column.name} ({column.unit})")):
                raise FileFault(f"the unit is given as {unknown!r}, which is not clear to hddss; set `unit`")
            unit = unit or parse_unit(own_unit(column).get("unit", ""))
        if not (unit and self.variable):
            return unit
        try:
            check_unit(self.variable, unit)
        except InputError as error:
            raise FileFault(f"column {column.label}: {error}") from None
        return unit if compound_of(unit) else self._with_compound(unit, self.variable, table, column)

    def _with_compound(self, unit: Unit, variable: str, table: Table, column: Column) -> Unit:
        """A heading such as "Nitrate as NO3 (mg/L)" completes its unit. Other mentions draw a warning."""
        texts = (column.name, column.unit, column.legend, laboratory.analyte_of(table))
        of_column = compound_in("\n".join(texts), variable)
        if of_column and not self.unit:
            return as_compound(unit, of_column)
        if compound := of_column or compound_in("\n".join(laboratory.title_lines(table)), variable):
            warnings.warn(
                f"{self.path}: column {column.label} is read as a mass of {VARIABLES[variable].element}, but "
                f'the file says "as {compound}". If that holds for it, set '
                f'unit = "{as_compound(unit, compound).name}"',
                InputWarning,
                stacklevel=2,
            )
        return unit

    def _usable_rows(
        self, table: Table, column: Column, values: Floats, unit: Unit | None
    ) -> NDArray[np.intp]:
        usable = ~np.isnan(values)
        if (unreal := usable & np.isnat(table.days)).any():
            raise FileFault("this date is not in the calendar; correct it", table.lines[int(unreal.argmax())])
        if self.period:
            first, last = np.array(self.period, "M8[D]")
            usable &= (table.days >= first) & (table.days <= last)
        may_be_negative = self.variable == "water_temperature" or (unit and unit.kind == "temperature")
        if (negative := usable & (values < 0)).any() and not may_be_negative:
            usable &= ~negative
            if np.unique(values[negative]).size > 1:  # one alone is a code
                warnings.warn(
                    f"{self.path}: {negative.sum():,} negative values in column {column.label} are read as "
                    "missing. Write one that is below a detection limit as <0.01",
                    InputWarning,
                    stacklevel=2,
                )
        if not usable.any():
            raise FileFault(f"column {column.label} holds no values" + " within `period`" * bool(self.period))
        return np.flatnonzero(usable)

    def _warn_of_doubts(self, table: Table, column: Column, values: Floats, unit: Unit | None) -> None:
        doubts, values = [], values * (unit.size if unit else 1)
        if undetected := count_without_limit(table, column):
            doubts.append(
                f"ND, or not detected, gives no detection limit, so {undetected:,} of the "
                "lowest samples are left out. Write the limit, as in <0.01"
            )
        doubts += [
            f"{count:,} rows are scored whose {label} is such as {mark!r}. Keep the sound ones with `where`"
            for label, (mark, count) in laboratory.unsound_rows(table).items()
        ]
        if self._is_sampled(unit) and (varying := laboratory.possible_sites(table)):
            doubts.append(
                f"samples of one day are averaged, although they differ in {', '.join(varying[:5])}. If they "
                "are of several sites, keep one with `where`"
            )
        if self.variable == "lai" and values.max() > _HIGHEST_LAI:
            doubts.append(
                f'no LAI is as high as {values.max():g}. For tenths set unit = "0.1 m2/m2", and list fill '
                "values under `missing`"
            )
        for doubt in doubts:
            warnings.warn(f"{self.path}: in column {column.label}, {doubt}", InputWarning, stacklevel=2)

    def _warn_of_high_evaporation(self, column: Column, series: pd.Series, unit: Unit, step: str) -> None:
        daily = 1000 * unit.size * series / days_in(unit, pd.DatetimeIndex(series.index), step)
        if daily.max() > _MOST_EVAPORATION:
            warnings.warn(
                f"{self.path}: column {column.label} reaches {daily.max():,.0f} mm a day, which no "
                'evaporation does. For tenths set unit = "0.1 mm", and list fill values under `missing`',
                InputWarning,
                stacklevel=2,
            )

    def _is_sampled(self, unit: Unit | None) -> bool:
        """Whether a value is that of a moment, and not an amount that passed in some time."""
        if self.variable == "yield":
            return False
        is_state = self.variable is not None and VARIABLES[self.variable].is_state
        return is_state or (unit is not None and unit.kind in ("concentration", "temperature"))

    def _step(self, table: Table, days: Days, unit: Unit | None) -> str:
        if self.variable == "yield":
            return "yearly"
        into_year = (days - days.astype("M8[Y]")).astype(np.int64)
        if days.size > 1 and ((into_year == 0).all() or ((days + 1).astype("M8[Y]") == days + 1).all()):
            return "yearly"
        if table.step:
            return table.step
        if days.size > 3 and not (into_year % 8).any():
            return "eight-day"
        if days.size > 2 and ((day_of_month(days) == 1).all() or (day_of_month(days + 1) == 1).all()):
            return "monthly"
        if days.size > 3 and np.isin(day_of_month(days), (1, 11, 21)).all():
            return "ten-day"
        # Visits may well fall on the 15th of each month.
        if self._is_sampled(unit) or (unit and unit.per in ("s", "day")) or infer_step(days) == "daily":
            return "daily"
        if days.size > 5 and infer_step(days) == "monthly":
            return "monthly"
        if not unit and self.variable and "concentration" in VARIABLES[self.variable].kinds:
            raise FileFault(  # it is the unit that tells samples from totals, so the dates may be sound
                f"it states no unit for {VARIABLES[self.variable].words}; set `unit`, such as "
                '"mg/L" for a concentration, or "kg/day" for a load'
            )
        raise FileFault(
            f"the dates ({', '.join(map(str, days[:3]))}, ...) keep to no step. Check `date_order`, or set "
            'step = "daily" if they are single days with gaps between them'
        )


def _named_like(name: str, wanted: Quantity) -> str:
    """The variable that a name suggests, among those that a unit would not tell from the `wanted` one."""
    alike = (each for each in VARIABLES.values() if each.kinds == wanted.kinds)
    return next((each.words for each in alike if each.is_named_in(fold(name))), "")


def _dates_more_finely(column: Column) -> bool:
    """Whether it shows that a column of years beside it is not all that dates the rows."""
    has_dates = any(match_date(cell) and not is_number(cell) for cell in column.cells[:100])
    return has_dates or fold(column.name) in ("month", "mon", "day")


def _year(cell: str) -> str | None:
    match = re.fullmatch(r"((?:1[89]|2[01])\d\d)(?:\.0)?", cell)
    return match[1] if match else None


def _refuse_two_values(table: Table, rows: NDArray[np.intp], starts: Days, values: Floats) -> None:
    distinct = pd.DataFrame({"start": starts, "value": values}, rows).drop_duplicates()
    if len(repeated := distinct.index[distinct["start"].duplicated()]):
        raise FileFault(
            f"the step that holds {table.days[repeated[0]]} has another value already. Keep one series with "
            "`where`; or to average rates, set both a `unit` with a time and the `step`",
            table.lines[repeated[0]],
        )


def _by_step(starts: Days, values: Floats, below: NDArray[np.bool_]) -> Samples:
    """Among values that were detected, one that was not counts as half its limit."""
    index = pd.DatetimeIndex(starts.astype("M8[us]"), name="date")
    all_below = pd.Series(below, index).groupby(level=0).transform("all")
    series = pd.Series(np.where(below & ~all_below, values / 2, values), index).groupby(level=0).mean()
    return Samples(series, pd.DatetimeIndex(index[all_below.to_numpy()].unique()))
