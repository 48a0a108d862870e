"""Fit rule curves to one half of each real record, and score them on the other.

After `python tasks.py data`: python -m benchmarks.rule_curves [--trials N] [--evaluations N] [--seed N]

The recommended settings are those of the experiment files. They are compared with a point each period, under
the same algorithm and budget. Each p is a one-sided Mann-Whitney test of whether they are worse than that.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from hddss.core.outcome import Floats
from hddss.core.toml import parse_toml
from hddss.experiment import Experiment, load_experiment
from hddss.search.history import History
from hddss.search.search import Search

HALVES = {
    "san-joaquin": (["1921-10-01", "1962-09-30"], ["1962-10-01", "2003-09-30"]),
    "delaware": (["1983-10-01", "2001-09-30"], ["2001-10-01", "2020-09-30"]),
}
EXPERIMENTS = [Path(__file__).parent.parent / "experiments" / f"{name}.toml" for name in HALVES]
FREE = {"curve_points": None, "smoothing": 0}
SETTINGS = {"every period": FREE, "recommended": {}, "resampled too": {"resampling": 200}}
COMPARED = {"hddss-plus": list(SETTINGS), "dds": ["every period", "recommended"]}
SEED = 2026
"""The recommended settings were chosen with seed 100."""


def load_with(path: Path, problem_keys: dict[str, Any], **keys: Any) -> Experiment:
    """The experiment in a file whose paths are absolute, with some keys replaced."""
    table = parse_toml(path.read_text(encoding="utf-8"))
    experiment = load_experiment(table | keys | {"problem": table["problem"] | problem_keys})
    return replace(experiment, name=path.stem)


def best_of(search: Search, function, data) -> Floats:
    search.run_compiled(function, data, 0, History.blank(0, search.budget, search.dimensions, full=False))
    return search.best_x


def run_trials(experiment: Experiment) -> pd.DataFrame:
    [algorithm], problem = experiment.algorithms, experiment.problem
    kernel, required = problem.kernel(), problem.variables["required_rate"].values
    rows = []
    for trial in range(experiment.settings.trials):
        x = best_of(experiment.search(algorithm, trial), kernel.function, kernel.data)
        results = problem.evaluate(x).results
        rows.append(
            {
                "fitted": results["system_objective"],
                "fitted_met": not (results["rate_met"] == 0).any(),
                "other": results["validation_system_objective"],
                "shortfall": np.nansum(np.maximum(0, required - results["validation_guaranteed_rate"])),
                "roughness": results["roughness"],
            }
        )
    return pd.DataFrame(rows)


def cells(trials: pd.DataFrame, free: pd.DataFrame) -> list[str]:
    def p(name: str) -> str:
        if trials is free or pd.concat([trials[name], free[name]]).nunique() == 1:
            return ""
        return f" (p = {mannwhitneyu(trials[name], free[name], alternative='greater').pvalue:.3f})"

    median = trials.median()
    return [
        f"{median['fitted']:.2f}",
        f"{trials['fitted_met'].sum()}",
        f"{median['other']:.2f}{p('other')}",
        f"{100 * median['shortfall']:.1f}{p('shortfall')}",
        f"{(trials['shortfall'] == 0).sum()}",
        f"{median['roughness']:.1%} ({median['roughness'] / free['roughness'].median():.2f})",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("trials", 20), ("evaluations", 10_000), ("seed", SEED)):
        parser.add_argument(f"--{name}", type=int, default=default)
    budget = vars(parser.parse_args())
    print(
        "algorithm | fitted from | curves | fitted: objective | trials that keep the rates | "
        "other half: objective | rates' shortfall, in points | trials that keep them | roughness (ratio)"
    )
    for algorithm, names in COMPARED.items():
        for path in EXPERIMENTS:
            for fitted, other in (HALVES[path.stem], HALVES[path.stem][::-1]):
                years, results = {"period": fitted, "validation": other}, {}
                for name in names:
                    experiment = load_with(path, SETTINGS[name] | years, algorithms=[algorithm], **budget)
                    results[name] = run_trials(experiment)
                    row = cells(results[name], results["every period"])
                    print(algorithm, f"{path.stem} {fitted[0][:4]}", name, *row, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
