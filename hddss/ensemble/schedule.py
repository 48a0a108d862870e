"""The order of an ensemble's runs, and the member that each is for. No result affects it."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from math import ceil
from typing import NamedTuple

LEAST_MEMBERS = 10
MOST_MEMBERS = 2000
LARGEST_GROUP = 50
"""Members are found a group at a time, so that the memory does not grow with their number."""
LARGEST_BATCH = 10
"""The surrogate learns between batches, so a larger one would need more runs."""


class PassKind(Enum):
    MEASURE = auto()
    """The calibrated best, and a step from it in each parameter."""
    BOOTSTRAP = auto()
    """A first pass on the bootstrap, whose losses are the standard that the likelihood must meet."""
    ANNEAL = auto()
    """A pass in which the errors start enlarged and shrink, so that the members spread out."""
    REFINE = auto()
    """These runs may become members, so they simulate the whole period."""


class RunBatch(NamedTuple):
    """Runs that are proposed together, and may all go at once."""

    kind: PassKind
    runs: range
    members: range
    """The member that each run is for; none while measuring."""
    group: range
    progress: float
    """The share of its pass over the group that is done after it."""
    ends_group: bool = False


def plan_groups(members: int, earlier: Sequence[int] = ()) -> list[int]:
    """The sizes of the earlier groups, and then of nearly equal groups for the remaining members."""
    missing = members - sum(earlier)
    count = ceil(missing / LARGEST_GROUP)
    return [*earlier, *((missing + place) // count for place in reversed(range(count)))]


def batches(group_sizes: Sequence[int], dimensions: int) -> Iterator[RunBatch]:
    """Each group gets three passes. The first also gets a bootstrap pass, shortened by the measuring runs."""
    runs = range(dimensions + 1)
    yield RunBatch(PassKind.MEASURE, runs, range(0), range(group_sizes[0]), 1.0)
    group = range(0)
    for size in group_sizes:
        group = range(group.stop, group.stop + size)
        passes = [(PassKind.ANNEAL, group), (PassKind.REFINE, group), (PassKind.REFINE, group)]
        if group.start == 0:
            passes.insert(0, (PassKind.BOOTSTRAP, group[: max(LEAST_MEMBERS, size - dimensions - 1)]))
        for number, (kind, members) in enumerate(passes, start=1):
            count = ceil(len(members) / LARGEST_BATCH)
            for place in range(count):
                part = members[place * len(members) // count : (place + 1) * len(members) // count]
                runs = range(runs.stop, runs.stop + len(part))
                is_last = number == len(passes) and place + 1 == count
                yield RunBatch(kind, runs, part, group, (place + 1) / count, is_last)


def run_count(group_sizes: Sequence[int], dimensions: int) -> int:
    return max(batch.runs.stop for batch in batches(group_sizes, dimensions))
