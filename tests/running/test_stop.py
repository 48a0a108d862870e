"""`stop` in a store: on any workers, across a resume, and when the rule is changed."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hddss
from hddss import InputError
from hddss.experiment import load_experiment
from hddss.runner.progress import Progress
from hddss.runner.status.detached import read_status
from hddss.store import planning
from hddss.store.layout import Commit, Place
from hddss.store.prepare import Preparation
from hddss.store.store import Store
from tests.helpers import EVERY_ALGORITHM, assert_same_results, ending_of, file_contents, hddss_command, write
from tests.running.test_runner import assert_matches_serial_search, experiment

STORE = Path("results/experiment.zarr")
RASTRIGIN = {"kind": "function", "name": "rastrigin", "dimensions": 4}
SCRIPTED = """
    import time

    values = iter([9, 7, 6.99, 8, 8, 6.98, 8, 8, 8, 8, 8, 8])

    def loss(x):
        time.sleep(0.01)
        return next(values)
"""


def run_in_part(keys, count, path=STORE):
    """Leave a store as a run that was killed after `count` evaluations of each trial would."""
    path.parent.mkdir(exist_ok=True)
    preparation = Preparation(load_experiment(keys), path.resolve())
    store, prepared = preparation.apply(Path("scratch").resolve()), preparation.experiment
    for place in store.places():
        progress = Progress.open(store, place, prepared.search(store.labels[place.algorithm], place.trial))
        while progress.search.done < count and not progress.finished:
            progress.tell(store.layout, prepared.problem.evaluate(progress.search.pending()[0]), 30.0)
        store.commit(progress.take_commit(store.layout))


def scripted(**keys):
    model = write("scripted.py", SCRIPTED).resolve()
    problem = {"kind": "python", "objective": f"{model}:loss", "parameters": {"a": [0, 1]}}
    return {"evaluations": 100, "algorithms": "dds", "problem": problem} | keys


def endings(whole, **stop):
    trials = [
        [whole.isel(algorithm=a, trial=t) for t in range(whole.trial.size)]
        for a in range(whole.algorithm.size)
    ]
    return [[ending_of(trial, **stop) for trial in each] for each in trials]


@pytest.mark.parametrize("in_flight", [1, 5])
@pytest.mark.slow
def test_evaluations_spread_over_slots_end_where_the_serial_search_does(folder, eight_slots, in_flight):
    stop = {"target": 0.5, "patience": 9, "tolerance": 0.1}
    results = hddss.run(experiment(0.06, evaluations=60, in_flight=in_flight, stop=stop), eight_slots)
    assert (results.evaluations_done < 60).all()
    assert_matches_serial_search(results, in_flight=in_flight, stop=stop)
    status = read_status(STORE)
    assert (status["state"], status["done"], status["total"]) == (
        "finished",
        *[results.evaluations_done.sum()] * 2,
    )


def test_a_maximised_and_constrained_problem(folder, client):
    parameters = {"a": [0, 1], "b": [0, 1]}
    problem = {"kind": "python", "objective": "math:fsum", "maximize": True, "parameters": parameters}
    problem["constraints"] = lambda x: x[0] - 0.2
    keys = {"evaluations": 150, "trials": 3, "algorithms": "dds", "problem": problem}
    whole = hddss.run(keys, client, store="whole.zarr").load()
    stopped = hddss.run(keys | {"stop": {"target": 1.1}}, client)
    assert stopped.evaluations_done.values.tolist() == endings(whole, target=1.1, maximize=True)
    assert ((stopped.objective >= 1.1) & (stopped.violation > 0)).any()
    assert (stopped.best_x.sum("parameter") >= 1.1).all()


@pytest.mark.parametrize("record", ["full", "objective"])
@pytest.mark.parametrize("compiled", [True, False], ids=["compiled", "residuals"])
@pytest.mark.slow
def test_resuming_and_relaxing_give_what_a_new_store_would(folder, client, monkeypatch, compiled, record):
    monkeypatch.setattr(planning, "LONGEST_CHUNK", 32)
    keys = experiment(evaluations=90, record=record) | ({"problem": RASTRIGIN} if compiled else {})
    whole = hddss.run(keys, client, store="whole.zarr").load()
    strict, lenient = {"patience": 8, "tolerance": 0.3}, {"patience": 25, "tolerance": 0.1}

    run_in_part(keys | {"stop": strict}, 7)
    for stop in (strict, lenient):
        results = hddss.run(keys | {"stop": stop}, client).load()
        assert results.evaluations_done.values.tolist() == endings(whole, **stop)
        assert (results.evaluations_done < 90).any()
        assert results.objective.equals(whole.objective.where(whole.evaluation <= results.evaluations_done))
        assert xr.open_zarr(STORE).attrs["experiment"]["stop"] == {"target": None} | stop
    before = file_contents(STORE)
    hddss.run(keys | {"stop": lenient}, client)
    assert file_contents(STORE) == before

    at_last = hddss.run(keys, client)
    assert_same_results(at_last, whole)
    assert at_last.seconds.where(results.seconds.notnull()).equals(results.seconds)  # none was run again
    assert not list(STORE.rglob("*.npz"))


def test_the_snapshot_that_a_stopped_trial_keeps_holds_no_stray_memory(folder):
    run_in_part(scripted(), 1)
    store, padded = Store(STORE), np.dtype([("flag", bool), ("value", float)], align=True)
    written = set()
    for stray in (0, 255):
        records = np.full(3 * padded.itemsize, stray, np.uint8).view(padded)
        records["flag"], records["value"] = True, [1, 2, 3]
        store.commit(Commit(Place(0, 0), 1, snapshot={"records": records}))
        written.add(store.snapshot_path(Place(0, 0), 1).read_bytes())
    assert len(written) == 1
    assert store.snapshot(Place(0, 0), 1)["records"].tolist() == [(True, 1), (True, 2), (True, 3)]


@pytest.mark.slow
def test_a_rule_may_be_added_only_if_no_trial_has_run_past_it(folder, client):
    keys = {"evaluations": 400, "trials": 2, "algorithms": EVERY_ALGORITHM, "problem": RASTRIGIN}
    run_in_part(keys, 60)
    before = file_contents(STORE)
    with pytest.raises(InputError, match=r"trial 0 of dds at evaluation 1, .* holds 60 .* `target` must"):
        hddss.run(keys | {"stop": {"target": 100}}, client)
    with pytest.raises(InputError, match="stop: would have ended") as refusal:
        hddss.run(keys | {"stop": {"patience": 2}}, client)
    least = int(re.search(r"`patience` of (\d+) or more", str(refusal.value))[1])
    with pytest.raises(InputError, match="stop: would have ended"):
        hddss.run(keys | {"stop": {"patience": least - 1}}, client)
    assert file_contents(STORE) == before

    keys["stop"] = {"patience": least}
    assert_same_results(hddss.run(keys, client), hddss.run(keys, client, store="new.zarr"))


def test_status_says_how_long_ago_the_last_real_gain_was(folder):
    run_in_part(scripted(stop={"patience": 50, "tolerance": 0.1}), 10)
    output = hddss_command("status", STORE).stdout
    assert "10 of at most 100 evaluations" in output
    assert "best objective 6.98, last gain 8 evaluations ago (4 min of model time)" in output

    run_in_part(scripted(), 10, Path("plain.zarr"))
    [report] = json.loads(hddss_command("status", "plain.zarr", "--json").stdout)["algorithms"]
    assert (report["last_gain"]["evaluations_ago"], report["last_gain"]["seconds_ago"]) == (4, 120)


def test_every_command_takes_a_stopped_trial_as_finished(folder):
    run_in_part(scripted(stop={"patience": 5, "tolerance": 0.1}), 100)
    status = hddss_command("status", STORE).stdout
    assert "experiment: finished\n7 of 7 evaluations\n" in status
    assert "1 of 1 trials finished (1 early, by `stop`)" in status
    assert read_status(STORE)["algorithms"][0]["median_curve"][-1] == pytest.approx([7, 6.98])
    summary = " ".join(hddss_command("summary", STORE).stdout.split())
    assert "1 trial stopped early, which saved 93 evaluations" in summary
    assert "Unfinished" not in summary
    assert hddss_command("export", STORE, "tables").exit_code == 0
    assert np.loadtxt("tables/evaluations.csv", str, delimiter=",", encoding="utf-8-sig").shape[0] == 1 + 7
    assert ",patience" in Path("tables/trials.csv").read_text(encoding="utf-8-sig")


def test_check_puts_the_rule_into_words_and_warns_of_a_hasty_one(folder):
    text = 'stop = {{ target = {}, patience = {} }}\n[problem]\nkind = "function"\nname = "rastrigin"'
    sound = hddss_command("check", write("e.toml", text.format(-10.5, 200)))
    assert "is -10.5 or lower, or after 200 evaluations with no gain" in sound.stdout
    assert not sound.stderr
    hasty = hddss_command("check", write("e.toml", text.format(0.8, 5)))
    assert "meets it already" in hasty.stderr
    assert "can end a trial that has hardly begun" in hasty.stderr
