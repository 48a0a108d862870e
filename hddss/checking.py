"""Trying an experiment out before a long run."""

import warnings
from collections.abc import Collection, Container, Mapping
from pathlib import Path
from time import perf_counter
from timeit import repeat
from typing import TYPE_CHECKING, cast
from uuid import uuid4

import numpy as np

from hddss.algorithms import UserAlgorithm
from hddss.core.numba_internals import timing_compiler
from hddss.core.outcome import Floats, Outcome
from hddss.core.parameters import Parameter, free_parameters
from hddss.core.stopping import Gains
from hddss.errors import AlgorithmError, InputError, InputWarning, NotRepeatableError, RunError, WarnOnce
from hddss.experiment import Experiment
from hddss.problems.base import Problem
from hddss.store.paths import store_paths
from hddss.store.prepare import Preparation
from hddss.store.root import is_vacant
from hddss.store.starts import carry_over, starting_values

if TYPE_CHECKING:
    from hddss.problems.swat.problem import SwatProblem

_WORTH_REPEATING_SECONDS = 5
_REHEARSAL_SECONDS = 5
_LEAST_SHARE_NEW = 0.1
_SHORT_TRIAL = 1000


def take_start(experiment: Experiment) -> dict[str, float]:
    """Apply `start_from` as a run does. Return the values with which the searched parameters start."""
    carry_over(experiment)
    return starting_values(experiment)


def unset_values(experiment: Experiment, start: Mapping[str, float], given: Container[str] = ()) -> str:
    """Say which values the free parameters take that are not `given`. Empty if there are none."""
    problem = experiment.problem
    unset = {name for name, each in problem.parameters.items() if not each.fixed and name not in given}
    sources = [f"the best values of {experiment.settings.start_from}"] if unset & start.keys() else []
    sources += [problem.unset_values] if unset - start.keys() else []
    return ", and where it has none, ".join(sources)


def check_searches(experiment: Experiment, start: Mapping[str, float]) -> list[str]:
    """Give a line on `start_from` and on each user's algorithm, which is tried out and may raise."""
    problem = experiment.problem
    if all(parameter.fixed for parameter in problem.parameters.values()):
        return ["every parameter is fixed, so this can be evaluated but not run"]
    notes = []
    if origin := experiment.start_store:
        if problem.carried:
            notes.append(f"start_from: these stay at its best values: {', '.join(problem.carried)}")
        if start or not problem.carried:
            notes.append(f"start_from: {origin} gives starting values for {len(start)} of the parameters")
    experiment.check_algorithms(strict=True)
    for label, algorithm in experiment.algorithms.items():
        if isinstance(algorithm, UserAlgorithm):
            points = _rehearse_at_length(experiment, algorithm)
            notes.append(f"{label}: {algorithm.name} loads, and its {points:,} points follow from the seed")
    return notes


def _rehearse_at_length(experiment: Experiment, algorithm: UserAlgorithm) -> int:
    """Try a whole trial, or as much as a few seconds allow, since a restart may be what lacks its seed.

    A late crash draws only a warning, as the made-up losses may have caused it. Return the points compared.
    """
    points, different, deadline = 0, set(), perf_counter() + _REHEARSAL_SECONDS
    try:
        for batch in experiment.rehearsal(algorithm):
            points += len(batch)
            different |= {hash(row.tobytes()) for row in batch}
            if perf_counter() > deadline:
                break
    except NotRepeatableError as error:
        raise InputError(f"{error}. Its first {points:,} points were the same") from error
    except AlgorithmError as error:
        warnings.warn(f"on made-up losses, {error}", InputWarning, stacklevel=2)
    # A long trial is held to a short one's count, since a search that has converged may repeat itself.
    if len(different) < _LEAST_SHARE_NEW * min(points, _SHORT_TRIAL):
        message = f"{algorithm.name} asked for only {len(different):,} different points in {points:,}"
        warnings.warn(f"{message}; does it keep its state in `self`?", InputWarning, stacklevel=2)
    return points


def check_store(experiment: Experiment, name: str, store: Path | None) -> Experiment:
    """Give the experiment as `hddss run` would run it here, or raise what that would. Write nothing.

    What the default store holds draws only a warning, because the run may yet be given another.
    """
    [path] = store_paths([name], store)
    try:
        return Preparation(experiment, path.resolve()).experiment
    except InputError as error:
        if store or is_vacant(path):
            raise
        elsewhere = Preparation(experiment, path.resolve().with_name(uuid4().hex))
        warnings.warn(f"`hddss run` would refuse its default store: {error}", InputWarning, stacklevel=2)
        return elsewhere.experiment


def check_stop(experiment: Experiment, first: Outcome) -> list[str]:
    """Put `stop` into words, and warn of one that would end trials before they have searched."""
    rule, problem = experiment.settings.stop_rule, experiment.problem
    if not rule:
        return []
    gains = Gains(rule, problem.maximize)
    gains.follow(0, np.array([first.value]), np.array([first.violation]))
    if gains.end == 1:
        warnings.warn(
            f"stop.target: this one evaluation, with {problem.objective_name} = {first.value:.6g}, meets it "
            "already. Is it in the objective's own unit and direction?",
            InputWarning,
            stacklevel=2,
        )
    one_try_each = len(free_parameters(problem.parameters)) + experiment.in_flight
    if rule.patience is not None and rule.patience < one_try_each:
        warnings.warn(
            f"stop.patience: a search may need {one_try_each:,} evaluations to try each parameter once and "
            f"use what it learns, so {rule.patience:,} can end a trial that has hardly begun",
            InputWarning,
            stacklevel=2,
        )
    return [f"stop: a trial ends {rule.in_words(problem.objective_name, problem.maximize)}"]


def timed_evaluation(problem: Problem, start: Mapping[str, float]) -> tuple[Outcome, float]:
    """Evaluate the fixed and starting values; twice if that is quick, to leave out one-off costs."""
    problem.check_machine()
    try:
        outcome, seconds = _timed(problem, start)
    finally:  # a doubt may also explain a failure
        for doubt in problem.doubts():
            warnings.warn(doubt, InputWarning, stacklevel=2)
    WarnOnce()(outcome.warnings)
    if kernel := problem.kernel():  # a search calls only this, which leaves out the other results
        x, residuals = _typical_point(problem, start), np.zeros(kernel.residual_count)
        return outcome, min(repeat(lambda: kernel.function(kernel.data, x, residuals), number=1))
    return _timed(problem, start) if seconds < _WORTH_REPEATING_SECONDS else (outcome, seconds)


def preset_values(problem: Problem, start: Mapping[str, float]) -> dict[str, float]:
    """The values that the experiment itself sets: the fixed ones, and those of `start_from`."""
    fixed = {name: parameter.lower for name, parameter in problem.parameters.items() if parameter.fixed}
    return {**fixed, **start}


def names_given(experiment: Experiment, values: Collection[str], among: Collection[str]) -> set[str]:
    """Those of the names `among` that these values set, under any of SWAT's spellings."""
    if experiment.kind != "swat" or not values:
        return {*values} & {*among}
    return cast("SwatProblem", experiment.problem).spelt_as(values, among)


def overridden(
    experiment: Experiment, values: Mapping[str, float], by: Mapping[str, float]
) -> dict[str, float]:
    """Both sets of values, with the second winning, so that no change applies twice."""
    given = names_given(experiment, by, values)
    return {**{name: value for name, value in values.items() if name not in given}, **by}


def _timed(problem: Problem, start: Mapping[str, float]) -> tuple[Outcome, float]:
    started = perf_counter()
    with timing_compiler() as compiling:  # which happens once, and may take many times as long as a run
        outcome = require_success(problem.evaluate_named(preset_values(problem, start)))
    return outcome, perf_counter() - started - sum(compiling)


def require_success(outcome: Outcome) -> Outcome:
    if not outcome.ok:
        raise RunError(f"the evaluation failed: {outcome.reason}")
    return outcome


def parameters_without_effect(problem: Problem, start: Mapping[str, float]) -> dict[str, str]:
    """Move each free parameter alone, far from where it starts. Say which change nothing, or fail."""
    free = free_parameters(problem.parameters)
    findings, typical = {}, require_success(problem.evaluate(_typical_point(problem, start)))
    for index, (name, parameter) in enumerate(problem.parameters.items()):
        if name not in free:
            continue
        x = _typical_point(problem, start)
        for value in _far_values(parameter, x[index]):
            x[index] = value
            moved = problem.evaluate(x)
            if not moved.ok:
                findings[name] = f"makes the model fail at {value:g}: {moved.reason}"
            if not moved.ok or _scores(moved) != _scores(typical):
                break
        else:
            findings[name] = f"has no effect: {problem.why_no_effect(name)}"
    return findings


def _far_values(parameter: Parameter, start: float) -> list[float]:
    """One towards each bound, the further first, as a threshold may act on one side only."""
    bounds = sorted({*parameter.bounds} - {start}, key=lambda bound: (-abs(bound - start), bound))
    # Short of the bound, because a model may read an exact zero as "use the default".
    return [bound if parameter.integer else start + 0.9 * (bound - start) for bound in bounds]


def _scores(outcome: Outcome) -> list[float]:
    return [outcome.value, outcome.violation, *(() if outcome.objectives is None else outcome.objectives)]


def _typical_point(problem: Problem, start: Mapping[str, float]) -> Floats:
    return np.array([start.get(name, parameter.typical) for name, parameter in problem.parameters.items()])
