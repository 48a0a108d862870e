"""Any file as a `Table`. Its content tells its kind; its name does not."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from hddss.core.settings import listed
from hddss.core.text import read_bytes, read_text
from hddss.series.columns import find_column, matching_columns, several, value_columns
from hddss.series.dates import Dates
from hddss.series.delimited import Grid, split_each_way, split_text
from hddss.series.ghcn import is_ghcn, read_ghcn
from hddss.series.hints import hint
from hddss.series.layout import lay_out
from hddss.series.legend import with_legend
from hddss.series.numbers import as_float, without_unit_in_cells
from hddss.series.raven import is_raven, read_raven
from hddss.series.steps import STEPS
from hddss.series.swat_cup import ObservedVariable, is_swat_cup_observed, read_labels, read_swat_cup_observed
from hddss.series.table import Column, DataFile, FileFault, NoDates, Table
from hddss.series.wide import days_across

Sheets = dict[str, Table | FileFault]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The cycle collector would walk the rows again and again as they pile up, and they form no cycle."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def read_table(keys: DataFile, column: str | int | None = None) -> Table:
    """Read a file. `column` helps to choose among the sheets of a workbook or SWAT-CUP's variables."""
    table = with_legend(_read_as_dated(keys, column))
    return replace(table, days=table.days + keys.shift, columns=[*map(without_unit_in_cells, table.columns)])


def read_grids(path: Path, sheet: str | int | None = None) -> list[Grid]:
    """The ways to see a short, undated table: each sheet of a workbook, or text cut at each separator."""
    if not _is_workbook(path):
        return split_each_way(read_text(path))
    from hddss.series.workbook import read_sheets

    return list(read_sheets(read_bytes(path), sheet).values())


def _is_workbook(path: Path) -> bool:
    magic = read_bytes(path, 4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise FileFault("this is an old .xls workbook, or one with a password; save it as .xlsx or CSV")
    return magic == b"PK\x03\x04"


def _read_as_dated(keys: DataFile, column: str | int | None) -> Table:
    magic = read_bytes(keys.path, 8)
    if magic.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        from hddss.series.netcdf import read_netcdf

        return read_netcdf(keys.path, keys)
    if _is_workbook(keys.path):
        table = _from_workbook(keys, column)
    elif is_swat_cup_observed(keys.path):
        table = _from_swat_cup(keys, column)
    else:
        text = read_text(keys.path, keys.encoding)
        if not text.strip():
            raise FileFault("the file is empty")
        if is_raven(text):
            table = read_raven(text)
        elif is_ghcn(text):
            table = read_ghcn(text)
        else:
            table = lay_out(split_text(text, keys.date_column), keys)
    return days_across(keep_rows(table, keys))


def _from_workbook(keys: DataFile, column: str | int | None) -> Table:
    from hddss.series.workbook import read_sheets

    found: Sheets = {}
    for name, grid in read_sheets(read_bytes(keys.path), keys.sheet).items():
        try:
            found[name] = lay_out(grid, keys)
        except NoDates:
            continue
        except FileFault as fault:
            found[name] = fault
    # A sheet of notes may mention a date or two.
    found = _narrowed(found, lambda table: len(table.lines) > 2 and bool(value_columns(table)))
    if isinstance(column, str):
        found = _narrowed(found, lambda table: bool(matching_columns(table, column)))
    if len(found) > 1:
        example = hint("sheet", next(iter(found)))
        raise FileFault(
            f"several sheets hold dated values: {', '.join(found)}. Choose one, as with {example}"
        )
    table = next(iter(found.values()), NoDates())
    if isinstance(table, FileFault):
        raise table
    return table


def _narrowed(found: Sheets, wanted: Callable[[Table], bool]) -> Sheets:
    """Keep the wanted sheets, and those too faulty to judge; all of them if that leaves none."""
    return {
        name: table for name, table in found.items() if isinstance(table, FileFault) or wanted(table)
    } or found


def _from_swat_cup(keys: DataFile, column: str | int | None) -> Table:
    variables = list(read_swat_cup_observed(keys.path, keys.encoding).values())
    columns = [Column(number, variable.name, []) for number, variable in enumerate(variables, 1)]
    if column is None and len(columns) > 1:
        raise several(columns, "the values", "column")
    chosen = find_column(Table(np.array([]), [], columns), column or 1)
    variable = variables[chosen.number - 1]
    chosen.cells = [repr(row.value) for row in variable.rows]
    chosen.unit = "m3/s" if variable.name.upper().startswith("FLOW_") else ""
    days, step = _dates_of_labels(variable, keys.step)
    return Table(days, variable.lines, [chosen], step=step, decimal=".")


def _dates_of_labels(variable: ObservedVariable, given_step: str | None) -> Dates:
    """Read labels such as FLOW_OUT_32_1990 in the one way that keeps pace with the rows' indices."""
    readings = [
        each for each in read_labels(variable) if each.step in STEPS and given_step in (None, each.step)
    ]
    fitting = [Dates(each.days, each.step) for each in readings if each.in_pace or len(readings) == 1]
    if len(fitting) == 1:
        return fitting[0]
    if fitting or (readings and not given_step):
        raise FileFault(
            f'the labels of {variable.name} may count months or days; set step = "monthly" or step = "daily"'
        )
    raise FileFault(
        f"labels such as {variable.rows[0].label} give no dates; "
        "write them as FLOW_OUT_<month or day of year>_<year>",
        variable.lines[0],
    )


def keep_rows(table: Table, keys: DataFile) -> Table:
    """Apply `where`, for files that stack several stations or quantities."""
    for name, values in (keys.where or {}).items():
        cells = find_column(table, int(name) if name.isdecimal() else name).cells
        kept = np.zeros(len(cells), dtype=bool)
        for value in listed(values):
            text = str(value).casefold()
            wanted = {cell for cell in set(cells) if cell.casefold() == text or as_float(cell) == value}
            if not wanted:
                nearest = sorted(get_close_matches(str(value), set(cells), n=10, cutoff=0))
                more = " and others" * (len(set(cells)) > len(nearest))
                raise FileFault(f"`where` finds no {name} of {value!r}, only {', '.join(nearest)}{more}")
            kept |= np.array([cell in wanted for cell in cells]) & ~np.isin(table.days, table.days[kept])
        if not kept.any():
            raise FileFault(f"`where` lists no {name}; give one")
        table = table.take(np.flatnonzero(kept).tolist())
    return table
