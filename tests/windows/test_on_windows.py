"""A calibration from start to report on Windows. Other systems have tests of their own for all this."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import hddss
from tests.helpers import assert_same_results, hddss_command, wait_until
from tests.windows.jobs import login
from tests.windows.models import bucket_experiment, python_experiment

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "win32", reason="needs Windows or Wine")]

PATIENCE = 600


@pytest.fixture(scope="module")
def bucket(tmp_path_factory):
    return bucket_experiment(tmp_path_factory.mktemp("bucket") / "汤旺河 año")


@pytest.fixture(scope="module")
def undisturbed(bucket, client):
    hddss.run(bucket, client, store=(store := bucket.with_name("undisturbed.zarr")))
    return store


def status(store):
    result = hddss_command("status", store, "--json")
    return json.loads(result.stdout) if result.exit_code == 0 else {"done": 0}


class Gate:
    """Lets a run make so many evaluations, and then holds its models still."""

    def __init__(self, folder, evaluations):
        self._gate, self._scratch = folder / "gate", folder / "scratch"
        self._gate.mkdir(parents=True)
        self._scratch.mkdir()
        variables = {"GATE": str(self._gate), "GATE_LIMIT": str(evaluations), "TMPDIR": str(self._scratch)}
        self.environment = os.environ | variables

    def holds(self, models):
        return len(list(self._gate.glob("waiting*"))) == models

    def scratch(self):
        return list(self._scratch.glob("hddss-*"))


def test_two_workers_calibrate_a_command(undisturbed):
    results = hddss.open_results(undisturbed)
    assert results.evaluations_done.values.tolist() == [[10, 10]]
    assert np.isfinite(results.objective).all()


def test_a_python_model_prints_anything_on_a_worker(tmp_path, client):
    results = hddss.run(python_experiment(tmp_path), client, store=tmp_path / "chatty.zarr")
    np.testing.assert_allclose(results.objective, results.x.values @ [1, 2])


def test_a_run_that_is_cancelled_and_then_killed_resumes_to_the_same_store(
    bucket, undisturbed, client, tmp_path
):
    store, program = tmp_path / "disturbed.zarr", shutil.which("hddss", path=Path(sys.prefix, "Scripts"))
    arguments = [bucket, "--store", store, "--workers", "2"]

    gate = Gate(tmp_path / "submitted", 5)
    with login([program, "submit", *arguments], may_break_away=True, env=gate.environment) as output:
        assert "Submitted" in output
    try:
        wait_until(lambda: gate.holds(2) and status(store)["done"], PATIENCE)
        live = status(store)
        assert (live["alive"], live["state"], live["slots"]) == (True, "running", 2)
        assert len(gate.scratch()) == 2
        driver = psutil.Process(live["pid"])
    finally:
        cancelling = hddss_command("cancel", store)
    assert cancelling.stdout.startswith("Cancelled")
    driver.wait(PATIENCE)
    wait_until(lambda: not gate.scratch())
    cancelled = status(store)
    assert (cancelled["alive"], cancelled["state"]) == (False, "cancelled")
    assert cancelled["done"] >= live["done"]

    gate = Gate(tmp_path / "killed", 4)
    with subprocess.Popen([program, "run", *arguments[:-1], "1"], env=gate.environment) as run:
        try:
            wait_until(lambda: gate.holds(1) and stored(store) > cancelled["done"], PATIENCE)
        finally:
            run.kill()
    wait_until(lambda: not gate.scratch() and not status(store)["alive"])
    assert cancelled["done"] < status(store)["done"] < 20

    assert_same_results(hddss.run(bucket, client, store=store), hddss.open_results(undisturbed))


def stored(store):
    return int(hddss.open_results(store).evaluations_done.sum())


SLEEPER = """
import subprocess, sys
from hddss.runner.status.background import start_in_background
silent = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
print(start_in_background([sys.executable, "-S", "-c", "import time; time.sleep(600)"], **silent).pid)
"""


def test_submit_warns_if_it_may_not_leave_the_login(folder):
    with login([sys._base_executable, "-c", SLEEPER], may_break_away=False, env=with_this_path()) as output:
        assert "may end when that program or this login does" in output
        sleeper = psutil.Process(int(output.split()[-1]))
        assert sleeper.is_running()
    sleeper.wait(PATIENCE)


def with_this_path():
    """For the Python behind a virtual environment, whose own `python.exe` is a launcher with a job."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


def test_report_summary_and_export(undisturbed, tmp_path):
    assert hddss_command("report", undisturbed, "--output", tmp_path / "报告.html").exit_code == 0
    page = (tmp_path / "报告.html").read_text(encoding="utf-8")
    assert "quick_share" in page
    assert "<img" in page or "<svg" in page
    assert "quick_share" in hddss_command("summary", undisturbed).stdout
    assert hddss_command("export", undisturbed, tmp_path / "导出").exit_code == 0
    assert list((tmp_path / "导出").rglob("parameters.txt"))
