"""Making a store for an experiment, or making room in the one that it has."""

import json
import platform
import shutil
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hddss.algorithms import parse_algorithm
from hddss.core.busy_files import remove_folder, rename
from hddss.core.machine import core_count
from hddss.core.outcome import EVALUATION_SERIES, Floats
from hddss.core.parameters import free_parameters
from hddss.core.stopping import StopRule
from hddss.ensemble.schedule import plan_groups
from hddss.errors import InputError, InputWarning
from hddss.experiment import AUTO, Experiment
from hddss.search.registry import built_in
from hddss.search.sampler import SamplerAlgorithm
from hddss.search.search import Search
from hddss.store import schema
from hddss.store.arrays import Array
from hddss.store.changes import forbidden_changes, misreadings
from hddss.store.defaults import with_former_defaults
from hddss.store.ensemble import GROUP_SIZES, StoredEnsemble, ensemble_arrays
from hddss.store.files import sync_folders
from hddss.store.layout import Place, StoreLayout
from hddss.store.planning import plan
from hddss.store.results import open_results
from hddss.store.resuming import resume
from hddss.store.root import FORMAT, is_vacant
from hddss.store.starts import CARRIED, START_X, carry_over, start_array, start_line, starts_of
from hddss.store.stops import is_finished, stop_conflict
from hddss.store.store import Store, write_files
from hddss.version import __version__

_PACKAGES = ("numpy", "numba", "pandas", "dask", "distributed", "xarray", "zarr")


class Preparation:
    """Checks, on being built, that `path` can take the experiment. Nothing is written before `apply`.

    `count_workers` is called only if `in_flight = "auto"` has yet to be chosen.
    """

    def __init__(
        self, experiment: Experiment, path: Path, count_workers: Callable[[], int] = core_count
    ) -> None:
        self.path = path
        if experiment.start_store == path.resolve():
            raise InputError(
                f"start_from: {path} is the store that this run would write; name a new store with --store"
            )
        stored = None if is_vacant(path) else Store(path)
        # A store in which nothing ever succeeded has nothing to lose, and the mended model starts afresh.
        self._stored = stored if stored and stored.holds_a_result() else None
        is_auto = experiment.settings.in_flight == AUTO
        if self._stored:
            if is_auto:
                experiment = _with_stored_in_flight(experiment, self._stored)
            experiment = _in_stored_order(experiment, self._stored)
            experiment = with_former_defaults(experiment, self._stored.attrs["experiment"])
        elif is_auto:
            experiment = _with_chosen_in_flight(experiment, stored, count_workers)
        carried = carry_over(experiment, self._stored.attrs if self._stored else None)
        if self._stored:
            _check_resume(open_results(path), experiment, path, carried)
            if conflict := stop_conflict(self._stored, experiment.settings.stop_rule):
                raise _refusal(path, experiment, [conflict])
        problem = experiment.problem
        try:
            free_parameters(problem.parameters)
        except InputError as error:
            raise InputError(f"{experiment.path or 'problem.parameters'}: {error}") from None
        self.experiment = replace(experiment, starts=self._starts(experiment))
        self.experiment.check_algorithms()
        self._attrs = _attributes(self.experiment) | ({CARRIED: carried} if carried else {})
        self._layout, self._fixed = plan(self.experiment)
        if (starts := self.experiment.starts) is not None:
            self._layout = StoreLayout({**self._layout.arrays, START_X: start_array(starts)})
            self._fixed[START_X] = starts
        if self._stored:
            self._check_room_for_plans(self._stored)
        self._ensemble_arrays = self._plan_ensemble()
        self._check_free_disk()
        self.resumed: dict[Place, Search] = self._resume_trials(self._stored) if self._stored else {}
        """The searches of the trials that are begun and not finished, each where the store left off."""

    def apply(self, scratch: Path) -> Store:
        """Create or extend the store. `scratch` is a folder on the same disk."""
        try:
            if self._stored is None:
                self._create(scratch)
            elif self._new_trials() or self._has_new_attributes(self._stored):
                self._extend(self._stored)
        except OSError as error:
            raise InputError(f"cannot write the store {self.path}: {error.strerror}") from None
        return Store(self.path)

    def _plan_ensemble(self) -> dict[str, Array]:
        """Add the ensemble to the layout and the attributes, and return its arrays."""
        if not (members := self.experiment.settings.ensemble):
            return {}
        group_sizes = plan_groups(members, StoredEnsemble(self._stored).group_sizes if self._stored else ())
        self._attrs[GROUP_SIZES] = group_sizes
        arrays, coordinates = ensemble_arrays(
            self._layout, members, self.experiment.ensemble_runs(group_sizes)
        )
        self._layout = StoreLayout({**self._layout.arrays, **arrays})
        self._fixed |= coordinates
        return arrays

    def _starts(self, experiment: Experiment) -> Floats | None:
        """The points of `start_from`: those that the store records, for as long as the key is the same."""
        if (origin := experiment.start_store) is None:
            return None
        stored = None if is_vacant(self.path) else open_results(self.path)
        if stored is None or START_X not in stored or forbidden_changes(stored, experiment):
            return starts_of(experiment)
        recorded, was = stored[START_X].to_numpy(), stored.attrs["experiment"]["start_from"]
        if was == experiment.describe()["start_from"]:
            return recorded
        starts = starts_of(experiment)
        if self._stored and not np.array_equal(starts, recorded, equal_nan=True):
            change = f"start_from: was {was['input']!r}; {origin} has other best points"
            raise _refusal(self.path, experiment, [change])
        return starts

    def _resume_trials(self, stored: Store) -> dict[Place, Search]:
        """Resume the unfinished trials. Replay the finished ones too, of a class that may have changed."""
        edited = self._edited_algorithms(stored)
        digests = self._attrs["algorithm_sha256"]
        unproven = edited | {label for label, digest in digests.items() if digest is None}
        resumed = {}
        for place in stored.places():
            label = stored.labels[place.algorithm]
            done = stored.done(place)
            finished = is_finished(stored, place, self.experiment.settings.stop_rule)
            if not done or (finished and label not in unproven):
                continue
            if finished and label in edited and not stored.layout.full:
                cause = 'with record = "objective", its finished trials cannot be checked against the edit'
                change = f"algorithms.{label}: its code was edited, and {cause}"
                raise _refusal(self.path, self.experiment, [change])
            search = self.experiment.search(label, place.trial)
            resume(search, stored, place, self.experiment.problem.parameters)
            if not finished:
                resumed[place] = search
        for label in sorted(edited):
            warnings.warn(
                f"algorithms.{label}: its code was edited. It still draws every point that {self.path} "
                "holds, so the run goes on",
                InputWarning,
                stacklevel=2,
            )
        return resumed

    def _edited_algorithms(self, stored: Store) -> set[str]:
        """The labels of the users' algorithms whose files are not those that the store records."""
        now = self._attrs["algorithm_sha256"]
        return {label for label, was in stored.attrs.get("algorithm_sha256", {}).items() if was != now[label]}

    def _has_new_attributes(self, stored: Store) -> bool:
        """Whether something has changed that may change, and that the store should record."""
        stored_limit = stored.attrs["experiment"].get("max_early_failures")
        new_limit = stored_limit != self.experiment.settings.max_early_failures
        new_rule = StopRule.recorded_in(stored.attrs) != self.experiment.settings.stop_rule
        new_members = stored.attrs.get(GROUP_SIZES) != self._attrs.get(GROUP_SIZES)
        return new_limit or new_rule or new_members or bool(self._edited_algorithms(stored))

    def _new_trials(self) -> int:
        stored = len(self._stored.labels) * self._stored.trials if self._stored else 0
        return self.experiment.trial_count - stored

    def _check_room_for_plans(self, stored: Store) -> None:
        needed = self._layout.arrays.keys() & self.experiment.problem.plan_variables.keys()
        if missing := needed - stored.layout.arrays.keys():
            added = ", ".join(label for label in self.experiment.plans if label not in stored.labels)
            raise InputError(
                f"{self.path} was made without `{min(missing)}`, so {added} cannot be added to it, and it is "
                "left as it is. Name a new store with --store"
            )

    def _check_free_disk(self) -> None:
        needed = self._new_trials() * self._layout.bytes_per_trial()
        nearest = next(folder for folder in self.path.resolve().parents if folder.exists())
        if needed > (free := shutil.disk_usage(nearest).free):
            lighter = "series = false" if EVALUATION_SERIES in self._layout.arrays else 'record = "objective"'
            raise InputError(
                f"{self.path} would take about {needed / 1e6:,.0f} MB, and its disk has {free / 1e6:,.0f} MB "
                f"free. Lower `trials` or `evaluations`, set {lighter}, or use another disk"
            )

    def _create(self, scratch: Path) -> None:
        new, old = scratch / "new", scratch / "old"
        for leftover in (new, old):
            remove_folder(leftover)
        for name in self._layout.arrays:
            (new / name).mkdir(parents=True)
        write_files(new, self._files(self._layout, list(self._fixed), self._attrs))
        if self.path.exists():
            rename(self.path, old)
        rename(new, self.path)
        sync_folders([self.path.parent])
        with suppress(OSError):  # the store is whole all the same
            remove_folder(old)

    def _extend(self, stored: Store) -> None:
        # The stored arrays keep their own chunks, whichever release chose them.
        sizes = {name: self._layout.arrays[name].shape[0] for name in schema.TRIAL}
        arrays = {
            name: replace(
                array, shape=tuple(sizes.get(d, n) for d, n in zip(array.dims, array.shape, strict=True))
            )
            for name, array in stored.layout.arrays.items()
        }
        # A new algorithm may take kinds of step that an older store has no names for.
        arrays["step"] = replace(arrays["step"], attrs=self._layout.arrays["step"].attrs)
        for name in self._ensemble_arrays:
            (self.path / name).mkdir(exist_ok=True)
        growing = [*schema.TRIAL, *(name for name in self._ensemble_arrays if name in self._fixed)]
        write_files(self.path, self._files(StoreLayout(arrays | self._ensemble_arrays), growing, self._attrs))

    def _files(self, layout: StoreLayout, fixed_names: list[str], attrs: dict[str, Any]) -> dict[str, bytes]:
        """The root document comes last: readers go by its copy of the others, so it switches all at once."""
        documents = {name: array.document() for name, array in layout.arrays.items()}
        files = {
            key: chunk for name in fixed_names for key, chunk in layout.arrays[name].files(self._fixed[name])
        }
        files |= {f"{name}/zarr.json": _as_json(document) for name, document in documents.items()}
        consolidated = {"kind": "inline", "must_understand": False, "metadata": documents}
        root = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": attrs,
            "consolidated_metadata": consolidated,
        }
        return files | {"zarr.json": _as_json(root)}


def _check_resume(stored: xr.Dataset, experiment: Experiment, path: Path, carried: dict[str, float]) -> None:
    if carried != stored.attrs.get(CARRIED, {}):
        changes = forbidden_changes(stored, experiment)
        raise _refusal(
            path,
            experiment,
            changes or ["start_from: it gives the parameters that are not listed other values"],
        )
    if misread := misreadings(stored, experiment):
        raise InputError(
            f"{path} was begun on inputs that hddss misread, so it cannot go on, and is left as it is.\n"
            + "".join(f"  {sentence}\n" for sentence in misread)
            + "To search on from its best points, set `start_from` to it, and name a new store with --store."
        )
    if changes := forbidden_changes(stored, experiment):
        raise _refusal(path, experiment, changes)


def _refusal(path: Path, experiment: Experiment, changes: list[str]) -> InputError:
    return InputError(
        f"{path} holds a different experiment, and is left as it is. What changed:\n"
        + "".join(f"  {change}\n" for change in changes[:20])
        + "Undo that, or name a new store with --store. To search on from the best points, also put this at "
        + f"the top of the experiment:\n  {start_line(path, experiment)}"
    )


def _as_json(document: dict[str, Any]) -> bytes:
    return json.dumps(document, default=lambda value: value.tolist()).encode()


def _in_stored_order(experiment: Experiment, stored: Store) -> Experiment:
    algorithms = dict(experiment.algorithms)
    first, *others = stored.attrs["experiment"]["algorithms"]
    if experiment.settings.algorithms is None and not others and first["name"] in built_in():
        # The default may have changed since; the store goes on with the one that it began with.
        algorithms = dict([parse_algorithm(first)])
    kept = {label: algorithms[label] for label in stored.labels if label in algorithms}
    return replace(experiment, algorithms=kept | algorithms)


def _with_stored_in_flight(experiment: Experiment, stored: Store) -> Experiment:
    return experiment.with_in_flight(
        stored.attrs["experiment"]["in_flight"], stored.attrs.get("planned_workers")
    )


def _with_chosen_in_flight(
    experiment: Experiment, stored: Store | None, count_workers: Callable[[], int]
) -> Experiment:
    """Choose from the workers, unless this experiment has chosen already and stopped before any result."""
    if stored and "planned_workers" in stored.attrs:
        as_begun = _with_stored_in_flight(experiment, stored)
        if not forbidden_changes(open_results(stored.path), as_begun):
            return as_begun
    return experiment.planned_for(count_workers())


def _attributes(experiment: Experiment) -> dict[str, Any]:
    problem = experiment.problem
    versions = {"hddss": __version__, "python": platform.python_version()}
    return {
        "hddss_format": FORMAT,
        "name": experiment.name,
        "kind": experiment.kind,
        "objective_name": problem.objective_name,
        "maximize": problem.maximize,
        "experiment": experiment.describe(),
        **({"planned_workers": experiment.planned_workers} if experiment.planned_workers else {}),
        "experiment_file": str(experiment.path or ""),
        "experiment_text": experiment.text,
        "input_sha256": dict(problem.inputs),
        "algorithm_sha256": {
            label: algorithm.source_digest()
            for label, algorithm in experiment.algorithms.items()
            if isinstance(algorithm, SamplerAlgorithm)
        },
        **schema.plan_attributes(
            {label: each.name for label, each in experiment.plans.items()}, problem.parameters
        ),
        "versions": versions | {package: version(package) for package in _PACKAGES},
        "coordinates": " ".join(schema.BESIDE_PARAMETER),
    }
