"""What a user's function returns, and which modules it imports, never give a wrong optimum in silence."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import hddss
from hddss.core.outcome import Status
from hddss.experiment import load_experiment
from hddss.problems.python.calling import outcome_of
from hddss.runner.progress import Progress
from hddss.store.prepare import Preparation
from tests.helpers import assert_same_results, hddss_command, write

X = np.arange(1.0, 6.0)
BOX = [(-5, 5), (-5, 5)]
OBSERVED = np.ma.masked_equal([1, 2, -9999, 4, 5.0], -9999)
NOISE = np.array([0.3, -0.3, 0.3, -0.3, 0.3])
LEAST_SQUARES = 0.432  # of a line through X + NOISE, whose slope is 1 and intercept 0.06


def line(x):
    return x[0] * X + x[1]


def stops_early(x):
    return (line(x) - X - NOISE)[: 2 if x[0] < 0.5 else 5]


def loses_its_tail(x):
    return np.where((x[0] < 0.5) & (X > 2), np.nan, line(x) - X - NOISE)


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2


class Scatter:
    def __init__(self, dimensions, evaluations, seed):
        self.rng = np.random.default_rng(seed)

    def ask(self):
        return self.rng.random((4, 2))

    def tell(self, points, losses):
        pass


@pytest.mark.parametrize(
    "residuals",
    [
        lambda x: line(x) - OBSERVED,
        lambda x: line(x) - OBSERVED.filled(np.nan),
        lambda x: list(line(x) - OBSERVED),
    ],
)
def test_gaps_that_every_run_has_are_left_out(residuals):
    result = hddss.minimize(residuals, BOX, 100, "hddss-plus")
    without = hddss.minimize(lambda x: (line(x) - OBSERVED).compressed(), BOX, 100, "hddss-plus")
    assert result.x == pytest.approx([1, 0], abs=1e-3)
    assert_same_results(result.history, without.history)


def test_a_masked_value_is_a_failure():
    result = hddss.minimize(lambda x: np.ma.masked if x[0] < 0 else 1 + bowl(x), BOX, 500)
    assert result.fun == pytest.approx(1, abs=0.05)
    assert not outcome_of(1.0, [(np.ma.masked, 1.0)]).ok
    assert not outcome_of(np.ma.masked_all(4)).ok
    assert not outcome_of((np.ma.masked, X)).ok


@pytest.mark.parametrize("function", [stops_early, loses_its_tail])
@pytest.mark.parametrize("algorithm", ["dds", "hddss", "hddss-plus", Scatter])
@pytest.mark.parametrize("start", [[-3, 4], [3, 3]])
def test_runs_that_are_cut_short_fail_even_if_they_come_first(function, algorithm, start):
    result = hddss.minimize(function, BOX, 400, algorithm, x0=start)
    history = result.history
    short = history.x[:, 0] < 0.5
    assert ((history.status == Status.FAILED) == short).all()
    assert history.objective[short].isnull().all()
    assert float(history.best_objective.min()) == result.fun >= LEAST_SQUARES - 1e-9
    assert result.fun < LEAST_SQUARES + (1e-6 if algorithm == "hddss-plus" else 3)


@pytest.mark.parametrize("start", [-3, 3])
def test_residuals_that_are_cut_to_one_are_not_taken_for_the_value(start):
    result = hddss.minimize(lambda x: np.full(20 if x[0] >= 0 else 1, x[0] - 1), [(-5, 5)], 300, x0=[start])
    assert result.x == pytest.approx([1], abs=0.05) and result.fun >= 0


def test_gaps_that_move_are_a_failure():
    optimizer = hddss.Optimizer(BOX, 3)
    for residuals in ([1, np.nan, 3], [np.nan, 0, 0], [1, np.nan, 2]):
        optimizer.ask()
        optimizer.tell(np.array(residuals))
    assert optimizer.result().history.objective.fillna(-1).to_numpy().tolist() == [10, -1, 5]


def test_points_that_are_out_keep_their_results_when_the_search_begins_again():
    optimizer, out = hddss.Optimizer(BOX, 60, "hddss-plus", x0=[-3, 4], in_flight=3), []
    for index in range(60):
        while len(out) < min(3, 60 - index):
            out.append(optimizer.ask())
        x = out.pop(0)
        optimizer.tell((line(x) - X)[: 2 if index < 20 else 5])
    history = optimizer.result().history
    expected = [np.square(line(x) - X).sum() for x in history.x.to_numpy()[20:]]
    assert history.objective.to_numpy()[20:].tolist() == pytest.approx(expected)
    assert history.objective[:20].isnull().all()


@pytest.mark.parametrize("algorithm", ["dds", "hddss-plus", Scatter])
@pytest.mark.parametrize("stopped_after", [1, 25])
@pytest.mark.slow
def test_a_resumed_trial_remembers_how_many_residuals_to_expect(client, folder, algorithm, stopped_after):
    parameters = {"a": {"bounds": [-5, 5], "initial": -3}, "b": {"bounds": [-5, 5], "initial": 4}}
    problem = {"kind": "python", "objective": stops_early, "parameters": parameters}
    keys = {"evaluations": 60, "algorithms": [algorithm], "problem": problem}
    experiment = load_experiment(keys)
    store = Preparation(experiment, folder / "stopped.zarr").apply(folder)
    progress = Progress.open(store, next(store.places()), experiment.search(store.labels[0], 0))
    for _ in range(stopped_after):
        progress.tell(store.layout, experiment.problem.evaluate(progress.search.pending()[0]), 0.0)
    store.commit(progress.take_commit(store.layout))

    resumed = hddss.run(keys, client, store="stopped.zarr")
    assert_same_results(resumed, hddss.run(keys, client, store="whole.zarr"))
    assert ((resumed.status == Status.FAILED) == (resumed.x.sel(parameter="a") < 0.5)).all()


def recorded_warnings(action):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = action()
    return result, [str(each.message) for each in caught if each.category is hddss.InputWarning]


def test_a_short_tuple_and_a_bool_keep_their_meaning_and_draw_one_warning():
    result, [warning] = recorded_warnings(lambda: hddss.minimize(lambda x: (x[0] - 3, 2.0), BOX, 300))
    assert (result.fun, "squared and summed" in warning) == (pytest.approx(4, abs=0.01), True)
    result, [warning] = recorded_warnings(
        lambda: hddss.minimize(bowl, BOX, 300, constraints=lambda x: x[0] >= 0)
    )
    assert (result.x[0] < 0, "True is broken" in warning) == (True, True)
    assert not recorded_warnings(lambda: hddss.minimize(lambda x: [x[0] - 3, 2.0], BOX, 9))[1]


def test_a_warning_comes_back_from_the_workers(client, folder):
    write("model.py", "def loss(x):\n    return x[0], 1.0\n")
    problem = 'kind = "python"\nobjective = "model.py:loss"\nparameters = { a = [0, 1] }'
    file = write("tuple.toml", f'trials = 3\nevaluations = 50\nalgorithms = "dds"\n[problem]\n{problem}')
    _, [warning] = recorded_warnings(lambda: hddss.run(file, client))
    assert warning.startswith("tuple: the objective returned a tuple of 2 numbers")
    for command in ("check", "evaluate"):
        assert hddss_command(command, file).output.count("a tuple of 2 numbers") == 1


@pytest.mark.parametrize("importing", ["import helpers", "helpers = __import__('help' + 'ers')"])
def test_each_experiment_imports_its_own_modules_at_any_time(folder, importing):
    problems = {}
    for target in (0.25, 0.75):
        (own := Path(str(target))).mkdir()
        write(own / "helpers.py", f"TARGET = {target}\n")
        write(
            own / "model.py",
            f"import time\ndef loss(x):\n time.sleep(0.001)\n {importing}\n return helpers.TARGET\n",
        )
        keys = {"kind": "python", "objective": f"{own}/model.py:loss", "parameters": {"a": [0, 1]}}
        problems[target] = load_experiment({"problem": keys}).problem
    targets = [0.25, 0.75] * 20
    with ThreadPoolExecutor(4) as threads:
        assert (
            list(threads.map(lambda target: problems[target].evaluate(np.zeros(1)).value, targets)) == targets
        )
