"""What a laboratory's table has beside its results: analytes, sites, units and further dates."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hddss.series.columns import matching_columns, value_columns
from hddss.series.dates import match_date
from hddss.series.hints import hint
from hddss.series.legend import legend_entry
from hddss.series.measures import parse_measure
from hddss.series.names import fold, names_a_date
from hddss.series.numbers import is_number
from hddss.series.table import Column, FileFault, Table
from hddss.series.units import Unit
from hddss.series.variables import VARIABLES, Quantity

# Patterns for a whole heading, once it is folded.
_SUFFIX = r"(?: (?:name|code|cd|id|identifier|no|number|label))?"
_ANALYTE = re.compile(
    rf"(?:analyte|param(?:eter)?|parm|characteristic|determinand|constituent|substance|variable){_SUFFIX}"
)
_SITE = re.compile(rf"(?:site|station|(?:monitoring )?location|sampling point){_SUFFIX}")
_MEDIUM_OR_FRACTION = re.compile(
    rf"medium{_SUFFIX}|activity media name|(?:result )?(?:sample )?fraction(?: text)?"
)
_LIMIT_OR_CODE = re.compile(
    r"[mp]?[rdq]l|lo[dqr]|.*(?:detection|reporting|quantitation) limit.*|.*(?:code|text)"
)

_AS_COMPOUND = re.compile(r"as ?(?:NO[23]|NH[34]|PO4|P2O5)", re.IGNORECASE)
_UNSOUND = re.compile(
    r"rejected|(?:quality control.*|field |trip |lab\w* )(?:blank|spike)|blank", re.IGNORECASE
)
_MOST_LISTED = 10


def with_legend_of_codes(table: Table) -> Table:
    """The USGS explains a column p00618 as P00618, in a legend that may run to a thousand lines."""
    entries = map(legend_entry, [*table.preamble, *table.long_preamble])
    legends = {name.casefold(): words for name, words in entries if name}
    columns = [
        replace(each, legend=each.legend or legends.get(each.name.casefold(), "")) for each in table.columns
    ]
    return replace(table, columns=columns)


def unit_in_legend(column: Column) -> Unit | None:
    """It ends the legend, as in "Nitrate, water, filtered, milligrams per liter as nitrate"."""
    return parse_measure(column.legend.rpartition(",")[2]) if "," in column.legend else None


def title_lines(table: Table) -> list[str]:
    """The lines above the table that do not explain one column."""
    names = {column.name.casefold() for column in table.columns if column.name}
    return [line for line in table.preamble if legend_entry(line)[0].casefold() not in names]


def result_columns(table: Table) -> list[Column]:
    """The columns of values, without those of detection limits or parameter codes."""
    return [each for each in value_columns(table) if not _LIMIT_OR_CODE.fullmatch(fold(each.name))]


def analyte_of(table: Table) -> str:
    """What the rows say that they measure, as in "Nitrate as NO3". Empty if no column tells."""
    columns = [*_analytes(table), *_speciations(table)]
    return " ".join(name for column in columns for name in _names(column))


def refuse_stacked_records(table: Table, wanted: Quantity | None, where: Mapping[str, object]) -> None:
    """Samples of one day are averaged, which would mix a long table's sites, analytes, media or fractions.

    A column that `where` names may hold several values, since that can list them.
    """
    chosen = [column for name in where for column in matching_columns(table, name)]
    parts = [[column] for column in table.columns if _MEDIUM_OR_FRACTION.fullmatch(fold(column.name))]
    analytes = _analytes(table)
    for keys in (_sites(table), analytes, *parts, _speciations(table)):
        if any(column in chosen for column in keys):
            continue
        for column in keys:
            names = _names(column) + [""] * ("" in column.cells and column in _speciations(table))
            if len(names) > 1:
                named = [name for name in names if wanted and wanted.is_named_in(fold(name))]
                likely = max(
                    named if keys is analytes and named else names, key=Counter(column.cells).__getitem__
                )
                raise _several("records", column, names, {**where, column.label: likely})


def unit_of_rows(table: Table, results: Column, where: Mapping[str, object]) -> Unit | None:
    """The unit that a column of units gives these results, which must be the same in every row."""
    if not (units := _units_of(table, results)):
        return None
    written = Counter(unit for unit, value in zip(units.cells, results.cells, strict=True) if unit and value)
    by_unit = {parse_measure(text) or text.casefold(): text for text, _ in reversed(written.most_common())}
    if len(by_unit) > 1:
        usual = written.most_common(1)[0][0]
        raise _several("units", units, [*by_unit.values()], {**where, units.label: usual})
    return parse_measure(next(iter(written), ""))


def possible_sites(table: Table) -> list[str]:
    """Unless a heading names the sites, the columns of words that differ between the samples of a day."""
    if _sites(table):
        return []
    days = np.unique(table.days).size
    words = [each for each in table.columns if not any(cell[:1].isdecimal() for cell in each.cells[:100])]
    return [each.label for each in words if len({*zip(table.days, each.cells, strict=True)}) >= 2 * days]


def unsound_rows(table: Table) -> dict[str, tuple[str, int]]:
    """For each column that marks some rows as blanks, spikes or rejected, one such mark and their number."""
    marks = {each.label: [*filter(_UNSOUND.fullmatch, each.cells)] for each in table.columns}
    return {label: (found[0], len(found)) for label, found in marks.items() if found}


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


def _several(what: str, column: Column, names: list[str], where: Mapping[str, object]) -> FileFault:
    listed = ", ".join(map(repr, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)
    return FileFault(
        f"the rows have several {what}, as column {column.label} holds {listed}. "
        f"Keep one, as with {hint('where', where)}"
    )


def _units_of(table: Table, results: Column) -> Column | None:
    """The next column of units, unless each column of results has one just before it, or none follows."""
    units = {each.number: each for each in table.columns if re.search(r"\bunits?\b", fold(each.name))}
    if all(each.number - 1 in units for each in (results, *result_columns(table))):
        return units[results.number - 1]
    following = [number for number in units if number > results.number]
    return units.get(min(following, default=max(units, default=0)))


def _sites(table: Table) -> list[Column]:
    """A column named Station may also hold that station's values."""
    named = [column for column in table.columns if _SITE.fullmatch(fold(column.name))]
    return [each for each in named if not any("." in cell and is_number(cell) for cell in each.cells[:100])]


def _analytes(table: Table) -> list[Column]:
    """By their headings, or else because the dates repeat and their cells name several variables."""

    def names_variables(column: Column) -> bool:
        texts = [fold(name) for name in _names(column) if not is_number(name)]
        named = sum(any(map(each.is_named_in, texts)) for each in VARIABLES.values())
        return all(column.cells) and len(texts) > 1 and named > 1

    headed = [column for column in table.columns if _ANALYTE.fullmatch(fold(column.name))]
    dates_repeat = np.unique(table.days).size < table.days.size
    return headed or [column for column in table.columns if dates_repeat and names_variables(column)]


def _speciations(table: Table) -> list[Column]:
    """The Water Quality Portal gives "as NO3" a column of its own. One that has only "as N" adds nothing."""
    return [
        column for column in table.columns if any(_AS_COMPOUND.fullmatch(cell) for cell in set(column.cells))
    ]
