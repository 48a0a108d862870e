"""One experiment's results, with the rules that every table and figure follows."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from math import inf, isfinite, nan, prod
from typing import Any, Union

import numpy as np
import xarray as xr

from hddss.analysis.derived import with_derived_figures
from hddss.analysis.trials import Curves, Score, TrialSummary, summarize_trial
from hddss.core.outcome import Floats, Status
from hddss.core.stopping import StopRule
from hddss.errors import InputError, suggest

Results = Union[xr.Dataset, "Study"]

TARGET_SHARE_OF_BUDGET = 0.796
"""Chu et al. (2015) compare at an accuracy that DDS reached in 796 of its 1000 evaluations."""
WHOLE = slice(None)
NEAR_A_BOUND = 0.01
MOST_TRIALS_SAMPLED = 50
MOST_TRIALS_IN_A_BLOCK = 64
MOST_VALUES_IN_A_BLOCK = 2**17
UNCALIBRATED = "uncalibrated_"
FIGURE_LABELS = {
    **{
        name: name.upper()
        for name in ("sse", "mse", "rmse", "nse", "kge", "r2", "pbias", "rsr", "ssqr", "mns")
    },
    "log_nse": "log-NSE",
    "br2": "bR2",
    "abs_pbias": "|PBIAS|",
    "chi2": "Chi2",
}
FIGURE_OF_OBJECTIVE = {"log-nse": "log_nse", "pbias": "abs_pbias"}


class Study:
    """A results Dataset, from which some algorithms or trials may have been selected.

    Histories are read a few trials at a time, so that memory stays small however large the store is.
    Sampling plans are not compared with searches. Where there are both, the study is that of the searches,
    and `plans` is that of the others.
    """

    def __init__(self, results: xr.Dataset) -> None:
        _require_whole_trials(results)
        is_plan = np.isin(results.variables["algorithm"].to_numpy(), list(results.attrs.get("plans", ())))
        self.is_of_plans = bool(is_plan.any() and is_plan.all())
        self._plans_beside: Study | None = None
        if is_plan.any() and not self.is_of_plans:
            self._plans_beside = Study(results.isel(algorithm=is_plan))
            results = results.isel(algorithm=~is_plan)
        self.results = with_derived_figures(results)
        self.attrs = results.attrs
        self.dims = {
            str(name): tuple(str(dim) for dim in variable.dims if dim not in ("algorithm", "trial"))
            for name, variable in self.results.variables.items()
        }
        """Every variable's dimensions, apart from `algorithm` and `trial`."""
        self._shared: dict[str, np.ndarray] = {}
        self._blocks: dict[str, tuple[tuple[int, int], xr.Variable]] = {}
        """For each variable, the block of trials that was read last, with the place of its first trial."""
        self.name: str = self.attrs.get("name", "experiment")
        self.sign = -1.0 if self.attrs["maximize"] else 1.0
        objective = self.attrs["objective_name"]
        self.objective_figure: str = FIGURE_OF_OBJECTIVE.get(objective, objective)
        """The name of the measure of fit that is the objective, if there are observations."""
        self.objective: str = FIGURE_LABELS.get(self.objective_figure, objective)
        self.labels, self.parameters = self.names("algorithm"), self.names("parameter")
        self.numbers: list[int] = self.shared("trial").tolist()
        self.budget = self.shared("evaluation").size
        self.stop = StopRule.recorded_in(self.attrs)

    @classmethod
    def of(cls, results: Results) -> "Study":
        return results if isinstance(results, Study) else cls(results)

    @property
    def plans(self) -> "Study | None":
        return self if self.is_of_plans else self._plans_beside

    @property
    def parts(self) -> list["Study"]:
        """This study and that of any plans beside it, which together hold every trial."""
        return [self, self._plans_beside] if self._plans_beside else [self]

    @property
    def every_trial(self) -> list[TrialSummary]:
        """The trials that have begun, of searches and of plans."""
        return [trial for part in self.parts for trials in part.started.values() for trial in trials]

    def __contains__(self, name: str) -> bool:
        return name in self.dims

    def attributes(self, name: str) -> Mapping[str, Any]:
        return self.results.variables[name].attrs

    def shared(self, name: str) -> np.ndarray:
        """A coordinate, or a variable that is the same for every trial."""
        if name not in self._shared:
            self._shared[name] = np.atleast_1d(self.results.variables[name].to_numpy())
        return self._shared[name]

    def names(self, coordinate: str) -> list[str]:
        return [str(name) for name in self.shared(coordinate).tolist()]

    def unit(self, name: str) -> str:
        """A variable's unit; empty for a pure number."""
        unit = self.attributes(name).get("units", "")
        return "" if unit == "1" else unit

    def need(self, name: str) -> None:
        """Raise `InputError` unless the results hold this variable."""
        if name not in self:
            recorded = self.attrs.get("experiment", {}).get("record", "full") == "full"
            remedy = (
                ""
                if recorded or name == "water_balance"
                else '; record = "full" keeps the histories of parameters'
            )
            raise InputError(f"the results of {self.name} hold no `{name}`{remedy}")

    def read(self, name: str, trial: TrialSummary, span: slice = WHOLE) -> np.ndarray:
        """One trial's values of any variable. `span` selects the evaluations of a history."""
        if self._plans_beside and trial.algorithm in self._plans_beside.labels:
            return self._plans_beside.read(name, trial, span)
        self.need(name)
        return self._read_at(trial.place, name, span)

    def _read_at(self, place: tuple[int, int], name: str, span: slice = WHOLE) -> np.ndarray:
        variable = self.results.variables[name]
        algorithm, trial = place
        values_per_trial = prod(variable.sizes[dim] for dim in self.dims[name])
        count = min(MOST_TRIALS_IN_A_BLOCK, MOST_VALUES_IN_A_BLOCK // max(1, values_per_trial))
        if "trial" in variable.dims and count > 1:
            # Zarr reads the chunks of many small trials four times as fast together as one by one.
            first, trial = trial - trial % count, trial % count
            if name not in self._blocks or self._blocks[name][0] != (algorithm, first):
                trials = {"algorithm": algorithm, "trial": slice(first, first + count)}
                self._blocks[name] = (algorithm, first), variable.isel(trials, missing_dims="ignore").load()
            variable = self._blocks[name][1]
        indexers = {"algorithm": algorithm, "trial": trial, "evaluation": span}
        return variable.isel(indexers, missing_dims="ignore").to_numpy()

    def stack(self, name: str, trials: Iterable[TrialSummary]) -> np.ndarray:
        return np.array([self.read(name, trial) for trial in trials])

    def uncalibrated(self, name: str) -> np.ndarray:
        """A result of the model as the user set it up, which belongs to no trial."""
        return self._read_at((0, 0), UNCALIBRATED + name)

    @cached_property
    def uncalibrated_status(self) -> Status | None:
        """None if the experiment has no uncalibrated run."""
        return Status(int(self.uncalibrated("status"))) if f"{UNCALIBRATED}status" in self else None

    @property
    def has_uncalibrated_result(self) -> bool:
        return self.uncalibrated_status == Status.OK

    def final_run(self, trial: TrialSummary) -> tuple[Status, str]:
        """How the final run of a trial's best ended, and its reason. OK if the problem has no such run."""
        if "final_run_status" not in self:
            return Status.OK, ""
        return Status(int(self.read("final_run_status", trial))), str(self.read("final_run_reason", trial))

    def with_figure(self, name: str, trials: Iterable[TrialSummary]) -> list[TrialSummary]:
        """The trials that have a figure of fit. That of a later period waits for the final run."""
        return [trial for trial in trials if not np.isnan(self.read(name, trial)).all()]

    @cached_property
    def started(self) -> dict[str, list[TrialSummary]]:
        """The trials that have begun, by algorithm."""
        started: dict[str, list[TrialSummary]] = {label: [] for label in self.labels}
        for a, label in enumerate(self.labels):
            for t, number in enumerate(self.numbers):
                read = partial(self._read_at, (a, t))
                if done := min(int(read("evaluations_done")), self.budget):
                    trial = summarize_trial(
                        read, label, number, (a, t), done, self.budget, self.sign, self.stop
                    )
                    started[label].append(trial)
        return started

    @cached_property
    def stopped(self) -> list[TrialSummary]:
        """The trials that `stop` has ended short of their budget."""
        return [trial for trials in self.started.values() for trial in trials if trial.stopped_by]

    @cached_property
    def horizon(self) -> int:
        """How far a finished trial's curve goes: the budget or, if trials have stopped, the longest one."""
        if not self.stopped:
            return self.budget
        return max(trial.done for trials in self.counted.values() for trial in trials)

    @cached_property
    def counted(self) -> dict[str, list[TrialSummary]]:
        """The trials that statistics use: an algorithm's finished ones or, if it has none, all begun."""
        return {
            label: [trial for trial in trials if trial.finished] or trials
            for label, trials in self.started.items()
            if trials
        }

    @cached_property
    def solved(self) -> dict[str, list[TrialSummary]]:
        """The counted trials in which some evaluation succeeded, so that they have best parameters."""
        solved = {label: _with_result(trials) for label, trials in self.counted.items()}
        return {label: trials for label, trials in solved.items() if trials}

    @cached_property
    def sample(self) -> dict[str, list[TrialSummary]]:
        """Each algorithm's first solved trials, for the figures that read a long series from each."""
        return {label: trials[:MOST_TRIALS_SAMPLED] for label, trials in self.solved.items()}

    @cached_property
    def curves(self) -> dict[str, Curves]:
        return {
            label: Curves(trials, self.horizon if trials[0].finished else 0)
            for label, trials in self.counted.items()
        }

    @cached_property
    def reference(self) -> str | None:
        """The algorithm that sets the default target: DDS if it is there, or else the first."""
        algorithms = self.attrs.get("experiment", {}).get("algorithms", [])
        plain = [each["label"] for each in algorithms if each["name"] == "dds"]
        return next((label for label in (*plain, *self.labels) if label in self.solved), None)

    @property
    def trials_have_ended(self) -> bool:
        """Whether every trial of these algorithms has spent its budget, or has been stopped by `stop`."""
        return all(sum(each.finished for each in own) == len(self.numbers) for own in self.started.values())

    def target(self, value: float | None = None) -> Score:
        """The score to reach: `value`, `stop_target`, or the reference's median at `target_evaluation`."""
        if value is not None:
            if not isfinite(value):
                raise InputError(f"target: give a finite value of {self.objective}, not {value}")
            return Score(0.0, self.sign * value)
        if self.stop_target:
            return self.stop_target
        if self.reference is None:
            return Score(inf, inf)
        return self.curves[self.reference].score(0.5, self.target_evaluation)

    @cached_property
    def stop_target(self) -> Score | None:
        """The target of `stop`, if a trial has reached it. No trial tries to do better than that."""
        if self.stop.target is None or not self.has_result:
            return None
        target = Score(0.0, self.sign * self.stop.target)
        return target if self.best().score <= target else None

    @property
    def target_evaluation(self) -> int:
        length = self.curves[self.reference].length if self.reference else self.budget
        return max(1, round(TARGET_SHARE_OF_BUDGET * length))

    def value(self, loss: float) -> float:
        """The value of the objective that a loss stands for; NaN where there is no result."""
        return self.sign * loss + 0.0 if isfinite(loss) else nan

    def best(self, algorithm: str | None = None, trial: int | None = None) -> TrialSummary:
        """The best trial so far, among those of one algorithm or number if that is given."""
        if self._plans_beside and algorithm in self._plans_beside.labels:
            return self._plans_beside.best(algorithm, trial)
        if algorithm is not None and algorithm not in self.labels:
            raise InputError(f"there is no algorithm '{algorithm}'. {suggest(algorithm, self.labels)}")
        if trial is not None and trial not in self.numbers:
            span = f"{min(self.numbers)} to {max(self.numbers)}"
            raise InputError(f"there is no trial {trial}; the trials are numbered {span}")
        chosen = [
            each
            for trials in self.started.values()
            for each in _with_result(trials)
            if algorithm in (None, each.algorithm) and trial in (None, each.number)
        ]
        if not chosen:
            which = "" if algorithm is None and trial is None else " for that algorithm and trial"
            raise InputError(f"no evaluation of {self.name} has succeeded yet{which}; `hddss run` resumes it")
        return min(chosen, key=lambda each: each.score)

    @property
    def has_result(self) -> bool:
        return bool(self.solved)

    def parameter_indices(self, names: str | Sequence[str]) -> list[int]:
        names = [names] if isinstance(names, str) else names
        for name in names:
            if name not in self.parameters:
                raise InputError(f"there is no parameter '{name}'. {suggest(name, self.parameters)}")
        return [self.parameters.index(name) for name in names]

    @cached_property
    def fixed(self) -> np.ndarray:
        """Whether each parameter had one value, and so was not searched."""
        return self.shared("lower") == self.shared("upper")

    def share_of_range(self, x: Floats) -> Floats:
        """0 at the lower bound and 1 at the upper, on the scale that was searched."""
        log = self.shared("log")

        def scaled(values: Any) -> Floats:
            return np.where(log, np.log(np.where(log, values, 1.0)), values)

        lower, upper = scaled(self.shared("lower")), scaled(self.shared("upper"))
        return np.where(upper > lower, (scaled(x) - lower) / np.where(upper > lower, upper - lower, 1), 0.5)

    def on_bound(self, x: Floats) -> np.ndarray:
        """'lower' or 'upper' where a value is within 1 % of its range from that bound, and else ''."""
        share = self.share_of_range(x)
        return np.select([share <= NEAR_A_BOUND, share >= 1 - NEAR_A_BOUND], ["lower", "upper"], "")


def _require_whole_trials(results: xr.Dataset) -> None:
    variables = getattr(results, "variables", {})
    if not {"best_objective", "evaluations_done", "algorithm", "trial", "evaluation"} <= variables.keys():
        raise InputError(
            f"expected results, not this {type(results).__name__}: pass what hddss.open_results or "
            "hddss.run returns, or the `history` of hddss.minimize"
        )
    evaluations = variables["evaluation"].to_numpy()
    if not np.array_equal(evaluations, np.arange(1, evaluations.size + 1)):
        raise InputError("analysis needs each trial from its first evaluation on, with none left out")


def _with_result(trials: Iterable[TrialSummary]) -> list[TrialSummary]:
    return [trial for trial in trials if trial.score.loss < inf]
