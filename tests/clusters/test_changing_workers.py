"""Workers that Dask pauses, retires or has yet to start. They run in this process, within reach."""

import logging
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, Scheduler, SpecCluster, Worker, get_worker

import hddss
from hddss.clusters import slots
from hddss.clusters.choice import choose_cluster
from hddss.runner.driver import interruptions, watchdog
from tests.helpers import STRATEGY, assert_same_results, hddss_command, wait_until, write


def loss(x):
    """It signs the log of its worker, and waits while the worker's gate is shut."""
    worker = get_worker()  # which fails in a child process, where the objective runs after a crash
    if gate := getattr(worker, "gate", None):
        worker.visits += 1
        gate.wait()
    return float((x**2).sum())


def experiment(**keys):
    problem = {"kind": "python", "objective": loss, "parameters": {"a": [-1, 1], "b": [-1, 1]}}
    return {"evaluations": 20, "trials": 2, "algorithms": ["dds"], "problem": problem} | keys


@pytest.fixture
def cluster():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with SpecCluster(
        scheduler={"cls": Scheduler, "options": loopback | {"dashboard": False}},
        worker={"cls": Worker, "options": loopback | {"nthreads": 1}},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def start_workers(cluster, client):
    started = []

    def start(count, shut=False):
        cluster.scale(len(cluster.workers) + count)
        wait_until(
            lambda: len(client.nthreads()) >= count and len(cluster.workers) == len(cluster.worker_spec)
        )
        new = [worker for worker in cluster.workers.values() if worker not in started]
        for worker in new:
            worker.gate, worker.visits = threading.Event(), 0
            if not shut:
                worker.gate.set()
        started.extend(new)
        return new

    yield start
    for worker in started:
        worker.gate.set()


@pytest.fixture
def in_background(client, folder):
    """Start a run. If the test fails, the end of the client ends the run."""
    with ThreadPoolExecutor() as threads:
        yield lambda table: threads.submit(hddss.run, table, client, store="disturbed.zarr")
        client.close()


def pause(worker):
    """Make Dask's own memory monitor find the worker over its limit."""
    worker.monitor.get_process_memory = lambda: 0.9 * worker.memory_manager.memory_limit
    wait_until(lambda: worker.status.name == "paused")


@pytest.mark.parametrize("algorithm", ["dds", STRATEGY], ids=["compiled", "sampler"])
def test_a_paused_worker_ends_its_run_and_leaves_the_rest_to_others(
    client, start_workers, in_background, algorithm
):
    table = experiment(algorithms=[algorithm], evaluations=40)
    short, able = start_workers(2, shut=True)
    run = in_background(table)
    wait_until(lambda: short.visits and able.visits)
    pause(short)
    short.gate.set()
    able.gate.set()
    assert_same_results(run.result(120), hddss.run(table, client))
    assert short.visits == 1


def test_a_task_that_waits_on_a_paused_worker_is_moved(client, start_workers, in_background, caplog):
    short, able = start_workers(2, shut=True)
    run = in_background(experiment())
    wait_until(lambda: short.visits and able.visits)
    # Somebody else's task gets in between, so that our next one is still waiting when the pause comes.
    short.other = threading.Event()
    other = client.submit(lambda: get_worker().other.wait(120), workers=[short.address])
    wait_until(lambda: short.state.ready)
    short.gate.set()
    wait_until(lambda: [task.key for task in short.state.executing] == [other.key] and short.state.ready)
    pause(short)
    short.other.set()
    wait_until(lambda: f"{short.address}) is paused" in caplog.text)
    able.gate.set()
    assert (run.result(120).evaluations_done == 20).all()


def test_a_run_whose_workers_all_stay_paused_ends_with_the_cause(start_workers, in_background, monkeypatch):
    monkeypatch.setattr(watchdog, "ALL_PAUSED_SECONDS", 0)
    pause(*start_workers(1))
    with pytest.raises(hddss.RunError, match=r"every worker has been paused.*--memory-limit"):
        in_background(experiment()).result(120)


def test_a_retired_worker_is_no_crash(client, start_workers, in_background):
    leaving, staying = start_workers(2, shut=True)
    run = in_background(experiment())
    wait_until(lambda: leaving.visits and staying.visits)
    assert client.retire_workers([leaving.address], close_workers=False)
    leaving.gate.set()
    staying.gate.set()
    results = run.result(120)
    assert results.objective.notnull().all()  # so no evaluation was put in a child process
    assert_same_results(results, hddss.run(experiment(), client))


def test_workers_that_always_retire_too_soon_are_named_as_the_cause(
    client, start_workers, in_background, monkeypatch
):
    monkeypatch.setattr(interruptions, "MOST_IN_A_ROW_A_SLOT", 0)
    [worker] = start_workers(1, shut=True)
    run = in_background(experiment())
    wait_until(lambda: worker.visits)
    client.sync(worker.close, executor_wait=False)
    with pytest.raises(hddss.RunError, match="workers keep retiring before they finish anything"):
        run.result(120)


@pytest.mark.parametrize("in_flight", [1, "auto"])
def test_an_adaptive_cluster_starts_from_no_workers(cluster, in_background, monkeypatch, in_flight):
    monkeypatch.setattr(slots, "SETTLING_SECONDS", 0.1)
    cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=20)
    assert (in_background(experiment(in_flight=in_flight)).result(120).evaluations_done == 20).all()
    wait_until(lambda: not cluster.scheduler.tasks)


def test_an_adaptive_cluster_is_asked_for_workers_for_the_trials_that_wait(
    cluster, start_workers, in_background
):
    [worker] = start_workers(1, shut=True)
    run = in_background(experiment(trials=40, evaluations=10))
    wait_until(lambda: cluster.scheduler.adaptive_target() > 1)
    worker.gate.set()
    assert (run.result(120).evaluations_done == 10).all()


@pytest.fixture
def local_run(folder, monkeypatch):
    """Run with a local worker whose process begins with the given code."""

    def run(code, *options):
        write("sitecustomize.py", code)
        write("e.toml", 'evaluations = 10\nalgorithms = "dds"\n[problem]\nkind = "function"\nname = "ackley"')
        monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
        return hddss_command("run", "e.toml", "--workers=1", *options)

    return run


def test_local_workers_are_waited_for_without_limit():
    assert choose_cluster(1, None, None, None, None).wait_seconds == float("inf")


def test_slow_local_workers_get_advice_that_fits(local_run):
    ended = local_run("import os; os.read(0, 1); os._exit(0)", "--wait=0.1")
    assert ended.exit_code == 1
    assert "the local workers have not started" in ended.output
    assert "hddss worker" not in ended.output


def test_local_workers_that_cannot_start_end_the_run(local_run):
    ended = local_run("import os; os._exit(3)")
    assert ended.exit_code == 1
    assert "the local workers keep ending before they join" in ended.output


def test_a_system_that_refuses_to_start_local_workers_ends_the_run(local_run, monkeypatch):
    monkeypatch.setattr(sys, "executable", "no such python")
    ended = local_run("")
    assert ended.exit_code == 1
    assert "Cannot start a worker" in ended.output
    assert "the local workers keep ending before they join" in ended.output
