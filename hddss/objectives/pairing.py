"""Observations placed on a model's dates."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from hddss.core.outcome import Floats
from hddss.objectives.observations import LONG_TERM, Days, Gauge
from hddss.objectives.scoring import Pairing, paired_values
from hddss.series import step_ends

_DAY = pd.Timedelta(days=1)


def covered(gauge: Gauge, dates: pd.DatetimeIndex, ends: pd.DatetimeIndex, calibration: Days) -> pd.DataFrame:
    """The observations whose step is a whole run of simulated steps, with that run's place."""
    observed = gauge.observed.dropna()
    if gauge.step == LONG_TERM:
        first_day, last_day = map(pd.Timestamp, gauge.span or calibration)
        if not gauge.span:
            first_day, last_day = max(first_day, dates[0]), min(last_day, ends[-1] - _DAY)
        observed = observed.set_axis([first_day])
        own_ends = pd.DatetimeIndex([last_day + _DAY])
    else:
        own_ends = step_ends(pd.DatetimeIndex(observed.index), gauge.step)
    first, last = dates.get_indexer(observed.index), ends.get_indexer(own_ends)
    table = pd.DataFrame({"value": observed, "end": own_ends, "first": first, "length": last - first + 1})
    table["is_limit"] = observed.index.isin(gauge.below_limit)
    return table[(first >= 0) & (last >= first)]


def partly_inside(table: pd.DataFrame, period: Days) -> pd.DatetimeIndex:
    """The dates of those `covered` observations within whose step the period begins or ends."""
    edges = (pd.Timestamp(period[0]), pd.Timestamp(period[1]) + _DAY)
    is_cut = np.any([(table.index < edge) & (edge < table["end"]) for edge in edges], axis=0)
    return pd.DatetimeIndex(table.index[is_cut])


def by_date(table: pd.DataFrame, steps: int) -> Floats:
    """Observations on the simulation's dates; a monthly mean stands on each day of its month."""
    values = np.full(steps, np.nan)
    for value, first, length in table[["value", "first", "length"]].itertuples(index=False):
        values[first : first + length] = value
    return values


class Pairs:
    """The observations of one period, from the tables that `covered` gives for a simulation of `steps`."""

    def __init__(self, tables: Sequence[pd.DataFrame], period: Days, steps: int) -> None:
        start, end = pd.Timestamp(period[0]), pd.Timestamp(period[1]) + _DAY
        inside = [table[(table.index >= start) & (table["end"] <= end)] for table in tables]
        pairs = pd.concat(inside)
        counts = list(map(len, inside))
        self.pairing = Pairing(
            observed=np.array(pairs["value"], dtype=float),
            first=np.array(
                pairs["first"] + steps * np.repeat(np.arange(len(inside)), counts), dtype=np.int64
            ),
            length=np.array(pairs["length"], dtype=np.int64),
            gauge_starts=np.cumsum([0, *counts], dtype=np.int64),
        )
        self.observed = self._by_gauge(self.pairing.observed)
        self.first_steps = self._by_gauge(self.pairing.first % steps)
        """For each gauge, the simulated step on which each of its observations begins."""
        self.steps_needed = int(np.max(pairs["first"].to_numpy() + pairs["length"].to_numpy(), initial=0))
        self._limits = np.flatnonzero(pairs["is_limit"])

    def simulated(self, flat: Floats) -> list[Floats]:
        """For each gauge, the mean over the days of each step that have a value; NaN if none has."""
        pairing = self.pairing
        values = paired_values(pairing, flat)
        for pair in np.flatnonzero(np.isnan(values) & (pairing.length > 1)):
            days = flat[pairing.first[pair] :][: pairing.length[pair]]
            if (known := days[~np.isnan(days)]).size:
                values[pair] = sum(known.tolist()) / known.size
        values[self._limits] = np.maximum(values[self._limits], pairing.observed[self._limits])
        return self._by_gauge(values)

    def shifted(self, flat: Floats, changes: Floats) -> Floats:
        """A copy of the simulation in which the mean beside each observation has moved by its change."""
        first, length = self.pairing.first, self.pairing.length
        steps = np.repeat(first - (np.cumsum(length) - length), length) + np.arange(length.sum())
        shifted = flat.copy()
        shifted[steps] += np.repeat(changes, length)
        return shifted

    def _by_gauge(self, values: np.ndarray) -> list[np.ndarray]:
        return [values[first:last] for first, last in pairwise(self.pairing.gauge_starts)]
