"""The one run of the model as the user set it up, from the worker to the summary."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

import hddss
from hddss import analysis
from hddss.clusters import local_client
from hddss.problems.fitted import FittedProblem
from hddss.runner.status.detached import read_status
from tests.helpers import assert_same_results, hddss_command, wait_until, write

# The flow is `a` times the day of the month, and the observations are those of a = 2.
MODEL = """
    import os, sys, time
    from pathlib import Path
    a, outside = float(sys.argv[1]), Path({outside!r})
    with (outside / "runs").open("a") as log:
        print(a, file=log)
    if a == 1 and (outside / "fail").exists():
        sys.exit("a is too small")
    while a == 1 and (outside / "hold").exists():
        time.sleep(0.02)
    Path("flow.csv").write_text("date,flow\\n" + "".join(f"2000-01-0{{d}},{{a * d}}\\n" for d in range(1, 9)))
"""
STORE = Path("results/experiment.zarr")


@pytest.fixture
def experiment(folder):
    (folder / "model").mkdir()
    write("model/model.py", MODEL.format(outside=str(folder)))
    write("observed.csv", "date,flow\n" + "".join(f"2000-01-0{day},{2 * day}\n" for day in range(1, 9)))

    def with_parameter(**parameter):
        problem = {
            "kind": "command",
            "directory": "model",
            "command": ["python", "-S", "model.py", "{{a}}"],
            "output": "flow.csv",
            "observed": "observed.csv",
            "calibration": ["2000-01-01", "2000-01-04"],
            "validation": ["2000-01-05", "2000-01-08"],
            "parameters": {"a": {"bounds": [0, 4], **parameter}},
        }
        return {"evaluations": 8, "algorithms": ["dds"], "problem": problem}

    return with_parameter


def runs_at(value):
    return Path("runs").read_text(encoding="utf-8").split().count(str(value)) if Path("runs").exists() else 0


def summary_text():
    return " ".join(hddss_command("summary", STORE).stdout.split())


def test_it_is_stored_once_and_shown_beside_the_calibrated_fit(experiment, client):
    results = hddss.run(experiment(initial=1), client)
    for opened in (results, xr.open_zarr(STORE, chunks=None)):
        assert opened.uncalibrated_objective == 1 + 4 + 9 + 16
        assert opened.uncalibrated_nse == pytest.approx(1 - 30 / 20)
        assert opened.uncalibrated_validation_pbias == 50
        assert opened.uncalibrated_simulated.to_numpy().tolist() == [*range(1, 9)]
    assert runs_at(1.0) == 1 + (results.x == 1).sum()

    summary = json.loads(hddss_command("summary", STORE, "--json").stdout)
    assert summary["uncalibrated"] == analysis.summarize(results)["uncalibrated"]
    assert summary["uncalibrated"]["improved"]
    assert "Uncalibrated SSE: 30." in summary_text()
    assert "calibration uncalibrated -0.500 0.293 1.000 +50.0 1.225" in summary_text()
    hddss_command("export", STORE, "out")
    assert pd.read_csv("out/fit.csv").uncalibrated_sse.tolist() == [30, 25 + 36 + 49 + 64]
    assert pd.read_csv("out/series.csv").uncalibrated_simulated.tolist() == [*range(1, 9)]
    assert pd.read_csv("out/trials.csv").uncalibrated_objective.tolist() == [30]
    [line] = [each for each in analysis.plot_hydrograph(results, "daily").axes[1].lines if each.is_dashed()]
    assert line.get_ydata().tolist() == [5, 6, 7, 8]

    Path("runs").unlink()
    extended = hddss.run(experiment(initial=1) | {"trials": 2}, client)
    assert extended.uncalibrated_objective == 30
    assert runs_at(1.0) == (extended.x.sel(trial=1) == 1).sum()


def test_without_initial_values_there_is_none(experiment, client):
    results = hddss.run(experiment(), client)
    assert not [name for name in results if name.startswith("uncalibrated")]
    assert analysis.summarize(results)["uncalibrated"] is None


def test_a_result_that_is_no_better_gets_a_warning(experiment, client):
    hddss.run(experiment(initial=2), client)
    assert "no better than the uncalibrated model" in summary_text()
    assert "no better than the uncalibrated model" in hddss_command("export", STORE, "out").stderr


def test_its_failure_is_reported_and_the_calibration_goes_on(experiment, client):
    Path("fail").touch()
    results = hddss.run(experiment(initial=1), client)
    assert np.isnan(results.uncalibrated_objective)
    assert np.isfinite(results.best_objective[0, 0, -1])
    assert "a is too small" in analysis.summarize(results)["uncalibrated"]["reason"]
    assert "The uncalibrated model failed" in summary_text()


def test_a_store_that_lacks_only_that_run_resumes(experiment, client):
    whole = hddss.run(experiment(initial=1), client).load()
    (STORE / "uncalibrated_status" / "c").unlink()  # as a kill leaves it, since that file comes last
    assert read_status(STORE)["state"] == "stopped"
    assert "has not finished its run" in summary_text()
    Path("runs").unlink()
    xr.testing.assert_equal(hddss.run(experiment(initial=1), client), whole)
    assert runs_at(1.0) == 1


def test_status_says_what_a_cancel_has_left_to_run(experiment, client):
    hddss.run(experiment(initial=1), client)
    write(f"{STORE}.run/status.json", '{"state": "cancelled"}')  # as a cancel at the last moment leaves it
    said = hddss_command("status", STORE).stdout
    assert said.startswith("experiment: finished\n") and "Still to run" not in said
    (STORE / "uncalibrated_status" / "c").unlink()
    said = hddss_command("status", STORE).stdout
    assert said.startswith("experiment: cancelled;") and "1 of 1 trials finished" in said
    assert "The trials have ended. Still to run: the uncalibrated model." in said


@pytest.mark.slow
def test_a_store_begun_without_it_is_extended_without_it(experiment, client, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(FittedProblem, "has_uncalibrated", False)
        hddss.run(experiment(initial=1), client)
    longer = experiment(initial=1) | {"trials": 2}
    extended, new = hddss.run(longer, client), hddss.run(longer, client, store="new.zarr")
    assert_same_results(extended, new.drop_vars([name for name in new if name.startswith("uncalibrated")]))


@pytest.mark.slow
def test_it_is_run_again_when_its_worker_is_lost(experiment):
    with local_client(1) as client, ThreadPoolExecutor() as thread:
        client.wait_for_workers(1, timeout=120)
        [worker] = client.run(os.getpid).values()
        Path("hold").touch()
        running = thread.submit(hddss.run, experiment(initial=1), client)
        wait_until(lambda: runs_at(1.0))
        psutil.Process(worker).kill()
        Path("hold").unlink()
        assert_same_results(running.result(), hddss.run(experiment(initial=1), client, store="calm.zarr"))
