"""The experiment file, read and validated."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hddss.algorithms import describe_algorithm, parse_algorithm
from hddss.core.misplaced_keys import naming_misplaced_keys
from hddss.core.outcome import Floats
from hddss.core.settings import Settings, as_json_data, choose, listed, one_of, resolve_path
from hddss.core.stopping import NEVER, StopRule
from hddss.core.text import read_text
from hddss.core.toml import parse_toml
from hddss.ensemble.schedule import LEAST_MEMBERS, MOST_MEMBERS, plan_groups, run_count
from hddss.errors import AlgorithmError, InputError, NotRepeatableError, RunError
from hddss.problems import KINDS, problem_type
from hddss.problems.base import Problem
from hddss.search.plans import Plan
from hddss.search.registry import AnyAlgorithm, begin_search, check_objective_count
from hddss.search.sampler import SamplerAlgorithm
from hddss.search.search import Search

if TYPE_CHECKING:
    from hddss.objectives.fit import Fit

MOST_TRIALS = 100_000
MOST_EVALUATIONS = 100_000_000
MOST_IN_FLIGHT = 10_000
LARGEST_FILE = 10_000_000
REHEARSED_BATCHES = 5
FRONT_ALGORITHM = "hddss-plus"
"""The default for several objectives, whatever the kind of problem."""
AUTO: Literal["auto"] = "auto"
LEAST_ROUNDS = 10
"""A search learns once a round, so `in_flight = "auto"` leaves it at least this many."""

Source = str | os.PathLike[str] | Mapping[str, Any]


class StopSettings(Settings):
    """The table `stop`."""

    target: float | None = None
    patience: int | None = Field(default=None, ge=1, le=MOST_EVALUATIONS)
    tolerance: float = Field(default=0.0, ge=0)

    @classmethod
    def from_shorthand(cls, given: Any) -> Any:
        raise ValueError(
            f"should be a table, such as {{ target = 0.8 }} or {{ patience = 150 }}, not {given!r}"
        )

    @model_validator(mode="after")
    def _can_end_a_trial(self) -> Self:
        if self.tolerance and self.patience is None:
            raise ValueError(
                "`tolerance` is the gain that `patience` waits for; add `patience`, or remove it"
            )
        if self.target is None and self.patience is None:
            raise ValueError("needs `target`, `patience` or both")
        return self


class Budget(Settings):
    """The keys that fix a trial's history, whatever the problem."""

    evaluations: int = Field(default=1000, ge=2, le=MOST_EVALUATIONS)
    seed: int = Field(default=1, ge=0)
    in_flight: int = Field(default=1, ge=1, le=MOST_IN_FLIGHT)
    stop: StopSettings | None = None

    @property
    def stop_rule(self) -> StopRule:
        return StopRule(**self.stop.model_dump()) if self.stop else NEVER

    def check_for_several_objectives(self) -> None:
        """Raise `InputError` for a key that has no meaning for a front."""
        if self.stop:
            raise InputError(
                "stop: watches one objective, so it cannot tell when a Pareto front has stopped improving. "
                "Remove `stop` or `objectives`"
            )


class FailureLimit(Settings):
    # The first release stopped only while nothing at all had succeeded, so its stores have no limit.
    former_defaults: ClassVar[Mapping[str, Any]] = {"max_early_failures": None}

    max_early_failures: int = Field(default=20, ge=1)
    """A run stops if this many of its first evaluations all fail."""


def all_failed(count: int, first_reason: str, *, more_allowed: bool) -> RunError:
    """The error of a run that has reached its `FailureLimit`, or the end of its budget."""
    remedy = "\nIf the model only fails for some parameters, raise `max_early_failures`." * more_allowed
    return RunError(f"the first {count} evaluations all failed. The first error:\n{first_reason}{remedy}")


def _store_path(given: Any) -> Path:
    """The path as it is written. It need not exist, since a resume does not read it."""
    if not isinstance(given, str | os.PathLike) or not str(given).strip():
        raise ValueError(f'should be the path of a store, such as "results/first.zarr", not {given!r}')
    return Path(given)


def _count_or_auto(given: Any) -> int | str:
    if isinstance(given, str) and given.strip().casefold() == AUTO:
        return AUTO
    try:
        return Budget.parse({"in_flight": given}).in_flight
    except InputError:
        raise ValueError(
            f'should be "auto" or a whole number from 1 to {MOST_IN_FLIGHT:,}, not {given!r}'
        ) from None


class ExperimentSettings(FailureLimit, Budget):
    in_flight: Annotated[int | Literal["auto"], BeforeValidator(_count_or_auto)] = 1  # type: ignore[assignment]
    problem: dict[str, Any]
    trials: int = Field(default=1, ge=1, le=MOST_TRIALS)
    algorithms: Annotated[list[Any], BeforeValidator(listed), Field(min_length=1)] | None = None
    record: Annotated[str, one_of("full", "objective")] = "full"
    start_from: Annotated[Path, BeforeValidator(_store_path)] | None = None
    ensemble: int | None = Field(default=None, ge=LEAST_MEMBERS, le=MOST_MEMBERS)

    def check_for_several_objectives(self) -> None:
        super().check_for_several_objectives()
        if self.record != "full":
            raise InputError(
                'record: "objective" keeps the parameters of one point, and a front has many. Remove '
                "`record` or `objectives`"
            )


@dataclass(frozen=True)
class ProblemDefinition:
    """The `[problem]` table of the experiment file at `path`, and the problem that it builds."""

    kind: str
    settings: Settings
    path: Path | None

    @cached_property
    def problem(self) -> Problem:
        where = f"{self.path}: " if self.path else ""
        try:
            return problem_type(self.kind)(self.settings)
        except OSError as error:
            raise InputError(f"{where}cannot read {error.filename}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{where}{error}") from None


@dataclass(frozen=True)
class Experiment:
    """One problem, some algorithms by label, and some trials of each."""

    name: str
    settings: ExperimentSettings
    algorithms: Mapping[str, AnyAlgorithm]
    definition: ProblemDefinition
    path: Path | None
    text: str
    """The file as it was written; empty for an experiment given as a dictionary."""
    starts: Floats | None = None
    """The points of `start_from`, a row for each trial, which preparing a store fills in. The last row
    serves all further trials."""
    planned_workers: int | None = None
    """The workers for which `in_flight = "auto"` was chosen, which preparing a store fills in."""

    @property
    def kind(self) -> str:
        return self.definition.kind

    @property
    def problem(self) -> Problem:
        return self.definition.problem

    @property
    def trial_count(self) -> int:
        """The trials of all the algorithms."""
        return len(self.algorithms) * self.settings.trials

    @property
    def plans(self) -> dict[str, Plan]:
        """The sampling plans among the algorithms, by label."""
        return {label: each for label, each in self.algorithms.items() if isinstance(each, Plan)}

    @property
    def ensemble_fit(self) -> "Fit":
        """The observations that an ensemble is fitted to. Raise `InputError` if there can be no ensemble."""
        from hddss.objectives.error_model import LEAST_OBSERVATIONS

        fit: Fit | None = getattr(self.problem, "fit", None)
        if fit is None:
            cause = "needs dated observations, as `basin`, `swat` and a `command` with `observed` have"
        elif self.problem.criteria:
            cause = "needs one best calibration, and `objectives` gives a front of them"
        elif len(self.plans) == len(self.algorithms):
            cause = "starts from a calibration, and `algorithms` lists only sampling plans"
        elif max(map(len, fit.calibration.observed)) < LEAST_OBSERVATIONS:
            cause = f"needs a record with at least {LEAST_OBSERVATIONS} values in the calibration period"
        else:
            return fit
        raise InputError(f"ensemble: {cause}; remove it")

    def ensemble_runs(self, group_sizes: Sequence[int] = ()) -> int:
        """The model runs of the whole ensemble, in a store that has begun with groups of these sizes."""
        if not self.settings.ensemble:
            return 0
        dimensions = sum(not each.fixed for each in self.problem.parameters.values())
        return run_count(plan_groups(self.settings.ensemble, group_sizes), dimensions)

    @property
    def in_flight(self) -> int:
        if self.settings.in_flight == AUTO:
            raise InputError('in_flight: "auto" has no value until the experiment has a store')
        return self.settings.in_flight

    def with_in_flight(self, count: int, planned_workers: int | None) -> "Experiment":
        settings = self.settings.model_copy(update={"in_flight": count})
        return replace(self, settings=settings, planned_workers=planned_workers)

    def planned_for(self, workers: int) -> "Experiment":
        """The experiment with the `in_flight` that "auto" chooses: each trial's share of the workers."""
        have_own_batches = all(
            isinstance(each, Plan) or (isinstance(each, SamplerAlgorithm) and not each.follows_trial)
            for each in self.algorithms.values()
        )
        # A compiled model is too quick to be spread over workers.
        if have_own_batches or self.problem.kernel():
            return self.with_in_flight(1, workers)
        share = int(workers / self.trial_count + 0.5)
        most = min(self.settings.evaluations // LEAST_ROUNDS, MOST_IN_FLIGHT)
        return self.with_in_flight(max(1, min(share, most)), workers)

    @property
    def start_store(self) -> Path | None:
        """Where `start_from` leads."""
        if self.settings.start_from is None:
            return None
        try:
            return resolve_path(str(self.settings.start_from), self.path.parent if self.path else None)
        except InputError as error:
            raise InputError(f"start_from: {error}") from None

    def search(self, label: str, trial: int) -> Search:
        own_values = self.problem.own_values
        return begin_search(
            self.algorithms[label],
            self.problem.parameters.values(),
            self.settings.evaluations,
            seed=self.settings.seed,
            trial=trial,
            maximize=self.problem.maximize,
            in_flight=self.in_flight,
            start=None if self.starts is None else self.starts[min(trial, len(self.starts) - 1)].tolist(),
            own_values=[own_values.get(name) for name in self.problem.parameters] if own_values else None,
            stop=self.settings.stop_rule,
            criteria=self.problem.criteria,
        )

    def check_algorithms(self, *, strict: bool = False) -> None:
        """Import each user's algorithm, and raise `InputError` if it is seen not to be repeatable.

        Its other faults count only if `strict`. A run leaves them until they happen with real losses.
        A plan that cannot be run whole raises it too, and so does an ensemble that cannot follow.
        """
        if self.settings.ensemble:
            _ = self.ensemble_fit
        for label, plan in self.plans.items():
            plan.check(self.problem.parameters.values(), self.settings.evaluations, self.settings.stop_rule)
            if self.settings.record != "full":
                raise InputError(
                    f'record: "objective" leaves out the points that {label} needs; remove `record`'
                )
        for algorithm in self.algorithms.values():
            if isinstance(algorithm, SamplerAlgorithm):
                try:
                    list(islice(self.rehearsal(algorithm), REHEARSED_BATCHES))
                except AlgorithmError as error:
                    if strict or isinstance(error, NotRepeatableError):
                        raise InputError(str(error)) from error

    def rehearsal(self, algorithm: SamplerAlgorithm) -> Iterator[Floats]:
        """The algorithm's `rehearsal` for one trial of this experiment."""
        parameters, objectives = self.problem.parameters.values(), len(self.problem.criteria)
        return algorithm.rehearsal(parameters, self.settings.evaluations, objectives)

    def describe(self) -> dict[str, Any]:
        """Every key with its default filled in, as JSON data. A path or function is `{"input": text}`."""
        algorithms = [
            {"label": label, **describe_algorithm(algorithm)} for label, algorithm in self.algorithms.items()
        ]
        problem = {"kind": self.kind, **as_json_data(self.definition.settings)}
        keys = self.settings.model_copy(update={"algorithms": None, "problem": {}})
        return as_json_data(keys) | {"algorithms": algorithms, "problem": problem}


def load_experiment(source: Source) -> Experiment:
    """Read an experiment file, or a dictionary of the same form, and build its problem.

    Where a key is left to a default that has changed, the store decides which default holds. Such a
    problem is built on first use, so that it reads its inputs, and warns of them, only once.
    """
    if isinstance(source, Mapping):
        return _built(_parse(dict(source), None, ""))
    path = Path(source).expanduser()
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name the experiment's .toml file, also to resume its store")
    if not path.is_file():
        meant = path.with_name(f"{path.name}.toml")
        hint = f"Did you mean {meant}?" if meant.is_file() else "`hddss example quickstart .` writes one"
        raise InputError(f"{path}: there is no such file. {hint}")
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path}: is over {LARGEST_FILE // 10**6} MB, so it cannot be an experiment file")
    return parse_experiment(read_text(path), path)


def parse_experiment(text: str, path: Path) -> Experiment:
    """Build the experiment that `text` describes, as if it stood in the file `path`."""
    try:
        experiment = _parse(parse_toml(text), path, text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return _built(experiment)


def _built(experiment: Experiment) -> Experiment:
    if not experiment.definition.settings.unset_former_defaults():
        _ = experiment.problem
    return experiment


def _parse(table: dict[str, Any], path: Path | None, text: str) -> Experiment:
    if "kind" in table and "problem" not in table:
        raise InputError("problem: is required; add the line [problem] above `kind`")
    settings = ExperimentSettings.parse(table)
    keys = dict(settings.problem)
    if "kind" not in keys:
        raise InputError(f"problem.kind: is required; choose from {', '.join(KINDS)}")
    kind = choose(keys.pop("kind"), KINDS, "problem.kind")
    make_problem = problem_type(kind)
    if settings.in_flight != AUTO and settings.in_flight > settings.evaluations:
        raise InputError(f"in_flight: cannot be more than the {settings.evaluations} evaluations; lower it")

    resolved = path.resolve() if path else None
    folder = resolved.parent if resolved else None
    with naming_misplaced_keys(keys, ExperimentSettings.model_fields, has_own_names=kind == "swat"):
        problem_settings = make_problem.settings_type.parse(keys, folder, "problem")
    if several := bool(getattr(problem_settings, "objectives", None)):
        settings.check_for_several_objectives()
    default_algorithm = FRONT_ALGORITHM if several else make_problem.default_algorithm
    algorithms: dict[str, AnyAlgorithm] = {}
    for number, given in enumerate(settings.algorithms or [default_algorithm], start=1):
        label, algorithm = parse_algorithm(given, f"algorithms[{number}]", folder)
        check_objective_count(algorithm, several, f"algorithms[{number}]")
        if label in algorithms:
            raise InputError(f"algorithms[{number}]: '{label}' is there twice; give one its own `label`")
        algorithms[label] = algorithm

    name = resolved.stem if resolved else "experiment"
    return Experiment(
        name, settings, algorithms, ProblemDefinition(kind, problem_settings, path), resolved, text
    )
