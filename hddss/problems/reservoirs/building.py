"""Builds a checked `System` from the experiment's settings."""

import warnings
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from hddss.core.outcome import Floats
from hddss.errors import InputError, InputWarning, suggest
from hddss.problems.reservoirs.periods import CALENDARS, Timeline
from hddss.problems.reservoirs.quantities import QuantityReader, date_range, naming_key
from hddss.problems.reservoirs.settings import DatedSeries, ReservoirSettings, ReservoirsSettings
from hddss.problems.reservoirs.system import Demand, Group, System
from hddss.problems.reservoirs.topology import GroupMembers, find_groups, find_sources
from hddss.series.units import volume_factor

MOST_EVAPORATION = 5
"""In metres a year. Lakes in the hottest deserts lose about 3."""


class Reservoir(NamedTuple):
    """One reservoir, before it is added to its group. Arrays run over the steps."""

    dead_storage: float
    initial_storage: float
    ceiling: Floats
    inflow: Floats
    evaporation_when_empty: Floats
    evaporation_when_full: Floats


def build_systems(settings: ReservoirsSettings) -> tuple[System, System | None, QuantityReader]:
    """Return the system on the years to fit and on any to validate, and the reader of the first."""
    members = find_groups(settings.reservoirs)
    classes = _by_priority(settings)
    series = _dated_inflows(settings)
    timeline = _timeline(settings, "period", *_period(settings, list(series.values())))
    quantities = QuantityReader(timeline, settings.unit, series)
    system = _system(settings, members, classes, quantities)
    for g, group in enumerate(members):
        if not any(g in demand.sources for demand in system.demands):
            message = f"problem.reservoirs: {group} supplies nothing; add it to a subsystem's `sources`"
            warnings.warn(message, InputWarning, stacklevel=2)
    if not settings.validation:
        return system, None, quantities
    timeline = _timeline(settings, "validation", *settings.validation)
    with naming_key("problem.validation"):
        other_years = QuantityReader(timeline, settings.unit, series, span_key="problem.validation")
        return system, _system(settings, members, classes, other_years), quantities


def _system(
    settings: ReservoirsSettings, members: GroupMembers, classes: list[str], quantities: QuantityReader
) -> System:
    reservoirs = {name: _reservoir(name, given, quantities) for name, given in settings.reservoirs.items()}
    groups = [_aggregate(group, {name: reservoirs[name] for name in members[group]}) for group in members]
    demands = _demands(settings, members, quantities)
    used_classes = tuple(name for name in classes if any(demand.class_name == name for demand in demands))
    return System(quantities.timeline, settings.unit, tuple(groups), used_classes, tuple(demands))


def _by_priority(settings: ReservoirsSettings) -> list[str]:
    classes = settings.demand_classes
    names = sorted(classes, key=lambda name: classes[name].priority)
    for first, second in pairwise(names):
        if classes[first].priority == classes[second].priority:
            raise InputError(
                f"problem.demand_classes: {first} and {second} both have priority {classes[first].priority}; "
                "give each class its own, 1 for the most urgent"
            )
    return names


def _dated_inflows(settings: ReservoirsSettings) -> dict[int, pd.Series]:
    """Read the inflow files, which set the simulation's span. Each is keyed by the `id` of its settings."""
    inflows: dict[int, pd.Series] = {}
    for name, reservoir in settings.reservoirs.items():
        with naming_key(f"problem.reservoirs.{name}.inflow"):
            dated = [part for part in reservoir.inflow if isinstance(part, DatedSeries)]
            inflows |= {id(part): part.read(signed=True) for part in dated}
    return inflows


def _period(settings: ReservoirsSettings, inflows: Sequence[pd.Series]) -> tuple[date, date]:
    """The days to fit. By default they are those of the inflows, less the validation years."""
    if settings.period:
        return settings.period
    if not inflows:
        raise InputError("problem.period: no inflow is a dated series, so give the first and last day")
    # Take the widest span, so that a short series gives an error and does not quietly shorten the rest.
    firsts, lasts = zip(*map(date_range, inflows), strict=True)
    first, last = min(firsts), max(lasts)
    if not settings.validation:
        return first, last
    start, end = settings.validation
    if first < start and end >= last:
        return first, min(last, start - timedelta(1))
    if start <= first and end < last:
        return max(first, end + timedelta(1)), last
    if start <= first:
        raise InputError(
            f"problem.validation: takes all the inflows, from {first} to {last}; leave some years to fit"
        )
    raise InputError(
        f"problem.period: the inflows run from {first} to {last}, on both sides of `validation`, so give the "
        "first and last day to fit"
    )


def _timeline(settings: ReservoirsSettings, key: str, first: date, last: date) -> Timeline:
    timeline = Timeline.between(CALENDARS[settings.calendar], first, last)
    if not len(timeline):
        raise InputError(f"problem.{key}: {first} to {last} holds no whole period of the calendar; widen it")
    return timeline


def _reservoir(name: str, given: ReservoirSettings, quantities: QuantityReader) -> Reservoir:
    key = f"problem.reservoirs.{name}"
    timeline = quantities.timeline
    dead = given.dead_storage
    ceiling = quantities.level(f"{key}.ceiling", given.ceiling)
    full = ceiling.max()
    if given.flood_ceiling is not None:
        if given.flood_ceiling > full:
            raise InputError(
                f"{key}.flood_ceiling: {given.flood_ceiling:g} is above the ceiling of {full:g}; "
                "give the lower limit that holds in the flood season"
            )
        in_flood = timeline.in_season(given.flood_season)[timeline.period_of_step]
        ceiling = np.where(in_flood, np.minimum(ceiling, given.flood_ceiling), ceiling)
    if dead > ceiling.min():
        raise InputError(
            f"{key}: the dead storage of {dead:g} is above the ceiling of {ceiling.min():g} "
            f"{quantities.unit} in the period from {timeline.edges[ceiling.argmin()]}. Both count from an "
            "empty reservoir; check the values and their units"
        )
    initial = ceiling[0] if given.initial_storage is None else given.initial_storage
    if not dead <= initial <= full:
        raise InputError(
            f"{key}.initial_storage: {initial:g} should lie between the dead storage of {dead:g} "
            f"and the ceiling of {full:g}"
        )

    when_empty, per_km2 = quantities.evaporation(f"{key}.evaporation", given.evaporation)
    when_full = when_empty
    if per_km2 is not None:
        if given.area_km2 is None:
            raise InputError(f"{key}.area_km2: is required, because the evaporation is a depth; add it")
        metres = per_km2.sum() * volume_factor(quantities.unit) / 1e6 / timeline.years
        if metres > MOST_EVAPORATION:
            message = f"{key}.evaporation: is {metres:,.0f} m a year, which no lake loses; check its unit"
            warnings.warn(message, InputWarning, stacklevel=2)
        when_empty, when_full = (when_empty + per_km2 * given.area_km2[end] for end in (0, -1))
    elif given.area_km2:
        raise InputError(
            f"{key}.area_km2: has no effect unless the evaporation is a depth; "
            'give the evaporation a unit such as "mm", or remove the area'
        )
    inflow = quantities.volume(f"{key}.inflow", given.inflow)
    return Reservoir(dead, float(initial), ceiling, inflow, when_empty, when_full)


def _aggregate(name: str, reservoirs: dict[str, Reservoir]) -> Group:
    """Add the reservoirs up. For evaporation, all are taken to be equally full."""
    total = Reservoir._make(map(sum, zip(*reservoirs.values(), strict=True)))
    active_storage = sum(reservoir.ceiling.max() for reservoir in reservoirs.values()) - total.dead_storage
    per_storage = (total.evaporation_when_full - total.evaporation_when_empty) / (active_storage or np.inf)
    return Group(
        name,
        tuple(reservoirs),
        total.dead_storage,
        total.initial_storage,
        total.ceiling,
        total.inflow,
        evaporation=total.evaporation_when_empty - per_storage * total.dead_storage,
        evaporation_per_storage=per_storage,
    )


def _demands(settings: ReservoirsSettings, groups: GroupMembers, quantities: QuantityReader) -> list[Demand]:
    timeline = quantities.timeline
    classes = settings.demand_classes
    demands = []
    for subsystem, given in settings.subsystems.items():
        sources = find_sources(f"problem.subsystems.{subsystem}.sources", given.sources, groups)
        for name, demand in given.demands.items():
            key = f"problem.subsystems.{subsystem}.demands.{name}"
            if name not in classes:
                raise InputError(f"{key}: problem.demand_classes has no '{name}'. {suggest(name, classes)}")
            terms = demand.terms(classes[name])
            year_round = quantities.volume(f"{key}.volume", demand.volume, terms.season)
            volume = year_round * timeline.in_season(terms.season)[timeline.period_of_step]
            if volume.min() < 0:
                raise InputError(
                    f"{key}.volume: is negative in the period from {timeline.edges[volume.argmin()]}"
                )
            if not volume.any():
                raise InputError(f"{key}: asks for no water in its season; check `volume`, or remove it")
            if dropped := 1 - volume.sum() / year_round.sum():
                quantities.notes.append(
                    f"{subsystem} {name}: {dropped:.1%} of the volume is outside the season, and left out"
                )
            by_year = terms.counted_by == "year"
            demands.append(
                Demand(
                    subsystem, name, sources, volume, terms.rationing_factor, terms.guaranteed_rate, by_year
                )
            )
    return demands
