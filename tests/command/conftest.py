import tempfile
import textwrap
import time

import psutil
import pytest

from hddss.problems.command import CommandProblem, CommandSettings

PRELUDE = """
import os, signal, subprocess, sys, time
from pathlib import Path
a = float(Path("input.txt").read_text())
OUTSIDE = Path({outside!r})
def finish(value):
    Path("result.txt").write_text(str(value))
def leave_children():
    "Start one child in our process group and one outside it, and publish all three ids."
    sleep = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]
    children = [subprocess.Popen(sleep), subprocess.Popen(sleep, start_new_session=sys.platform == "linux")]
    (OUTSIDE / "ids").write_text(" ".join(map(str, [os.getpid(), *(child.pid for child in children)])))
    (OUTSIDE / "ids").rename(OUTSIDE / "pids")
"""


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder of this test and of the processes that it starts."""
    folder = tmp_path / "临时 scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "模型 my model"
    path.mkdir()
    (path / "input.txt.tpl").write_text("{{a}}", encoding="utf-8")
    return path


@pytest.fixture
def command(folder, scratch, tmp_path):
    """Build a problem whose model is a few lines of Python, which find the parameter in `a`."""
    built = []

    def build(script="finish(a)", **keys):
        source = PRELUDE.format(outside=str(tmp_path)) + textwrap.dedent(script)
        (folder / "model.py").write_text(source, encoding="utf-8")
        table = {
            "directory": folder.name,
            "command": ["python", "-S", "model.py"],
            "templates": ["input.txt.tpl"],
            "output": "result.txt",
            "parameters": {"a": [0, 10]},
        }
        built.append(CommandProblem(CommandSettings.parse(table | keys, tmp_path, "problem")))
        return built[-1]

    yield build
    for problem in built:
        problem.close()


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def published_ids(tmp_path):
    wait_until((tmp_path / "pids").exists)
    return [int(word) for word in (tmp_path / "pids").read_text(encoding="utf-8").split()]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
