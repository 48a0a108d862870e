"""Print the tables of docs/trade-offs.md.

    python -m benchmarks.fronts [functions | catchments | large]...

It needs the `benchmarks` extra and real data. Fronts are kept in results/fronts, so a second run is quick.
"""

from collections.abc import Iterator
from functools import partial
from time import process_time

import click
import moocore
import numpy as np
import xarray as xr

import hddss
from benchmarks.fronts.catchments import whole_record
from benchmarks.fronts.trials import FROM_VALUES, NSGA_II, fronts
from hddss.analysis.statistics import signed_rank_test
from hddss.core.outcome import Floats
from hddss.core.pareto import front_rows
from hddss.experiment import load_experiment
from hddss.problems.base import Problem
from hddss.problems.known_fronts import dtlz2

Rows = Iterator[list[str]]
TRIALS = 20
SHORT, LONG = 700, 2100
CATCHMENTS = ("salmon", "beaver", "piscataquis", "fish", "baskatong")
"""The last two were not run until the method was fixed."""
POPULATIONS = (100, 30)
"""pymoo's default, and one that leaves more generations."""
REFERENCE = 1.1


def _function(name: str, dimensions: int, objectives: int) -> Problem:
    keys = {"name": name, "dimensions": dimensions, "objectives": list("abcdef"[:objectives])}
    return load_experiment({"problem": {"kind": "function", **keys}}).problem


def _volumes(trials: list[Floats], ideal: Floats | float = 0.0, worst: Floats | float = 1.0) -> Floats:
    scaled = [(front - ideal) / (worst - ideal) for front in trials]
    return np.array([moocore.hypervolume(each, ref=np.full(each.shape[1], REFERENCE)) for each in scaled])


def functions() -> Rows:
    contenders = ("hddss-plus", "pa-dds", *(f"{NSGA_II}{size}" for size in POPULATIONS))
    yield ["function", "variables", "objectives", "runs", *contenders]
    for name, dimensions, objectives, budget in (
        ("zdt1", 30, 2, 2000),
        ("zdt2", 10, 2, 300),
        ("dtlz2", 10, 3, 500),
    ):
        build = partial(_function, name, dimensions, objectives)
        medians = [np.median(_volumes(fronts(name, build, each, budget, TRIALS))) for each in contenders]
        yield [name, str(dimensions), str(objectives), f"{budget:,}", *(f"{each:.3f}" for each in medians)]


def catchments() -> Rows:
    """Each objective is scaled from 0 to 1 over the front of all the trials of all the contenders."""
    runs = [
        ("hddss-plus", SHORT),
        ("pa-dds", LONG),
        *((f"{NSGA_II}{size}", LONG) for size in POPULATIONS),
        (FROM_VALUES, SHORT),
        ("pa-dds", SHORT),
    ]
    yield ["catchment", *(f"{contender}, {budget:,}" for contender, budget in runs), "p of the last two"]
    for name in CATCHMENTS:
        found = [fronts(name, partial(whole_record, name), *run, TRIALS) for run in runs]
        pooled = np.vstack([front for trials in found for front in trials])
        best = pooled[front_rows(pooled, np.zeros(len(pooled)))]
        volumes = [_volumes(trials, best.min(axis=0), best.max(axis=0)) for trials in found]
        test = signed_rank_test(*((np.zeros(TRIALS), -each) for each in volumes[-2:]))
        yield [name, *(f"{np.median(each):.3f}" for each in volumes), f"{test.p:.2g}"]


def large() -> Rows:
    """One trial of 100,000 evaluations of DTLZ2, whose points come ever nearer to the front."""
    count = 100_000
    yield ["objectives", "points on the front", "`pareto_front`, s", "`summarize`, s"]
    for objectives in (2, 3, 4, 6):
        x = np.random.default_rng(1).random((count, 12))
        x[:, objectives - 1 :] += (0.5 - x[:, objectives - 1 :]) * np.linspace(0, 0.9, count)[:, None]
        history = _as_history(x, np.array([dtlz2(each, objectives) for each in x]))
        started = process_time()
        points = len(hddss.analysis.pareto_front(history))
        between = process_time()
        hddss.analysis.summarize(history)
        yield [str(objectives), f"{points:,}", f"{between - started:.1f}", f"{process_time() - between:.1f}"]


def _as_history(x: Floats, objectives: Floats) -> xr.Dataset:
    """A trial with these evaluations, without the time that a search would take to make them."""
    names = list("abcdef"[: objectives.shape[1]])
    history = hddss.Optimizer([(0, 1)] * x.shape[1], len(x), "pa-dds", objectives=names).result().history
    filled = {
        "x": x,
        "objectives": objectives,
        "best_objective": np.minimum.accumulate(objectives[:, 0]),
        "violation": 0.0,
        "best_violation": 0.0,
        "best_x": x[objectives[:, 0].argmin()],
        "evaluations_done": len(x),
    }
    for name, values in filled.items():
        history[name].values[...] = values
    return history


TABLES = {table.__name__: table for table in (functions, catchments, large)}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(TABLES)))
def main(names: tuple[str, ...]) -> None:
    for name in names or TABLES:
        for number, row in enumerate(TABLES[name]()):
            click.echo(f"| {' | '.join(row)} |" + f"\n{'| --- ' * len(row)}|" * (number == 0))
        click.echo()


if __name__ == "__main__":
    main()
