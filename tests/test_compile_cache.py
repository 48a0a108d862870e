"""Compiled code of an install that cannot be written. A file in a folder's place blocks even root."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hddss
from hddss.core import compile_cache, numba_internals
from hddss.search import function_pointers
from tests.helpers import write

CALLER = """
    from hddss.core.compiled import compiled
    from hddss.search.callee import answer

    @compiled
    def ask():
        return answer()
"""
CALLEE = """
    from hddss.core.compiled import inner

    @inner
    def answer():
        return {}
"""
ASK = """
from hddss.search.caller import ask
from hddss.search.function_pointers import SameTypes

print(SameTypes(ask)())
"""


@pytest.fixture
def install(folder):
    """A read-only install with one more compiled function. It gives a function that runs that."""
    package = Path(hddss.__file__).parent
    shutil.copytree(package, folder / "hddss", ignore=shutil.ignore_patterns("__pycache__"))
    for each in ("hddss", "hddss/search"):
        (folder / each / "__pycache__").touch()
    write("hddss/search/caller.py", CALLER)
    (folder / "temporary").mkdir()

    def ask(answer, home):
        write("hddss/search/callee.py", CALLEE.format(answer))
        places = {"HOME": str(home), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": "", "TMPDIR": "temporary"}
        return int(subprocess.check_output([sys.executable, "-c", ASK], env=os.environ | places))

    return ask


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="the cache is never in the install there")
def test_a_read_only_install_runs_new_code_after_an_upgrade_with_a_home_or_without(install, folder):
    assert [install(1, folder / "home"), install(2, folder / "home")] == [1, 2]
    assert len(list(folder.glob("home/**/*.nbc"))) == 2
    no_home = write("a file", "").absolute()
    assert [install(3, no_home), install(4, no_home)] == [3, 4]
    assert len(list(folder.glob("temporary/**/*.nbc"))) == 2

    # A folder that others can write might hold their code, so nothing is kept at all.
    [cache] = (folder / "temporary").iterdir()
    cache.chmod(0o777)
    assert install(5, no_home) == 5
    assert len(list(folder.glob("temporary/**/*.nbc"))) == 2


def test_only_compiling_takes_the_lock_that_a_frozen_worker_might_hold(monkeypatch, tmp_path):
    locks, lock_at = [], function_pointers.lock_at
    monkeypatch.setattr(function_pointers, "lock_at", lambda path: locks.append(path) or lock_at(path))
    for _ in range(2):
        function = numba_internals.njit_cached_in(tmp_path, lambda number: number + 1)
        assert function_pointers.SameTypes(function)(1) == 2
        assert len(locks) == 1


def test_on_windows_the_cache_is_not_inside_the_install(monkeypatch, tmp_path):
    monkeypatch.setattr(compile_cache, "users_cache_folder", lambda: None)
    monkeypatch.setattr(compile_cache, "user_cache_path", lambda *_, **__: tmp_path)
    monkeypatch.setattr(compile_cache.sys, "platform", "win32")
    assert next(compile_cache.cache_folders()).parent == tmp_path
