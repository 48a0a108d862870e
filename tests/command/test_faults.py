"""Models that misbehave, workers that die, and machines that fail."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psutil
import pytest

from hddss.core.outcome import Status
from hddss.errors import RunError
from hddss.problems.external import Program, Snapshot
from hddss.problems.external.slot import Slot
from tests.command.conftest import alive, published_ids, wait_until
from tests.helpers import write

ONE, TWO = np.array([1.0]), np.array([2.0])
HANG = "print('solving', flush=True); leave_children(); time.sleep(60)"
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses Unix signals or scripts")


def test_a_hanging_model_times_out_with_its_whole_tree(command, tmp_path):
    outcome = command(HANG, timeout=2).evaluate(ONE)
    assert outcome.status == Status.TIMED_OUT
    assert outcome.reason == "the model did not finish in 2 s. Its output ended:\nsolving"
    assert not any(map(alive, published_ids(tmp_path)))


def test_children_do_not_outlive_a_normal_exit(command, tmp_path):
    assert command("leave_children(); finish(7)").evaluate(ONE).value == 7
    assert not any(map(alive, published_ids(tmp_path)))


@pytest.mark.parametrize("how", ["stop", "close"])
def test_cancelling_kills_the_tree_and_leaves_no_trace_in_the_next_run(command, tmp_path, how):
    problem = command(f"if a == 1:\n  finish(99); os.remove('model.py'); {HANG}\nfinish(len(os.listdir()))")
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(problem.evaluate, ONE, stop)
        pids = published_ids(tmp_path)
        stop.set() if how == "stop" else problem.close()
        assert not running.result(30).ok
    assert not any(map(alive, pids))
    assert problem.evaluate(TWO).value == 3


@pytest.mark.slow
@pytest.mark.parametrize("how", ["kill", pytest.param("interrupt", marks=posix)])
def test_the_workers_end_takes_the_tree_and_the_scratch_with_it(command, tmp_path, scratch, how):
    (tmp_path / "problem").write_bytes(pickle.dumps(command(HANG)))
    script = (
        "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "pickle.load(open(sys.argv[1], 'rb')).evaluate([1.0])"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "problem"]) as worker:
        pids = published_ids(tmp_path)
        assert all(map(alive, pids))
        assert list(scratch.iterdir())
        worker.kill() if how == "kill" else worker.send_signal(signal.SIGINT)
    wait_until(lambda: not any(map(alive, pids)) and not list(scratch.iterdir()))


@posix
def test_a_run_survives_the_loss_of_its_supervisor(command, tmp_path):
    problem = command(
        "if not (OUTSIDE / 'pids').exists():\n"
        "  (OUTSIDE / 'ids').write_text(str(os.getpid())); (OUTSIDE / 'ids').rename(OUTSIDE / 'pids')\n"
        "  time.sleep(60)\n"
        "finish(5)"
    )
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(problem.evaluate, ONE)
        (model,) = published_ids(tmp_path)
        psutil.Process(model).parent().kill()
        assert running.result(30).value == 5
    wait_until(lambda: not alive(model))


def test_abandoned_scratch_is_cleared_and_scratch_in_use_is_not(command, scratch):
    first = command()
    first.evaluate(ONE)
    (in_use,) = scratch.iterdir()
    abandoned = shutil.copytree(in_use, f"{in_use}-lost", ignore=shutil.ignore_patterns("lock"))
    command().evaluate(ONE)
    assert in_use.exists()
    assert not os.path.lexists(abandoned)


def test_a_crash_has_the_same_reason_in_every_slot(command):
    script = """
        import datetime
        print(datetime.datetime.now(), time.ctime(), f"pid {os.getpid()}", object(), os.getcwd(), flush=True)
        print(f"took {time.process_time():.4f} s", flush=True)
        open(os.path.abspath("absent.dat"))
    """
    reasons = {command(script).evaluate(ONE).reason for _ in range(2)}
    (reason,) = reasons
    assert reason.startswith("the model exited with status 1. Its output ended:")
    assert "FileNotFoundError" in reason
    assert "scratch" not in reason


def test_only_the_end_of_a_flood_of_output_is_kept(command):
    reason = command("print('x' * 5_000_000); print('the cause'); sys.exit(3)").evaluate(ONE).reason
    assert reason.endswith("the cause")
    assert len(reason) < 2000


def test_stale_output_is_never_scored(command, folder):
    (folder / "result.txt").write_text("0.5", encoding="utf-8")
    problem = command("if a == 1: finish(3)")
    nothing = "the model wrote no result.txt"
    assert [problem.evaluate(x).reason for x in (TWO, ONE, TWO)] == [nothing, "", nothing]


def test_a_run_finds_the_folder_as_the_first_did(command, folder, scratch):
    (folder / "state").mkdir()
    (folder / "state" / "level").write_text("1", encoding="utf-8")
    problem = command("""
        finish(int(Path("state/level").read_text()) + 10 * len(list(Path().rglob("*"))) + a)
        Path("state/level").write_text("2")
        Path("input.txt").write_text("9.0")
        Path("restart/deep").mkdir(parents=True)
    """)
    assert [problem.evaluate(ONE).value for _ in range(3)] == [52, 52, 52]
    assert (folder / "state" / "level").read_text(encoding="utf-8") == "1"
    problem.close()
    assert not list(scratch.iterdir())


def test_only_changed_files_are_rewritten(command):
    problem = command("finish(os.stat('model.py').st_mtime)")
    assert problem.evaluate(ONE).value == problem.evaluate(TWO).value


def test_each_thread_has_its_own_copy_made_once(command, scratch):
    problem = command("time.sleep(0.1); finish(Path('input.txt').read_text())")
    with ThreadPoolExecutor(3) as pool:
        assert [outcome.value for outcome in pool.map(problem.evaluate, np.arange(9.0)[:, None])] == [
            *range(9)
        ]
    assert len(list(scratch.iterdir())) <= 3


@posix
@pytest.mark.parametrize(("name", "runs"), [("SIGKILL", 2), ("SIGTERM", 2), ("SIGSEGV", 1)])
def test_a_model_killed_from_outside_is_run_again_but_a_crash_is_not(command, tmp_path, name, runs):
    outcome = command(f"""
        first = not (OUTSIDE / "runs").exists()
        with (OUTSIDE / "runs").open("a") as file: file.write("x")
        os.kill(os.getpid(), signal.{name}) if first else finish(4)
    """).evaluate(ONE)
    assert (tmp_path / "runs").stat().st_size == runs
    assert outcome.reason == ("" if runs == 2 else "the model was ended by SIGSEGV")


@posix
def test_a_model_that_is_always_killed_fails(command):
    assert command("os.kill(os.getpid(), 9)").evaluate(ONE).reason == "the model was ended by SIGKILL"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_model_that_meets_a_full_disk_is_a_fault_of_the_machine(command):
    with pytest.raises(RunError, match="disk is full"):
        command("Path('/dev/full').write_text('flow')").evaluate(ONE)


def test_a_result_from_a_full_disk_is_not_believed(command, monkeypatch):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=0))
    with pytest.raises(RunError, match="TMPDIR"):
        command().evaluate(ONE)


@posix
def test_a_program_for_another_system_is_a_fault_of_the_machine(command, folder):
    (folder / "model.exe").write_bytes(b"MZ\0\0")
    with pytest.raises(RunError, match="built for another system"):
        command(command=["model.exe"]).evaluate(ONE)


@posix
@pytest.mark.parametrize("held", ["the model", "its supervisor"])
def test_a_program_that_cannot_start_for_a_moment_is_tried_again(tmp_path, scratch, monkeypatch, held):
    program = write(tmp_path / "python", f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    model = str(program) if held == "the model" else sys.executable
    if held == "its supervisor":
        monkeypatch.setattr(sys, "executable", str(program))
    threading.Timer(0.3, program.chmod, [0o755]).start()
    with closing(Slot(Snapshot({}), Program("python"))) as slot:
        assert slot.run([model, "-S", "-c", "print(7)"], tmp_path, None, lambda: False).output == b"7\n"
