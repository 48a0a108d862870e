"""A search's own cost for each evaluation, beside SPOTPY's and Optuna's."""

import io
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from statistics import median
from time import perf_counter

import numpy as np

import hddss


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median of some runs, after one that loads the code."""
    times = []
    for _ in range(repeats + 1):
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return median(times[1:])


def spotpy_dds(f: Callable[[np.ndarray], float], bounds: list[tuple[float, float]], evaluations: int) -> None:
    """SPOTPY's DDS with its quickest database that keeps the history."""
    import spotpy

    uniforms = [
        spotpy.parameter.Uniform(f"x{i}", *each, minbound=each[0], maxbound=each[1])
        for i, each in enumerate(bounds)
    ]
    drawn = spotpy.parameter.generate(uniforms)  # once: SPOTPY asks for it again and again

    class Setup:
        def parameters(self) -> np.ndarray:
            return drawn

        def simulation(self, x: list[float]) -> list[float]:
            return [f(np.fromiter(x, float, len(bounds)))]

        def evaluation(self) -> list[float]:
            return [0.0]

        def objectivefunction(self, simulation: list[float], evaluation: list[float]) -> float:
            return -simulation[0]

    with redirect_stdout(io.StringIO()):
        spotpy.algorithms.dds(Setup(), dbformat="ram", save_sim=False, random_state=1).sample(evaluations)


def optuna_random(f: Callable[[np.ndarray], float], dimensions: int, evaluations: int) -> None:
    """Optuna has no DDS; its random sampler is its quickest."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    study.optimize(
        lambda t: f(np.array([t.suggest_float(f"x{i}", -1, 1) for i in range(dimensions)])), evaluations
    )


def minimize() -> Iterator[str]:
    def trivial(x: np.ndarray) -> float:
        return x[0] * x[0]

    def compare(dimensions: int, n: int) -> str:
        bounds = [(-1.0, 1.0)] * dimensions
        ours = seconds(lambda: hddss.minimize(trivial, bounds, n), 15) / n
        spotpy = seconds(lambda: spotpy_dds(trivial, bounds, n), 3) / n
        optuna = seconds(lambda: optuna_random(trivial, dimensions, 300), 3) / 300
        return (
            f"{dimensions} dimensions, {n:,} evaluations: "
            f"{ours * 1e6:.1f} us each; SPOTPY {spotpy * 1e6:.0f} us "
            f"({spotpy / ours:.0f} x); Optuna {optuna * 1e6:.0f} us ({optuna / ours:.0f} x)"
        )

    return (compare(dimensions, n) for dimensions in (11, 78) for n in (1000, 10_000))
