"""The same history however the work is spread, stopped or broken."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import hddss
from hddss import InputError, RunError
from hddss.experiment import load_experiment
from hddss.runner.driver.batch import Entry
from hddss.runner.status.control import Control
from hddss.runner.status.detached import cancel_run, read_status
from hddss.store import planning
from tests.helpers import EVERY_ALGORITHM, STRATEGY, assert_same_results, wait_until, write

MODEL = """
    import os, time
    import numpy as np

    def loss(x):
        time.sleep({sleep})
        if x[0] > 1.5:
            {fault}
        return np.array([x[0] - 0.5, 3 * (x[1] - x[0] ** 2), x[2] - 4])
"""
PARAMETERS = {"a": [-2, 2], "b": [-2, 2], "n": {"bounds": [1, 9], "integer": True}}


def experiment(sleep=0.0, fault="raise ValueError('unstable')", **keys):
    model = write("model.py", MODEL.format(sleep=sleep, fault=fault)).resolve()
    problem = {"kind": "python", "objective": f"{model}:loss", "parameters": PARAMETERS}
    return {"algorithms": EVERY_ALGORITHM, "problem": problem} | keys


def assert_matches_serial_search(results, **keys):
    problem = load_experiment(experiment()).problem
    for label in results.algorithm.values:
        for trial in results.trial.values.tolist():
            name = STRATEGY if label == "Strategy" else str(label)
            optimizer = hddss.Optimizer(PARAMETERS, results.sizes["evaluation"], name, trial=trial, **keys)
            optimizer._run(problem.evaluate, max_early_failures=20)
            assert_same_results(results.sel(algorithm=label, trial=trial), optimizer.result().history)


def done(store):
    return read_status(Path(store))["done"] if Path(store).exists() else 0


def test_one_worker_two_workers_and_minimize_agree(folder, client):
    cheap = experiment(trials=3, evaluations=300)
    results = hddss.run(cheap, client)
    assert (results.status == 2).any()
    assert_same_results(results, hddss.run(cheap, workers=1, store="one.zarr"))
    assert_matches_serial_search(results)
    last = read_status(Path("one.zarr"))["algorithms"][0]["median_curve"][-1]
    assert last == pytest.approx([300, float(results.best_objective[0, :, -1].median())])
    loss = load_experiment(cheap).problem._loaded[0]
    assert_same_results(hddss.minimize(loss, PARAMETERS, 300).history, results.isel(algorithm=0, trial=0))


@pytest.mark.parametrize("in_flight", [1, 5])
@pytest.mark.slow
def test_evaluations_spread_over_slots_give_the_serial_history(folder, eight_slots, in_flight):
    results = hddss.run(experiment(0.06, evaluations=45, in_flight=in_flight), eight_slots)
    assert (read_status(Path("results/experiment.zarr"))["discarded"] > 0) == (in_flight == 1)
    assert_matches_serial_search(results, in_flight=in_flight)


@pytest.mark.parametrize(("sleep", "evaluations"), [(0.004, 700), (0.06, 30)], ids=["cheap", "costly"])
@pytest.mark.slow
def test_a_cancelled_run_shows_only_finished_work_and_resumes(
    folder, client, monkeypatch, sleep, evaluations
):
    monkeypatch.setattr(planning, "LONGEST_CHUNK", 16)
    slow, store = experiment(sleep, evaluations=evaluations), Path("results/experiment.zarr")
    with ThreadPoolExecutor() as thread:
        running = thread.submit(hddss.run, slow, client)
        wait_until(lambda: done(store) > 3)
        live = hddss.open_results(store)
        with pytest.raises(InputError, match="another run is writing"):
            hddss.run(slow, client)
        assert cancel_run(store)
        with pytest.raises(RunError, match="cancelled"):
            running.result()
    assert read_status(store)["state"] == "cancelled"
    for algorithm in read_status(store)["algorithms"]:
        assert (np.diff([value for _, value in algorithm["median_curve"]]) <= 0).all()
    stopped = hddss.open_results(store).load()
    assert (stopped.evaluations_done < evaluations).any()

    results = hddss.run(slow, client)
    assert_matches_serial_search(results)
    finished = stopped.evaluation <= stopped.evaluations_done
    assert results.seconds.where(finished).equals(stopped.seconds)  # none was run again
    finished = live.evaluation <= live.evaluations_done
    assert live.x.equals(results.x.where(finished))
    assert live.status.equals(results.status.where(finished, 0))
    assert live.objective[0, 0, -1:].equals(results.objective.where(finished)[0, 0, -1:])
    assert not list(store.rglob("*.npz"))


@pytest.mark.slow
def test_an_objective_that_crashes_its_process_gives_failed_evaluations(folder, client):
    crashed = hddss.run(experiment(fault="os._exit(7)", evaluations=25, algorithms=["dds"], trials=2), client)
    assert set(crashed.reason.values.ravel()) == {"", "the objective crashed its process (exit code 7)"}
    raised = hddss.run(experiment(evaluations=25, algorithms=["dds"], trials=2), client, store="raised.zarr")
    assert_same_results(crashed.drop_vars("reason"), raised.drop_vars("reason"))


def test_a_run_that_only_fails_stops_and_the_mended_model_starts_afresh(folder, client):
    broken = experiment(sleep="undefined", evaluations=500)
    with pytest.raises(RunError, match=r"all failed(.|\n)*NameError.*model\.py, line 6"):
        hddss.run(broken, client)
    assert done("results/experiment.zarr") < 30
    assert_matches_serial_search(hddss.run(experiment(evaluations=40), client))


def test_a_function_from_a_notebook(folder, client):
    target = np.array([0.2, 0.7])
    problem = {"kind": "python", "objective": lambda x: x - target, "parameters": {"a": [0, 1], "b": [0, 1]}}
    assert hddss.run({"problem": problem}, client).best_x.values.ravel() == pytest.approx(target, abs=0.02)


def test_a_function_that_cannot_travel_is_bad_input(folder, client):
    lock = threading.Lock()
    problem = {"kind": "python", "objective": lambda x: lock.locked(), "parameters": {"a": [0, 1]}}
    with pytest.raises(InputError, match="cannot be sent to workers"):
        hddss.run({"problem": problem}, client)


def test_workers_let_go_of_a_finished_problem(folder, client):
    hddss.run(experiment(evaluations=10), client)

    def held(dask_worker):
        host = dask_worker.plugins.get("hddss")
        return len(host.installations) + len(host.stops) if host else 0

    wait_until(lambda: not any(client.run(held).values()), seconds=20)


def test_a_run_that_has_let_go_leaves_the_next_ones_status_alone(folder):
    earlier, later = Control(Path("e.zarr")), Control(Path("e.zarr"))
    earlier.acquire()
    earlier.release()
    later.acquire()
    later.write_status({"state": "running"})
    earlier.write_status({"state": "cancelled"})
    assert later.read_status() == {"state": "running"}
    later.release()


def test_a_cancel_that_comes_with_the_last_result_leaves_the_run_finished(folder, client, monkeypatch):
    end = Entry.end
    monkeypatch.setattr(Entry, "end", lambda entry, state: end(entry, "cancelled"))
    hddss.run(experiment(algorithms="dds", evaluations=6), client, store="late.zarr")
    assert read_status(Path("late.zarr"))["state"] == "finished"
