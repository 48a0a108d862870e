"""`summary`, `report` and `export`: results as a table, a page and files."""

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hddss.cli.terminal import json_option, note, plain, say, say_json, store_argument
from hddss.errors import InputError

if TYPE_CHECKING:
    from hddss.analysis.narrative.wording import Section
    from hddss.analysis.study import Study
    from hddss.exporting import Exported

target_option = click.option(
    "--target",
    type=float,
    metavar="VALUE",
    help="The value of the objective to reach or, with several objectives, a hypervolume from 0 to 1.  "
    "[default: that of `stop`, or the median of DDS or PA-DDS at 79.6 % of the budget]",
)


@click.command()
@store_argument
@target_option
@json_option
def summary(store: Path, target: float | None, as_json: bool) -> None:
    """Print the best result, its fit and any comparison of algorithms, or a ranking of the parameters."""
    from hddss.analysis.summary import summarize

    if as_json:
        say_json(summarize(_open(store), target))
    else:
        print_summary(store, target)


@click.command()
@store_argument
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    metavar="FILE.html",
    help="The page.  [default: beside the store, under its name]",
)
@target_option
def report(store: Path, output: Path | None, target: float | None) -> None:
    """Write one self-contained HTML page with the answer and the figures."""
    study = _open(store)
    from hddss.analysis.report import write_report

    store = store.expanduser().resolve()
    output = output or store.with_name(f"{store.name.removesuffix('.zarr')}.html")
    say(f"Wrote {write_report(study, _outside(store, output), target)}")


@click.command()
@store_argument
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--algorithm", metavar="LABEL", help="Take the model's files from this algorithm's best trial.")
@click.option("--trial", type=int, metavar="NUMBER", help="Take the model's files from this trial.")
@click.option(
    "--experiment",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The experiment file, if it or its inputs have moved since the run.",
)
@click.option(
    "--point",
    type=int,
    metavar="NUMBER",
    help="Take the model's files from this point of the Pareto front.  [default: the compromise]",
)
@click.option("--candidates", is_flag=True, help="Write each evaluation's parameters, even to a huge file.")
@click.option("--members", is_flag=True, help="Write each ensemble member's model, however large they are.")
def export(store: Path, folder: Path, **options: Any) -> None:
    """Write tidy CSV, and the best trial's model folder or rule curves. No file is replaced."""
    study = _open(store)
    from hddss.analysis.fit import final_run_rows, uncalibrated_row, validation_drops
    from hddss.analysis.narrative.answer import final_run_warnings, fit_warnings
    from hddss.analysis.narrative.reservoirs import damage_warnings, validation_warnings
    from hddss.analysis.reservoirs import operation_rows, validation_failures
    from hddss.exporting import MEMBERS_FOLDER, export_results

    exported = export_results(study, _outside(store, folder), **options)
    say(f"Wrote to {folder}: {', '.join(exported.tables)}")
    if exported.members:
        say(f"The models of {exported.members:,} members of the ensemble: {MEMBERS_FOLDER}")
    if exported.point:
        _say_point(study, exported)
    elif trial := exported.trial:
        which = f"{trial.algorithm}, trial {trial.number}"
        if exported.model_files:
            say(f"The model as set by {which}: {', '.join(exported.model_files)}")
        if sampled := trial.algorithm in study.attrs.get("plans", ()):
            note(f"Note: {trial.algorithm} is a sampling plan, so its best run is not a calibration.")
        if not trial.feasible:
            note(f"Warning: the result of {which} breaks a constraint.")
        own = (trial.algorithm, trial.number)
        final_run = [row for row in final_run_rows(study) if (row["algorithm"], row["trial"]) == own]
        doubts = (
            [] if sampled else fit_warnings(uncalibrated_row(study, trial), validation_drops(study, trial))
        )
        doubts += validation_warnings(validation_failures(study, trial))
        doubts += damage_warnings(operation_rows(study, trial), "its curves")
        for warning in doubts + final_run_warnings(final_run):
            note(f"Warning ({which}): {warning}")
    if exported.model_note:
        note(f"Note: {exported.model_note}")
    for omission in exported.omissions:
        note(f"Left out: {omission}")


def _say_point(study: "Study", exported: "Exported") -> None:
    from hddss.exporting import FIRST_OBJECTIVE_FOLDER

    assert exported.point
    point = exported.point
    values = ", ".join(f"{name} = {value:.6g}" for name, value in point["objectives"].items())
    where = f"{point['algorithm']}, trial {point['trial']}, evaluation {point['evaluation']:,}"
    say(f"Point {point['point']} of front.csv ({where}) has {values}")
    if exported.model_files:
        say(f"The model as set by that point: {', '.join(exported.model_files)}")
    for doubt in exported.doubts:
        note(f"Warning (point {point['point']}): {doubt}")
    note(f"Note: the tables in {FIRST_OBJECTIVE_FOLDER} are of the best runs in {study.objective} alone.")


def _outside(store: Path, path: Path) -> Path:
    if path.expanduser().resolve().is_relative_to(store.expanduser().resolve()):
        raise InputError(f"{path} is inside the store, which only `hddss run` may write; name another place")
    return path.expanduser()


def print_summary(store: Path, target: float | None = None) -> None:
    from hddss.analysis.narrative import narrate
    from hddss.analysis.summary import summarize

    width = min(110, max(40, shutil.get_terminal_size().columns))
    for section in narrate(summarize(_open(store), target)):
        click.secho(plain(section.title), bold=True)
        for line in _table_lines(section):
            say(f"  {line}")
        for text in (*section.sentences, *(f"Warning: {warning}" for warning in section.warnings)):
            say(
                textwrap.fill(
                    text, width, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
                )
            )
        say(f"\n{section.code}" if section.code else "")


def _open(store: Path) -> "Study":
    from hddss.analysis.study import Study
    from hddss.store.results import open_results

    return Study(open_results(store))


def _table_lines(section: "Section") -> list[str]:
    from rich.cells import cell_len  # a Chinese character is two columns wide

    rows = [[" ".join(plain(cell).split()) for cell in row] for row in section.table]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < section.label_columns else space + cell

    return ["  ".join(padded(*each) for each in enumerate(row)) for row in rows]


COMMANDS = (summary, report, export)
