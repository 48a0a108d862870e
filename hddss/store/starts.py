"""`start_from`: the best points of one store as the starting points of another.

A new store records them all, so that neither a resume nor further trials need the old one.
"""

import json
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from math import isnan, nan
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hddss.core.outcome import Floats
from hddss.core.parameters import free_parameters
from hddss.core.stopping import StopRule
from hddss.errors import InputError, InputWarning
from hddss.experiment import Experiment
from hddss.problems.base import Problem
from hddss.store.arrays import Array
from hddss.store.results import open_results
from hddss.store.stops import is_finished
from hddss.store.store import Store

START_X = "start_x"
CARRIED = "carried"
"""The attribute of a store that holds what `carry_over` returned."""
MOST_NAMES_SHOWN = 10


def start_array(points: Floats) -> Array:
    """How a store keeps the points that `starts_of` gives."""
    attrs = {"long_name": "starting point of each trial; the last row serves all further trials"}
    return Array(START_X, ("start", "parameter"), points.shape, points.shape, "float64", attrs)


def carry_over(experiment: Experiment, stored_attrs: Mapping[str, Any] | None = None) -> dict[str, float]:
    """Give the problem the best values of `start_from`, and return those that it has added as fixed.

    A store that was begun from the same place keeps its own, which `stored_attrs` hold.
    """
    problem = experiment.problem
    if experiment.start_store is None or type(problem).carry_over is Problem.carry_over:
        return {}
    if stored_attrs and stored_attrs["experiment"].get("start_from") == experiment.describe()["start_from"]:
        earlier = stored_attrs.get(CARRIED, {})
    else:
        old, places = _open_origin(_origin(experiment))
        earlier = _best_points(old, places)[-1]
        if str(old["algorithm"].to_numpy()[places[-1][0]]) in old.attrs.get("plans", ()):
            # A plan's best run is no calibration, so only what it held fixed is handed on.
            is_fixed = (old["lower"] == old["upper"]).to_series()
            earlier = {name: value for name, value in earlier.items() if is_fixed[name]}
        earlier = earlier if old.attrs["kind"] == experiment.kind else {}
    problem.carry_over(earlier)
    return dict(problem.carried)


def start_line(store: Path, experiment: Experiment) -> str:
    """The line with which this experiment would start from `store`."""
    with suppress(ValueError):  # on Windows there is no relative path to another drive
        store = Path(os.path.relpath(store, experiment.path.parent if experiment.path else None))
    return f"start_from = {json.dumps(store.as_posix(), ensure_ascii=False)}"


def starts_of(experiment: Experiment) -> Floats:
    """The points that the experiment's `start_from` gives."""
    problem = experiment.problem
    origin = _origin(experiment)
    starts = _read_starts(origin, problem)
    _warn_of_unfinished_trials(origin)
    _warn_of_a_met_target(origin, experiment)
    return starts


def starting_values(experiment: Experiment) -> dict[str, float]:
    """What the best trial of `start_from` gives the parameters to be searched. Call `carry_over` first."""
    problem = experiment.problem
    if experiment.start_store is None or all(each.fixed for each in problem.parameters.values()):
        return {}
    best = _read_starts(origin := _origin(experiment), problem)[-1].tolist()
    _warn_of_unfinished_trials(origin)
    return {name: value for name, value in zip(problem.parameters, best, strict=True) if not isnan(value)}


def _warn_of_unfinished_trials(origin: Path) -> None:
    store = Store(origin)
    rule = StopRule.recorded_in(store.attrs)
    if not all(is_finished(store, place, rule) for place in store.places()):
        warnings.warn(
            f"start_from: {origin} has not finished, so this starts from its best points so far. A new store "
            "keeps those, whatever that run finds later",
            InputWarning,
            stacklevel=2,
        )


def _warn_of_a_met_target(origin: Path, experiment: Experiment) -> None:
    """A trial that starts at `stop.target` ends after one evaluation, and so searches nothing."""
    target, problem = experiment.settings.stop_rule.target, experiment.problem
    if target is None:
        return
    old = open_results(origin)
    if (old.attrs["objective_name"], old.attrs["maximize"]) != (problem.objective_name, problem.maximize):
        return
    sign = -1.0 if problem.maximize else 1.0
    if ((sign * old["best_objective"] <= sign * target) & (old["best_violation"] == 0)).any():
        warnings.warn(
            f"start_from: {origin} has already reached stop.target = {target:g}, and a trial that starts "
            "there ends at once. To search further, set a stricter `target` or remove it",
            InputWarning,
            stacklevel=2,
        )


def _origin(experiment: Experiment) -> Path:
    written, origin = experiment.settings.start_from, experiment.start_store
    assert written and origin
    # Stores are written under the current folder, so it is natural to name one from there.
    if not origin.exists() and written.is_dir():
        raise InputError(
            f"start_from: there is no store {origin}. A relative path starts at the experiment file's "
            f"folder, so write {start_line(written.resolve(), experiment)}"
        )
    return origin


def _read_starts(path: Path, problem: Problem) -> Floats:
    """A row for each trial of the store at `path`, and a last one with its best trial's point.

    The columns are the problem's parameters, with NaN for one that is fixed, or that the old store lacks.
    """
    old, places = _open_origin(path)
    parameters, names = problem.parameters, old["parameter"].to_numpy().tolist()
    free = free_parameters(parameters)
    best_points = _best_points(old, places)
    if free.keys() - set(names):
        best_points = [
            problem.implied_values(old.isel(algorithm=algorithm, trial=trial)) | point
            for (algorithm, trial), point in zip(places, best_points, strict=True)
        ]
    if not (free.keys() & best_points[-1].keys() or problem.carried):
        raise InputError(
            f"start_from: {path} has none of the parameters to be searched. It has {_some(names)}, "
            f"and this experiment has {_some(list(free))}"
        )

    starts, clipped = np.full((len(best_points), len(parameters)), nan), []
    for column, (name, parameter) in enumerate(parameters.items()):
        if name in free and all(name in point for point in best_points):
            values = [point[name] for point in best_points]
            starts[:, column] = allowed = list(map(parameter.clip, values))
            if allowed != values:
                clipped.append(name)
    if clipped:
        warnings.warn(
            f"start_from: {path} has values of {_some(clipped)} that this experiment does not allow; "
            "each is clipped to the nearest value within its bounds",
            InputWarning,
            stacklevel=2,
        )
    return starts


def _open_origin(path: Path) -> tuple[xr.Dataset, list[tuple[int, int]]]:
    try:
        old = open_results(path)
        places = _best_places(old)
    except InputError as error:
        raise InputError(f"start_from: {error}") from None
    if not places:
        raise InputError(
            f"start_from: no evaluation in {path} has succeeded, so it has no point to start from"
        )
    return old, places


def _best_points(old: xr.Dataset, places: list[tuple[int, int]]) -> list[dict[str, float]]:
    names, best_x = old["parameter"].to_numpy().tolist(), old["best_x"].to_numpy()
    return [dict(zip(names, best_x[place].tolist(), strict=True)) for place in places]


def _best_places(old: xr.Dataset) -> list[tuple[int, int]]:
    """Where each trial did best under any algorithm, and then the best of all. Empty if there is no result.

    The best of all also stands in for a trial that has no result.
    """
    sign = -1.0 if old.attrs["maximize"] else 1.0
    trials, algorithms = old.sizes["trial"], old.sizes["algorithm"]
    ranks = {}
    for trial, algorithm in np.ndindex(trials, algorithms):
        place = (algorithm, trial)
        if done := int(old["evaluations_done"][place]):
            violation = float(old["best_violation"][algorithm, trial, done - 1])
            value = float(old["best_objective"][algorithm, trial, done - 1])
            if not isnan(value):
                ranks[place] = (violation, sign * value)
    if not ranks:
        return []
    ranked = sorted(ranks, key=ranks.__getitem__)
    best_of_trial = {place[1]: place for place in reversed(ranked)}
    return [best_of_trial.get(t, ranked[0]) for t in range(trials + 1)]


def _some(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMES_SHOWN]) + (", ..." if len(names) > MOST_NAMES_SHOWN else "")
