"""Randomised maximum likelihood on a surrogate.

Each member has its own noise and its own draw from the prior, and minimises

    cost = |residuals(point) + noise|^2 + |point - prior draw|^2.

A point holds the normal score of each parameter's place in its range, so the prior is uniform.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from math import inf

import numpy as np
from scipy.special import ndtr, ndtri

from hddss.core.outcome import Floats, Outcome
from hddss.core.parameters import Parameter
from hddss.ensemble.kriging import Kriging
from hddss.ensemble.misfits import Bootstrap, Likelihood, Misfit, Run
from hddss.ensemble.schedule import LARGEST_GROUP, PassKind, RunBatch
from hddss.objectives.fit import Fit
from hddss.search.space import make_space, scale_from_cube

# Lengths are in normal scores.
MAX_SCORE = 3.7
"""No point goes further out. This is a ten-thousandth of the range from a bound."""
MEASURING_STEP = 0.6
MAX_MEASURED_SCORE = 1.3
"""Near a bound a step hardly changes the value, so a measuring step ends no further out than this."""
LONGEST_STEP = 2.0
FIRST_TEMPERATURE = 8.0
"""The annealing pass begins as if the errors were this many times larger, so that the members spread out."""
LAST_TEMPERATURE = 1.25
"""It ends a little above 1, because four runs leave a member short of its optimum."""
BORROWING_PENALTY = 200.0
"""Added to the cost of other members' runs, so that a member takes one only if its own are far worse."""
COMPARED_RUNS = 30
"""After each pass, the median loss of this many of the latest runs decides whether the likelihood is kept."""
BOOTSTRAP_LOSS_QUANTILE = 0.9
"""That median must not exceed this quantile of the losses of the bootstrap's runs."""
MAX_LOSS_RATIO = 2.0
"""Nor may it exceed this multiple of the best run's loss."""
MOST_RUNS_KEPT = 4 * LARGEST_GROUP

_MEMBER_STREAM, _NOISE_SCALE_STREAM = range(2)  # independent streams of random numbers


class Ensemble:
    """Finds the members by ask and tell. A resume rebuilds its state by telling it the stored results."""

    def __init__(self, fit: Fit, parameters: Iterable[Parameter], best_x: Floats, seed: int) -> None:
        parameters = list(parameters)
        self._fit, self._best_x, self._seed = fit, best_x, seed
        self._free = np.flatnonzero([not each.fixed for each in parameters])
        self._space = make_space(parameters[column] for column in self._free)
        self._measured: list[Run] = []
        self._runs: deque[Run] = deque(maxlen=MOST_RUNS_KEPT)
        self._step_limits: dict[int, float] = defaultdict(lambda: LONGEST_STEP)
        """How far each member may step. A failed run shortens that."""
        self._loss_limit = inf
        """The median loss beyond which the likelihood is given up."""
        self._candidates: set[int] = set()
        """The runs of this group that may become members."""
        self._misfit: Misfit
        self._bootstrap: Bootstrap
        self._group_draws: tuple[range, type, Floats, Floats] | None = None

    @property
    def uses_likelihood(self) -> bool:
        return isinstance(self._misfit, Likelihood)

    def ask(self, batch: RunBatch) -> Floats:
        """The batch's points, with every parameter, in the user's units."""
        if batch.kind is PassKind.MEASURE:
            best = self._point_of(self._best_x)
            steps = np.maximum(MEASURING_STEP, np.abs(best) - MAX_MEASURED_SCORE)
            moved = self._values_of(best - np.diag(np.copysign(steps, best)))
            x = np.tile(self._best_x, (len(batch.runs), 1))
            x[np.arange(1, len(x)), self._free] = np.diagonal(moved[:, self._free])
            return x
        runs = [*self._measured, *self._runs]
        points = np.array([run.point for run in runs])
        residuals = self._misfit.residuals(runs) / self._temperature(batch)
        surrogate = Kriging(points, residuals, self._squared_slopes(residuals))
        proposals = []
        for member in batch.members:
            noise, prior = self._draws(batch.group, member)
            start = _lowest_cost_run(runs, residuals, member, noise, prior).point
            step_limit = self._step_limits[member]
            lower, upper = (
                np.maximum(start - step_limit, -MAX_SCORE),
                np.minimum(start + step_limit, MAX_SCORE),
            )
            proposals.append(surrogate.minimize(noise, prior, start, lower, upper))
        # Rounding hides the last bits, in which one machine's linear algebra differs from another's.
        return self._values_of(np.round(proposals, 4))

    def tell(self, batch: RunBatch, x: Floats, outcomes: Sequence[Outcome]) -> None:
        """Take a whole batch. Run 0, which repeats the calibrated best, must have succeeded."""
        members = batch.members or [None] * len(batch.runs)
        runs = []
        for number, member, values, outcome in zip(batch.runs, members, x, outcomes, strict=True):
            if outcome.ok:
                runs.append(self._run_of(number, member, values, outcome))
            elif member is not None:
                # With one try left, the member repeats a point that is known to run.
                self._step_limits[member] *= 0 if batch.kind is PassKind.REFINE else 1 / 3
        if batch.kind is PassKind.MEASURE:
            self._measured = runs
            rng = np.random.default_rng([self._seed, _NOISE_SCALE_STREAM])
            self._misfit = self._bootstrap = Bootstrap(self._fit, outcomes[0], runs, rng)
            return
        self._runs.extend(runs)
        if batch.kind is PassKind.REFINE:
            self._candidates.update(run.number for run in runs)
        if batch.group.start == 0:
            self._choose_misfit(batch)

    def take_members(self, group: range) -> list[int | None]:
        """After a group's last batch: the number of each member's run, or None if every whole run failed."""
        runs = [run for run in self._runs if run.number in self._candidates]
        self._candidates.clear()
        if not runs:
            return [None] * len(group)
        residuals = self._misfit.residuals(runs)
        return [
            _lowest_cost_run(runs, residuals, member, *self._draws(group, member)).number for member in group
        ]

    def _choose_misfit(self, batch: RunBatch) -> None:
        """Begin with the bootstrap, go on with the likelihood, and go back if its runs fit clearly worse."""
        best, known = self._measured[0], [*self._measured, *self._runs]
        if batch.kind is PassKind.ANNEAL:
            # The error model is fitted anew to the likeliest run, since the best may have been far from it.
            likeliest = known[np.argmin(np.square(self._misfit.residuals(known)).sum(axis=1))]
            self._misfit = Likelihood(self._fit, likeliest)
        if batch.progress < 1 or batch.ends_group:
            return
        compared = range(batch.runs.stop - min(COMPARED_RUNS, batch.members.stop), batch.runs.stop)
        losses = [run.loss for run in known if run.number in compared] or [inf]
        if batch.kind is PassKind.BOOTSTRAP:
            self._loss_limit = min(
                MAX_LOSS_RATIO * best.loss, np.quantile(losses, BOOTSTRAP_LOSS_QUANTILE, method="nearest")
            )
            self._misfit = Likelihood(self._fit, best)
        elif np.median(losses) > self._loss_limit:
            self._misfit = self._bootstrap

    def _temperature(self, batch: RunBatch) -> float:
        """The factor by which the errors are taken to be larger than the error model says."""
        if not self.uses_likelihood:
            return 1.0
        left = 1 - batch.progress if batch.kind is PassKind.ANNEAL else 0.0
        return FIRST_TEMPERATURE**left * LAST_TEMPERATURE ** (1 - left)

    def _draws(self, group: range, member: int) -> tuple[Floats, Floats]:
        """The member's noise and its draw from the prior."""
        if self._group_draws is None or self._group_draws[:2] != (group, type(self._misfit)):
            rng = np.random.default_rng([self._seed, _MEMBER_STREAM, group.start])
            # A Latin hypercube, so that even a few members spread a parameter that has no effect.
            strata = rng.permuted(np.tile(np.arange(len(group)), (self._free.size, 1)), axis=1).T
            priors = ndtri((strata + rng.random(strata.shape)) / len(group))
            self._group_draws = group, type(self._misfit), self._misfit.noise(rng, len(group)), priors
        _, _, noises, priors = self._group_draws
        return noises[member - group.start], priors[member - group.start]

    def _squared_slopes(self, residuals: Floats) -> Floats:
        """Each parameter's squared slope, from the first rows, which are those of the measuring runs."""
        best, squared_slopes = self._measured[0], np.zeros(self._free.size)
        for row, run in enumerate(self._measured[1:], start=1):
            if step := np.square(run.point - best.point).sum():
                squared_slopes[run.number - 1] = np.square(residuals[row] - residuals[0]).sum() / step
        return squared_slopes

    def _run_of(self, number: int, member: int | None, x: Floats, outcome: Outcome) -> Run:
        assert outcome.residuals is not None
        values = self._fit.scored_values(np.asarray(outcome.results["simulated"]))
        return Run(number, member, self._point_of(x), outcome.residuals, values)

    def _values_of(self, points: Floats) -> Floats:
        x = np.tile(self._best_x, (len(points), 1))
        x[:, self._free] = scale_from_cube(self._space, ndtr(points))
        return x

    def _point_of(self, x: Floats) -> Floats:
        """The inverse of `_values_of`. A whole number stands in the middle of its share of the range."""
        space = self._space
        half = np.where(space["integer"] & ~space["log"], 0.5, 0.0)
        values = np.array([x[self._free], space["lower"] - half, space["upper"] + half])
        values[:, space["log"]] = np.log(values[:, space["log"]])
        value, lower, upper = values
        return np.clip(ndtri(np.clip((value - lower) / (upper - lower), 0, 1)), -MAX_SCORE, MAX_SCORE)


def _lowest_cost_run(runs: list[Run], residuals: Floats, member: int, noise: Floats, prior: Floats) -> Run:
    """The member's own run of least cost, unless another member's run costs far less."""
    points = np.array([run.point for run in runs])
    costs = np.square(residuals + noise).sum(axis=1) + np.square(points - prior).sum(axis=1)
    return runs[np.argmin(costs + BORROWING_PENALTY * np.array([run.member != member for run in runs]))]
