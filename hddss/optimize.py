"""One trial in this process, with no cluster and no store."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from math import inf, nan
from time import perf_counter
from typing import Any

import numpy as np
import psutil
from scipy.optimize import OptimizeResult

from hddss.algorithms import AlgorithmEntry, parse_algorithm
from hddss.core.criteria import ONE_DIRECTION, NamedObjectives, signs_of
from hddss.core.outcome import Floats, Outcome
from hddss.core.parameters import Parameters, free_parameters
from hddss.core.pareto import front_rows
from hddss.core.settings import Settings, listed
from hddss.core.stopping import PATIENCE, TARGET
from hddss.errors import AlgorithmError, InputError, NotRepeatableError, WarnOnce
from hddss.experiment import Budget, FailureLimit, all_failed
from hddss.problems.python.calling import Goal, call, failure_from, outcome_for, outcome_of
from hddss.search.history import OBJECTIVES, History
from hddss.search.registry import begin_search, check_objective_count
from hddss.search.sampler import SamplerAlgorithm
from hddss.search.search import Evaluate
from hddss.store.in_memory import trial_dataset

Bounds = Sequence[Any] | Mapping[str, Any]

_ENDINGS = {TARGET: "the target is reached", PATIENCE: "the patience is spent", None: "the budget is spent"}


class _Default(str):
    """A name that the caller did not give. It equals the plain text, and is told from it by its type."""


_DEFAULT_ALGORITHM = _Default("dds")


class _Bounds(Settings):
    bounds: Parameters


class _Objectives(Settings):
    objectives: NamedObjectives | None


class Optimizer:
    """A search that you drive: ask for a point, run your model on it, and tell the result.

    Its history is that of the same `seed` and `trial` in an experiment, and in `minimize`.

    Parameters
    ----------
    bounds : sequence, scipy.optimize.Bounds or dict
        A `(lower, upper)` pair for each parameter, or a dictionary of parameters, as for `minimize`.
    evaluations : int, default 1000
        How many results the search takes, unless `stop` ends it sooner.
    algorithm : str, class or dict, default "dds"
        The algorithm and its options, as for `minimize`.
    seed : int, default 1
        With `trial`, it fixes every random number.
    x0 : array_like, optional
        The first point to ask for.
    maximize : bool, default False
        Whether higher values are better.
    trial : int, default 0
        Which trial of that `seed` this is.
    stop : dict, optional
        The `target`, `patience` and `tolerance` that end the search early, as for `minimize`.
    objectives : sequence of str or dict, optional
        The names of 2 to 6 objectives, as for `minimize`. Then tell a value for each.
    in_flight : int, default 1
        How many points may be out at once. Tell their results in the order asked. An algorithm of your
        own ignores this: all the rows of its batch may be out at once.

    Examples
    --------
    >>> import hddss
    >>> optimizer = hddss.Optimizer([(-1, 1), (0, 5)], evaluations=100)
    >>> while not optimizer.finished:
    ...     x = optimizer.ask()
    ...     optimizer.tell(x @ x)
    >>> optimizer.result().nfev
    100
    """

    def __init__(
        self,
        bounds: Bounds,
        evaluations: int = 1000,
        algorithm: AlgorithmEntry = _DEFAULT_ALGORITHM,
        seed: int = 1,
        *,
        x0: Sequence[float] | Floats | None = None,
        maximize: bool = False,
        trial: int = 0,
        in_flight: int = 1,
        stop: Mapping[str, float] | None = None,
        objectives: Sequence[str | Mapping[str, Any]] | None = None,
    ) -> None:
        budget = Budget.parse(
            {"evaluations": evaluations, "seed": seed, "in_flight": in_flight, "stop": stop}
        )
        if trial < 0:
            raise InputError(f"trial: counts from 0, so it cannot be {trial}")
        self._parameters = _parameters(bounds, x0)
        free_parameters(self._parameters)
        self._history = _blank_history(budget.evaluations, len(self._parameters))
        criteria = tuple(_Objectives.parse({"objectives": objectives}).objectives or ())
        if isinstance(algorithm, _Default):
            algorithm = "hddss-plus" if criteria else "dds"
        self._label, chosen = parse_algorithm(algorithm)
        check_objective_count(chosen, bool(criteria), "algorithm")
        if criteria:
            if maximize:
                raise InputError(ONE_DIRECTION)
            budget.check_for_several_objectives()
            self._history.results[OBJECTIVES] = np.full((budget.evaluations, len(criteria)), nan)
        if isinstance(chosen, SamplerAlgorithm):
            try:
                next(chosen.rehearsal(self._parameters.values(), budget.evaluations, len(criteria)), None)
            except NotRepeatableError as error:
                raise InputError(str(error)) from None
        self._goal: Goal = criteria or maximize
        self._trial = trial
        self._search = begin_search(
            chosen,
            self._parameters.values(),
            budget.evaluations,
            seed=budget.seed,
            trial=trial,
            maximize=criteria[0].maximize if criteria else maximize,
            criteria=criteria,
            in_flight=budget.in_flight,
            stop=budget.stop_rule,
        )
        self._warn_once = WarnOnce()
        self._asked_at: deque[float] = deque()
        """When each point that is out was asked for."""

    @property
    def finished(self) -> bool:
        """Whether every evaluation of the budget has been told, or `stop` has ended the search."""
        return self._search.finished

    def ask(self) -> Floats:
        """Give the next point to evaluate.

        Returns
        -------
        numpy.ndarray
            A value for each parameter, in its own units. Fixed parameters are included.

        Raises
        ------
        InputError
            If the search is finished, or if no further point can be drawn before a result is told.

        Examples
        --------
        >>> import hddss
        >>> hddss.Optimizer([(0, 1), (0, 10)], x0=[0.5, 4]).ask().tolist()
        [0.5, 4.0]
        """
        pending = self._search.pending()
        out = len(self._asked_at)
        if self.finished:
            raise InputError(_ENDINGS[self._search.stopped_by])
        if out == len(pending):
            raise InputError("tell a result before asking again")
        self._asked_at.append(perf_counter())
        return pending[out].copy()

    def tell(self, value: Any, *, constraints: Any = ()) -> None:
        """Give the result of the oldest point that is out.

        A point that was still out when `stop` ended the search may be told, and is not counted.

        Parameters
        ----------
        value : float, array_like, (float, array_like) or None
            A number, a vector of residuals whose squares are summed, or `(number, residuals)`. NaN or
            None marks a failed run. With `objectives`, one of these for each, as for `minimize`.
        constraints : array_like, optional
            Values that are zero or less when the constraints are met.

        Examples
        --------
        >>> import hddss
        >>> optimizer = hddss.Optimizer([(0, 10)], x0=[4])
        >>> [depth] = optimizer.ask()
        >>> optimizer.tell(2 * depth, constraints=[5 - depth])
        >>> optimizer.result().constr_violation
        1.0
        """
        if not self._asked_at:
            raise InputError("ask for a point before telling its result")
        outcome = outcome_for(self._goal, nan if value is None else value, [(constraints, 1.0)])
        seconds = perf_counter() - self._asked_at.popleft()
        if not self.finished:
            self._search.tell(outcome, self._history, seconds)
        self._warn_once(self._search.warnings)

    def result(self) -> OptimizeResult:
        """Give the best so far. The search may go on afterwards.

        Returns
        -------
        scipy.optimize.OptimizeResult
            As from `minimize`.

        Examples
        --------
        >>> import hddss
        >>> optimizer = hddss.Optimizer([(0, 10)], x0=[4])
        >>> optimizer.tell(optimizer.ask()[0] ** 2)
        >>> result = optimizer.result()
        >>> result.fun, result.message
        (16.0, 'the search is under way')
        """
        search = self._search
        if not search.has_best:
            message = "no evaluation has succeeded"
        elif search.best_violation > 0:
            message = "no point met the constraints"
        else:
            message = _ENDINGS[search.stopped_by] if self.finished else "the search is under way"
        x, fun = self._front() if search.criteria else (search.best_x, search.best_value)
        return OptimizeResult(
            x=x,
            fun=fun,
            constr_violation=search.best_violation,
            nfev=search.done,
            nit=search.done,
            success=search.best_violation == 0,
            message=message,
            history=trial_dataset(search, self._history, self._parameters, self._label, self._trial),
        )

    def _front(self) -> tuple[Floats, Floats]:
        """The non-dominated points and their objectives, as rows."""
        rows, objectives = self._history.rows, self._history.results[OBJECTIVES]
        front = front_rows(signs_of(self._search.criteria) * objectives, rows.violation)
        return rows.x[front], objectives[front]

    def _run(self, evaluate: Evaluate, max_early_failures: int) -> None:
        """Search to the end with `evaluate`."""
        search = self._search
        history = self._history
        while not search.has_best:
            if search.done == min(max_early_failures, search.budget):
                raise all_failed(search.done, history.reasons[0], more_allowed=not search.finished)
            search.run(evaluate, history, until=-inf)  # one evaluation
        self._warn_once(search.warnings)  # now, and not after hours of searching
        search.run(evaluate, history)
        self._warn_once(search.warnings)


def minimize(
    f: Callable[[Floats], Any],
    bounds: Bounds,
    evaluations: int = 1000,
    algorithm: AlgorithmEntry = _DEFAULT_ALGORITHM,
    seed: int = 1,
    *,
    x0: Sequence[float] | Floats | None = None,
    constraints: Callable[[Floats], Any] | Sequence[Callable[[Floats], Any]] = (),
    maximize: bool = False,
    trial: int = 0,
    max_early_failures: int = 20,
    stop: Mapping[str, float] | None = None,
    objectives: Sequence[str | Mapping[str, Any]] | None = None,
) -> OptimizeResult:
    """Search for the best `f(x)` within `bounds`, in this process.

    Parameters
    ----------
    f : callable
        Takes a 1-D array. It returns a number, a vector of residuals whose squares are summed, or
        `(number, residuals)`. A call that raises or returns NaN is recorded as a failed evaluation.
    bounds : sequence, scipy.optimize.Bounds or dict
        A `(lower, upper)` pair for each parameter, or a dictionary like the `parameters` table of an
        experiment file. One number, or equal bounds, fixes a parameter.
    evaluations : int, default 1000
        How many times `f` is called, unless `stop` ends the search sooner.
    algorithm : str, class or dict, default "dds"
        "dds", "hddss" or "hddss-plus"; a class of your own with `ask` and `tell`, or its place as
        "mine.py:Strategy"; or a dictionary with one of these as `name`, and options. The sampling plans
        "morris", "sobol" and "latin-hypercube" give a `history` for `hddss.analysis.sensitivity_table`.
    seed : int, default 1
        With `trial`, it fixes every random number.
    x0 : array_like, optional
        The first point to evaluate.
    constraints : callable or sequence of callables, optional
        Each takes the point, and returns values that are zero or less when it is met.
    maximize : bool, default False
        Whether higher values of `f` are better.
    trial : int, default 0
        The history is that of this trial in an experiment with the same `seed`.
    max_early_failures : int, default 20
        The search stops if this many of its first evaluations all fail.
    stop : dict, optional
        End the search at a feasible value as good as `target`, or after `patience` evaluations with no gain
        above `tolerance`, which is 0 by default. For example, ``{"target": 1e-6, "patience": 200}``.
    objectives : sequence of str or dict, optional
        The names of 2 to 6 objectives, each minimised unless it is given as
        ``{"name": "yield", "maximize": True}``. `f` then returns a sequence with an entry for each, or a
        dictionary or named tuple by name. `algorithm` is then "hddss-plus" by default, and may also be
        "pa-dds" or a class of your own.

    Returns
    -------
    scipy.optimize.OptimizeResult
        `x` and `fun` are the best point and its value, and `constr_violation` says by how much it breaks
        the constraints. `message` says why the search ended. `history` is an `xarray.Dataset` like
        one trial of a store. With `objectives`, `x` and `fun` have a row for each point of the Pareto
        front, from the best in the first objective to the worst.

    Raises
    ------
    InputError
        If an argument is wrong.
    RunError
        If the first evaluations all fail, or if an algorithm of your own does. In the second case the
        error's `result` holds the evaluations that were finished.

    Examples
    --------
    >>> import hddss
    >>> result = hddss.minimize(lambda x: x - [1, 2], [(-5, 5), (-5, 5)], 100, "hddss-plus")
    >>> result.x.round(2).tolist()
    [1.0, 2.0]
    """
    limit = FailureLimit.parse({"max_early_failures": max_early_failures}).max_early_failures
    signed = [(constraint, 1.0) for constraint in listed(constraints)]
    if not all(map(callable, [f, *listed(constraints)])):
        raise InputError("the objective and each constraint must be a function of a 1-D array")

    def unconstrained(x: Floats) -> Outcome | float:
        try:
            value = f(x)
        except (Exception, SystemExit) as error:
            return failure_from(error)
        return value if isinstance(value, float) else outcome_of(value, maximize=maximize)

    optimizer = Optimizer(
        bounds,
        evaluations,
        algorithm,
        seed,
        x0=x0,
        maximize=maximize,
        trial=trial,
        stop=stop,
        objectives=objectives,
    )
    try:
        optimizer._run(
            partial(call, f, signed, optimizer._goal) if signed or objectives else unconstrained, limit
        )
    except AlgorithmError as error:
        error.result = optimizer.result()
        raise
    return optimizer.result()


def _blank_history(evaluations: int, dimensions: int) -> History:
    needed = evaluations * sum(array.nbytes for array in History.blank(0, 1, dimensions).rows)
    if needed < psutil.virtual_memory().total:
        with suppress(MemoryError):  # the process may have a lower limit of its own
            return History.blank(0, evaluations, dimensions)
    raise InputError(
        f"evaluations: the history of {evaluations:,} evaluations of {dimensions:,} parameters needs "
        f"{needed / 1e9:,.1f} GB, which is more memory than there is. Lower it, or use `hddss.run`, which "
        "keeps the history on disk"
    )


def _parameters(bounds: Any, x0: Sequence[float] | Floats | None) -> Parameters:
    if hasattr(bounds, "lb"):
        bounds = list(zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True))
    if isinstance(bounds, Iterable) and not isinstance(bounds, Mapping):
        bounds = {f"x{number}": each for number, each in enumerate(bounds, start=1)}
    parameters = _Bounds.parse({"bounds": bounds}).bounds
    if x0 is None:
        return parameters
    if np.shape(x0) != (len(parameters),):
        raise InputError(f"x0: needs one value for each of the {len(parameters)} parameters")
    started = zip(parameters.items(), x0, strict=True)
    return _parameters(
        {name: each.model_dump() | {"initial": value} for (name, each), value in started}, None
    )
