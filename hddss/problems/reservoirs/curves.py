"""The operator's table of rule curves: written by `hddss export`, read back as `existing_curves`."""

import re
import warnings
from itertools import product
from pathlib import Path

import numpy as np

from hddss.core.outcome import Floats
from hddss.errors import InputError, InputWarning
from hddss.problems.reservoirs.model import SupplyModel
from hddss.problems.reservoirs.system import System
from hddss.problems.reservoirs.tables import PeriodTable, read_period_table, write_table
from hddss.series.units import volume_factor

# These units give a curve as a share of the active storage: zero at dead storage, and this at the ceiling.
_FULL_SCALE = {"fraction": 1.0, "%": 100.0}


def curve_name(system: System, group: int, demand_class: int) -> str:
    return f"{system.groups[group].name}.{system.classes[demand_class]}"


def write_curves(
    path: Path, system: System, curves: dict[str, Floats], verdicts: dict[str, str], as_fractions: bool
) -> Path:
    """Write sets of curves side by side. Each is by (group, class, period), under its headings' prefix.

    The verdicts are on every row, so any excerpt has them.
    """
    calendar = system.timeline.calendar
    columns: dict[str, list] = {
        "period": [period.label for period in calendar],
        "days": [f"{period.first_day} to {period.last_day}" for period in calendar],
    }
    for g, (group, ceiling) in enumerate(zip(system.groups, system.period_ceilings, strict=True)):
        dead = group.dead_storage
        columns[f"{group.name} dead storage ({system.unit})"] = [dead] * len(calendar)
        unit = "fraction" if as_fractions else system.unit
        for c, (prefix, levels) in product(range(len(system.classes)), curves.items()):
            if np.isfinite(levels[g, c]).any():
                values = (levels[g, c] - dead) / (ceiling - dead) if as_fractions else levels[g, c]
                columns[f"{prefix}{curve_name(system, g, c)} ({unit})"] = [*values]
        columns[f"{group.name} ceiling ({system.unit})"] = [*ceiling]
    columns |= {heading: [verdict] * len(calendar) for heading, verdict in verdicts.items()}
    return write_table(path, [list(columns), *zip(*columns.values(), strict=True)])


def read_curves(path: Path, model: SupplyModel) -> tuple[Floats, list[str]]:
    """Return the level of each point in the table, within its limits, and how release 0.1.0 misread them."""
    system = model.system
    table = read_period_table(path)
    calendar, ceilings = system.timeline.calendar, system.period_ceilings
    if table.calendar != calendar:
        raise InputError(
            f"{path} has {len(table.calendar)} periods, but problem.calendar has {len(calendar)}; "
            f"give a row to each of {', '.join(period.label for period in calendar)}"
        )
    wanted = dict.fromkeys(point[:2] for point in model.points)
    misread: list[str] = []
    columns = {(g, c): _storages(table, system, g, c, misread) for g, c in wanted}

    x, moved = [], []
    for g, c, period in model.points:
        where = f"{curve_name(system, g, c)} in {calendar[period].label}"
        given = columns[g, c][period]
        if np.isnan(given):
            raise InputError(f"{path}: there is no value for {where}, which is in season; fill it in")
        x.append(np.clip(given, system.groups[g].dead_storage, ceilings[g, period]))
        if not np.isclose(x[-1], given, rtol=1e-9, atol=0):
            moved.append(f"{where}, from {given:g} to {x[-1]:g} {system.unit}")
    if moved:
        _warn(
            f"{path}: {len(moved)} points lie outside the limits and are moved onto them, such as {moved[0]}"
        )
    curves = model.as_curves(x)
    if len(crossings := np.argwhere(curves < np.fmax.accumulate(curves, axis=1))):
        g, c, period = crossings[0]
        _warn(
            f"{path}: {len(crossings)} points lie below a more urgent class's curve and are raised to it, "
            f"such as {curve_name(system, g, c)} in {calendar[period].label}"
        )
    return np.array(x), misread[:1]


def _storages(table: PeriodTable, system: System, g: int, c: int, misread: list[str]) -> Floats:
    """Read the curve of group `g` and class `c`, as storages in the system's unit."""
    name = curve_name(system, g, c)
    pattern = re.compile(rf"{re.escape(name.strip())}\s*(?:[(（](.*)[)）])?")
    matches = [match for heading in table.headings if (match := pattern.fullmatch(heading))]
    if not matches:
        raise InputError(
            f"{table.path}: there is no column '{name}'. Give that curve the heading "
            f"'{name} ({system.unit})'. The file has: {', '.join(table.headings)}"
        )
    if len(matches) > 1:
        raise InputError(f"{table.path}: {len(matches)} columns are named '{name}'; keep one")
    column, unit = table.column(matches[0][0]), matches[0][1]
    values = table.numbers(column, remedy="Write the numbers like 1234.50, with no thousands mark")
    misread += table.former_misreadings(column, values)
    if unit is None:
        raise InputError(
            f"{table.path}: the column '{name}' states no unit; "
            f"head it '{name} ({system.unit})' or '{name} (fraction)'"
        )
    if full_scale := _FULL_SCALE.get(unit.strip().lower()):
        dead = system.groups[g].dead_storage
        # In this form, 0 and 1 give the limits exactly.
        return dead * (1 - values / full_scale) + system.period_ceilings[g] * (values / full_scale)
    try:
        return values * (volume_factor(unit) / volume_factor(system.unit))
    except InputError as error:
        raise InputError(f"{table.path}: column '{name}': {error}") from None


def _warn(message: str) -> None:
    warnings.warn(f"problem.existing_curves: {message}", InputWarning, stacklevel=3)
