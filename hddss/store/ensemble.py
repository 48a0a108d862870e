"""The arrays of an ensemble: every run that it made, and the members that it chose among them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hddss.core.outcome import Floats, Outcome, Status
from hddss.core.variable import Variable
from hddss.store import schema
from hddss.store.arrays import TEXT, Array
from hddss.store.layout import StoreLayout
from hddss.store.schema import ENSEMBLE, ENSEMBLE_RUN
from hddss.store.store import Store, write_files

GROUP_SIZES = "ensemble_cohorts"
"""The attribute that lists how many members each group has. A group's members are found together."""
"""The attribute that lists how many members were sought together, since `ensemble` may be raised."""
_START, _MISFIT = f"{ENSEMBLE}start_x", f"{ENSEMBLE}misfit"
_FIGURES_KEPT = ("nse", "kge", "pbias")
_COORDINATE_CHUNK = 1024


def ensemble_arrays(
    layout: StoreLayout, members: int, runs: int
) -> tuple[dict[str, Array], dict[str, np.ndarray]]:
    """The arrays to add to a store, and the values of their coordinates. Each chunk holds one row."""
    fixed = {"member": np.arange(members), "ensemble_run": np.arange(runs)}
    arrays = {
        name: Array(name, (name,), values.shape, (_COORDINATE_CHUNK,), "int64", {"long_name": long_name})
        for (name, values), long_name in zip(fixed.items(), ("member number", "run number"), strict=True)
    }

    def add(name: str, rows: str | None, like: str, long_name: str = "") -> None:
        """An array with the attributes of `like`, and with `rows` in place of its trials and evaluations."""
        model, first = layout.arrays[like], (rows,) if rows else ()
        own = {dim: n for dim, n in zip(model.dims, model.shape, strict=True) if dim not in schema.EVALUATION}
        shape = (*(fixed[dim].size for dim in first), *own.values())
        attrs = {**model.attrs, "long_name": f"{long_name or model.attrs['long_name']}, ensemble"}
        chunks = (1,) * len(first) + tuple(own.values())
        arrays[name] = replace(model, name=name, dims=(*first, *own), shape=shape, chunks=chunks, attrs=attrs)

    for prefix, rows in ((ENSEMBLE_RUN, "ensemble_run"), (ENSEMBLE, "member")):
        add(f"{prefix}x", rows, "best_x", "parameters")
        for name in ("objective", "simulated", "status"):
            add(prefix + name, rows, name)
    add(f"{ENSEMBLE_RUN}reason", "ensemble_run", "reason")
    add(_START, None, "best_x", "the calibrated parameters at the start")
    for name, array in layout.arrays.items():
        figure = name.removeprefix("gauge_").removeprefix("validation_")
        if figure in _FIGURES_KEPT and array.dims[:2] == schema.TRIAL:
            add(ENSEMBLE + name, "member", name)
    attrs = schema.attributes(Variable("the measure by which the members were fitted"))
    return arrays | {_MISFIT: Array(_MISFIT, (), (), (), TEXT, attrs)}, fixed


class StoredEnsemble:
    """A row counts once its status is written, which is the last of its files."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.group_sizes: list[int] = store.attrs.get(GROUP_SIZES, [])
        self.members = sum(self.group_sizes)
        self.runs = store.layout.arrays["ensemble_run"].shape[0] if self.group_sizes else 0

    @property
    def runs_done(self) -> int:
        return self._count_written(f"{ENSEMBLE_RUN}status") if self.group_sizes else 0

    @property
    def members_done(self) -> int:
        return self._count_written(f"{ENSEMBLE}status") if self.group_sizes else 0

    @property
    def finished(self) -> bool:
        return self.members_done == self.members

    def start_x(self) -> Floats | None:
        x = self._store.read_chunk(_START)
        return None if np.isnan(x).all() else x

    def read_run(self, number: int) -> tuple[Floats, Floats | None] | None:
        """Its parameters and, unless it failed, its series. None if it is still to come."""
        if (status := self._row(f"{ENSEMBLE_RUN}status", number)) == Status.PENDING:
            return None
        series = self._row(f"{ENSEMBLE_RUN}simulated", number) if status == Status.OK else None
        return self._row(f"{ENSEMBLE_RUN}x", number), series

    def has_members(self, members: range) -> bool:
        return all(self._row(f"{ENSEMBLE}status", member) != Status.PENDING for member in members)

    def commit_start(self, x: Floats) -> None:
        self._write(self._files("", (), {_START: x}))

    def commit_run(self, number: int, x: Floats, outcome: Outcome) -> None:
        self._write(self._outcome_files(ENSEMBLE_RUN, number, x, outcome))

    def commit_members(self, first: int, chosen: Sequence[tuple[Floats, Outcome]], misfit: str) -> None:
        files = list(self._files("", (), {_MISFIT: misfit}))
        for member, (x, outcome) in enumerate(chosen, start=first):
            files += self._outcome_files(ENSEMBLE, member, x, outcome)
        self._write(iter(files))

    def _outcome_files(
        self, prefix: str, row: int, x: Floats, outcome: Outcome
    ) -> Iterator[tuple[str, bytes]]:
        ending = {"objective": outcome.value, "reason": outcome.reason, "status": outcome.status}
        return self._files(prefix, (row,), {**outcome.results, "x": x, **ending})

    def _files(
        self, prefix: str, position: tuple[int, ...], values: Mapping[str, Any]
    ) -> Iterator[tuple[str, bytes]]:
        for name, value in values.items():
            if array := self._store.layout.arrays.get(prefix + name):
                yield array.key(*position), array.encode(value)

    def _write(self, files: Iterator[tuple[str, bytes]]) -> None:
        write_files(self._store.path, dict(files))

    def _row(self, name: str, row: int) -> Any:
        return self._store.read_chunk(name, row)[0]

    def _count_written(self, name: str) -> int:
        return sum(1 for _ in (self._store.path / name).glob("c.*"))
