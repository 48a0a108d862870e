"""Disks that are not a quiet local one: without locks, behind a virus scanner, or no disk at all."""

import errno
import os
import platform
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import hddss
from hddss.core import busy_files
from hddss.core.locks import lock_at
from hddss.runner.status.control import Control
from hddss.store import files
from tests.helpers import assert_same_results, hddss_command, write

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows has no such disk")
EXPERIMENT = 'evaluations = 10\nalgorithms = "dds"\n[problem]\nkind = "function"\nname = "ackley"'
REFUSE_LOCKS = """
import errno, fcntl
def refuse(*arguments):
    raise OSError(errno.{}, "no locks")
fcntl.flock = refuse
"""


@pytest.fixture
def experiment(folder):
    return write("e.toml", EXPERIMENT)


@pytest.fixture(params=["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def no_locks(request, monkeypatch):
    """Lustre, NFS and some FUSE disks each refuse in their own way."""
    fcntl = pytest.importorskip("fcntl")
    monkeypatch.setattr(fcntl, "flock", fcntl.flock)
    exec(code := REFUSE_LOCKS.format(request.param), {})
    return code


def test_a_run_works_on_a_disk_without_locks(experiment, client, no_locks):
    assert hddss.run(experiment, client).evaluations_done == 10
    assert "finished" in hddss_command("status", "results/e.zarr").output


def test_without_locks_a_live_run_is_still_seen_and_a_killed_one_is_not(folder, no_locks):
    control = Control(folder / "e.zarr")
    control.folder.mkdir()
    hold = "from hddss.core.locks import *; print(lock_at(Path(sys.argv[1])).acquire(0), flush=True); input()"
    command = [sys.executable, "-c", no_locks + hold, control.folder / "lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as owner:
        assert owner.stdout.readline() == "True\n"
        assert control.is_alive()
        assert not lock_at(control.folder / "lock").acquire(0)
        owner.kill()
    assert not control.is_alive()
    control.acquire()
    control.release()
    assert not any(control.folder.iterdir())


@pytest.mark.parametrize("no_locks", ["ENOLCK"], indirect=True)
def test_without_locks_a_run_on_another_machine_is_named(experiment, client, no_locks, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(platform, "node", lambda: "login2")
        Control(Path("results/e.zarr")).acquire()
    with pytest.raises(
        hddss.InputError, match=rf"no file locks, so only login2 .* {os.getpid()} "
    ) as refusal:
        hddss.run(experiment, client)
    Path(str(refusal.value).rpartition("delete ")[2]).unlink()
    assert hddss.run(experiment, client).evaluations_done == 10


@pytest.fixture
def scanner(monkeypatch, folder):
    """Refuses every second rename or removal of each file, as Windows does while a scanner has it open."""
    tries = Counter()

    def refusing(name):
        call = getattr(os, name)

        def refuse_first(path, *arguments, **options):
            # Within `shutil.rmtree`, only the folder itself is refused, which has a whole path.
            if Path(path).is_absolute() or not options:
                tries[name, os.fspath(path)] += 1
                if tries[name, os.fspath(path)] % 2 and os.path.lexists(path):
                    raise PermissionError(errno.EACCES, "in use by another process")
            return call(path, *arguments, **options)

        return refuse_first

    for name in ("rename", "replace", "unlink", "rmdir"):
        monkeypatch.setattr(os, name, refusing(name))
    monkeypatch.setattr(busy_files, "_PAUSE_SECONDS", 0)
    return tries


def test_a_virus_scanner_changes_nothing(experiment, client, request):
    undisturbed = hddss.run(experiment, client, store="undisturbed.zarr")
    Path("e.zarr").mkdir()
    tries = request.getfixturevalue("scanner")
    assert_same_results(hddss.run(experiment, client, store="e.zarr"), undisturbed)
    hddss.run(write(experiment, f"trials = 2\n{EXPERIMENT}"), client, store="e.zarr")
    assert hddss_command("export", "e.zarr", "exported").exit_code == 0
    assert {"replace", "unlink", "rmdir"} <= {name for name, _ in tries}
    assert sorted(os.listdir("e.zarr")) == sorted(os.listdir("undisturbed.zarr"))  # noqa: PTH208
    assert not list(Path("exported").glob(".*"))


def test_a_file_that_stays_busy_gives_the_systems_error(folder, monkeypatch, scanner):
    monkeypatch.setattr(busy_files, "PATIENCE_SECONDS", -1)
    with pytest.raises(PermissionError, match="in use"):
        busy_files.rename(write("a", ""), folder / "b")


@posix_only
def test_the_last_file_reaches_the_disk_after_the_folders_of_the_others(folder, monkeypatch):
    paths = [folder / name / "chunk" for name in ("objective", "x", "evaluations_done")]
    for path in paths:
        path.parent.mkdir()
    names, synced = {path.parent.stat().st_ino: path.parent.name for path in paths}, {}

    def note(descriptor):
        if name := names.get(os.fstat(descriptor).st_ino):
            synced[name] = [path.exists() for path in paths]

    monkeypatch.setattr(os, "fsync", note)
    files.replace_files(dict.fromkeys(paths, b"1"), staging=folder)
    before_the_last = [True, True, False]
    assert synced == {"objective": before_the_last, "x": before_the_last, "evaluations_done": [True] * 3}


@pytest.mark.parametrize("url", ["s3://bucket/a.zarr", "simplecache::gs://bucket/a.zarr"])
def test_a_url_is_refused_wherever_a_path_is_given(experiment, client, url):
    hddss.run(experiment, client)
    for call in (lambda: hddss.run(experiment, client, store=url), lambda: hddss.open_results(url)):
        with pytest.raises(hddss.InputError, match=r"://bucket.a\.zarr is a URL"):
            call()
    for command in (
        ("run", experiment, "--store", url),
        ("submit", experiment, "--store", url),
        ("check", experiment, "--store", url),
        ("status", url),
        ("cancel", url),
        ("summary", url),
        ("export", "results/e.zarr", url),
        ("report", "results/e.zarr", "-o", url),
        ("example", "function", url),
        ("certificates", url),
        ("check", write("later.toml", f'start_from = "{url}"\n{EXPERIMENT}')),
    ):
        refusal = hddss_command(*command)
        assert (refusal.exit_code, "is a URL" in refusal.output) == (2, True), (command, refusal.output)
    assert {path.name for path in Path().iterdir()} == {"e.toml", "later.toml", "results"}
