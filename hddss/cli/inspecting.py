"""`example`, `check` and `evaluate`: the commands for getting an experiment ready."""

import sys
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Any

import click

from hddss.cli.terminal import duration, json_option, note_assumptions, say, say_json
from hddss.errors import InputError, WarnOnce
from hddss.examples import example_names, write_example

file_argument = click.argument("file", type=click.Path(path_type=Path))


@click.command(epilog=f"NAME is one of: {', '.join(example_names())}.")
@click.argument("name")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def example(name: str, folder: Path) -> None:
    """Write a runnable experiment, DIR/NAME.toml, with its data."""
    path = write_example(name, folder)
    say(f'Wrote {path}. Next: hddss run "{path}"')


@click.command()
@file_argument
@click.option(
    "--parameters", is_flag=True, help="Also move each parameter alone, and name those with no effect."
)
@click.option(
    "--store", type=click.Path(path_type=Path), help="Check against this store, as `run --store` would."
)
def check(file: Path, parameters: bool, store: Path | None) -> None:
    """Validate an experiment, run one evaluation, and estimate time and disk."""
    from hddss.checking import (
        check_searches,
        check_stop,
        check_store,
        parameters_without_effect,
        take_start,
        timed_evaluation,
        unset_values,
    )
    from hddss.cli.estimates import in_flight_notes, time_lines
    from hddss.core.machine import core_count
    from hddss.experiment import load_experiment
    from hddss.store.planning import plan

    experiment = load_experiment(file)
    settings, trials = experiment.settings, experiment.trial_count
    with closing(experiment.problem) as problem:
        start = take_start(experiment)
        goal = ", ".join(criterion.goal for criterion in problem.criteria)
        goal = goal or f"{'maximise' if problem.maximize else 'minimise'} {problem.objective_name}"
        fixed = sum(parameter.fixed for parameter in problem.parameters.values())
        free = len(problem.parameters) - fixed
        counts = f"{free} parameter{'s' * (free != 1)}" + f" (and {fixed} fixed)" * (fixed > 0)
        say(f"{file}: {experiment.kind}, {counts}, {goal}")
        for line in (*problem.notes, *problem.assumptions, *check_searches(experiment, start)):
            say(f"  {line}")
        outcome, seconds = timed_evaluation(problem, start)
        values = ", ".join(f"{name} = {value:.6g}" for name, value in problem.named_values(outcome).items())
        say(f"One evaluation: {values}, in {duration(seconds)}")
        if unset := unset_values(experiment, start):
            say(f"  with the free parameters at {unset}")
        if outcome.violation:
            say(f"  {_broken_constraints(outcome.violation)}")
        for line in problem.describe(outcome):
            say(f"  {line}")
        prepared = check_store(experiment, file.stem, store)
        labels = ", ".join(experiment.algorithms)
        say(f"{labels}: {settings.trials:,} x {settings.evaluations:,} evaluations each")
        for line in (*check_stop(prepared, outcome), *in_flight_notes(experiment, prepared)):
            say(f"  {line}")
        if settings.ensemble:
            say(f"Then an ensemble of {settings.ensemble:,} members: {prepared.ensemble_runs():,} runs")
        for line in time_lines(prepared, seconds * problem.search_share, core_count()):
            say(line)
        say(f"Disk: about {max(0.1, trials * plan(experiment)[0].bytes_per_trial() / 1e6):,.1f} MB")
        if parameters:
            idle = parameters_without_effect(problem, start)
            for name, cause in idle.items():
                say(f"{name} {cause}")
            if not idle:
                say("Every parameter has an effect.")


@click.command()
@file_argument
@click.option("--set", "assignments", metavar="NAME=VALUE", multiple=True, help="Give a parameter a value.")
@click.option(
    "--model-in", type=click.Path(path_type=Path), help="Take values from a SWAT-CUP model.in first."
)
@json_option
def evaluate(file: Path, assignments: tuple[str, ...], model_in: Path | None, as_json: bool) -> None:
    """Run one parameter set and print its objective and metrics.

    A parameter that is not set takes the best value of the store in `start_from`, if there is one. Otherwise
    it keeps the SWAT project's value, or takes its initial value or the middle of its range.
    """
    from hddss.checking import (
        names_given,
        overridden,
        preset_values,
        require_success,
        take_start,
        unset_values,
    )
    from hddss.experiment import load_experiment

    assigned, from_file = dict(map(_assignment, assignments)), {}
    if model_in:
        from hddss.problems.swat import read_model_in

        from_file = read_model_in(model_in)
    # A model may print.
    with redirect_stdout(sys.stderr), closing((experiment := load_experiment(file)).problem) as problem:
        start = take_start(experiment)
        preset = preset_values(problem, start)
        values = overridden(experiment, from_file, assigned)
        note_assumptions(problem.assumptions)
        outcome = require_success(problem.evaluate_named(overridden(experiment, preset, values)))
    WarnOnce()(outcome.warnings)
    metrics = problem.metrics(outcome)
    if as_json:
        feasible = {"feasible": outcome.violation == 0, "violation": outcome.violation}
        several = {"objectives": problem.named_values(outcome)} if problem.criteria else {}
        say_json({"objective": outcome.value, **several, **feasible, "metrics": metrics})
        return
    for name, value in problem.named_values(outcome).items():
        say(f"objective ({name}): {value:.8g}")
    if outcome.violation:
        say(_broken_constraints(outcome.violation))
    _say_figures(metrics, "  ")
    if unset := unset_values(experiment, start, names_given(experiment, values, problem.parameters)):
        say(f"Parameters that were not set took {unset}.")


def _broken_constraints(violation: float) -> str:
    return f"It breaks the constraints, by {violation:.4g} in all."


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        if name.strip() and abs(number := float(value)) < float("inf"):
            return name.strip(), number
    except ValueError:
        pass
    raise InputError(f"--set {text}: write a name and a number, such as --set ESCO=0.9")


def _say_figures(figures: dict[str, Any], indent: str) -> None:
    for name, value in figures.items():
        if isinstance(value, dict):
            say(f"{indent}{name}:")
            _say_figures(value, indent + "  ")
        else:
            say(f"{indent}{name}: {value:.6g}" if isinstance(value, float) else f"{indent}{name}: {value}")


COMMANDS = (example, check, evaluate)
