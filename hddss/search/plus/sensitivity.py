"""The measured sensitivity: each variable's share of the change that moving it alone has caused."""

from math import isfinite

from hddss.compiled import compiled
from hddss.search.plus.state import State
from hddss.search.trial import Trial


@compiled
def note_effect(trial: Trial, state: State, variable: int, distance: float, change: float) -> None:
    """Count a move of one variable by `distance`, a fraction of its range. One never moved stays NaN."""
    if distance == 0 or not isfinite(change):
        return
    variables, total = state.variables, 0.0
    variables[variable]["distance"] += abs(distance)
    variables[variable]["change"] += change
    for i in range(variables.size):
        trial.measured_sensitivity[i] = variables[i]["change"] / variables[i]["distance"]
        if variables[i]["distance"] > 0:
            total += trial.measured_sensitivity[i]
    if total > 0:
        for i in range(variables.size):
            trial.measured_sensitivity[i] /= total
