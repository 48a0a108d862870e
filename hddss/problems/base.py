"""What the runner needs from a problem."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from threading import Event
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hddss.core.criteria import Criterion
from hddss.core.outcome import Floats, Outcome
from hddss.core.parameters import UNLIMITED, Parameter
from hddss.core.settings import Settings
from hddss.core.variable import Variable
from hddss.errors import InputError, suggest


class Kernel(NamedTuple):
    """A compiled objective, which a search can run without returning to Python."""

    function: Callable[[Any, Floats, Floats], tuple[float, float]]
    """`@compiled function(data, x, residuals) -> (value, violation)`; a NaN value is a failure."""
    data: Any
    """A tuple or NamedTuple of arrays and numbers. It may hold work space: each caller gets its own."""
    residual_count: int = 0


class Problem(ABC):
    """Something to optimise, built as `Problem(settings)` and checked in full at that moment.

    A problem is pickled and sent once to each worker, so it carries everything that it needs and
    never returns to the user's files. Several threads may evaluate it at once.
    """

    settings_type: ClassVar[type[Settings]]
    """The keys of `[problem]`, apart from `kind`."""
    default_algorithm: ClassVar[str] = "dds"
    interruptible: ClassVar[bool] = False
    """Whether `evaluate` returns promptly once `stop` is set."""
    runs_user_code: ClassVar[bool] = False
    """Whether `evaluate` may crash or block the process that calls it."""
    export_note: ClassVar[str] = ""
    """What a user should know before running the files that `export` writes."""
    has_final_run: bool = False
    """Whether `evaluate` leaves out results that only a trial's best needs, which `final_run` then gives."""
    search_share: float = 1.0
    """About what share of the time of `evaluate_named` one evaluation of a search takes."""

    parameters: Mapping[str, Parameter]
    """In the order of `x`, which also holds the fixed ones."""
    limits: Mapping[str, tuple[float, float]] = {}
    """The lowest and highest value that the model can take, for the parameters that have such limits."""
    maximize: bool = False
    objective_name: str = "objective"
    objective_unit: str = ""
    criteria: tuple[Criterion, ...] = ()
    """The objectives, if the settings have several under `objectives`; see `use_criteria`."""
    inputs: Mapping[str, str] = {}
    """A digest of each input by its key, such as `observed`; a changed one refuses a resume."""
    notes: tuple[str, ...] = ()
    """How the inputs were read, a line each, for `hddss check`."""
    assumptions: tuple[str, ...] = ()
    """The units that were taken for granted, a sentence each. `check`, `evaluate` and `run` say so."""
    unset_values: str = "their initial values, or else the middle of their ranges"
    """What `evaluate_named` gives the parameters that are not named."""
    variables: Mapping[str, Variable] = {}
    """What the problem adds to the store. One without `values` is filled from `Outcome.results`."""
    evaluation_variables: Mapping[str, Variable] = {}
    """The same for every evaluation, filled from `Outcome.evaluation_results`. A problem with a `kernel`
    has none in its store, because a kernel returns only the value and the violation."""
    plan_variables: Mapping[str, Variable] = {}
    """More of the same, which only a store with a sampling plan has."""
    own_values: Mapping[str, float] = {}
    """The model's own values of some parameters, which a trial tries as one of its starting points."""
    carried: Mapping[str, float] = {}
    """The fixed parameters that `carry_over` has added."""
    later_inputs: ClassVar[tuple[str, ...]] = ()
    """The keys of `inputs` that a store of the first release does not record."""
    former_misreadings: tuple[str, ...] = ()
    """How the first release misread these inputs, a sentence each. Its stores of them cannot resume."""

    @abstractmethod
    def __init__(self, settings: Any) -> None: ...

    def use_criteria(self, criteria: Sequence[Criterion]) -> None:
        """Declare several objectives. `evaluate` then returns `Outcome.of_several`, and there is no `kernel`.

        The first stands in wherever there is room for only one, as in a trial's best.
        """
        self.criteria = tuple(criteria)
        first = self.criteria[0]
        self.objective_name, self.maximize, self.objective_unit = first.name, first.maximize, first.unit

    @abstractmethod
    def evaluate(self, x: Floats, stop: Event | None = None) -> Outcome:
        """Run the model once.

        A fault of the model is a failed outcome. A fault of the machine, such as a full disk,
        raises `RunError` instead, because it must not enter the history.
        """

    def simulate(self, x: Floats | None, stop: Event | None = None) -> Outcome:
        """A worker's share of `evaluate`, or with no `x`, of the uncalibrated run. By default that is all."""
        return self.evaluate_named({}, stop) if x is None else self.evaluate(x, stop)

    def final_run(self, x: Floats, stop: Event | None = None) -> Outcome:
        """As `simulate`, with all the results. It runs once for each trial's best, when the trial ends."""
        return self.simulate(x, stop)

    def score(self, simulation: Outcome) -> Outcome:
        """The driver's share, which turns what `simulate` returned into what `evaluate` would."""
        return simulation

    def carry_over(self, earlier: Mapping[str, float]) -> None:  # noqa: B027 - most list all their parameters
        """Take the best values of the store that `start_from` names.

        A problem that can change more than its experiment lists adds the others, as fixed parameters.
        """

    def implied_values(self, best: Mapping[Any, Any]) -> dict[str, float]:
        """Starting values of parameters that the store of `start_from` lacks, from one trial's arrays."""
        return {}

    def kernel(self) -> Kernel | None:
        """The compiled form of `evaluate`, which must give the very same numbers."""
        return None

    def evaluate_named(self, values: Mapping[str, float], stop: Event | None = None) -> Outcome:
        """Run the model for `hddss evaluate`; a parameter that is not named takes its typical value.

        A free parameter must lie within its bounds. A fixed one may take whatever the model can.
        """
        return self.evaluate(self.named_point(values), stop)

    def named_point(self, values: Mapping[str, float]) -> Floats:
        """The `x` that `evaluate_named` runs. Raise `InputError` for a value that it does not allow."""
        for name, value in values.items():
            if name not in self.parameters:
                raise InputError(f"there is no parameter '{name}'. {suggest(name, self.parameters)}")
            parameter = self.parameters[name]
            lower, upper = self.limits.get(name, UNLIMITED) if parameter.fixed else parameter.bounds
            if not lower <= value <= upper:
                what = "the model's limits" if parameter.fixed else "its bounds"
                raise InputError(f"{name} = {value:g} is outside {what} [{lower:g}, {upper:g}]")
            if parameter.integer and value % 1:
                raise InputError(f"{name} is an integer parameter, so it cannot be {value:g}")
        x = [values.get(name, parameter.typical) for name, parameter in self.parameters.items()]
        return np.array(x, dtype=float)

    @property
    def has_uncalibrated(self) -> bool:
        """Whether `evaluate_named({})` runs the model as the user set it up, before any calibration."""
        return False

    def named_values(self, outcome: Outcome) -> dict[str, float]:
        """The objective by its name, or each of several."""
        if outcome.objectives is None:
            return {self.objective_name: outcome.value}
        return dict(zip((each.name for each in self.criteria), outcome.objectives.tolist(), strict=True))

    def metrics(self, outcome: Outcome) -> dict[str, Any]:
        """The figures that `hddss evaluate` prints: numbers, or dictionaries of them."""
        return {name: float(value) for name, value in outcome.results.items() if np.ndim(value) == 0}

    def describe(self, outcome: Outcome) -> list[str]:
        """What `hddss check` says of its evaluation beside the objective, a line each."""
        return []

    def doubts(self) -> list[str]:
        """What the latest evaluation suggests is set up wrongly, for `hddss check` to warn of."""
        return []

    def why_no_effect(self, parameter: str) -> str:
        """The likely cause when moving `parameter` leaves the result as it was."""
        return "the model does not use it, or only where other parameters have other values"

    def input_matches(self, key: str, recorded: str | None) -> bool:
        """Whether the input under `key` is the one whose digest a store has recorded."""
        return recorded == self.inputs.get(key)

    def check_machine(self) -> None:  # noqa: B027 - most problems run anywhere
        """Raise `RunError` if this machine cannot run the model. Called once on each worker."""

    def export(self, x: Floats, folder: Path) -> list[Path]:
        """Write the model, set to `x`, under `folder`, and return what was written."""
        return []

    def close(self) -> None:  # noqa: B027 - most problems hold nothing
        """Stop any running model and remove scratch files."""


def digest(*contents: bytes | Path) -> str:
    """The SHA-256 of some bytes and files, for `Problem.inputs`."""
    sha = hashlib.sha256()
    for content in contents:
        if isinstance(content, Path):
            with content.open("rb") as file:  # a NetCDF file may be larger than the memory
                hashlib.file_digest(file, lambda: sha)
        else:
            sha.update(content)
    return sha.hexdigest()
