"""The one compiled step that every way of running a search goes through, and the loops around it."""

from collections.abc import Callable, Iterator
from math import inf, isfinite, nan
from typing import Any

from hddss.compiled import compiled
from hddss.outcome import Floats, Status
from hddss.search.chance import evaluation_key
from hddss.search.history import Rows
from hddss.search.sensitivity import cumulative_sensitivity, give_credit
from hddss.search.space import apply_initial_values, draw_uniform
from hddss.search.trial import Candidate, Step, Trial, beats

Propose = Callable[..., int]
Update = Callable[..., None]


@compiled
def pending_candidate(trial: Trial, index: int) -> Candidate:
    row = index % trial.pending_step.size
    return Candidate(
        index,
        evaluation_key(trial.key, index),
        trial.pending_x[row],
        trial.pending_selected[row],
        trial.pending_probability[row],
    )


@compiled
def draw(propose: Propose, trial: Trial, own: Any, first: int, last: int) -> None:
    """Draw the candidates from `first` up to `last`."""
    for index in range(first, min(last, trial.budget)):
        candidate, tally = pending_candidate(trial, index), trial.tally[0]
        for i in range(candidate.x.size):
            candidate.x[i], candidate.selected[i], candidate.probability[i] = trial.best_x[i], False, 0.0
        step: int = Step.START
        if index == 0:
            draw_uniform(trial.space, candidate.key, candidate.x)
            apply_initial_values(trial.space, candidate.x)
            for i in range(candidate.x.size):  # candidates in flight need a point to start from
                trial.best_x[i] = candidate.x[i]
        elif tally["done"] > 0 and tally["loss"] == inf:  # all failed so far, so look elsewhere
            draw_uniform(trial.space, candidate.key, candidate.x)
        else:
            step = propose(trial, own, candidate)
        trial.pending_step[index % trial.pending_step.size] = step


@compiled
def _rounded(value: float) -> float:
    """Keep 11 significant bits (Veltkamp's splitting), so that the store compresses well."""
    scaled = value * (2.0**42 + 1)
    return scaled - (scaled - value)


@compiled
def _take_result(trial: Trial, told: Candidate, loss: float, violation: float, rows: Rows, row: int) -> None:
    """Accept or reject the result, give credit for it, and record it."""
    tally, evaluation, succeeded = trial.tally[0], told.index + 1, isfinite(loss)
    accepted = succeeded and not beats(tally["loss"], tally["violation"], loss, violation)
    improved = succeeded and beats(loss, violation, tally["loss"], tally["violation"])
    if accepted:
        tally["loss"], tally["violation"] = loss, violation
        for i in range(told.x.size):
            trial.best_x[i] = told.x[i]
    share = 0.0
    if improved or trial.credit_every:
        share = give_credit(trial.credit, told.selected, evaluation)
        for i in range(told.x.size):  # without credit, equation 4 only falls
            cumulative = cumulative_sensitivity(trial.credit, i, evaluation, trial.budget)
            tally["peak_sensitivity"] = max(tally["peak_sensitivity"], cumulative)
    tally["done"] = evaluation

    if succeeded:
        rows.objective[row], rows.violation[row] = trial.sign * loss, violation
    if tally["loss"] < inf:
        rows.best_objective[row], rows.best_violation[row] = trial.sign * tally["loss"], tally["violation"]
    rows.accepted[row] = accepted
    rows.status[row] = Status.OK if succeeded else Status.FAILED
    rows.step[row] = trial.pending_step[told.index % trial.pending_step.size]
    if rows.x.size:
        for i in range(told.x.size):
            cumulative = cumulative_sensitivity(trial.credit, i, evaluation, trial.budget)
            rows.x[row, i], rows.selected[row, i] = told.x[i], told.selected[i]
            rows.sensitivity[row, i] = _rounded(share) if told.selected[i] else 0.0
            rows.cumulative_sensitivity[row, i] = _rounded(cumulative)
            rows.probability[row, i] = _rounded(told.probability[i])


@compiled
def advance(
    propose: Propose,
    update: Update,
    state: tuple[Trial, Any, Floats],
    rows: Rows,
    row: int,
    loss: float,
    violation: float,
    residuals: Floats,
) -> None:
    """Take the oldest pending candidate's result, and draw the candidate that replaces it."""
    trial, own, memory = state
    told = pending_candidate(trial, trial.tally[0]["done"])
    update(trial, own, memory, told, loss, violation, residuals)
    _take_result(trial, told, loss, violation, rows, row)
    following = told.index + trial.pending_step.size
    draw(propose, trial, own, following, following + 1)


@compiled
def run_compiled(
    propose: Propose,
    update: Update,
    state: tuple[Trial, Any, Floats],
    rows: Rows,
    span: tuple[int, int],
    objective: Callable[[Any, Floats, Floats], tuple[float, float]],
    data: Any,
    residuals: Floats,
) -> None:
    """Fill the rows in `span` from a compiled objective."""
    trial = state[0]
    for row in range(span[0], span[1]):
        x = trial.pending_x[trial.tally[0]["done"] % trial.pending_step.size]
        value, violation = objective(data, x, residuals)
        loss = trial.sign * value if isfinite(value) and isfinite(violation) else nan
        advance(propose, update, state, rows, row, loss, violation, residuals)


@compiled
def run_known(
    propose: Propose,
    update: Update,
    state: tuple[Trial, Any, Floats],
    rows: Rows,
    first_row: int,
    losses: Floats,
    violations: Floats,
    residuals: Floats,
) -> None:
    """Fill rows from results that are known already, or pretended."""
    for i in range(losses.size):
        advance(propose, update, state, rows, first_row + i, losses[i], violations[i], residuals)


@compiled
def run_yielding(
    propose: Propose,
    update: Update,
    state: tuple[Trial, Any, Floats],
    rows: Rows,
    span: tuple[int, int],
    x: Floats,
    reply: Floats,
) -> Iterator[int]:
    """Fill the rows in `span` from Python: put a candidate in `x`, yield, and read `reply`.

    `reply` holds the value, the violation and the seconds; a NaN value ends the loop. Resuming a
    generator costs a hundredth of calling in with these arguments.
    """
    trial = state[0]
    for row in range(span[0], span[1]):
        slot = trial.tally[0]["done"] % trial.pending_step.size
        for i in range(x.size):
            x[i] = trial.pending_x[slot, i]
        yield row
        if not isfinite(reply[0]):
            break
        advance(propose, update, state, rows, row, trial.sign * reply[0], reply[1], reply[:0])
        rows.seconds[row] = reply[2]
