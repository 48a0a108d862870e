"""What every kind of problem must do. A kind joins by having an example."""

import json
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hddss.examples import example_names, write_example
from hddss.experiment import load_experiment
from hddss.problems import KINDS
from hddss.store.planning import plan
from tests.windows.another_system import carried

# The `swat` example needs the user's own project and engine; tests/swat runs it with real ones.
RUNNABLE = [name for name in example_names() if name != "swat"]


@pytest.fixture(scope="module", params=RUNNABLE)
def experiment(request, tmp_path_factory):
    experiment = load_experiment(write_example(request.param, tmp_path_factory.mktemp("example")))
    yield experiment
    experiment.problem.close()


def points(problem, count=4):
    lower, upper = np.array([parameter.bounds for parameter in problem.parameters.values()]).T
    x = np.random.default_rng(0).uniform(lower, upper, (count, lower.size))
    return np.where([parameter.integer for parameter in problem.parameters.values()], x.round(), x)


def test_every_kind_has_an_example(tmp_path):
    texts = [write_example(name, tmp_path).read_text(encoding="utf-8") for name in example_names()]
    assert {tomllib.loads(text)["problem"]["kind"] for text in texts} == set(KINDS)


def test_a_pickled_copy_agrees_in_any_order_and_on_threads(experiment):
    problem = experiment.problem
    values = [problem.evaluate(x).value for x in points(problem)]
    copy = carried(problem)
    copy.check_machine()
    with ThreadPoolExecutor(2) as threads:
        assert [each.value for each in threads.map(copy.evaluate, points(problem)[::-1])] == values[::-1]
    copy.close()


def test_results_fill_exactly_the_declared_variables(experiment):
    problem, arrays = experiment.problem, plan(experiment)[0].arrays
    outcome = problem.evaluate(points(problem)[0])
    for name, variable in problem.variables.items():
        assert variable.long_name
        if variable.values is None:
            assert np.shape(outcome.results[name]) == arrays[name].shape[2:]
    json.dumps(problem.metrics(outcome))


def test_a_kernel_gives_the_same_bits(experiment):
    problem = experiment.problem
    if (kernel := problem.kernel()) is None:
        pytest.skip("not compiled")
    for x in points(problem):
        residuals, outcome = np.zeros(kernel.residual_count), problem.evaluate(x)
        assert kernel.function(kernel.data, x, residuals) == (outcome.value, outcome.violation)
        assert np.array_equal(residuals, [] if outcome.residuals is None else outcome.residuals)


def test_inputs_do_not_depend_on_the_folder(experiment, tmp_path):
    assert (
        load_experiment(write_example(experiment.name, tmp_path)).problem.inputs == experiment.problem.inputs
    )
