"""`hddss export`: tables from the store alone, and the model's own files from the experiment's inputs."""

import filecmp
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hddss.analysis.bands import has_calibration
from hddss.analysis.ensembles import Members, ensemble_summary
from hddss.analysis.fronts import ParetoFront, has_front
from hddss.analysis.narrative.fronts import beaten_warning
from hddss.analysis.narrative.reservoirs import validation_warnings
from hddss.analysis.reservoirs import missed_in_validation
from hddss.analysis.study import Study
from hddss.analysis.tidy import write_front, write_tables, write_uncertainty
from hddss.analysis.trials import TrialSummary
from hddss.core.busy_files import rename, temporary_folder
from hddss.core.paths import local_path
from hddss.errors import InputError, RunError
from hddss.experiment import Experiment, load_experiment, parse_experiment
from hddss.problems import KINDS, problem_type
from hddss.problems.base import Problem
from hddss.store.changes import misreadings, problem_changes
from hddss.store.defaults import with_former_defaults
from hddss.store.starts import CARRIED

MOST_CANDIDATE_VALUES = 2_000_000
MOST_MEMBER_BYTES = 500_000_000
MEMBERS_FOLDER = "ensemble"
FIRST_OBJECTIVE_FOLDER = "best-in-first-objective"
"""With several objectives, it keeps the series and fits of other runs apart from the chosen point's files."""


@dataclass
class Exported:
    trial: TrialSummary | None
    """The trial that the model's files are set to."""
    point: dict[str, Any] | None = None
    """With several objectives, the point of the front that they are set to, which is in that trial."""
    doubts: list[str] = field(default_factory=list)
    """The reasons not to trust that point."""
    tables: list[str] = field(default_factory=list)
    model_files: list[str] = field(default_factory=list)
    model_note: str = ""
    """What to know before running those files."""
    members: int = 0
    """How many members of the ensemble have their own model in `MEMBERS_FOLDER`."""
    omissions: list[str] = field(default_factory=list)
    """A message for each thing that was left out, which says how to get it."""


def export_results(
    study: Study,
    folder: Path,
    algorithm: str | None = None,
    trial: int | None = None,
    experiment: Path | None = None,
    candidates: bool = False,
    point: int | None = None,
    members: bool = False,
) -> Exported:
    """Write everything or, if `folder` holds a different file of the same name, nothing.

    With several objectives, the model is set to `point` of the front, or else to its compromise.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    named = algorithm is not None or trial is not None
    exported = Exported(study.best(algorithm, trial) if named or study.has_result else None)
    best, front = exported.trial, None
    if point is not None or (has_front(study) and study.has_result):
        front = ParetoFront(study, algorithm, trial)
        point = front.compromise if point is None else point
        exported.point, exported.trial = front.describe(point), front.trial_of(point)
        if not front.points.is_feasible:
            exported.doubts.append("It breaks a constraint.")
        if front.is_beaten_by_existing(point):
            exported.doubts.append(beaten_warning("it"))
    series_of = [study.best(algorithm, trial)] if named else [*map(study.best, study.solved)]
    values = len(study.parameters) * sum(each.done for each in study.every_trial)
    if candidates:
        study.need("x")
    elif "x" in study and not (candidates := values <= MOST_CANDIDATE_VALUES):
        exported.omissions.append(
            f"candidates.csv, of about {19 * values / 1e6:,.0f} MB. --candidates writes it."
        )

    if members:
        Members.required(study)
    if (ensemble := ensemble_summary(study)) and not ensemble["finished"]:
        missing = ensemble["members"] - ensemble["found"]
        exported.omissions.append(f"{missing:,} members of the unfinished ensemble. `hddss run` resumes it.")

    folder = local_path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with temporary_folder(folder, prefix=".export-") as staged:
            _write_model(study, staged, experiment, exported, members)
            of_best = staged / FIRST_OBJECTIVE_FOLDER if front else staged
            write_tables(study, staged, of_best, series_of, candidates)
            if front and point is not None:
                write_front(study, staged, front, point)
            if best and has_calibration(study):
                write_uncertainty(study, of_best, best)
            others = {*exported.model_files, MEMBERS_FOLDER}
            exported.tables = sorted({path.name for path in staged.iterdir()} - others)
            _move_in(staged, folder)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return exported


def _write_model(study: Study, folder: Path, file: Path | None, exported: Exported, any_size: bool) -> None:
    kind = study.attrs["kind"]
    # Building a problem can run the user's code, so only a kind with files of its own is built.
    if kind not in KINDS or problem_type(kind).export is Problem.export:
        return
    if exported.trial is None:
        exported.omissions.append("the model's own files, since no evaluation has succeeded yet.")
        return
    try:
        experiment = _rebuild(study, file)
        misread = _check_problem(study, experiment)
    except (InputError, RunError) as error:
        if file:
            raise
        exported.omissions.append(
            f"the model's own files, which need the inputs as they were in the run. {error}\n"
            "To get them, export again with --experiment FILE, naming a file that finds those inputs."
        )
        return
    if misread:
        exported.omissions.append(
            "the model's own files, because the run misread its inputs, so they would not give its results. "
            f"{' '.join(misread)}\nTo get them, set `start_from` to this store and run into a new one."
        )
        return
    with closing(experiment.problem) as problem:
        chosen = exported.point
        x = np.array([*chosen["parameters"].values()]) if chosen else study.read("best_x", exported.trial)
        exported.model_files = [path.name for path in problem.export(x, folder)]
        exported.model_note = problem.export_note
        if chosen and "validation_rate_met" in study:  # the store has those years for other curves only
            results = problem.evaluate(x).results
            exported.doubts += validation_warnings(missed_in_validation(study, results.__getitem__))
        if members := Members(study):
            _write_members(problem, members, folder, exported, any_size)


def _write_members(
    problem: Problem, members: Members, folder: Path, exported: Exported, any_size: bool
) -> None:
    """`folder` holds one model so far, which tells the size."""
    size = len(members) * sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    if size > MOST_MEMBER_BYTES and not any_size:
        exported.omissions.append(
            f"the members' models, of about {size / 1e6:,.0f} MB. --members writes them."
        )
        return
    for number, x in zip(members.numbers, members.x, strict=True):
        (own := folder / MEMBERS_FOLDER / f"member-{number}").mkdir(parents=True)
        problem.export(x, own)
    exported.members = len(members)


def _rebuild(study: Study, file: Path | None) -> Experiment:
    attrs = study.attrs
    if file:
        experiment = load_experiment(file)
    elif attrs["experiment_text"]:
        experiment = parse_experiment(attrs["experiment_text"], Path(attrs["experiment_file"]))
    else:
        raise InputError("The experiment was given as a dictionary, not a file.")
    experiment = with_former_defaults(experiment, attrs["experiment"])
    experiment.problem.carry_over(attrs.get(CARRIED, {}))
    return experiment


def _check_problem(study: Study, experiment: Experiment) -> list[str]:
    """Return how the run misread its inputs, or else raise `InputError` if its problem was another."""
    misread = misreadings(study.results, experiment)
    # Budgets and algorithms do not enter the model's files, so only the problem must be the same.
    if not misread and (changes := problem_changes(study.results, experiment)):
        raise InputError(f"{experiment.path} differs from the run in: {'; '.join(changes[:10])}")
    return misread


def _move_in(staged: Path, folder: Path) -> None:
    places = {path: folder / path.relative_to(staged) for path in sorted(staged.rglob("*"))}
    in_the_way = [
        place
        for path, place in places.items()
        if (place.exists() or place.is_symlink()) and not _same(path, place)
    ]
    if in_the_way:
        others = len(in_the_way) - 1
        remedy = (
            f"name a new folder, as {others:,} more differ" if others else "remove it, or name another folder"
        )
        raise InputError(
            f"{in_the_way[0]} exists and differs from this export's, so nothing was written; {remedy}"
        )
    for path, place in places.items():
        if path.is_dir():
            place.mkdir(exist_ok=True)
        elif not place.exists():
            rename(path, place)


def _same(path: Path, other: Path) -> bool:
    return other.is_dir() if path.is_dir() else other.is_file() and filecmp.cmp(path, other, shallow=False)
