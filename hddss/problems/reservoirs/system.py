"""A water-supply system as the simulator sees it: groups of reservoirs, and demands, step by step."""

from dataclasses import dataclass

import numpy as np

from hddss.core.outcome import Floats
from hddss.problems.reservoirs.periods import Timeline


@dataclass(frozen=True)
class Group:
    """One reservoir, or several that are operated as one. Arrays run over the steps."""

    name: str
    reservoirs: tuple[str, ...]
    dead_storage: float
    initial_storage: float
    ceiling: Floats
    """The greatest storage that may be held at the end of the step."""
    inflow: Floats
    evaporation: Floats
    evaporation_per_storage: Floats
    """A step loses `evaporation`, plus this times the storage that it starts with."""

    @property
    def evaporation_at_ceiling(self) -> float:
        """What all the steps together would lose if the storage stayed at its ceiling."""
        return float((self.evaporation + self.evaporation_per_storage * self.ceiling).sum())


@dataclass(frozen=True)
class Demand:
    """One class of use in one subsystem."""

    subsystem: str
    class_name: str
    sources: tuple[int, ...]
    """The indices of the groups that supply it, in ascending order."""
    volume: Floats
    """The volume that it asks for in each step."""
    rationing_factor: float
    """The fraction of that volume that is supplied while storage is below the rule curve."""
    required_rate: float
    """The guaranteed rate, or reliability, that it must reach."""
    counted_by_year: bool
    """Whether that rate counts years rather than steps."""

    @property
    def label(self) -> str:
        return f"{self.subsystem} {self.class_name}"


@dataclass(frozen=True)
class System:
    timeline: Timeline
    unit: str
    groups: tuple[Group, ...]
    classes: tuple[str, ...]
    """The names of the demand classes, the most urgent first."""
    demands: tuple[Demand, ...]

    @property
    def subsystems(self) -> list[str]:
        return list(dict.fromkeys(demand.subsystem for demand in self.demands))

    @property
    def period_ceilings(self) -> Floats:
        """The highest ceiling of any year, by (group, period). A period that is never simulated has NaN."""
        ceilings = np.array([self.timeline.highest_by_period(group.ceiling) for group in self.groups])
        ceilings[:, ~np.isin(range(ceilings.shape[1]), self.timeline.period_of_step)] = np.nan
        return ceilings

    def sample_size(self, demand: Demand) -> int:
        """Return NT of equation 10: the number of steps, or of years, in which the demand asks for water."""
        asks = demand.volume > 0
        if demand.counted_by_year:
            asks = np.logical_or.reduceat(asks, self.timeline.year_starts[:-1])
        return int(asks.sum())
