"""One trial's search, as the rest of the package drives it."""

import copy
from collections.abc import Callable, Iterable, Mapping
from math import inf, isfinite, nan
from time import perf_counter
from typing import Any

import numpy as np
from numba import float64, int64, typeof, types

from hddss.outcome import Floats, Outcome
from hddss.parameters import Parameter
from hddss.search import loop
from hddss.search.algorithm import Algorithm
from hddss.search.chance import trial_key
from hddss.search.history import History
from hddss.search.linking import pointer_type, specialised
from hddss.search.space import make_space
from hddss.search.trial import Candidate, Trial

_VECTOR, _SPAN = float64[::1], types.UniTuple(int64, 2)
_CANDIDATE = typeof(Candidate(0, 0, np.empty(0), np.empty(0, dtype=bool), np.empty(0)))
_ROWS = typeof(History.blank(0, 0, 0).rows)
_NO_RESIDUALS = np.empty(0)
_TYPES: dict[type[Algorithm], tuple[Any, Any, Any]] = {}


class Search:
    """A trial that always holds its next `in_flight` candidates, and takes their results in order."""

    def __init__(
        self,
        algorithm: Algorithm,
        parameters: Iterable[Parameter],
        budget: int,
        *,
        seed: int,
        trial: int = 0,
        maximize: bool = False,
        in_flight: int = 1,
    ) -> None:
        self.algorithm, self.budget, self.in_flight = algorithm, budget, min(in_flight, budget)
        space, key = make_space(parameters), trial_key(seed, trial)
        self.dimensions, self.maximize = space.size, maximize
        self._trial = Trial.begin(
            space, key, budget, self.in_flight, maximize, algorithm.credits_every_evaluation
        )
        self._own = algorithm.begin(self._trial)
        self._memory = np.zeros((algorithm.memory_rows(space.size), 0))
        self._drawn = False

    @property
    def done(self) -> int:
        return int(self._trial.tally["done"][0])

    @property
    def uses_residuals(self) -> bool:
        return len(self._memory) > 0

    @property
    def has_best(self) -> bool:
        """Whether any evaluation has succeeded."""
        return bool(self._trial.tally["loss"][0] < inf)

    @property
    def best_value(self) -> float:
        return self._trial.sign * float(self._trial.tally["loss"][0]) if self.has_best else nan

    @property
    def best_violation(self) -> float:
        return float(self._trial.tally["violation"][0]) if self.has_best else nan

    @property
    def best_x(self) -> Floats:
        return self._trial.best_x.copy() if self.has_best else np.full(self.dimensions, nan)

    @property
    def measured_sensitivity(self) -> Floats:
        return self._trial.measured_sensitivity.copy()

    def pending(self) -> Floats:
        """The candidates whose results are certain to be needed, oldest first, one a row."""
        self._draw_first()
        indices = np.arange(self.done, min(self.done + self.in_flight, self.budget))
        return self._trial.pending_x[indices % self.in_flight]

    def foresee(self, count: int) -> Floats:
        """The next `count` candidates, if none of them is accepted."""
        self._draw_first()
        rejections = np.full(min(count, self.budget - self.done), inf)
        history = History.blank(self.done, rejections.size, self.dimensions)
        copy.deepcopy(self)._run_known(history, rejections, rejections, _NO_RESIDUALS)
        return history.rows.x

    def tell(self, outcome: Outcome, history: History, seconds: float = nan) -> bool:
        """Record the oldest pending candidate's outcome, and return whether it is the new best."""
        index, residuals = self.done, self._usable(outcome.residuals)
        loss = self._trial.sign * outcome.value if outcome.ok else nan
        self._run_known(history, np.array([loss]), np.array([outcome.violation], dtype=float), residuals)
        row = index - history.first
        history.rows.status[row], history.rows.seconds[row] = outcome.status, seconds
        if not outcome.ok:
            history.reasons[index] = outcome.reason
        return bool(history.rows.accepted[row])

    def run(
        self, evaluate: Callable[[Floats], Outcome | float], history: History, until: float = inf
    ) -> None:
        """Fill `history` from a Python function, stopping early once `perf_counter` passes `until`."""
        while self.done < min(history.end, self.budget):
            if unusual := self._run_plain_values(evaluate, history, until):
                self.tell(unusual[0], history, unusual[1])
            if perf_counter() > until:
                return

    def run_compiled(
        self, objective: Any, data: Any, residual_count: int, history: History, until: float = inf
    ) -> None:
        """As `run`, for a compiled objective. `seconds` is the mean over a slice of evaluations."""
        residuals, data_type = np.zeros(residual_count), typeof(data)
        self._usable(residuals)
        objective_type = pointer_type(objective, (data_type, _VECTOR, _VECTOR))
        run = self._linked(loop.run_compiled, _SPAN, objective_type, data_type, _VECTOR)
        length = 16
        while (span := self._span(history, length))[0] < span[1]:
            started = perf_counter()
            run(history.rows, span, objective, data, residuals)
            now = perf_counter()
            history.rows.seconds[slice(*span)] = (now - started) / (span[1] - span[0])
            if now > until:
                return
            if now - started < 0.02:
                length *= 4

    def replay(self, objective: Floats, violation: Floats) -> None:
        """Rebuild the state from stored results. That is exact unless the search `uses_residuals`."""
        history = History.blank(self.done, objective.size, self.dimensions, full=False)
        self._run_known(history, self._trial.sign * objective, np.array(violation), _NO_RESIDUALS)

    def snapshot(self) -> dict[str, np.ndarray]:
        """The whole state, for `restore`. It stands in for past residuals, which are too large to store."""
        return {name: array.copy() for name, array in self._arrays().items()}

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None:
        self._memory, self._drawn = np.zeros_like(snapshot["memory"]), True
        for name, array in self._arrays().items():
            array[...] = snapshot[name]

    def _arrays(self) -> dict[str, np.ndarray]:
        parts = {"trial": self._trial, "own": self._own}
        return {"memory": self._memory} | {
            f"{part}.{name}": value
            for part, state in parts.items()
            for name, value in state._asdict().items()
            if isinstance(value, np.ndarray)
        }

    def _usable(self, residuals: Floats | None) -> Floats:
        """The residuals as `update` may use them. The first ones to arrive fix their length."""
        if residuals is None or not self.uses_residuals:
            return _NO_RESIDUALS
        if not self._memory.size:
            self._memory = np.zeros((len(self._memory), residuals.size))
        return np.array(residuals, dtype=float) if residuals.size == self._memory.shape[1] else _NO_RESIDUALS

    def _span(self, history: History, length: int) -> tuple[int, int]:
        return self.done - history.first, min(self.done + length, history.end, self.budget) - history.first

    def _run_known(self, history: History, losses: Floats, violations: Floats, residuals: Floats) -> None:
        first, last = self._span(history, losses.size)
        if first < 0 or last - first < losses.size:  # compiled code would write out of bounds
            raise IndexError(f"no room for {losses.size} results after evaluation {self.done}")
        run = self._linked(loop.run_known, int64, _VECTOR, _VECTOR, _VECTOR)
        run(history.rows, first, losses, violations, residuals)

    def _run_plain_values(
        self, evaluate: Callable[[Floats], Outcome | float], history: History, until: float
    ) -> tuple[Outcome, float] | None:
        """The fast path. It stops at an outcome that needs `tell`, and returns that with its seconds."""
        x, buffer = np.empty(self.dimensions), np.zeros(3)
        reply: Any = buffer.data  # a memoryview takes a float faster than an array does
        wants_residuals = self.uses_residuals
        run = self._linked(loop.run_yielding, _SPAN, _VECTOR, _VECTOR)
        steps = run(history.rows, self._span(history, self.budget), x, buffer)
        now = -inf
        try:
            for _ in steps:
                if now > until:
                    break
                started = perf_counter()
                result = evaluate(x.copy())
                now = perf_counter()
                if not isinstance(result, Outcome):
                    if not isfinite(result):
                        return Outcome.failure(f"the objective returned {result}"), now - started
                    reply[0], reply[1] = result, 0.0
                elif not result.ok or (wants_residuals and result.residuals is not None):
                    return result, now - started
                else:
                    reply[0], reply[1] = result.value, result.violation
                reply[2] = now - started
        finally:
            buffer[0] = nan  # a compiled generator frees its arguments only by running to its end
            next(steps, None)
        return None

    def _draw_first(self) -> None:
        # Put off until needed, so that a process that only hands searches out loads no machine code.
        if not self._drawn:
            propose_type, _, (trial_type, own_type, _) = self._types()
            draw = specialised(loop.draw, (propose_type, trial_type, own_type, int64, int64))
            draw(self.algorithm.propose, self._trial, self._own, 0, self.in_flight)
            self._drawn = True

    def _types(self) -> tuple[Any, Any, Any]:
        """The Numba types of `propose`, `update` and the state, which are the same in every trial."""
        algorithm = self.algorithm
        if type(algorithm) not in _TYPES:
            trial, own, memory = state = typeof((self._trial, self._own, self._memory))
            _TYPES[type(algorithm)] = (
                pointer_type(algorithm.propose, (trial, own, _CANDIDATE)),
                pointer_type(algorithm.update, (trial, own, memory, _CANDIDATE, float64, float64, _VECTOR)),
                state,
            )
        return _TYPES[type(algorithm)]

    def _linked(self, function: Any, *more_types: Any) -> Callable[..., Any]:
        """One of the loops, bound to this search: call it with the rows and its own arguments."""
        self._draw_first()
        run = specialised(function, (*self._types(), _ROWS, *more_types))
        steps, state = (self.algorithm.propose, self.algorithm.update), (self._trial, self._own, self._memory)
        return lambda *arguments: run(*steps, state, *arguments)
