"""Observations, from dated files or SWAT-CUP's `observed.txt`, placed in the project."""

import warnings
from dataclasses import replace

import pandas as pd

from hddss.errors import InputError, InputWarning
from hddss.objectives.observations import LONG_TERM, Gauge, are_alike, default_metric
from hddss.problems.swat.cup.columns import OTHER_LABELS, by_label
from hddss.problems.swat.cup.dating import date_rows
from hddss.problems.swat.cup.extraction import Extraction
from hddss.problems.swat.cup.observed import CupObservations
from hddss.problems.swat.gauge_file import GaugeFile
from hddss.problems.swat.opening import under_key
from hddss.problems.swat.outputs import Location, Output
from hddss.problems.swat.project import Project
from hddss.problems.swat.records import ScoredRecord, is_discharge, unit_of_record
from hddss.problems.swat.settings import SwatSettings
from hddss.series import check_runoff_depth, convert_flow, describe, is_swat_cup_observed, units
from hddss.series.flow import assumed_unit
from hddss.series.measures import compound_of, measure_in_name, measure_of
from hddss.series.samples import Samples
from hddss.series.variables import VARIABLES

_KEYS_OF_DATED_FILES = ("sheet", "date_column", "date_order", "decimal", "missing", "where", "period")
_OF_THE_LAND = ("et", "pet", "soil_water", "snow", "lai", "yield")


class Gauges:
    """All the records of an experiment."""

    def __init__(self, settings: SwatSettings, project: Project) -> None:
        self._project, self._reach, self._every_variable = (
            project,
            settings.reach,
            settings.variables == "all",
        )
        self.records: list[ScoredRecord] = []
        self._swat_cup_files: dict[str, CupObservations] = {}
        self.notes: list[str] = []
        self.assumptions: list[str] = []
        self.former_misreadings: list[str] = []
        for number, file in enumerate(settings.observed, 1):
            self._key = "problem.observed" + f"[{number}]" * (len(settings.observed) > 1)
            if file.mean is not None:
                self._take_mean(file)
            elif is_swat_cup_observed(file.path):
                self._read_swat_cup_file(file)
            else:
                self._read_dated_file(file)
        flow_unit = units.unit_of(self._unit_of_flows())
        self.records = [replace(each, unit=flow_unit) if each.is_discharge else each for each in self.records]

    @property
    def outputs(self) -> list[Output]:
        """All that the engine must print."""
        return list(dict.fromkeys(output for record in self.records for output in record.needs))

    def for_scoring(self) -> list[Gauge]:
        return [
            Gauge(
                name,
                self._in_unit(record),
                record.step,
                record.weight,
                metric=record.file.metric or ("pbias" if record.step == LONG_TERM else None),
                unit=record.unit_name,
                variable=record.output.variable,
                on_land=record.output.place.is_land,
                below_limit=record.samples.below_limit,
                has_gaps=record.has_gaps,
                span=record.file.period,
            )
            for name, record in zip(self._names(), self.records, strict=True)
        ]

    def with_goal(self, settings: SwatSettings, gauges: list[Gauge]) -> SwatSettings:
        """The settings with `metric` and `power` filled in, from an observed.txt that states them."""
        metric, files = settings.metric or next(iter(settings.objective_metrics), None), self._swat_cup_files
        if metric is None:
            goals = {file.metric: name for name, file in files.items() if file.metric}
            if len(goals) > 1:
                raise InputError(
                    f"problem.metric: is required, because the files state {' and '.join(goals)}"
                )
            metric = next(iter(goals), default_metric(settings, gauges))
            self.notes += [f"metric: {goal}, from {name}" for goal, name in goals.items()]
        is_scaled = metric in ("mse", "ssqr") and settings.scale_records and not are_alike(gauges)
        if files and is_scaled and len({gauge.weight for gauge in gauges}) > 1:
            message = (
                f"{', '.join(files)}: each variable's errors are divided by its variance before its weight "
                "applies. If the weights were chosen to do that, set scale_records = false"
            )
            warnings.warn(message, InputWarning, stacklevel=1)
        uses_power = "mns" in (metric, *settings.objective_metrics, *(gauge.metric for gauge in gauges))
        if settings.power not in (None, 1) and not uses_power:
            raise InputError(f'problem.power: belongs to metric = "mns", not "{metric}"; remove it')
        stated = [file.contents.power for file in files.values() if file.contents.power and uses_power]
        power = settings.power or next(iter(stated), 1.0)
        return settings.model_copy(update={"metric": metric, "power": power})

    def _names(self) -> list[str]:
        outputs = [record.output for record in self.records]
        only_places = len({(each.variable, each.place.kind) for each in outputs}) == 1
        names = [
            str(each.place)
            if only_places and each.place.kind == "reach"
            else f"{each.words} {'in' if each.place.is_land else 'at'} {each.place}"
            for each in outputs
        ]
        return [
            name + f" ({names[: place + 1].count(name)})" * (names.count(name) > 1)
            for place, name in enumerate(names)
        ]

    def _take_mean(self, file: GaugeFile) -> None:
        series = pd.Series([file.mean], pd.DatetimeIndex([self._project.calendar.dates[0]]))
        series.attrs = {"path": "observed", "column": "mean", "step": LONG_TERM}
        series.attrs |= {"unit": file.unit} if file.unit else {}
        self._add(file, self._output(file), Samples(series))

    def _read_dated_file(self, file: GaugeFile) -> None:
        if file.dates:
            raise InputError(f"{self._key}: `dates` is for SWAT-CUP's observed.txt, not {file.path.name}")
        try:
            samples = Samples(file.read()) if file.is_regular else file.read_samples()
        except InputError:  # samples seldom pass for a record of flow, and its remedies would not help them
            self._refuse_as_flow(file, str(file.column or ""), file.unit)
            raise
        attrs = samples.series.attrs
        self.former_misreadings += attrs.get("former_misreadings", [])
        self._refuse_as_flow(file, str(attrs["column"]).strip("'\""), attrs.get("unit"))
        self._add(file, self._output(file), samples)

    def _refuse_as_flow(self, file: GaugeFile, column: str, unit: str | None) -> None:
        if not file.variable and _is_named_otherwise(column, unit):
            raise InputError(
                f"{self._key}: {file.path.name}: the column {column} is not named like a flow. Say what it "
                'is with `variable` and `unit`, or if it is a flow, with unit = "m3/s"'
            )

    def _output(self, file: GaugeFile) -> Output:
        """A record that names no place is of the whole basin's land, or else at the problem's `reach`."""
        variable = file.variable or "flow"
        by_area = self._reach is None and variable != "flow" and "/ha" in (file.unit or "")
        if not (place := file.place):
            if variable == "storage":
                raise InputError(f"{self._key}: say which `reservoir` the storage is of")
            place = (
                Location("basin")
                if variable in _OF_THE_LAND or by_area
                else Location("reach", self._reach or 0)
            )
        return Output(variable, place, file.crop or "")

    def _read_swat_cup_file(self, file: GaugeFile) -> None:
        if file.shift:
            raise InputError(f"{self._key}: `shift` is for dated files; renumber {file.path.name}'s rows")
        if idle := [f"`{key}`" for key in _KEYS_OF_DATED_FILES if getattr(file, key)]:
            message = f"{file.path.name} is in SWAT-CUP's format, which takes no notice of {', '.join(idle)}"
            warnings.warn(message, InputWarning, stacklevel=1)
        observations = self._swat_cup_files[file.path.name] = CupObservations(file)
        reach = self._reach if file.reach is None else file.reach
        chosen = observations.chosen(reach, every_variable=self._every_variable)
        for each in {
            placed.extraction.path: placed.extraction for placed in chosen if placed.extraction
        }.values():
            self._warn_of_first_year(file, each)
        for placed in chosen:
            variable, output, extraction = placed.variable, placed.output, placed.extraction
            own_file = file.model_copy(update={"step": "yearly"}) if output.variable == "yield" else file
            series, step, step_source = date_rows(variable, own_file, self._project, extraction)
            if file.unit and not is_discharge(output) and file.column is None:
                raise InputError(
                    f"{self._key}: `unit` cannot hold for {variable.name} too; choose with `column`"
                )
            series.attrs = {"path": str(file.path), "column": variable.name, "step": step}
            assert placed.column
            series.attrs["is_mean"] = placed.column.is_mean
            if unit := file.unit or placed.column.unit:
                series.attrs["unit"] = unit
            self._add(file, output, Samples(series), variable.weight, place_from=placed.source)
            self.notes.append(
                f"  {variable.name} is {placed.words}, with the weight {self.records[-1].weight:g}; its "
                f"{output.place.kind} is from {placed.source}, and its step from {step_source}"
            )
            if variable.spare_rows:
                self.notes.append(f"  {variable.spare_rows:,} rows beyond its stated count are left out")
            if output.variable != "flow":
                self.former_misreadings.append(f"{variable.name} is {output.words}, and was scored as flow.")
            elif reach is None and by_label(variable.name)[1] not in (output.place.number, None):
                self.former_misreadings.append(
                    f"{variable.name} is at {output.place}, by {placed.source}, and was scored at the "
                    "reach in its name."
                )

    def _warn_of_first_year(self, file: GaugeFile, extraction: Extraction) -> None:
        printed = self._project.printed_dates[0].year
        if extraction.first_year != printed and not file.dates:
            message = (
                f"{extraction.path.name} starts in {extraction.first_year}, and the project prints from "
                f"{printed}. The rows of {file.path.name} are counted from {extraction.first_year}"
            )
            warnings.warn(message, InputWarning, stacklevel=1)

    def _add(
        self, file: GaugeFile, output: Output, samples: Samples, weight: float = 1.0, place_from: str = ""
    ) -> None:
        series = samples.series
        name = f"{series.attrs['column']} of {file.path.name}" if file.path else f"the mean {output.words}"
        where = self._describe_place(output.place, name, place_from)
        area = file.area_km2 or self._project.area_km2(output.place)
        with under_key(f"{self._key}: {name}"):
            self._project.check_output(output)
            unit = unit_of_record(output, samples)
            record = ScoredRecord(output, samples, file, file.weight or weight, area, unit)
            record.check()
            for needed in record.needs[1:]:
                self._project.check_output(needed)
        self.records.append(record)
        read = describe(series) if file.path else f"a long-term mean of {file.mean:g} {record.unit_name}"
        element = "" if output.code or compound_of(unit) else VARIABLES[output.variable].element
        what = output.words + f" as {element}" * bool(element and not output.words.endswith(element))
        self.notes.append(f"{where}: {read}" if output.variable == "flow" else f"{what}, {where}: {read}")
        if file.mean is not None and not file.unit and output.variable != "lai":
            self.assumptions.append(f"{name} is taken to be in {unit.name}; if not, set `unit`")
        elif not (record.is_discharge or output.code or output.variable == "lai"):
            self.assumptions += assumed_unit(series, record.unit_name)
        is_swat_cups = "is_mean" in series.attrs  # whose concentrations are means of the days
        if record.is_concentration and record.step != "daily" and not (file.weighting or is_swat_cups):
            self.assumptions.append(
                f"{name} is taken to be the mean of each step's daily concentrations; if it is the step's "
                'load over its flow, set weighting = "flow"'
            )

    def _describe_place(self, place: Location, record: str, source: str) -> str:
        try:
            return self._project.describe_place(place)
        except InputError as error:
            key = "problem.reach" if place.kind == "reach" else f"{self._key}.{place.kind}"
            unnamed = f"say which {place.kind} {record} was measured on"
            absent = f"there is no {place.number}" + f", which {record} has from {source}" * bool(source)
            raise InputError(f"{key}: {absent if place.number else unnamed}; {error}") from None

    def _unit_of_flows(self) -> str:
        """The observations' own unit if they share one that is a flow rate, or else m3/s."""
        first, *others = {record.unit.name for record in self.records if record.is_discharge} or {"m3/s"}
        own = not others and units.is_rate(first) and not units.is_depth(first)
        return first if own and units.unit_of(first).per not in ("month", "year") else "m3/s"

    def _in_unit(self, record: ScoredRecord) -> pd.Series:
        series = record.samples.series
        if not record.is_discharge:
            return series
        with under_key("problem.observed"):
            if record.step == LONG_TERM:
                unit = series.attrs.get("unit", "m3/s")
                return series * units.rate_factor(unit, record.area_km2) / units.rate_factor(record.unit.name)
            observed = convert_flow(series, record.unit.name, record.area_km2)
            if record.area_km2:
                check_runoff_depth(series, record.area_km2)
        return observed


def _is_named_otherwise(column: str, unit: str | None) -> bool:
    """Whether a column that is to be read as flow has the name, or the unit, of something else."""
    if stated := measure_of(unit) if unit else measure_in_name(column):
        return stated.kind in ("mass", "mass per area", "concentration")
    meant = by_label(column)[0]
    return meant.variable not in ("flow", "inflow") if meant else bool(OTHER_LABELS.fullmatch(column))
