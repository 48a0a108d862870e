"""`hddss run` from start to exit: its time, and the memory of all its processes."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import numba
import numpy as np
import psutil

import hddss
from benchmarks.speed.in_process import seconds, spotpy_dds
from hddss.core.compile_cache import cache_folders
from hddss.examples import write_example
from hddss.experiment import load_experiment

HDDSS = [sys.executable, "-m", "hddss"]
BARE_CLUSTER = """
from distributed import Client, LocalCluster
loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
    Client(cluster).close()
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the summed resident memory, which counts shared libraries once for each process."""


def cost(*command: str) -> Cost:
    started, peak = perf_counter(), 0
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    root = psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
            peak = max(peak, sum(each.memory_info().rss for each in [root, *root.children(recursive=True)]))
            process.wait(0.25)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return Cost(perf_counter() - started, peak / 1e6)


def run(example: str, workers: int = 2, **keys: object) -> Cost:
    """Run an example, with some of its top-level keys set, into the new store `store.zarr`."""
    text = write_example(example, Path()).read_text(encoding="utf-8")
    for key, value in keys.items():
        text = f"{key} = {value!r}\n" + re.sub(rf"(?m)^{key} = .*$", "", text)
    Path("changed.toml").write_text(text, encoding="utf-8")
    shutil.rmtree("store.zarr", ignore_errors=True)
    return cost(*HDDSS, "run", "changed.toml", "--store", "store.zarr", "--workers", str(workers))


def start_up() -> Iterator[str]:
    yield f"hddss --help: {seconds(lambda: subprocess.run([*HDDSS, '--help'], capture_output=True)):.2f} s"
    run("quickstart")
    compiled_before = _compiled_files()
    pairs = [(run("quickstart").seconds, cost(sys.executable, "-c", BARE_CLUSTER).seconds) for _ in range(5)]
    ours, bare = map(median, zip(*pairs, strict=True))
    yield f"a second quickstart: {ours:.1f} s; a bare Dask cluster: {bare:.1f} s ({ours / bare:.2f} x)"
    yield f"functions compiled again: {len(_compiled_files() - compiled_before)} of {len(compiled_before)}"


def _compiled_files() -> set[tuple[Path, float]]:
    return {(path, path.stat().st_mtime) for folder in cache_folders() for path in folder.rglob("*.nbc")}


def paper_cases() -> Iterator[str]:
    both = ["dds", "hddss"]
    run("paper-reservoirs", algorithms=both, trials=1)
    ours = sorted(run("paper-reservoirs", algorithms=both) for _ in range(3))[1]
    results, problem = hddss.open_results("store.zarr"), load_experiment("changed.toml").problem
    count, kernel = int(results.evaluations_done.sum()), problem.kernel()
    assert kernel
    sizes = [sum(path.stat().st_size for path in Path("store.zarr").glob(f"*/c.{a}.*")) / 1e6 for a in (0, 1)]
    yield (
        f"paper-reservoirs: {ours.seconds:.1f} s, "
        f"{ours.megabytes:.0f} MB of memory, {sizes[0]:.0f} and {sizes[1]:.0f} MB stored"
    )

    visited, none = results.x.isel(trial=0).to_numpy().reshape(-1, len(problem.parameters)), np.empty(0)

    def evaluate_all(data: Any, points: np.ndarray, residuals: np.ndarray) -> float:
        total = 0.0
        for x in points:
            total += objective(data, x, residuals)[0]
        return total

    objective, bare_loop = kernel.function, numba.njit(evaluate_all, nogil=True)
    each = seconds(lambda: bare_loop(kernel.data, visited, none)) / len(visited)
    limit = each * count / 2
    yield f"the limit, {each * 1e6:.1f} us x {count:,} / 2: {limit:.1f} s ({ours.seconds / limit:.2f} x)"
    with ThreadPoolExecutor(2) as threads:
        both_cores = seconds(
            lambda: list(threads.map(bare_loop, [kernel.data] * 2, [visited] * 2, [none] * 2))
        )
    busy = both_cores / len(visited)
    yield f"the same with both cores busy, {busy * 1e6:.1f} us: {2 * ours.seconds / (busy * count):.2f} x"

    def penalised(x: np.ndarray) -> float:
        value, violation = objective(kernel.data, x, none)
        return value + 1e3 * violation

    bounds, budget = [p.bounds for p in problem.parameters.values()], results.sizes["evaluation"]
    spotpy = seconds(lambda: spotpy_dds(penalised, bounds, budget)) * count / budget
    yield (
        "SPOTPY on the same compiled model, scaled up from 5 trials: "
        f"{spotpy:.0f} s ({spotpy / ours.seconds:.1f} x)"
    )
    basin = run("paper-basin", algorithms=both)
    yield f"paper-basin: {basin.seconds:.1f} s, {basin.megabytes:.0f} MB of memory"


def two_workers() -> Iterator[str]:
    one, two = (
        run("paper-basin", workers, algorithms=["dds"], trials=80, evaluations=10_000) for workers in (1, 2)
    )
    yield (
        f"80 basin trials of 10,000: {one.seconds:.0f} s on 1 worker, "
        f"{two.seconds:.0f} s on 2 ({one.seconds / two.seconds:.2f} x)"
    )


def growth() -> Iterator[str]:
    def basin(trials: int, evaluations: int) -> Cost:
        return run("paper-basin", algorithms=["dds", "hddss"], trials=trials, evaluations=evaluations)

    base = basin(30, 1000)
    for name, larger in (("trials", basin(300, 1000)), ("evaluations", basin(30, 10_000))):
        time, memory = larger.seconds / base.seconds, larger.megabytes / base.megabytes
        yield f"paper-basin with ten times the {name}: time {time:.1f} x, memory {memory:.2f} x"
