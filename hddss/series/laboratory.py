"""What a laboratory's table has beside its results: analytes, sites, further dates, limits and qualifiers."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hddss.series.columns import matching_columns
from hddss.series.dates import match_date
from hddss.series.hints import hint
from hddss.series.names import fold, names_a_date
from hddss.series.numbers import is_number
from hddss.series.table import Column, FileFault, Table
from hddss.series.variables import VARIABLES, Quantity

# Patterns for a whole heading, once it is folded.
_SUFFIX = r"(?: (?:name|code|cd|id|identifier|no|number|label))?"
_ANALYTE = re.compile(
    rf"(?:analyte|param(?:eter)?|parm|characteristic|determinand|constituent|substance|variable){_SUFFIX}"
)
_SITE = re.compile(rf"(?:site|station|(?:monitoring )?location|sampling point){_SUFFIX}")
_LIMIT = re.compile(r"mdl|[mp]?[rdq]l|lo[dqr]|(?:.* )?(?:detection|reporting|quantitation) limit(?: .*)?")
_QUALIFIER = re.compile(r"(?:.* )?(?:qual(?:ifier)?s?|remark(?: cd| code)?|flags?)")
_NOT_DETECTED = ("U", "UJ")
_MOST_LISTED = 10


def is_limit(column: Column) -> bool:
    """Whether it holds detection limits, and not results."""
    return bool(_LIMIT.fullmatch(fold(column.name)))


def with_signs_for_qualifiers(table: Table) -> Table:
    """The qualifier U says that the value beside it is a detection limit, as the sign < does."""

    def with_signs(column: Column) -> Column:
        return replace(column, cells=["<" if cell in _NOT_DETECTED else cell for cell in column.cells])

    columns = [with_signs(each) if _QUALIFIER.fullmatch(fold(each.name)) else each for each in table.columns]
    return replace(table, columns=columns)


def analyte_of(table: Table) -> str:
    """What the rows say that they measure. Empty if no column tells."""
    return ", ".join(
        name for column in table.columns if _is_analyte(table, column) for name in _names(column)
    )


def refuse_stacked_records(table: Table, wanted: Quantity | None, chosen_by: Collection[str]) -> None:
    """Samples of one day are averaged, which would mix the analytes or the sites of a long table.

    The columns that rows were `chosen_by` may hold several values, since `where` can list them.
    """
    chosen = [column for name in chosen_by for column in matching_columns(table, name)]
    for is_key in (_is_analyte, _is_site):
        keys = [column for column in table.columns if is_key(table, column)]
        if any(column in chosen for column in keys):
            continue
        for column in keys:
            if len(names := _names(column)) > 1:
                likely = next((name for name in names if wanted and wanted.is_named_in(fold(name))), names[0])
                listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
                raise FileFault(
                    f"the rows belong to several records, as column {column.label} holds {listed}. "
                    f"Keep one, as with {hint('where', {column.label: likely})}"
                )


def refuse_other_date_of_sampling(table: Table) -> None:
    """The first column of dates is the one that is read, and it may be that of the laboratory's report."""
    for column in table.columns:
        name, cell = fold(column.name), next(filter(None, column.cells), "")
        is_date = match_date(cell) and (names_a_date(name) or not is_number(cell))
        if is_date and re.search(r"collect|sampl|taken", name) and not re.search(r"\bend\b|receiv", name):
            raise FileFault(
                f"the dates would be read from column {table.date_number}, but {column.label} looks like the "
                f"date of sampling. Say which it is: {hint('date_column', column.label)} or "
                f"date_column = {table.date_number}"
            )


def _names(column: Column) -> list[str]:
    """Its different cells, in any letter case."""
    return list({cell.casefold(): cell for cell in column.cells if cell}.values())


def _is_site(table: Table, column: Column) -> bool:
    """A column named Station may also hold that station's values."""
    is_measure = any("." in cell and is_number(cell) for cell in column.cells[:100])
    return bool(_SITE.fullmatch(fold(column.name))) and not is_measure


def _is_analyte(table: Table, column: Column) -> bool:
    """By its heading, or else because the dates repeat and its cells name several variables."""
    if _ANALYTE.fullmatch(fold(column.name)):
        return True
    if not all(column.cells) or np.unique(table.days).size == table.days.size:
        return False
    texts = [fold(name) for name in _names(column) if not is_number(name)]
    return len(texts) > 1 and sum(any(map(each.is_named_in, texts)) for each in VARIABLES.values()) > 1
