"""The arrays of one experiment's store, and a trial's progress encoded as their chunks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np

from hddss.experiment import Experiment
from hddss.search.history import History
from hddss.store import schema
from hddss.store.arrays import TEXT, Array
from hddss.variable import Variable

VALUES_IN_A_CHUNK = 2**17
LONGEST_CHUNK = 2**14
# These two coordinates grow. With a fixed chunk size, growing never changes a stored value.
_GROWING_CHUNKS = {"algorithm": 1, "trial": 1024}
_FILE_BYTES = 4096


class Place(NamedTuple):
    """A trial's position in the store."""

    algorithm: int
    trial: int


@dataclass
class Commit:
    """All that takes one stored trial up to `done` evaluations."""

    place: Place
    done: int
    files: dict[str, bytes] = field(default_factory=dict)
    snapshot: Mapping[str, np.ndarray] | None = None


@dataclass(frozen=True)
class Layout:
    """Small enough to send to each worker."""

    arrays: Mapping[str, Array]

    @property
    def budget(self) -> int:
        return self.arrays["objective"].shape[2]

    @property
    def chunk_length(self) -> int:
        return self.arrays["objective"].chunks[2]

    @property
    def full(self) -> bool:
        return "x" in self.arrays

    def blank_history(self, index: int) -> History:
        """An empty chunk, the one that holds evaluation `index`."""
        first, dimensions = index - index % self.chunk_length, self.arrays["parameter"].shape[0]
        return History.blank(first, self.chunk_length, dimensions, self.full)

    def history_files(self, place: Place, history: History) -> Iterator[tuple[str, bytes]]:
        rows: dict[str, Any] = history.rows._asdict()
        if history.reasons:
            rows["reason"] = [history.reasons.get(index, "") for index in range(history.first, history.end)]
        for name, values in rows.items():
            if array := self.arrays.get(name):
                yield array.key(*place, history.first // self.chunk_length), array.encode(values)

    def result_files(self, place: Place, results: Mapping[str, Any]) -> Iterator[tuple[str, bytes]]:
        for name, values in results.items():
            if array := self.arrays.get(name):
                yield array.key(*place), array.encode(values)

    def bytes_per_trial(self) -> int:
        """A rough size on disk. A history changes little from row to row, so it compresses well."""
        total = 0
        for array in self.arrays.values():
            if array.dims[:3] == schema.EVALUATION:
                chunks = -(-self.budget // self.chunk_length)
                total += chunks * _FILE_BYTES + self.budget * (prod(array.shape[3:]) // 2 + 2)
            elif array.dims[:2] == schema.TRIAL:
                total += _FILE_BYTES + 8 * prod(array.shape[2:])
        return total


def plan(experiment: Experiment) -> tuple[Layout, dict[str, np.ndarray]]:
    """Lay the store out, and give the values of the arrays that are known before any evaluation."""
    problem, settings, labels = experiment.problem, experiment.settings, list(experiment.algorithms)
    variables = schema.coordinates(labels, settings.trials, settings.evaluations, problem.parameters)
    variables |= schema.history_variables(
        problem.objective_name, problem.objective_unit, settings.record == "full"
    )
    variables |= schema.TRIAL_VARIABLES
    for name, variable in problem.variables.items():
        per_trial = variable.values is None
        variables[name] = replace(variable, dims=(*schema.TRIAL, *variable.dims)) if per_trial else variable

    variables = {name: _with_numeric_dates(variable) for name, variable in variables.items()}
    fixed = {name: np.asarray(each.values) for name, each in variables.items() if each.values is not None}
    sizes = {dim: n for name in fixed for dim, n in zip(variables[name].dims, fixed[name].shape, strict=True)}
    length = min(settings.evaluations, LONGEST_CHUNK, max(16, VALUES_IN_A_CHUNK // sizes["parameter"]))
    trial_chunks = sizes | {"algorithm": 1, "trial": 1, "evaluation": length}
    fixed_chunks = sizes | _GROWING_CHUNKS | {"evaluation": min(settings.evaluations, 2**20)}
    data_types = {name: rows.dtype.name for name, rows in History.blank(0, 0, 0).rows._asdict().items()}
    data_types |= {"reason": TEXT, "evaluations_done": "int64"}
    data_types |= {
        name: TEXT if each.dtype.kind in "OUT" else each.dtype.name for name, each in fixed.items()
    }

    arrays = {
        name: Array(
            name,
            variable.dims,
            shape=tuple(sizes[dim] for dim in variable.dims),
            chunks=tuple(max(1, (fixed_chunks if name in fixed else trial_chunks)[d]) for d in variable.dims),
            data_type=data_types.get(name, "float64"),
            attrs=schema.attributes(variable),
            drifts=name in ("cumulative_sensitivity", "probability"),
        )
        for name, variable in variables.items()
    }
    return Layout(arrays), fixed


def _with_numeric_dates(variable: Variable) -> Variable:
    """Dates in the CF form that xarray decodes."""
    if variable.values is None or np.asarray(variable.values).dtype.kind != "M":
        return variable
    days = np.asarray(variable.values).astype("datetime64[D]").astype(np.int64)
    attrs = {**variable.attrs, "calendar": "proleptic_gregorian"}
    return replace(variable, values=days, units="days since 1970-01-01", attrs=attrs)
