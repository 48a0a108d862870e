"""`summary`, `report` and `export`: results as a table, a page and files."""

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hddss.cli.running import store_argument
from hddss.cli.terminal import json_option, plain, say, say_json

if TYPE_CHECKING:
    from hddss.analysis.narrative import Section
    from hddss.analysis.study import Study

target_option = click.option(
    "--target",
    type=float,
    metavar="VALUE",
    help="The objective that trials race to.  [default: the median of DDS at 79.6 % of the budget]",
)


@click.command()
@store_argument
@target_option
@json_option
def summary(store: Path, target: float | None, as_json: bool) -> None:
    """Print the best result, and compare the algorithms."""
    from hddss.analysis.summary import summarize

    if as_json:
        say_json(summarize(_open(store), target))
    else:
        print_summary(store, target)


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
        say()


def _open(store: Path) -> "Study":
    from hddss.analysis.study import Study
    from hddss.cli.stored import StoreSource

    return Study(StoreSource(store))


def _table_lines(section: "Section") -> list[str]:
    from rich.cells import cell_len  # a Chinese character is two columns wide

    rows = [[" ".join(plain(cell).split()) for cell in row] for row in section.table]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < section.label_columns else space + cell

    return ["  ".join(padded(*each) for each in enumerate(row)) for row in rows]


COMMANDS = (summary,)
