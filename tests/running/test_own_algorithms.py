"""Users' algorithms in experiments. `test_runner.py` also runs one beside the built-in ones."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hddss
from hddss import InputError, InputWarning, RunError
from hddss.runner.status.detached import read_status
from hddss.runner.worker import tasks
from tests.helpers import STRATEGY, STRATEGY_FILE, assert_same_results, file_contents, hddss_command, write

STORE = Path("results/e.zarr")
WALK = """
    import numpy as np

    class Walk:
        def __init__(self, dimensions, evaluations, seed, size=4):
            self.rng = np.random.default_rng(seed)
            self.best = self.rng.random(dimensions)
            self.size = size
            self.batches = 0

        def ask(self):
            self.batches += 1
            if self.batches == 8:
                {eighth}
            return np.clip(self.best + {step} * self.rng.normal(size=(self.size, self.best.size)), 0, 1)

        def tell(self, points, losses):
            self.best = points[losses.argmin()]
"""
MODEL = "import time\ndef loss(x):\n    time.sleep({sleep})\n    return float(x @ x)"
COMPILED = 'kind = "function"\nname = "rosenbrock"\ndimensions = 3'
PYTHON = 'kind = "python"\nobjective = "model.py:loss"\nparameters = { a = [-1, 1], b = 0.5, c = [-1, 1] }'


def experiment(problem=COMPILED, keys="", eighth="pass", step=0.1, sleep=0, folder=Path(), name="e"):
    folder.mkdir(exist_ok=True)
    write(folder / "mine.py", WALK.format(eighth=eighth, step=step))
    write(folder / "model.py", MODEL.format(sleep=sleep))
    algorithms = 'algorithms = [{ name = "mine.py:Walk", label = "walk", size = 3 }]'
    return write(folder / f"{name}.toml", f"evaluations = 30\n{algorithms}\n{keys}\n[problem]\n{problem}")


@pytest.mark.parametrize(
    ("problem", "sleep", "keys"),
    [(COMPILED, 0, ""), (PYTHON, 0, 'record = "objective"'), (PYTHON, 0.06, "")],
    ids=["compiled", "cheap", "costly"],
)
@pytest.mark.slow
def test_one_that_raises_loses_nothing_and_goes_on_when_it_is_mended(folder, client, problem, sleep, keys):
    with pytest.raises(RunError, match=r"Walk: ask\(\), after 21 .* KeyError: 'bug' \(mine\.py, line 14\)"):
        hddss.run(experiment(problem, keys, "raise KeyError('bug')", sleep=sleep), client)
    stopped = hddss.open_results(STORE).load()
    assert stopped.evaluations_done == 21
    assert np.isfinite(stopped.best_x).all()

    before = file_contents(STORE)
    with pytest.raises(InputError, match="trial 0 of walk, the algorithm no longer draws the points"):
        hddss.run(experiment(problem, keys, step=0.2, sleep=sleep), client)
    assert file_contents(STORE) == before

    with pytest.warns(InputWarning, match="walk: its code was edited"):
        resumed = hddss.run(experiment(problem, keys, sleep=sleep), client)
    xr.testing.assert_equal(resumed.seconds[..., :21], stopped.seconds[..., :21])
    assert_same_results(resumed, hddss.run(experiment(problem, keys), client, store="whole.zarr"))


def test_an_edit_is_checked_against_finished_trials_too(folder, client):
    hddss.run(experiment(), client)
    with pytest.raises(InputError, match="evaluation 22 is the first that differs"):
        hddss.run(experiment(keys="trials = 2", eighth="self.best /= 2"), client)
    with pytest.raises(InputError, match=r"algorithms\.walk\.size: was 3, is now 5"):
        hddss.run(write("e.toml", experiment().read_text(encoding="utf-8").replace("3 }", "5 }")), client)

    lean = 'record = "objective"'
    hddss.run(experiment(keys=lean), client, store="lean.zarr")
    with pytest.raises(InputError, match="finished trials cannot be checked"):
        hddss.run(experiment(keys=lean, eighth="self.best /= 2"), client, store="lean.zarr")


def test_one_that_is_not_repeatable_is_refused_before_the_store_is_made(folder, client):
    unseeded = experiment(step="(0.1 if self.batches < 3 else np.random.default_rng().random())")
    with pytest.raises(InputError, match=r"mine\.py:Walk is not repeatable"):
        hddss.run(unseeded, client)
    assert not STORE.exists()


@pytest.mark.slow
def test_files_of_the_same_name_in_one_batch_keep_their_own_classes(folder):
    files = [
        experiment(step=step, folder=Path(name), name=name) for name, step in (("near", 0.01), ("far", 0.4))
    ]
    result = hddss_command("run", *files, "--workers", 1)
    assert result.exit_code == 0, result.output
    for name in ("near", "far"):
        alone = hddss.Optimizer([(-5, 10)] * 3, 30, {"name": f"{name}/mine.py:Walk", "size": 3})
        x = hddss.open_results(f"results/{name}.zarr").x
        assert x[0, 0, :3].values.tolist() == [alone.ask().tolist() for _ in range(3)]


@pytest.mark.slow
def test_a_class_from_a_notebook_beside_dds(folder, client):
    def define(scale):
        class Shrinking:
            def __init__(self, dimensions, evaluations, seed):
                self.rng, self.best = np.random.default_rng(seed), np.full(dimensions, 0.5)

            def ask(self):
                return self.best * (1 - scale * self.rng.random((5, self.best.size)))

            def tell(self, points, losses):
                self.best = points[losses.argmin()]

        return Shrinking

    def run(algorithm, trials):
        problem = {"kind": "function", "name": "sphere", "dimensions": 3}
        keys = {"trials": trials, "evaluations": 42, "algorithms": ["dds", algorithm], "problem": problem}
        return hddss.run(keys, client, store=STORE)

    run(define(0.1), trials=2)
    with pytest.raises(InputError, match="trial 0 of Shrinking, the algorithm no longer draws"):
        run(define(0.2), trials=6)
    results = run({"name": define(0.1)}, trials=6)
    assert (results.evaluations_done == 42).all()
    assert np.isfinite(hddss.analysis.comparison_table(results)["p_adjusted"]).all()
    assert [each["label"] for each in read_status(STORE)["algorithms"]] == ["dds", "Shrinking"]
    for command in (["summary", STORE], ["report", STORE]):
        assert hddss_command(*command).exit_code == 0


def test_a_batchs_rows_run_at_the_same_time(folder, client):
    file = experiment(PYTHON)
    meeting = """
        import os, time
        from pathlib import Path

        def loss(x):
            here = Path(__file__).parent
            (here / f"{os.getpid()}.arrived").touch()
            deadline = time.monotonic() + 30
            while len(list(here.glob("*.arrived"))) < 2 and time.monotonic() < deadline:
                time.sleep(0.01)
            return len(list(here.glob("*.arrived")))
    """
    write("model.py", meeting)
    assert (hddss.run(file, client).objective == 2).all()


@pytest.mark.slow
def test_a_trial_of_many_stretches_is_not_replayed_for_each(folder, client):
    made = folder / "made.log"
    counting = f"""
        from strategy import Strategy

        class Counted(Strategy):
            def __init__(self, **arguments):
                super().__init__(**arguments)
                with open({str(made)!r}, "a") as log:
                    log.write(f"{{arguments['seed']}} ")
    """
    shutil.copy(STRATEGY_FILE, folder)
    write("counted.py", counting)
    problem = {"kind": "function", "name": "rosenbrock", "dimensions": 3}
    keys = {"trials": 3, "evaluations": 150, "algorithms": ["counted.py:Counted"], "problem": problem}

    def set_stretch(seconds):
        from hddss.runner.worker import tasks

        tasks.STRETCH_SECONDS = seconds

    client.run(set_stretch, 0.001)
    try:
        results = hddss.run(keys, client)
    finally:
        client.run(set_stretch, tasks.STRETCH_SECONDS)
    seeds = [seed for seed in made.read_text(encoding="utf-8").split() if seed != "1"]  # 1 is the rehearsal's
    assert len(seeds) == len(set(seeds)) == 3
    whole = hddss.run(keys | {"algorithms": [{"name": STRATEGY, "label": "Counted"}]}, client, store="w.zarr")
    assert_same_results(results, whole)


def test_start_from_gives_the_first_evaluation(folder, client):
    first = hddss.run(experiment(), client, store="first.zarr")
    second = hddss.run(experiment(keys='start_from = "first.zarr"'), client)
    assert second.x[0, 0, 0].values.tolist() == first.best_x[0, 0].values.tolist()
    assert "gives starting values for 3 of the parameters" in hddss_command("check", "e.toml").stdout


def test_check_counts_the_free_parameters_and_tries_the_searches(folder):
    said = hddss_command("check", experiment(PYTHON)).stdout
    assert "2 parameters (and 1 fixed)" in said
    assert "walk: mine.py:Walk loads, and its 30 points follow from the seed" in said
    for parts, message in [
        ({"step": "None"}, "Walk: ask() raised TypeError"),
        ({"eighth": "syntax error"}, "algorithms[1]: cannot import mine.py"),
        ({"keys": 'start_from = "absent.zarr"'}, "absent.zarr: there is no such store"),
    ]:
        result = hddss_command("check", experiment(**parts))
        assert (result.exit_code, message in result.stderr) == (2, True), result.output


def test_check_finds_faults_that_lie_beyond_the_first_batches(folder):
    unseeded = hddss_command("check", experiment(eighth="self.best = np.random.default_rng().random(3)"))
    assert unseeded.exit_code == 2
    assert "Walk is not repeatable" in unseeded.stderr
    assert "Its first 21 points were the same" in unseeded.stderr

    crashing = hddss_command("check", experiment(eighth="raise KeyError('bug')"))
    assert crashing.exit_code == 0
    assert "on made-up losses, the algorithm mine.py:Walk: ask(), after 21 evaluations" in crashing.stderr


def test_check_does_not_try_a_slow_algorithm_for_a_whole_trial(folder, monkeypatch):
    monkeypatch.setattr("hddss.checking._REHEARSAL_SECONDS", 0)
    assert "its 3 points follow" in hddss_command("check", experiment()).stdout


def test_check_stalls_an_algorithm_so_that_it_restarts(folder):
    file = experiment()
    stalling = """
        def tell(self, points, losses):
            self.lowest = min(losses.min(), getattr(self, "lowest", np.inf))
            if losses.min() > self.lowest + 1:  # which small steps alone never bring about
                self.best = np.random.default_rng().random(3)
    """
    write("mine.py", WALK.format(eighth="pass", step=0.001) + stalling)
    assert "Walk is not repeatable" in hddss_command("check", file).stderr


def test_check_warns_of_an_algorithm_that_never_moves(folder):
    assert "asked for only 1 different points in 30" in hddss_command("check", experiment(step=0)).stderr
    assert "different points" not in hddss_command("check", experiment()).stderr
