"""Moves from the best point, which need only the objective's value. Each kind is used as much as it pays.

What a rejection's value teaches is not used until its variable's next turn, so look-ahead can foresee these.
"""

from math import copysign, isfinite, sqrt
from typing import Any

from hddss.compiled import compiled
from hddss.search.chance import FALLBACK, OWN_PURPOSE, normal, pick, uniform
from hddss.search.plus.sensitivity import note_effect
from hddss.search.plus.state import State
from hddss.search.space import Axis, from_unit, reflect, shifted, to_unit
from hddss.search.trial import (
    Candidate,
    Step,
    Trial,
    beats,
    perturb_selected,
    schedule,
    select_by_probability,
)

KIND, RUN = range(OWN_PURPOSE, OWN_PURPOSE + 2)
PERTURB, SHIFT, REFINE = range(3)
LEAST_SHARES = (0.2, 0.03, 0.05)
WIDE_STEP = 0.2
"""The r of DDS, and each variable's first step."""
SHORTEST_STEP, LONGEST_STEP = 1e-7, 0.5
LONGEST_RUN = 6
GREATEST_REWARD = 4.0


@compiled
def propose_move(trial: Trial, state: State, candidate: Candidate) -> Step:
    lane = state.lanes[candidate.index % state.lanes.size]
    lane["loss"], lane["violation"] = trial.tally[0]["loss"], trial.tally[0]["violation"]
    kind = REFINE if lane["mirrored"] else _choose_kind(state, candidate.key)
    if kind == PERTURB:
        _perturb(trial, state, candidate)
        return Step.PERTURB
    if kind == SHIFT:
        _shift(trial, candidate)
        return Step.SHIFT
    _refine(trial, state, candidate, lane)
    return Step.REFINE


@compiled
def learn_from_move(
    trial: Trial, state: State, told: Candidate, step: int, loss: float, violation: float
) -> None:
    lane, reward = state.lanes[told.index % state.lanes.size], 0.0
    if isfinite(loss) and isfinite(lane["loss"]) and beats(loss, violation, lane["loss"], lane["violation"]):
        gain = lane["violation"] - violation if violation < lane["violation"] else lane["loss"] - loss
        reward = _reward(state.progress[0], gain)
    fading = 1 - 1 / (4 * (told.x.size + 10))
    for move in state.moves:
        move["reward"] *= fading
        move["tries"] *= fading
    move = state.moves[PERTURB if step == Step.PERTURB else SHIFT if step == Step.SHIFT else REFINE]
    move["reward"] += reward
    move["tries"] += 1

    if step == Step.REFINE:
        rise = loss - lane["loss"]
        if state.progress[0]["best_squares"] < 0:
            note_effect(trial, state, lane["variable"], lane["step"], sqrt(abs(rise)))
        _adapt_step(
            state, lane, rise if violation == lane["violation"] else violation - lane["violation"], reward
        )


@compiled
def nudged(axis: Axis, value: float, position: float) -> float:
    """The value at `position`. An integer that would stay at `value` moves to its neighbour."""
    moved = from_unit(axis, position)
    if axis["integer"] and moved == value:
        upwards = value == axis["lower"] or (position > to_unit(axis, value) and value < axis["upper"])
        return value + 1 if upwards else value - 1
    return moved


@compiled
def _reward(progress: Any, gain: float) -> float:
    """A gain over the typical recent one, which frees it from the objective's scale."""
    if not 0 < progress["typical_gain"] < 1e300:
        progress["typical_gain"] = gain
    reward = min(GREATEST_REWARD, gain / progress["typical_gain"])
    progress["typical_gain"] *= 0.9 + 0.1 * reward
    return reward


@compiled
def _pay(move: Any) -> float:
    return (move["reward"] + 1e-9) / (move["tries"] + 1) if move["least_share"] else 0.0


@compiled
def _choose_kind(state: State, key: int) -> int:
    pay, shares = 0.0, 1.0
    for move in state.moves:
        pay, shares = pay + _pay(move), shares + move["least_share"]
    mark = uniform(key, KIND, 0) * shares
    for kind in range(state.moves.size):
        mark -= _pay(state.moves[kind]) / pay + state.moves[kind]["least_share"]
        if mark < 0:
            return kind
    return PERTURB


@compiled
def _perturb(trial: Trial, state: State, candidate: Candidate) -> None:
    """The step of DDS."""
    probability = schedule(max(1, candidate.index - state.starts + 1), trial.budget - state.starts)
    for i in range(candidate.x.size):
        candidate.probability[i] = probability
    if not select_by_probability(candidate):
        candidate.selected[pick(candidate.key, FALLBACK, 0, candidate.x.size)] = True
    perturb_selected(trial.space, candidate, WIDE_STEP)


@compiled
def _shift(trial: Trial, candidate: Candidate) -> None:
    """One step for a run of neighbouring variables, such as a season of a rule curve."""
    key, x = candidate.key, candidate.x
    first, length = pick(key, RUN, 0, x.size), 2 + pick(key, RUN, 1, LONGEST_RUN - 1)
    step = 0.7 * WIDE_STEP * normal(key, 0)
    for i in range(first, min(first + length, x.size)):
        x[i] = shifted(trial.space[i], x[i], step, key, i)
        candidate.selected[i], candidate.probability[i] = True, 1.0


@compiled
def _refine(trial: Trial, state: State, candidate: Candidate, lane: Any) -> None:
    """Move the variable that is most overdue by its own step, or mirror a step that has just failed."""
    if not lane["mirrored"]:
        greatest = -1.0
        for i in range(candidate.x.size):
            variable = state.variables[i]
            urgency = (candidate.index - variable["last_refined"]) ** 2 * (variable["reward"] + 0.02)
            if urgency > greatest:
                lane["variable"], greatest = i, urgency
    i = lane["variable"]
    axis, variable, start = trial.space[i], state.variables[i], to_unit(trial.space[i], candidate.x[i])
    position = start - lane["first_step"] if lane["mirrored"] else start + variable["step"]
    candidate.x[i] = nudged(axis, candidate.x[i], reflect(position) if start in (0.0, 1.0) else position)
    candidate.selected[i], candidate.probability[i] = True, 1.0
    lane["step"], variable["last_refined"] = to_unit(axis, candidate.x[i]) - start, candidate.index


@compiled
def _adapt_step(state: State, lane: Any, rise: float, reward: float) -> None:
    """Lengthen a step that gained or changed nothing. After both directions, aim at the parabola's vertex."""
    variable, step, mirrored = state.variables[lane["variable"]], lane["step"], lane["mirrored"]
    lane["mirrored"] = not mirrored and not rise <= 0
    if lane["mirrored"]:
        lane["first_step"], lane["first_rise"] = step, rise
        return
    following = -2 * step if rise == 0 else 1.5 * step if rise < 0 else -0.4 * step
    if mirrored and rise != 0 and step * lane["first_step"] < 0:
        first_slope = lane["first_rise"] / lane["first_step"]
        bend = (rise / step - first_slope) / (step - lane["first_step"])
        if isfinite(bend) and bend > 0:
            vertex = (lane["first_step"] - first_slope / bend) / 2 - (step if rise < 0 else 0.0)
            following = copysign(min(max(abs(vertex), 0.1 * abs(step)), 2 * abs(step)), vertex)
    length = min(abs(following), LONGEST_STEP) if abs(following) > SHORTEST_STEP else WIDE_STEP
    variable["step"], variable["reward"] = copysign(length, following), (variable["reward"] + reward) / 2
