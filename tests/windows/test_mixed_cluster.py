"""A driver and a scheduler on Linux, and a worker on Windows, with TLS on loopback."""

import os
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import hddss
from hddss import tls
from hddss.clusters.clients import own_client
from hddss.clusters.scheduler import own_scheduler
from hddss.experiment import load_experiment
from tests.helpers import STRATEGY, wait_until
from tests.windows.engines import ENGINES, swat_experiment
from tests.windows.models import bucket_experiment, python_experiment
from tools.wine import HDDSS, PYTHON_VERSION, Wine, windows_path

pytestmark = [
    pytest.mark.slow,
    pytest.mark.wine,
    pytest.mark.skipif("HDDSS_WINE" not in os.environ, reason="runs with `python tasks.py windows`"),
    pytest.mark.skipif(not sys.version.startswith(f"{PYTHON_VERSION}."), reason="needs the worker's Python"),
]


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    """A client whose only worker is on Windows."""
    wine, certificates = Wine(Path(os.environ["HDDSS_WINE"])), tmp_path_factory.mktemp("tls") / "certificates"
    tls.make_certificates(certificates)
    with own_scheduler("127.0.0.1", 0, tls.security(certificates), "127.0.0.1:0") as cluster:
        words = ["worker", cluster.scheduler_address, "--tls", windows_path(certificates), "--workers", "1"]
        # On drive C, the driver's paths lead nowhere, as on another machine.
        options = {"cwd": wine.drive_c, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        service = wine.start(HDDSS, *words, "--wait", "30", **options)
        threading.Thread(target=lambda: [print(line) for line in service.stdout], daemon=True).start()
        try:
            with own_client(cluster) as client:
                wait_until(lambda: client.nthreads() or service.poll() is not None, 600)
                assert list(client.run(lambda: sys.platform).values()) == ["win32"]
                yield client
        finally:
            service.kill()
            service.wait(60)


def test_a_command_with_observations_scores_as_on_linux(windows, tmp_path):
    file = bucket_experiment(tmp_path / "汤旺河")
    results = hddss.run(file, windows, store=tmp_path / "bucket.zarr")
    with closing(load_experiment(file).problem) as problem:
        here = [problem.evaluate(x).value for x in results.x.values[0, 0]]
    np.testing.assert_allclose(results.objective[0, 0], here, rtol=1e-6)


def test_a_python_file_crosses(windows, tmp_path):
    results = hddss.run(python_experiment(tmp_path), windows, store=tmp_path / "chatty.zarr")
    np.testing.assert_allclose(results.objective, results.x.values @ [1, 2])


def test_a_users_algorithm_and_a_function_that_holds_a_path_cross(windows, tmp_path):
    path = tmp_path / "rain.csv"
    problem = {"kind": "python", "objective": lambda x: x[0] + len(path.name), "parameters": {"a": [0, 1]}}
    experiment = {"evaluations": 8, "algorithms": STRATEGY, "problem": problem}
    results = hddss.run(experiment, windows, store=tmp_path / "own.zarr")
    np.testing.assert_allclose(results.objective, results.x.values[..., 0] + 8)


@pytest.mark.parametrize(("variable", "project", "reach", "nse", "pairs"), ENGINES)
def test_swat_crosses_with_its_windows_engine(windows, data, tmp_path, variable, project, reach, nse, pairs):
    results = hddss.run(
        swat_experiment(data, variable, project, reach), windows, store=tmp_path / "swat.zarr"
    )
    assert np.isfinite(results.objective).all()
    assert float(results.uncalibrated_objective) == pytest.approx(nse, abs=1e-4)
