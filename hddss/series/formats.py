"""Any file as a `Table`. Its content tells its kind; its name does not."""

import re
from dataclasses import replace

import numpy as np

from hddss.series.columns import find_column, matching_columns
from hddss.series.dates import from_parts
from hddss.series.delimited import split_text
from hddss.series.layout import lay_out
from hddss.series.numbers import float_or_none
from hddss.series.raven import is_raven, read_raven
from hddss.series.swat_cup import is_swat_cup_observed, read_swat_cup_observed
from hddss.series.table import Column, DataFile, FileFault, NoDates, Table
from hddss.series.wide import days_across
from hddss.text import read_bytes, read_text


def read_table(keys: DataFile, column: str | int | None = None) -> Table:
    """Read a file. `column` helps to choose among the sheets of a workbook or SWAT-CUP's variables."""
    magic = read_bytes(keys.path, 8)
    if magic.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        from hddss.series.netcdf import read_netcdf

        return read_netcdf(keys.path, keys)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileFault("this is an old .xls workbook, or one with a password; save it as .xlsx or CSV")
    if magic.startswith(b"PK\x03\x04"):
        table = _from_workbook(keys, column)
    elif is_swat_cup_observed(keys.path):
        table = _from_swat_cup(keys, column)
    else:
        text = read_text(keys.path, keys.encoding)
        if not text.strip():
            raise FileFault("the file is empty")
        table = read_raven(text) if is_raven(text) else lay_out(split_text(text, keys.date_column), keys)
    return days_across(_keep_rows(table, keys))


def _from_workbook(keys: DataFile, column: str | int | None) -> Table:
    from hddss.series.workbook import read_sheets

    found: dict[str, Table | FileFault] = {}
    for name, grid in read_sheets(read_bytes(keys.path), keys.sheet).items():
        try:
            found[name] = lay_out(grid, keys)
        except NoDates:
            continue
        except FileFault as fault:
            found[name] = fault
    if isinstance(column, str):
        holding = {n: t for n, t in found.items() if isinstance(t, FileFault) or matching_columns(t, column)}
        found = holding or found
    if len(found) > 1:
        raise FileFault(f"several sheets hold dated values: {', '.join(found)}. Choose one with `sheet`")
    table = next(iter(found.values()), NoDates())
    if isinstance(table, FileFault):
        raise table
    return table


def _from_swat_cup(keys: DataFile, column: str | int | None) -> Table:
    """Date a variable by labels such as FLOW_OUT_32_1990, which count months or days of the year."""
    variables = list(read_swat_cup_observed(keys.path, keys.encoding).values())
    columns = [Column(number, variable.name, []) for number, variable in enumerate(variables, 1)]
    if column is None and len(columns) > 1:
        names = ", ".join(variable.name for variable in variables)
        raise FileFault(f"there are several variables: {names}. Choose one with `column`")
    chosen = find_column(Table(np.array([]), [], columns), column or 1)
    variable = variables[chosen.number - 1]
    labels = [re.search(r"(?<!\d)(\d{1,3})_([12]\d{3})$", row.label) for row in variable.rows]
    if None in labels:
        place = labels.index(None)
        raise FileFault(
            f"the label {variable.rows[place].label} gives no date, as FLOW_OUT_<month or day of year>_<year> would",
            variable.lines[place],
        )
    counts, years = np.array([label.groups() for label in labels if label], dtype=np.int64).T
    indices = np.array([row.index for row in variable.rows])
    # The index counts printed steps, so it must keep pace with the dates.
    readings = {
        step: dates
        for step, part, unit in (("monthly", "m", "M8[M]"), ("daily", "doy", "M8[D]"))
        if not np.isnat((dates := from_parts({"y": years, part: counts}, variable.lines, None).days)).any()
        and (
            keys.step == step
            or (not keys.step and np.ptp(dates.astype(unit).astype(np.int64) - indices) == 0)
        )
    }
    if len(readings) != 1:
        raise FileFault(
            f'the labels of {variable.name} may count months or days; set step = "monthly" or "daily"'
        )
    step, days = readings.popitem()
    chosen.cells = [repr(row.value) for row in variable.rows]
    chosen.unit = "m3/s" if variable.name.upper().startswith("FLOW_") else ""
    return Table(days, variable.lines, [chosen], step=step, decimal=".")


def _keep_rows(table: Table, keys: DataFile) -> Table:
    """Apply `where`, for files that stack several stations or quantities."""
    for name, value in (keys.where or {}).items():
        cells = find_column(table, int(name) if name.isdecimal() else name).cells
        wanted = {
            cell
            for cell in set(cells)
            if cell.casefold() == str(value).casefold() or float_or_none(cell) == value
        }
        rows = [row for row, cell in enumerate(cells) if cell in wanted]
        if not rows:
            raise FileFault(
                f"`where` finds no {name} of {value!r}, only {', '.join(sorted(set(cells))[:10])}"
            )
        table = replace(
            table,
            days=table.days[rows],
            lines=[table.lines[row] for row in rows],
            columns=[replace(column, cells=[column.cells[row] for row in rows]) for column in table.columns],
        )
    return table
