"""`start_from`: one store's best points as the starting points of another."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hddss
from hddss import InputError, InputWarning
from hddss.experiment import load_experiment
from hddss.search.history import Step
from hddss.store.layout import Commit, Place
from hddss.store.prepare import Preparation
from hddss.store.store import Store
from tests.helpers import assert_same_results, file_contents, hddss_command, write

OLD = {"a": [0, 1], "b": [0, 1], "gone": [0, 1]}


def experiment(parameters=OLD, problem=None, **keys):
    problem = {"kind": "python", "objective": "math:fsum", "parameters": parameters} | (problem or {})
    return {"evaluations": 12, "trials": 2, "algorithms": ["dds", "hddss"], "problem": problem} | keys


def cut_off(path, done):
    """Leave every trial as a run that was killed after `done` evaluations would."""
    store = Store(Path(path))
    for place in store.places():
        store.commit(Commit(place, done))


@pytest.fixture
def old(folder, client):
    return hddss.run(experiment(problem={"maximize": True}), client, store="old.zarr").load()


def test_a_start_from_an_unfinished_store_draws_a_warning(old, client):
    cut_off("old.zarr", 6)
    with pytest.warns(InputWarning, match="old.zarr has not finished"):
        hddss.run(experiment(start_from="old.zarr"), client)


def test_each_trial_starts_at_its_own_best_or_else_at_the_best_of_all(old, client):
    parameters = {"new": [5, 6], "b": {"bounds": [0, 1], "initial": 0.5}, "a": [-1, 2]}
    new = hddss.run(experiment(parameters, trials=4, start_from="old.zarr"), client)
    points = old.best_x.values  # the objective is their sum, and was maximised
    by_trial = [max(points[:, trial], key=sum) for trial in (0, 1)]
    expected = np.array([*by_trial, *[max(by_trial, key=sum)] * 2])[:, :2]
    for first in new.x.sel(parameter=["a", "b"]).isel(evaluation=0):
        assert_array_equal(first, expected)
    assert np.unique(new.x.sel(parameter="new").isel(evaluation=0)).size == 4
    assert ((new.step == Step.START).sum("evaluation") == 1).all()
    for command in (["summary"], ["export", "tables"]):
        assert hddss_command(command[0], "results/experiment.zarr", *command[1:]).exit_code == 0


def test_a_feasible_point_wins_and_a_trial_with_no_result_takes_the_best(folder, client):
    keys = experiment({"a": [0, 1]}, {"constraints": lambda x: 0.7 - x[0]}, evaluations=2, trials=9)
    old = hddss.run(keys | {"algorithms": "hddss"}, client, store="old.zarr").load()
    best = old.best_x.values.ravel()
    assert best.min() < 0.7 < best[1:].max()
    Store(Path("old.zarr")).commit(Commit(Place(0, 0), 0))
    new = hddss.run(keys | {"start_from": "old.zarr"}, client)
    assert new.x.values[0, :, 0, 0].tolist() == [min(a for a in best[1:] if a >= 0.7), *best[1:]]


def test_values_outside_the_new_bounds_are_clipped_with_a_warning(old, client):
    parameters = {"a": [-2, -1], "b": {"bounds": [0, 1], "integer": True}, "gone": 7}
    with pytest.warns(InputWarning, match="values of a, b that this experiment does not allow"):
        new = hddss.run(experiment(parameters, start_from="old.zarr"), client)
    first = new.x.isel(evaluation=0).values
    assert (first[..., 0] == -1).all()
    assert np.isin(first[..., 1], [0, 1]).all()
    assert (first[..., 2] == 7).all()


def test_resuming_and_adding_trials_need_no_old_store(old, folder, client):
    keys = experiment(start_from="old.zarr")
    whole = hddss.run(keys | {"trials": 3}, client, store="whole.zarr")
    hddss.run(keys, client, store="cut.zarr")
    cut_off("cut.zarr", 5)
    Preparation(load_experiment(keys), folder / "unbegun.zarr").apply(folder / "scratch")

    shutil.rmtree("old.zarr")
    assert_same_results(hddss.run(keys | {"trials": 3}, client, store="cut.zarr"), whole)
    hddss.run(experiment(seed=9), client, store="old.zarr")
    assert_same_results(hddss.run(keys | {"trials": 3}, client, store="unbegun.zarr"), whole)


def test_the_key_may_follow_a_moved_store_but_not_name_another(old, client):
    hddss.run(experiment(start_from="old.zarr"), client, store="new.zarr")
    before = file_contents("new.zarr")
    shutil.move("old.zarr", "moved.zarr")
    hddss.run(experiment(start_from="moved.zarr"), client, store="new.zarr")
    hddss.run(experiment(seed=9), client, store="other.zarr")
    with pytest.raises(InputError, match=r"start_from: was 'old\.zarr'; .*other\.zarr has other best points"):
        hddss.run(experiment(start_from="other.zarr"), client, store="new.zarr")
    with pytest.raises(InputError, match=r"start_from: was 'old\.zarr', is now not set"):
        hddss.run(experiment(), client, store="new.zarr")
    assert file_contents("new.zarr") == before


def test_the_path_starts_at_the_experiment_file(old, folder, client):
    (folder / "study").mkdir()
    text = (
        'start_from = "../old.zarr"\nevaluations = 2\n[problem]\nkind = "python"\nobjective = "math:fsum"\n'
    )
    new = hddss.run(write("study/e.toml", text + "parameters = { a = [0, 1] }"), client)
    assert new.x.values[0, 0, 0, 0] in old.best_x.values[:, 0, 0]


def test_a_refusal_gives_the_line_that_goes_on_with_more_budget_and_wider_ranges(folder, client):
    def study(first_line, evaluations, lower):
        problem = f'kind = "python"\nobjective = "math:fsum"\nparameters = {{ a = [{lower}, 1], b = [0, 1] }}'
        return write("study/e.toml", f"{first_line}\nevaluations = {evaluations}\n[problem]\n{problem}")

    (folder / "study").mkdir()
    old = hddss.run(study("", 20, 0), client).load()
    with pytest.raises(InputError, match="evaluations: was 20, is now 60") as refusal:
        hddss.run(study("", 60, -1), client)
    line = str(refusal.value).splitlines()[-1].strip()
    assert line == 'start_from = "../results/e.zarr"'
    with pytest.raises(InputError, match=f"so write {line}"):
        hddss.run(study('start_from = "results/e.zarr"', 60, -1), client, store="new.zarr")

    new = hddss.run(study(line, 60, -1), client, store="new.zarr")
    assert new.objective[0, 0, 0] == old.best_objective[0, 0, -1]
    assert new.best_objective[0, 0, -1] < 0
    assert "began at the best points of" in hddss_command("summary", "new.zarr").stdout


def test_refusals_write_nothing(old, folder, client):
    Preparation(load_experiment(experiment()), folder / "empty.zarr").apply(folder / "scratch")
    before = file_contents(folder)
    for keys, store, message in [
        (experiment(start_from="./old.zarr"), "old.zarr", "is the store that this run would write"),
        (experiment(start_from="none.zarr"), "new.zarr", "start_from: .*there is no such store"),
        (experiment(start_from="empty.zarr"), "new.zarr", "no evaluation .* has succeeded"),
        (experiment(start_from=3), "new.zarr", "start_from: should be the path of a store"),
        (
            experiment({"c": [0, 1], "a": 1}, start_from="old.zarr"),
            "new.zarr",
            "has a, b, gone, and .* has c",
        ),
        (experiment(problem={"maximize": True}, evaluations=13), "old.zarr", "is now 13; .*`start_from`"),
    ]:
        with pytest.raises(InputError, match=message):
            hddss.run(keys, client, store=store)
    after = file_contents(folder)
    assert {path: content for path, content in after.items() if path.parts[0].endswith(".zarr")} == {
        path: content for path, content in before.items() if path.parts[0].endswith(".zarr")
    }


def test_a_start_that_has_reached_the_target_draws_a_warning(old, client, recwarn):
    keys = experiment(problem={"maximize": True}, start_from="old.zarr")
    best = float(old.best_objective.max())
    hddss.run(keys | {"stop": {"target": best + 1e-6}}, client, store="further.zarr")
    assert not [each for each in recwarn if "stop.target" in str(each.message)]
    with pytest.warns(InputWarning, match="already reached stop.target"):
        hddss.run(keys | {"stop": {"target": best}}, client, store="met.zarr")


def test_check_and_evaluate_run_the_point_at_which_the_run_starts(old):
    a, b, _ = max(old.best_x.values.reshape(-1, 3), key=sum)
    file = write(
        "next.toml",
        """
        evaluations = 12
        algorithms = "dds"
        start_from = "old.zarr"
        [problem]
        kind = "python"
        objective = "math:fsum"
        parameters = { a = [0, 1], b = { bounds = [0, 1], initial = 0 }, new = [10, 20], held = 100 }
        """,
    )
    checked = hddss_command("check", file).stdout
    assert f"= {a + b + 15 + 100:.6g}, in" in checked
    assert "at the best values of old.zarr, and where it has none, their initial values" in checked
    assert f": {a + b + 15 + 100:.8g}\n" in hddss_command("evaluate", file).stdout
    evaluated = hddss_command("evaluate", file, "--set", "a=1", "--set", "new=10").stdout
    assert f": {1 + b + 10 + 100:.8g}\n" in evaluated
    assert "not set took the best values of old.zarr." in evaluated
