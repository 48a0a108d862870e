import os

import pytest

import hddss
from hddss.tls import make_certificates
from tests.clusters.machines import Command, write_experiment
from tests.helpers import write


@pytest.fixture
def start(tmp_path):
    """Start a command in the test's folder. Keywords are environment variables."""
    commands = []

    def start(*words, **variables):
        commands.append(Command(words, tmp_path / f"command-{len(commands)}.log", variables))
        return commands[-1]

    yield start
    for command in reversed(commands):
        command.stop()
        print(*command.process.args, "\n", command.output[-3000:])


@pytest.fixture
def certificates(tmp_path):
    make_certificates(tmp_path / "lab certificates")
    return tmp_path / "lab certificates"


@pytest.fixture
def gate(tmp_path, monkeypatch):
    monkeypatch.setenv("GATE", str(tmp_path / "gate"))
    (tmp_path / "gate").touch()
    return tmp_path / "gate"


@pytest.fixture
def experiment(tmp_path):
    return write_experiment(tmp_path)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The history of the gated experiment on one local worker."""
    folder = tmp_path_factory.mktemp("undisturbed")
    hddss.run(write_experiment(folder), store=folder / "store.zarr", workers=1)
    return hddss.open_results(folder / "store.zarr")


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Put a shell script on the path. The commands of the queues start as scripts that fail."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def make(name, body):
        write(tmp_path / name, f"#!/bin/sh\n{body}\n").chmod(0o755)

    for name in ("sbatch", "squeue", "qsub", "qstat"):
        make(name, "exit 1")
    return make
