"""One column of any dated file, as a regular series."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hddss.core.outcome import Floats
from hddss.errors import InputWarning
from hddss.series.columns import choose_column, find_column
from hddss.series.first_release import misread_unit
from hddss.series.formats import read_table
from hddss.series.names import WEATHER
from hddss.series.numbers import read_numbers
from hddss.series.regular import as_series
from hddss.series.stated_units import stated_unit
from hddss.series.subdaily import aggregate_of
from hddss.series.table import Column, DataFile, FileFault, NameOrNumber, Table, UnitName
from hddss.series.units import unit_of


class SeriesFile(DataFile):
    """A file of one dated quantity."""

    column: NameOrNumber | None = None
    unit: UnitName | None = None

    def read(
        self, signed: bool | None = False, choose: Callable[[Table], Column] = choose_column
    ) -> pd.Series:
        """Read the series.

        Unless the quantity is `signed`, every negative value is missing. With None, negative values
        are kept unless they are all one code, such as -1. Without `column`, the one is read that
        `choose` gives.
        """
        try:
            table = read_table(self, self.column)
            column = choose(table) if self.column is None else find_column(table, self.column)
            stated = {"unit": self.unit} if self.unit else stated_unit(table, column, column.meaning)
            unit = stated.get("unit")
            values = read_numbers(table, column, self, unit)
            if not signed and not _may_be_negative(column, unit):
                self._blank_negatives(values, column, only_a_code=signed is None)
            series = as_series(table, column, values, self, aggregate_of(column, column.meaning, unit))
        except FileFault as fault:
            raise fault.naming(self.path) from None
        series.attrs |= stated or ({"likely_unit": "ft3/s"} if _is_laid_out_as_camels(table) else {})
        if not self.unit and (misread := misread_unit(self.path, table, column, unit or "m3/s", "m3/s")):
            series.attrs["former_misreadings"] = misread
        return series

    def _blank_negatives(self, values: Floats, column: Column, only_a_code: bool) -> None:
        negative = values[values < 0]
        distinct = np.unique(negative)
        if only_a_code and not (len(distinct) == 1 and _is_a_code(distinct[0], values, column.meaning)):
            return
        if len(distinct) > 3:
            warnings.warn(
                f"{self.path}: {len(negative):,} negative values in column {column.label} are read as "
                "missing, though they vary too much to be a code. Is it the right column?",
                InputWarning,
                stacklevel=3,
            )
        values[values < 0] = np.nan


def _is_a_code(negative: float, values: Floats, quantity: str | None) -> bool:
    """Whether a column's only negative value marks gaps. A measured -1 would not recur without its like."""
    if not negative.is_integer() or quantity == "other":
        return False
    others = values[values >= 0]
    stands_out = (values == negative).sum() > 2 and ((others % 1).any() or others.all())
    return bool(quantity in ("flow", *WEATHER) or negative <= -9 or stands_out)


def _may_be_negative(column: Column, unit: str | None) -> bool:
    return column.meaning == "temperature" or (unit is not None and unit_of(unit).kind == "temperature")


def _is_laid_out_as_camels(table: Table) -> bool:
    """CAMELS gives a USGS station, the date, the flow and a USGS flag, but no header and no unit."""
    first_row = " ".join(column.name + column.cells[0] for column in table.columns)
    return bool(re.fullmatch(r"\d{8} \S+ [APM](?::\S+)?", first_row))


def read_series(
    path: str | Path, column: str | int | None = None, *, signed: bool | None = None, **keys: Any
) -> pd.Series:
    """Read a daily, ten-day or monthly series from a table, a workbook, an agency's file or NetCDF.

    Parameters
    ----------
    path : str or pathlib.Path
        The file, as it was published.
    column : str or int, optional
        The name of the column of values, or its number from 1. It is needed only where several could hold the
        values.
    signed : bool, optional
        False makes every negative value missing, and True only the usual codes, such as -9999. By default,
        negative values are kept unless they are all one code, such as -1.
    **keys
        The keys that a dated file takes in an experiment: ``unit``, ``sheet``, ``date_column``,
        ``date_order``, ``step``, ``decimal``, ``encoding``, ``missing``, ``where``, ``period``
        and ``shift``.
        docs/data-files.md describes them.

    Returns
    -------
    pandas.Series
        Each value is dated by the first day of its step, and every step from the first to the last is there,
        as NaN if missing. ``attrs`` holds ``path``, ``column``, ``step``, and ``unit`` if one is stated.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in two ways. The message names the key that settles it.

    Examples
    --------
    >>> from pathlib import Path
    >>> import hddss
    >>> rows = ["date;flow (m3/s)", "30.01.2001;4,5", "31.01.2001;-9999", "01.02.2001;5,25"]
    >>> _ = Path("gauge.csv").write_text("\\n".join(rows))
    >>> flow = hddss.read_series("gauge.csv")
    >>> flow.tolist()
    [4.5, nan, 5.25]
    >>> str(flow.index[-1].date()), flow.attrs["step"], flow.attrs["unit"]
    ('2001-02-01', 'daily', 'm3/s')
    """
    return SeriesFile.parse({"path": Path(path).expanduser(), "column": column, **keys}).read(signed)
