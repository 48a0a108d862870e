"""Results whose every number is written in the test."""

import numpy as np
import xarray as xr

EVALUATION = ("algorithm", "trial", "evaluation")
FAILED = None


def results_of(curves, maximize=False, budget=None):
    """From each algorithm's trials of best values so far. A value may be (value, violation), or FAILED."""
    trials = max(map(len, curves.values()))
    budget = budget or max(len(curve) for each in curves.values() for curve in each)
    shape = (len(curves), trials, budget)
    best, violation, status = np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, int)
    for a, each in enumerate(curves.values()):
        for t, curve in enumerate(each):
            for e, value in enumerate(curve):
                status[a, t, e] = 2 if value is FAILED else 1
                if value is not FAILED:
                    best[a, t, e], violation[a, t, e] = value if isinstance(value, tuple) else (value, 0)
    return xr.Dataset(
        {
            "objective": (EVALUATION, best),
            "best_objective": (EVALUATION, best),
            "best_violation": (EVALUATION, violation),
            "status": (EVALUATION, status),
            "reason": (EVALUATION, np.where(status == 2, "it crashed", "")),
            "seconds": (EVALUATION, np.where(status > 0, 2.0, np.nan)),
            "evaluations_done": (EVALUATION[:2], (status > 0).sum(axis=2)),
            "best_x": ((*EVALUATION[:2], "parameter"), np.broadcast_to([0.995, 0.5], (*shape[:2], 2))),
        },
        {
            "algorithm": list(curves),
            "trial": range(trials),
            "evaluation": range(1, budget + 1),
            "parameter": ["high", "logged"],
            "lower": ("parameter", [0, 0.01]),
            "upper": ("parameter", [1, 100]),
            "log": ("parameter", [False, True]),
        },
        {"maximize": maximize, "objective_name": "cost"},
    )


def finals(maximize=False, **values):
    """Trials of one evaluation each."""
    return results_of({label: [[value] for value in each] for label, each in values.items()}, maximize)
