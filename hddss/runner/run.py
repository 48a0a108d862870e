"""`hddss.run`: one experiment from Python."""

import os
from contextlib import nullcontext
from math import inf
from pathlib import Path

import xarray as xr
from distributed import Client

from hddss.clusters import local_client
from hddss.clusters.slots import count_slots
from hddss.core.machine import core_count
from hddss.errors import InputError, RunError
from hddss.experiment import Source, load_experiment
from hddss.runner.driver.batch import Batch
from hddss.store.paths import store_paths
from hddss.store.results import open_results


def run(
    experiment: Source,
    client: Client | None = None,
    *,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Run an experiment, or what is left of it, and return its results.

    Parameters
    ----------
    experiment : path or dict
        An experiment file, or a dictionary of the same form. A dictionary may hold the functions of a
        `python` problem, and the classes of your own algorithms, in place of their names.
    client : distributed.Client, optional
        The cluster to run on. Without one, local workers are started, and stopped at the end.
    store : path, optional
        The default is `results/<file stem>.zarr`, or `results/experiment.zarr` for a dictionary. A store
        that exists is resumed.
    workers : int, optional
        How many local workers to start. The default is one for each core.

    Returns
    -------
    xarray.Dataset
        The store, as `open_results` gives it.

    Raises
    ------
    InputError
        If the experiment is wrong, or is not the one that the store holds. Nothing is written.
    RunError
        If the run could not go on. The store holds what was finished, and the same call resumes.

    Examples
    --------
    >>> import hddss
    >>> problem = {"kind": "function", "name": "ackley", "dimensions": 4}
    >>> experiment = {"trials": 3, "evaluations": 50, "algorithms": ["dds"], "problem": problem}
    >>> results = hddss.run(experiment, store="results/ackley.zarr", workers=1)
    >>> results.best_objective.shape
    (1, 3, 50)
    """
    if workers is not None and (client is not None or workers < 1):
        raise InputError("workers: give a count of at least 1, and only when there is no client")
    loaded = load_experiment(experiment)
    [path] = store_paths([loaded.name], Path(store) if store else None)

    def count_workers() -> int:
        return count_slots(client, inf) if client else workers or core_count()

    with Batch([(loaded, path)], count_workers) as batch:
        batch.run(nullcontext(client) if client else local_client(workers))
    [entry] = batch.entries
    if entry.state != "finished":
        raise entry.error or RunError(f"the run was cancelled; {path} holds what was finished")
    return open_results(path)
