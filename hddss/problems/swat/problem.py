"""The `swat` problem."""

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from math import isfinite, nan
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import pandas as pd

from hddss.core.outcome import Floats, Outcome
from hddss.core.parameters import Parameter
from hddss.core.variable import Variable
from hddss.errors import InputError, InputWarning
from hddss.objectives.fit import Fit
from hddss.problems.base import digest
from hddss.problems.external import ExternalModel, ModelFailure, Program, overlaid
from hddss.problems.fitted import FittedProblem
from hddss.problems.swat.calendar import Calendar
from hddss.problems.swat.cup.folder import LIMITS_FILE, CupFolder
from hddss.problems.swat.cup.parameters import format_model_in, read_absolute_values
from hddss.problems.swat.defaults import default_parameters
from hddss.problems.swat.doubts import doubts_of_run, least_runoff_depths, warn_of_other_generation
from hddss.problems.swat.folder import by_lower_name
from hddss.problems.swat.gauges import Gauges
from hddss.problems.swat.identifiers import Change, parse_identifier
from hddss.problems.swat.opening import open_project, under_key
from hddss.problems.swat.outputs import WATER_TERMS, Output, Printout
from hddss.problems.swat.plus import SwatPlusProject
from hddss.problems.swat.project import Editor, Limits
from hddss.problems.swat.ranges import Finding, check_ranges, narrowed, starting_values
from hddss.problems.swat.records import Conversion, is_discharge
from hddss.problems.swat.settings import SwatSettings
from hddss.problems.swat.swat2012.printout import CODES

# SWAT2012 rev 637 and SWAT+ 61 read memory that they never set, so their flow varies with the length
# of the folder's path. This has the GNU C library hand out only zeroed memory.
_ZEROED_MEMORY = {"MALLOC_PERTURB_": "255", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}

_SNOW = re.compile(r"(SUB_)?(SFTMP|SMTMP|SMFM[XN]|TIMP)|SNO.*")
_NOT_FLOW = re.compile(
    r"USLE.*|.*SED.*|SPCON|SPEXP|PRF.*|ADJ_PKR|CH_(COV|BNK|BED|O[NP]CO|EROD).*|[NP]PERCO|PHOSKD|PSP|ERORG[NP]"
    r"|BACT.*|.*(SOLP|ORG[NP]|_NGW|ST_N|PST_.*)|W[DGO]L?[PF].*|BC\d.*|R[SK]\d|AI\d|[NP]SETL.*"
)
_DOCUMENTS = (".txt", ".csv")
_BUDGET_VARIABLES = {
    "water_term": Variable("term of the water balance", ("water_term",), values=np.array(WATER_TERMS)),
    "water_balance": Variable("the basin's mean water balance", ("water_term",), "mm/year"),
    "biomass": Variable("the basin's mean biomass", (), "t/ha"),
}


class SwatProblem(FittedProblem):
    settings_type = SwatSettings
    unset_values = "the project's own values"
    default_algorithm = "hddss-plus"
    interruptible = True
    export_note = (
        "some SWAT engines read memory that they have not set, so compare your own run of this model with "
        "the exported series. On Linux, hddss runs the engine with "
        + " ".join(f"{name}={value}" for name, value in _ZEROED_MEMORY.items())
    )
    has_final_run = True
    later_inputs = ("the project's other files", "the limits", "the observed reaches")
    _listed: Mapping[str, Parameter]
    """The experiment's own parameters, without those that `start_from` carries over."""

    def __init__(self, settings: SwatSettings) -> None:
        self._project = project = open_project(settings.project)
        cup = CupFolder.recognise(settings.project)
        notes = list(project.notes)
        with under_key("problem.limits"):
            self._limits = self._read_limits(settings, notes)
        self._gauges = gauges = Gauges(settings, project)
        self._runoff_depths = least_runoff_depths(project, gauges.records)
        with under_key("problem.parameters"):
            self._choose_parameters(settings, cup, notes)

        dates = self._scored_dates(settings, notes)
        self._scored = project.calendar.dates.isin(dates)
        self._conversions = [Conversion(record, dates) for record in gauges.records]
        scored = gauges.for_scoring()
        fit = Fit(gauges.with_goal(settings, scored), dates, scored)
        self.use_fit(fit, [*notes, *gauges.notes])
        self.assumptions += tuple(gauges.assumptions)
        self.variables = {**self.variables, **_BUDGET_VARIABLES}

        searched = self._searched_period(settings)
        self.search_share = len(searched.simulated) / len(project.calendar.simulated)
        with under_key("problem.observed"):
            self._searched = project.printout(gauges.outputs, searched)
            self._whole = project.printout(gauges.outputs, project.calendar, budget=True)
        program = replace(
            Program.carry(settings.executable, "problem.executable"), environment=_ZEROED_MEMORY
        )
        warn_of_other_generation(project, program)
        self._model = ExternalModel(project.snapshot, program, settings.timeout)
        self.inputs = self._digests(settings, program)
        self.former_misreadings = tuple(gauges.former_misreadings)
        if cup and cup.backup:
            self.former_misreadings += (
                "The model is in Backup, and was taken from the files that SWAT-CUP's last run left.",
            )

    @property
    def has_uncalibrated(self) -> bool:
        return True

    def evaluate(self, x: Floats, stop: Event | None = None) -> Outcome:
        return self.score(self.simulate(x, stop))

    def simulate(self, x: Floats | None, stop: Event | None = None) -> Outcome:
        """Scoring is left to the driver, because loading compiled code would cost each worker 60 MB."""
        if x is None:
            return self._run(self._project.editor([], self._limits), np.empty(0), self._whole, stop)
        if not np.isfinite(x).all():  # SWAT would report success, and no flow
            return Outcome.failure("a parameter is not a finite number")
        return self._run(self._editor, x, self._searched, stop)

    def final_run(self, x: Floats, stop: Event | None = None) -> Outcome:
        return self._run(self._editor, x, self._whole, stop)

    def score(self, simulation: Outcome) -> Outcome:
        if not simulation.ok:
            return simulation
        outcome = self.fit.outcome(np.asarray(simulation.results["simulated"]))
        if not outcome.ok:
            return outcome
        results = {**simulation.results, **outcome.results}
        found = doubts_of_run(results, self._gauges.records, self._runoff_depths)
        return replace(outcome, results=results, warnings=(*outcome.warnings, *found))

    def metrics(self, outcome: Outcome) -> dict[str, Any]:
        results = outcome.results
        if "water_balance" not in results:
            return super().metrics(outcome)
        water = dict(zip(WATER_TERMS, np.asarray(results["water_balance"]).tolist(), strict=True))
        return self.fit.metrics(outcome, np.asarray(results["simulated_means"]).tolist()) | {
            "water_balance": water
        }

    def carry_over(self, earlier: Mapping[str, float]) -> None:
        self.carried = {name: value for name, value in earlier.items() if name not in self._listed}
        fixed = {name: Parameter(bounds=(value, value)) for name, value in self.carried.items()}
        self.parameters = {**fixed, **self._listed}
        with under_key("start_from"):
            self._editor = self._project.editor(list(map(parse_identifier, self.parameters)), self._limits)
        if self.carried:
            self._warn_of_other_spellings()

    def _warn_of_other_spellings(self) -> None:
        """Stages match by name, so `ESCO` would undo an earlier stage's `v__ESCO.hru` in silence."""

        def targets(name: str) -> set[str]:
            return {spelling.partition("__")[2].upper() for spelling in self._in_model_in(name)}

        earlier_by_target = {target: name for name in self.carried for target in targets(name)}
        for name in self._listed:
            for earlier in sorted({earlier_by_target[t] for t in targets(name) & earlier_by_target.keys()}):
                effect = "replaces" if parse_identifier(name).method == "replace" else "further changes"
                warnings.warn(
                    f"start_from: {name} {effect} the value that the earlier stage calibrated as {earlier}. "
                    f'To search on from that value, list it as "{earlier}" under [problem.parameters]',
                    InputWarning,
                    stacklevel=2,
                )

    def evaluate_named(self, values: Mapping[str, float], stop: Event | None = None) -> Outcome:
        """Run with any valid names, listed or not. All others, fixed or not, keep the project's values."""
        for name, value in values.items():
            if not isfinite(value):
                raise InputError(f"{name} must be a finite number, not {value}")
        # Changes to the same value add up in the order of the experiment, as they do in a search.
        order = {name: place for place, name in enumerate(self.parameters)}
        names = sorted(values, key=lambda name: order.get(name, len(order)))
        editor = self._project.editor([parse_identifier(name) for name in names], self._limits)
        _warn_of(check_ranges(editor, {name: (values[name], values[name]) for name in names}))
        x = np.array([values[name] for name in names], dtype=float)
        return self.score(self._run(editor, x, self._whole, stop))

    def spelt_as(self, names: Collection[str], others: Collection[str]) -> set[str]:
        """Those of `others` that `names` stand for. SWAT-CUP spells `r__CN2` as `R__CN2.mgt`, for one."""

        def changes(name: str) -> set[Change]:
            return {replace(parse_identifier(each), identifier="") for each in self._in_model_in(name)}

        given = {change for name in names for change in changes(name)}
        return {other for other in others if changes(other) <= given}

    def _in_model_in(self, name: str) -> set[str]:
        editor = self._project.editor([parse_identifier(name)], self._limits)
        return {spelling for spelling, _ in editor.model_in(np.zeros(1))}

    def why_no_effect(self, parameter: str) -> str:
        change = parse_identifier(parameter)
        if cause := self._editor.why_no_effect(list(self.parameters).index(parameter)):
            return cause
        if _SNOW.fullmatch(change.name):
            return "it acts on snow, and the project's weather is probably too warm for any"
        if change.name in ("GWQMN", "REVAPMN", "FLO_MIN", "REVAP_MIN"):
            return "it is a threshold, and the shallow aquifer probably stays on one side of all values tried"
        if change.name in self._project.ignored_parameters:
            return "cal_parms.cal lists it, but SWAT+ 61 does not use it"
        if _NOT_FLOW.fullmatch(change.name) and all(map(is_discharge, self._gauges.outputs)):
            return "it acts on sediment or water quality, not on flow"
        if change.subbasins:
            return "its subbasins may not drain to the gauge"
        return "the engine does not use it with this project's options, or only at other values"

    def check_machine(self) -> None:
        self._model.check_machine()
        self._model.check_engine_starts()

    def export(self, x: Floats, folder: Path) -> list[Path]:
        project = self._model.export(self._editor.edited(x), folder / "TxtInOut")
        model_in = folder / f"model{project.name.removeprefix('TxtInOut')}.in"
        model_in.write_text(format_model_in(self._editor.model_in(x)), encoding="utf-8")
        return [project, model_in]

    def close(self) -> None:
        self._model.close()

    def _read_limits(self, settings: SwatSettings, notes: list[str]) -> Limits | None:
        if settings.limits == "none":
            return None
        if isinstance(self._project, SwatPlusProject):
            if isinstance(settings.limits, Path):
                raise InputError("SWAT+ takes its limits from cal_parms.cal; change them there")
            return Limits()
        top = settings.project.parent if settings.project.name.lower() == "backup" else settings.project
        path = settings.limits or by_lower_name(top).get(LIMITS_FILE)
        if not isinstance(path, Path):
            return Limits()
        notes.append(f"limits: from {path.name}")
        return read_absolute_values(path)

    def _choose_parameters(self, settings: SwatSettings, cup: CupFolder | None, notes: list[str]) -> None:
        if settings.parameters:
            self.parameters = settings.parameters
            if cup and cup.parameters and "parameters" not in settings.model_fields_set:
                notes.append(f"parameters: from {cup.shown(cup.parameters)}")
        else:
            observed = list(dict.fromkeys(record.output for record in self._gauges.records))
            self.parameters, sources = default_parameters(self._project, observed)
            notes += sources or ["parameters: the observed variables bring none on this engine, so list some"]
        changes = [parse_identifier(name) for name in self.parameters]
        self._editor = self._project.editor(changes, self._limits)
        for place, name in enumerate(self.parameters):
            if scope := self._editor.describe_scope(place):
                notes.append(f"{name}: {scope}")
        findings = check_ranges(self._editor, {name: given.bounds for name, given in self.parameters.items()})
        # The default ranges are not the user's to mend, so where they are cut is only noted.
        notes += [finding.text for finding in findings if finding.is_cut and not settings.parameters]
        _warn_of([finding for finding in findings if settings.parameters or not finding.is_cut])
        if self._limits is not None:
            self.parameters = narrowed(self._editor, self.parameters)
        self._listed = dict(self.parameters)
        if settings.start == "project":
            self.own_values, note = starting_values(self._editor, self.parameters)
            notes.append(note)

    def _scored_dates(self, settings: SwatSettings, notes: list[str]) -> pd.DatetimeIndex:
        """What the project prints; or all after its warm-up years, if the user's periods reach further."""
        dates, printed = self._project.calendar.dates, self._project.printed_dates
        first, last = printed[0].date(), printed[-1].date()
        validation = settings.validation or (first, last)
        if (
            settings.calibration
            or len(printed) == len(dates)
            or validation[0] < first
            or validation[1] > last
        ):
            return dates
        notes.append(f"the project prints only {first} to {last}, so that is what is scored")
        return printed

    def _searched_period(self, settings: SwatSettings) -> Calendar:
        """What a search's runs simulate: whole years, since SWAT+ takes any last day for a year's end."""
        whole, year = self._project.calendar, self.fit.last_needed.year
        if not settings.shorten or year == whole.last[0]:
            return whole
        if cause := self._project.needs_whole_period:
            self.notes += (f"every run simulates the whole period, because the project uses {cause}",)
            return whole
        self.notes += (
            f"the search's runs end with {year}, and each trial's best then runs to {whole.last[0]}",
        )
        return whole.until(year)

    def _digests(self, settings: SwatSettings, program: Program) -> dict[str, str]:
        snapshot, unsure = self._project.snapshot, self._project.unsure
        # A note or a table that the user keeps beside the model may change without ending the run.
        watched = [name for name in unsure if snapshot.files[name] and not name.lower().endswith(_DOCUMENTS)]
        stated = sorted(self._limits.stated.items()) if self._limits else []
        observed = [_as_recorded(record.output) for record in self._gauges.records]
        return {
            "project": snapshot.digest(snapshot.files.keys() - unsure),
            "executable": digest(program.carried.files[program.name]),
            "observed": digest(*(file.path for file in settings.observed if file.path)),
            "the project's other files": snapshot.digest(watched),
            "the limits": digest(repr(stated).encode()),
            "the observed reaches": digest(repr(observed).encode()),
        }

    def _run(self, editor: Editor, x: Floats, printout: Printout, stop: Event | None) -> Outcome:
        return self._model.run(
            overlaid(editor.edited(x), printout.files), partial(self._read, printout), stop
        )

    def _read(self, printout: Printout, folder: Path) -> Outcome:
        """An outcome that has the simulated series, and no value yet."""
        outputs = printout.read(folder)
        at_reaches = {output: values for output, values in outputs.items() if output.place.kind == "reach"}
        flows = [values for output, values in at_reaches.items() if is_discharge(output)]
        if flows and not np.any(flows):
            raise ModelFailure("every flow is zero, as it is when SWAT cannot read an input or a parameter")
        outputs = {output: values[self._scored[: values.size]] for output, values in outputs.items()}
        simulated = np.array([conversion.series(outputs) for conversion in self._conversions])
        if fault := self.fit.fault(simulated):  # found here, it gets the engine's last words
            raise ModelFailure(fault)
        if any(np.isnan(outputs[output]).any() for output in at_reaches):  # it would pass for a dry day
            raise ModelFailure("the simulation is not a finite number")
        results: dict[str, Floats | float] = {"simulated": simulated}
        if printout is self._whole:
            results["water_balance"], results["biomass"] = printout.read_budget(folder)
            pairs = zip(self._conversions, simulated, strict=True)
            results["simulated_means"] = np.array([each.mean(outputs, series) for each, series in pairs])
        return Outcome(nan, results=results)


def _as_recorded(output: Output) -> tuple[Any, ...]:
    """What a store's digest knows of an output. Older stores have only reaches, with SWAT2012's codes."""
    if output.place.kind == "reach" and not output.code:
        return output.place.number, *CODES["reach"][output.variable]
    return output.variable, *output.place, output.crop, output.code


def _warn_of(findings: list[Finding]) -> None:
    for finding in findings:
        warnings.warn(finding.text, InputWarning, stacklevel=2)
