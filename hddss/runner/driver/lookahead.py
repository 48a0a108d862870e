"""Several evaluations of one trial at once, without changing its history.

Beside the candidates that are certain, idle workers run those that come next if nothing is accepted.
Such a run counts only if the search later draws that very point, so no algorithm can be misled.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hddss.clusters.pool import Task
from hddss.core.outcome import Floats, Outcome
from hddss.search.search import Search

# Even at one acceptance in fifty, a run this far ahead is used less than once in ten.
FURTHEST_AHEAD = 128


@dataclass
class Evaluation:
    x: Floats
    task: Task
    result: tuple[Outcome, float] | None = None
    """The outcome and its seconds, once the task has ended."""


class Evaluations:
    """The evaluations of one trial that are started and not yet counted, by index."""

    def __init__(self) -> None:
        self.started: dict[int, Evaluation] = {}
        self._pending: Floats | None = None
        """The search's `pending()`, until it is next told a result."""
        self._foreseen: Floats | None = None
        """The same for its `foresee()`."""

    def next_certain(self, search: Search) -> int | None:
        """The first candidate that is sure to be needed and has not been started."""
        return self._first_free(search, len(self._certain(search)))

    def next_ahead(self, search: Search) -> int | None:
        """The first candidate to run on speculation."""
        # The guess is that nothing is accepted, and then the trial ends at its horizon.
        depth = min(FURTHEST_AHEAD, search.horizon - search.done)
        return self._first_free(search, depth) if search.looks_ahead else None

    def count_waiting(self) -> int:
        """About how many certain candidates have not been started. It does not make the search propose."""
        return max(0, (1 if self._pending is None else len(self._pending)) - len(self.started))

    def is_certain(self, search: Search, index: int) -> bool:
        return index - search.done < len(self._certain(search))

    def candidate(self, search: Search, index: int) -> Floats:
        row = index - search.done
        if self.is_certain(search, index):
            return self._certain(search)[row]
        if self._foreseen is None or row >= len(self._foreseen):
            self._foreseen = search.foresee(2 * (row + 1))
        return self._foreseen[row]

    def in_order(self, search: Search) -> Iterator[tuple[Outcome, float]]:
        """Give each result whose turn has come. The caller tells it to the search before taking the next."""
        while (due := self.started.get(search.done)) and due.result and self._is_wanted(search, search.done):
            del self.started[search.done]
            self._pending = self._foreseen = None
            yield due.result

    def take_overtaken(self, search: Search) -> list[Evaluation]:
        """Remove the evaluations whose candidates the search is no longer expected to draw."""
        if not (search.looks_ahead or search.finished):
            return []
        # The furthest first, so that one call of `foresee` serves all.
        stale = [index for index in sorted(self.started, reverse=True) if not self._is_wanted(search, index)]
        return [self.started.pop(index) for index in stale]

    def _certain(self, search: Search) -> Floats:
        if self._pending is None:
            self._pending = search.pending()
        return self._pending

    def _is_wanted(self, search: Search, index: int) -> bool:
        if search.finished:
            return False
        return not search.looks_ahead or np.array_equal(self.started[index].x, self.candidate(search, index))

    def _first_free(self, search: Search, depth: int) -> int | None:
        indices = range(search.done, min(search.done + depth, search.budget))
        return next((index for index in indices if index not in self.started), None)
