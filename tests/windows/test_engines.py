import sys
from contextlib import closing

import pytest

from hddss.experiment import load_experiment
from tests.windows.engines import ENGINES, swat_experiment

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "win32", reason="needs Windows or Wine")]


@pytest.mark.parametrize(("variable", "project", "reach", "nse", "pairs"), ENGINES)
def test_a_windows_engine_gives_its_known_fit(data, variable, project, reach, nse, pairs):
    with closing(load_experiment(swat_experiment(data, variable, project, reach)).problem) as problem:
        problem.check_machine()
        own, changed = problem.evaluate_named({}), problem.evaluate_named({"r__CN2.mgt": -0.1})
        assert own.ok and changed.ok, own.reason or changed.reason
        assert (problem.metrics(own)["pairs"], own.value) == (pairs, pytest.approx(nse, abs=1e-4))
        assert problem.metrics(changed)["simulated_mean"] != problem.metrics(own)["simulated_mean"]
        assert abs(changed.value - own.value) > 0.005
