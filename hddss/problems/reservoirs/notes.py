"""What `hddss check` says of a system, and the warnings about one that is probably set up wrongly."""

import warnings
from itertools import groupby

from hddss.errors import InputWarning
from hddss.problems.reservoirs.corners import Corners
from hddss.problems.reservoirs.curves import curve_name
from hddss.problems.reservoirs.model import SupplyModel
from hddss.problems.reservoirs.periods import CALENDARS, Timeline
from hddss.problems.reservoirs.scoring import REAL, SYNTHETIC, VALIDATION, Scorer
from hddss.problems.reservoirs.settings import Resampling, ReservoirsSettings
from hddss.problems.reservoirs.system import System


def describe_system(system: System) -> list[str]:
    timeline, unit = system.timeline, system.unit
    years = timeline.years
    lines = [f"simulation: {_span(timeline)}"]
    for group in system.groups:
        loss = group.evaporation_at_ceiling
        members = "" if group.reservoirs == (group.name,) else f" ({', '.join(group.reservoirs)})"
        lines.append(
            f"{group.name}{members}: holds {group.dead_storage:g} to {group.ceiling.max():g} {unit}, "
            f"and receives {group.inflow.sum() / years:.6g} a year"
            + (f"; when full, {loss / years:.6g} a year evaporate" if loss else "")
        )
    for demand in system.demands:
        sources = " and ".join(system.groups[g].name for g in demand.sources)
        counted = "years" if demand.counted_by_year else "periods"
        lines.append(
            f"{demand.label}: asks {demand.volume.sum() / years:.6g} {unit} a year of {sources}, and "
            f"must get it in full in {demand.required_rate:.1%} of {counted}"
        )
    return lines


def describe_flood_seasons(settings: ReservoirsSettings) -> list[str]:
    return [
        f"{name}: holds at most {given.flood_ceiling:g} {settings.unit} at the end of "
        + ", ".join(period.label for period in CALENDARS[settings.calendar] if period.overlaps(season))
        for name, given in settings.reservoirs.items()
        if (season := given.flood_season)
    ]


def describe_other_records(scorer: Scorer, resampling: Resampling | None) -> list[str]:
    real = scorer.models[REAL].system

    def inflow(record: str) -> str:
        system = scorer.models[record].system
        own, usual = (
            sum(g.inflow.sum() for g in each.groups) / each.timeline.years for each in (system, real)
        )
        return f"their inflow is {own:.6g} {real.unit} a year, against {usual:.6g}"

    lines = []
    if validation := scorer.models.get(VALIDATION):
        lines.append(f"validation: {_span(validation.system.timeline)}; {inflow(VALIDATION)}")
    if resampling:
        lines.append(
            f"resampling: the objective is that of {resampling.years:,} synthetic years, drawn from the "
            f"simulation's in runs of {resampling.run_years}; {inflow(SYNTHETIC)}"
        )
    return lines


def describe_corners(model: SupplyModel, corners: Corners) -> list[str]:
    system = model.system
    return [
        f"{curve_name(system, *curve)}: corners in "
        + ", ".join(system.timeline.calendar[point.period].label for point in points)
        for curve, points in groupby((model.points[i] for i in corners.points), lambda point: point[:2])
    ]


def _span(timeline: Timeline) -> str:
    return (
        f"{timeline.first_day} to {timeline.last_day}, {len(timeline):,} periods, "
        f"{timeline.years:.4g} years that start on {timeline.first_day:%d %b}"
    )


def warn_of_unreachable_rates(system: System, where: str = "") -> None:
    for demand in system.demands:
        count = system.sample_size(demand)
        if demand.required_rate > count / (count + 1):
            warnings.warn(
                f"problem.subsystems.{demand.subsystem}.demands.{demand.class_name}: a guaranteed rate of "
                f"{demand.required_rate:.2%} cannot be reached{where}. Full supply in all {count:,} "
                f"{'years' if demand.counted_by_year else 'periods'} counts as {count}/{count + 1} = "
                f"{count / (count + 1):.2%}; lower the rate, or simulate for longer",
                InputWarning,
                stacklevel=2,
            )


def warn_of_split_seasons(system: System, key: str = "period") -> None:
    """A year that starts within a season joins the end of one crop to the start of the next."""
    timeline = system.timeline
    for demand in system.demands:
        asks = demand.volume[: len(timeline.calendar)] > 0
        if demand.counted_by_year and asks[0] and asks[-1] and not asks.all():
            warnings.warn(
                f"problem.{key}: years are counted from {timeline.first_day:%d %b}, which is within the "
                f"season of {demand.label}, so one drought can fail two years. Begin `{key}` outside the "
                f"season, such as on {timeline.edges[asks.argmin()].item()}",
                InputWarning,
                stacklevel=2,
            )


def warn_of_stretched_flood_seasons(settings: ReservoirsSettings) -> None:
    """Storage is known only at the ends of periods, so a season cannot end within one."""
    for name, given in settings.reservoirs.items():
        for period in CALENDARS[settings.calendar]:
            if given.flood_season and period.outlasts(given.flood_season):
                warnings.warn(
                    f"problem.reservoirs.{name}.flood_season: it ends within {period.label}, so the flood "
                    f"ceiling holds until {period.month:02d}-{period.last_day:02d}. End it on the last day "
                    "of a period, or choose a finer `calendar`",
                    InputWarning,
                    stacklevel=2,
                )


def warn_of_excessive_demands(system: System) -> None:
    asked = sum(demand.volume.sum() for demand in system.demands)
    water = sum(group.inflow.sum() + group.ceiling.max() for group in system.groups)
    if asked > 2 * water > 0:
        message = f"the demands are {asked / water:,.1f} times the inflows and storage; check their units"
        warnings.warn(message, InputWarning, stacklevel=2)


def warn_of_excessive_evaporation(system: System) -> None:
    for group in system.groups:
        if (loss := group.evaporation_at_ceiling) > (inflow := group.inflow.sum()) > 0:
            message = (
                f"{group.name}: when it is full, its evaporation is {loss / inflow:,.1f} times its inflow; "
                "check the unit of `evaporation`, and that `area_km2` is in km2"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
