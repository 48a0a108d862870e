import json
import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import psutil
import pytest

import hddss
from tests.helpers import hddss_command, wait_until, write

SLOW = """
    evaluations = 5000
    algorithms = ["dds"]
    [problem]
    kind = "python"
    objective = "model.py:loss"
    parameters = { a = [0, 1], idle = [0, 1] }
"""


@pytest.fixture
def slow(folder):
    write(
        "model.py",
        "import time\nprint('hello')\ndef loss(x):\n    time.sleep(0.06)\n"
        "    return float(x[0]) / int(x[0] < 0.8)",
    )
    return write("slow.toml", SLOW)


def status(store="results/slow.zarr"):
    result = hddss_command("status", store, "--json")
    return json.loads(result.stdout) if result.exit_code == 0 else {"done": 0}


def test_import_and_help_load_nothing_heavy():
    script = "import sys, hddss.cli; print(*{'numpy', 'pandas', 'dask', 'pydantic', 'rich'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


@pytest.mark.slow
def test_reading_a_store_loads_no_compiler_and_no_cluster():
    modules = "hddss.store.results, hddss.analysis.summary, "
    modules += "hddss.runner.status.tracker, hddss.runner.status.detached"
    script = f"import sys, {modules}; print(*{{'numba', 'distributed', 'pydantic'}} & {{*sys.modules}})"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


def test_every_public_name_exists():
    assert all(getattr(hddss, name) for name in hddss.__all__)


def test_example_never_replaces_a_users_file(folder):
    assert [hddss_command("example", "python", "a b").exit_code for _ in range(2)] == [0, 0]
    write("a b/cascade.py", "mine")
    assert hddss_command("example", "python", "a b").exit_code == 2
    assert Path("a b/cascade.py").read_text(encoding="utf-8") == "mine"


def test_check_says_how_files_were_read(folder):
    hddss_command("example", "quickstart", ".")
    output = hddss_command("check", "quickstart.toml", "--parameters").stdout
    for part in (
        "quickstart-flow.csv",
        "m3/s",
        "2,192 pairs",
        "Time: about",
        "Disk: about",
        "Every parameter",
    ):
        assert part in output
    assert not Path("results").exists()


def test_check_names_a_parameter_with_no_effect(slow):
    assert "\nidle has no effect" in hddss_command("check", slow, "--parameters").stdout


def test_check_tries_both_sides_before_it_calls_a_parameter_idle(folder):
    write("model.py", "def loss(x):\n    return max(x[0], 0.7) + min(x[1], 0.3)")
    problem = 'kind = "python"\nobjective = "model.py:loss"\nparameters = { above = [0, 1], below = [0, 1] }'
    said = hddss_command("check", write("e.toml", f"[problem]\n{problem}"), "--parameters").stdout
    assert "Every parameter has an effect." in said


def test_the_export_pairs_a_monthly_record_as_it_is_scored(folder, client):
    hddss_command("example", "quickstart", ".")
    months = hddss.read_series("quickstart-flow.csv").resample("MS").mean()
    months.drop(months.index[40]).rename("flow (m3/s)").to_csv("months.csv")
    experiment = tomllib.loads(Path("quickstart.toml").read_text(encoding="utf-8"))
    experiment |= {"trials": 1, "evaluations": 10, "algorithms": ["dds"]}
    experiment["problem"]["observed"] = "months.csv"
    results = hddss.run(experiment, client, store="months.zarr")
    assert hddss_command("export", "months.zarr", "out").exit_code == 0

    table = pd.read_csv("out/series_by_step.csv", index_col="date", parse_dates=True)
    pairs = table[table.in_calibration].dropna()
    assert pairs.observed.tolist() == pytest.approx(months[pairs.index].tolist())
    errors, spread = pairs.simulated - pairs.observed, pairs.observed - pairs.observed.mean()
    assert 1 - (errors @ errors) / (spread @ spread) == pytest.approx(results.nse.item())
    assert (set(table.step), set(table.unit)) == ({"monthly"}, {"m3/s"})


def test_evaluate_prints_only_json(slow):
    assert (
        json.loads(hddss_command("evaluate", slow, "--set", "a=0.25", "--json").stdout)["objective"] == 0.25
    )


@pytest.mark.parametrize(
    ("assignment", "code", "message"),
    [
        ("a", 2, "name and a number"),
        ("idel=1", 2, "Did you mean"),
        ("a=7", 2, "outside"),
        ("a=0.9", 1, "ZeroDiv"),
    ],
)
def test_evaluate_refuses(slow, assignment, code, message):
    result = hddss_command("evaluate", slow, "--set", assignment)
    assert (result.exit_code, message in result.stderr) == (code, True)


def test_a_failing_experiment_does_not_stop_its_batch(folder, client):
    write("model.py", "def loss(x): raise OSError('no licence')")
    write("bad.toml", SLOW)
    hddss_command("example", "function", ".")
    address = client.scheduler.address
    result = hddss_command("run", "bad.toml", "function.toml", "--scheduler", address, "--store", "out")
    assert result.exit_code == 1
    assert "no licence" in result.stderr
    assert "Dashboard: http://127.0.0.1:" in result.stderr
    assert "hddss" in result.stdout
    assert [status(f"out/{name}.zarr")["state"] for name in ("bad", "function")] == ["failed", "finished"]


@pytest.mark.slow
def test_submit_status_and_cancel(slow):
    assert hddss_command("submit", slow, "--workers", "1").exit_code == 0
    driver = psutil.Process(status()["pid"])
    try:
        live = wait_until(lambda: (report := status())["seconds_left"] and report)
        assert (live["alive"], live["state"], live["slots"]) == (True, "running", 1)
        assert live["algorithms"][0]["best"] < 0.8
        listening = [
            c for p in [driver, *driver.children()] for c in p.net_connections() if c.status == "LISTEN"
        ]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        assert "another run" in hddss_command("submit", slow).stderr
    finally:
        assert hddss_command("cancel", "results/slow.zarr").exit_code == 0
    assert (status()["alive"], status()["state"]) == (False, "cancelled")
    assert status()["done"] >= live["done"]
    driver.wait(60)


@pytest.mark.slow
def test_submit_says_if_nothing_is_left_to_run(folder, client):
    hddss_command("example", "function", ".")
    hddss.run("function.toml", client)
    assert hddss_command("submit", "function.toml").stdout.startswith("Nothing is left to run")


@pytest.mark.slow
def test_submit_reports_bad_input_itself(folder):
    result = hddss_command("submit", write("e.toml", "trails = 1"))
    assert (result.exit_code, "Did you mean 'trials'" in result.stderr) == (2, True)

    problem = 'kind = "python"\nobjective = "math:fsum"\nparameters = { a = [0, 1], trials = 5 }'
    said = hddss_command(
        "submit", write("e.toml", f'start_from = "absent.zarr"\n[problem]\n{problem}')
    ).stderr
    error, warning = said.splitlines()
    assert error.startswith("Error: ") and "there is no such store" in error
    assert warning.startswith("Warning: problem.parameters.trials")


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_stops_cleanly(slow):
    command = [sys.executable, "-m", "hddss", "run", slow, "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True, text=True) as run:
        wait_until(lambda: status()["done"])
        workers = psutil.Process(run.pid).children()
        os.killpg(run.pid, signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode == 130
    assert not any(worker.is_running() for worker in workers)
    assert status()["state"] == "cancelled"


@pytest.mark.slow
def test_a_script_needs_no_main_guard(folder):
    hddss_command("example", "function", ".")
    write(
        "script.py",
        "import hddss\nprint(hddss.run('function.toml', workers=1).evaluations_done.values.min())",
    )
    run = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("1000\n", "")


def test_check_says_that_its_evaluation_breaks_the_constraints(folder):
    write("model.py", "def loss(x):\n    return x[0]\ndef excess(x):\n    return x[0] - 0.25")
    problem = 'objective = "model.py:loss"\nconstraints = "model.py:excess"\nparameters = { a = [0, 1] }'
    said = hddss_command("check", write("e.toml", f'[problem]\nkind = "python"\n{problem}')).output
    assert "It breaks the constraints, by 0.25 in all." in said
