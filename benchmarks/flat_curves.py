"""Compare curves with a point each period with no rationing and the best flat curves, on two real systems.

After `python tasks.py data`: python -m benchmarks.flat_curves [EXPERIMENT.toml ...]

A flat curve holds one part of the active storage all year, and each group and class has its own. Flat curves
are searched with the same algorithm, trials and budget as the full ones, and by a grid as well.
"""

import itertools
import sys
from pathlib import Path

import numpy as np

from benchmarks.rule_curves import EXPERIMENTS, FREE, best_of, load_with
from hddss.core.compiled import compiled
from hddss.core.outcome import Floats, Outcome
from hddss.core.parameters import Parameter
from hddss.experiment import Experiment
from hddss.problems.reservoirs.simulator import simulate
from hddss.search.registry import begin_search

ALGORITHM = "dds"
GRID_POINTS = 100_000


@compiled
def flat_curves(data, levels):
    _, lower, upper, curve_of_point = data
    return lower + (upper - lower) * levels[curve_of_point]


@compiled
def score_flat(data, levels, residuals):
    return simulate(data[0], flat_curves(data, levels), residuals)


@compiled
def score_grid(data, grid):
    return [score_flat(data, grid[i], np.empty(0))[::-1] for i in range(len(grid))]


def rank(outcome: Outcome) -> tuple[float, float]:
    return outcome.violation, outcome.value


def best_flat(experiment: Experiment, lower: Floats, upper: Floats) -> Outcome:
    problem, settings = experiment.problem, experiment.settings
    curves, curve_of_point = np.unique([p[:2] for p in problem.model.points], axis=0, return_inverse=True)
    data = (problem.model.arrays, lower, upper, curve_of_point.ravel())
    steps = np.linspace(0, 1, int(GRID_POINTS ** (1 / len(curves)))) ** 2  # finer near dead storage
    grid = np.array(list(itertools.product(steps, repeat=len(curves))))
    scores = score_grid(data, grid)
    found = [grid[scores.index(min(scores))]]
    for trial in range(settings.trials):
        levels = [Parameter(bounds=(0, 1))] * len(curves)
        search = begin_search(
            experiment.algorithms[ALGORITHM], levels, settings.evaluations, seed=settings.seed, trial=trial
        )
        found.append(best_of(search, score_flat, data))
    return min((problem.evaluate(flat_curves(data, levels)) for levels in found), key=rank)


def compare(path: Path) -> bool:
    """Print the table, and return whether most trials beat both baselines."""
    experiment = load_with(path, FREE)
    problem, kernel = experiment.problem, experiment.problem.kernel()
    lower, upper = np.array([parameter.bounds for parameter in problem.parameters.values()]).T
    searches = (experiment.search(ALGORITHM, trial) for trial in range(experiment.settings.trials))
    trials = sorted((problem.evaluate(best_of(s, kernel.function, kernel.data)) for s in searches), key=rank)
    baselines = {"no rationing": problem.evaluate(lower), "best flat": best_flat(experiment, lower, upper)}
    optimised = {"worst trial": trials[-1], "median trial": trials[len(trials) // 2], "best trial": trials[0]}

    print(f"\n{experiment.name}: {lower.size} variables, {len(trials)} trials of {ALGORITHM}")
    print(f"{'curves':14}{'objective':>10}{'damages':>9}{'rates met':>11}{'supplied':>10}")
    asked = np.nansum(problem.variables["demand_volume"].values)
    for name, outcome in (baselines | optimised).items():
        damages, met, supply = (
            np.nansum(outcome.results[k]) for k in ("depth_damages", "rate_met", "supply")
        )
        rates = f"{met:.0f} of {len(problem.system.demands)}"
        print(f"{name:14}{outcome.value:10.2f}{damages:9.0f}{rates:>11}{supply / asked:10.1%}")
    wins = sum(rank(trial) < min(map(rank, baselines.values())) for trial in trials)
    print(f"{wins} of {len(trials)} trials beat both baselines")
    return wins > len(trials) / 2


if __name__ == "__main__":
    wins = [compare(Path(path)) for path in sys.argv[1:] or EXPERIMENTS]
    sys.exit(not all(wins))
