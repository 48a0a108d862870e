"""What Windows needs of hddss, as far as any system can show it."""

import asyncio
import io
import os
import pickle
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from numcodecs import zstd

from hddss.algorithms import parse_algorithm
from hddss.core.pickling import portable_pickle
from hddss.examples import write_example
from hddss.experiment import load_experiment
from hddss.problems.external import Program, Snapshot
from hddss.problems.external.reasons import ended_from_outside
from hddss.problems.external.slot import Exit, Slot
from hddss.runner.worker.isolation import IsolatedProblem
from hddss.runner.worker.tasks import Host, Installation
from tests.helpers import STRATEGY, hddss_command, write
from tests.windows.another_system import AnotherSystem, carried
from tests.windows.models import TEXT, python_experiment

X = np.array([0.25, 0.5])


@pytest.fixture
def cp1252(monkeypatch):
    """Windows gives the processes that a test starts its code page anyway."""
    if sys.platform != "win32":
        monkeypatch.setenv("PYTHONIOENCODING", "cp1252")


@pytest.fixture
def chatty(tmp_path):
    with closing(load_experiment(python_experiment(tmp_path)).problem) as problem:
        yield portable_pickle(problem)


@pytest.mark.parametrize("name", ["command", "python"])
def test_a_problem_and_its_outcome_hold_nothing_of_their_system(name, tmp_path):
    with closing(load_experiment(write_example(name, tmp_path)).problem) as problem:
        outcome = problem.evaluate_named({})
        assert carried(problem).parameters == problem.parameters
    assert AnotherSystem(io.BytesIO(pickle.dumps(outcome))).load().value == outcome.value


@pytest.mark.parametrize(("name", "reach"), [("swat2012-huancane", 3), ("swatplus-littleriver", 1)])
def test_a_swat_problem_holds_nothing_of_its_system(data, name, reach):
    project = data / "swat" / name
    files = {"project": project / "TxtInOut", "observed": project / "observed.csv", "executable": __file__}
    problem = load_experiment(
        {"evaluations": 9, "problem": {"kind": "swat", "reach": reach, **files}}
    ).problem
    assert carried(problem).parameters == problem.parameters


def test_a_path_in_a_users_function_or_option_arrives_whole(tmp_path):
    path = tmp_path / "汤旺河" / "rain.csv"
    assert carried(lambda: path)() == path
    _, algorithm = parse_algorithm({"name": STRATEGY, "log": path})
    _, (_, pickled) = algorithm.__reduce__()
    assert AnotherSystem(io.BytesIO(pickled)).load()["_options"] == {"log": path}


def test_a_model_prints_anything_on_any_dask_worker(chatty, monkeypatch):
    monkeypatch.setattr(sys, "stdout", output := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with closing(Installation(zstd.compress(chatty), None)) as installation:
        assert installation.problem.evaluate(X).value == 1.25
    output.flush()
    assert rb"flow \u2192 \u6c64" in output.buffer.getvalue()


@pytest.mark.slow
def test_a_model_prints_anything_in_a_process_of_its_own(chatty, cp1252):
    with closing(IsolatedProblem(chatty)) as isolated:
        assert isolated.evaluate(X).value == 1.25


def test_a_command_prints_anything_and_its_last_words_are_kept(folder, cp1252):
    Path("model").mkdir()
    write("model/model.py", f"print({TEXT!r}); raise SystemExit(3)")
    table = {"directory": "model", "command": ["python", "-S", "model.py", "{{a}}"], "output": "result.txt"}
    experiment = {"evaluations": 9, "problem": {"kind": "command", "parameters": {"a": [0, 1]}, **table}}
    with closing(load_experiment(experiment).problem) as problem:
        reason = problem.evaluate(X[:1]).reason
    assert reason == f"the model exited with status 3. Its output ended:\n{TEXT}"


@pytest.mark.slow
@pytest.mark.parametrize("command", ["evaluate", "check"])
def test_a_model_prints_anything_in_hddss_itself(tmp_path, cp1252, command):
    words = [sys.executable, "-m", "hddss", command, python_experiment(tmp_path)]
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, cwd=tmp_path, timeout=600)
    assert done.returncode == 0, done.stdout
    escaped = "PYTHONIOENCODING" in os.environ
    assert TEXT.encode("cp1252" if escaped else "utf-8", "backslashreplace") in done.stdout


@pytest.mark.slow
def test_workers_use_the_selector_loop(client):
    loops = client.run(lambda: isinstance(asyncio.get_running_loop(), asyncio.SelectorEventLoop))
    assert list(loops.values()) == [True, True]


@pytest.mark.parametrize(("code", "outside"), [(0xC0000142, True), (0x40010004, True), (0xC0000005, False)])
def test_a_model_that_windows_did_not_start_or_logged_off_is_run_again_but_not_a_crash(code, outside):
    assert ended_from_outside(Exit(code, b"", 1, False)) == outside


@pytest.mark.parametrize("command", ["status", "cancel"])
def test_asking_after_a_store_that_is_not_there_leaves_nothing(folder, command):
    assert "no such store" in hddss_command(command, "results/typo.zarr").stderr
    assert not list(folder.iterdir())


def test_a_worker_does_not_exit_while_it_is_removing_scratch():
    class Slow:
        closed = False

        def close(self):
            time.sleep(0.1)
            self.closed = True

    host, installation = Host(), Slow()
    host.installations["cancelled"] = installation
    host.transition("cancelled", "released", "forgotten")
    host.teardown(None)
    assert installation.closed


def test_the_supervisor_removes_scratch_with_no_help_from_its_worker(monkeypatch):
    slot = Slot(Snapshot({"input.txt": b"1"}), Program("python"))
    slot.lay({})
    monkeypatch.setattr(slot.scratch, "remove", lambda: None)  # as if the worker had exited by then
    slot.close()
    assert not slot.scratch.folder.exists()
