"""`in_flight = "auto"`, and the time that `check` expects."""

from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import hddss
from hddss import InputError, RunError
from hddss.cli.estimates import time_lines
from hddss.clusters import slots
from hddss.clusters.choice import choose_cluster
from hddss.core import machine
from hddss.experiment import load_experiment
from hddss.runner.forecast import forecast
from hddss.store.prepare import Preparation
from tests.helpers import STRATEGY, assert_same_results, hddss_command, write
from tests.running.test_runner import assert_matches_serial_search, experiment
from tests.running.test_stop import RASTRIGIN, STORE, run_in_part

PYTHON = {"kind": "python", "objective": "math:fsum", "parameters": {"a": [0, 1]}}


@pytest.fixture(autouse=True)
def settled_at_once(monkeypatch):
    monkeypatch.setattr(slots, "SETTLING_SECONDS", 0.1)


def loaded(**keys):
    return load_experiment({"algorithms": "dds", "problem": PYTHON} | keys)


@pytest.mark.parametrize(
    ("keys", "workers", "chosen"),
    [
        ({}, 1, 1),
        ({}, 8, 8),
        ({"trials": 3}, 8, 3),
        ({"trials": 2, "algorithms": ["dds", "hddss"]}, 8, 2),
        ({"trials": 7}, 8, 1),
        ({"trials": 30}, 8, 1),
        ({"evaluations": 50}, 64, 5),
        ({"evaluations": 5}, 64, 1),
        ({"problem": RASTRIGIN}, 8, 1),
        ({"algorithms": STRATEGY}, 8, 1),
    ],
)
def test_each_trial_gets_its_share_of_the_workers(folder, keys, workers, chosen):
    preparation = Preparation(loaded(in_flight="Auto", **keys), folder / "e.zarr", lambda: workers)
    assert preparation.experiment.in_flight == chosen


@pytest.mark.slow
def test_the_store_records_the_choice_and_other_workers_keep_it(folder, client, eight_slots):
    keys = experiment(evaluations=60, algorithms=["dds", "hddss-plus"], in_flight="auto")
    whole = hddss.run(keys, eight_slots, store="whole.zarr")
    assert (whole.attrs["experiment"]["in_flight"], whole.attrs["planned_workers"]) == (4, 8)
    assert_matches_serial_search(whole, in_flight=4)

    Preparation(load_experiment(keys), folder / "unbegun.zarr", lambda: 8).apply(folder / "scratch")
    assert_same_results(hddss.run(keys, client, store="unbegun.zarr"), whole)
    run_in_part(keys | {"in_flight": 4}, 20)
    assert_same_results(hddss.run(keys, client), whole)

    more = hddss.run(keys | {"trials": 2}, client, store="whole.zarr")
    assert (more.attrs["experiment"]["in_flight"], more.attrs["planned_workers"]) == (4, 8)
    with pytest.raises(InputError, match="in_flight: was 4, is now 2"):
        hddss.run(keys | {"in_flight": 2}, client, store=STORE)


def test_the_command_counts_the_workers_of_each_kind_of_cluster(folder, eight_slots, monkeypatch):
    def count(workers=None, cluster=None):
        return choose_cluster(workers, None, cluster, None, None).slots(10)

    assert (count(workers=5), count()) == (5, machine.core_count())
    queue = write("c.toml", 'kind = "slurm"\njobs = 3\ncores = 4\nmemory = "1GB"\nwalltime = "1:00:00"')
    with monkeypatch.context() as patch:
        patch.setattr("shutil.which", lambda name: name)  # nothing is submitted, so Slurm need not be here
        assert count(cluster=queue) == 12
    text = 'in_flight = "auto"\nevaluations = 90\nalgorithms = "dds"\n[problem]\nkind = "python"\n'
    file = write("e.toml", text + 'objective = "math:fsum"\nparameters = { a = [0, 1] }')
    result = hddss_command("run", file, "--scheduler", eight_slots.scheduler.address)
    assert 'in_flight = "auto" is 8, chosen for 8 workers' in result.stderr
    assert 'in_flight = "auto" is 8, chosen for 8 workers' in hddss_command("check", file).stdout


def test_a_cluster_with_no_workers_gives_no_choice():
    with (
        LocalCluster(
            n_workers=0, protocol="tcp", dashboard_address="127.0.0.1:0", host="127.0.0.1"
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.raises(RunError, match='"auto" cannot be chosen'),
    ):
        slots.count_slots(client, 0.1)


@pytest.mark.parametrize("value", ["many", 0, 1.5, True, 10_001])
def test_other_values_are_refused(value):
    with pytest.raises(InputError, match='in_flight: should be "auto" or a whole number'):
        loaded(in_flight=value)


@pytest.mark.parametrize(
    ("keys", "seconds", "expected"),
    [
        ({"trials": 8}, 1, (2000, 2000)),
        ({"in_flight": 4}, 1, (250, 250)),
        ({"in_flight": 2}, 1, (500, 500)),
        ({"in_flight": 4}, 0.001, (1, 1)),  # too quick to be spread
        ({"trials": 2}, 1, (1000 / 1.93, 1000 / 1.64)),  # the second run counts if the first is rejected
        ({"algorithms": [{"name": STRATEGY, "size": 2}]}, 1, (500, 500)),
    ],
)
def test_the_time_on_four_workers(keys, seconds, expected):
    assert forecast(loaded(**keys), seconds, 4) == pytest.approx(expected)


def test_auto_is_suggested_only_where_it_would_help():
    def text(seconds=3.6, cores=8, **keys):
        return "\n".join(time_lines(loaded(**keys), seconds, cores))

    assert "about 60 min on one worker\n  about 9.5 min to 22 min on this machine's 8 cores" in text()
    assert 'about 7.5 min with in_flight = "auto"' in text()
    for no_help in (text(trials=8), text(in_flight=8), text(0.001), text(cores=1), text(problem=RASTRIGIN)):
        assert "auto" not in no_help


def test_check_estimates_the_time_on_this_machine(folder, monkeypatch):
    monkeypatch.setattr(machine, "core_count", lambda: 16)
    write("model.py", "import time\ndef loss(x):\n    time.sleep(0.05)\n    return x[0]")
    text = '[problem]\nkind = "python"\nobjective = "model.py:loss"\nparameters = { a = [0, 1] }'
    output = hddss_command("check", write("e.toml", text)).stdout
    assert "on this machine's 16 cores" in output
    assert "which runs 16 evaluations of a trial at once" in output
    assert not Path("results").exists()
