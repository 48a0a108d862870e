"""One test for each use of Numba's private parts. A failure here names what a new Numba has changed."""

import numba
import numpy as np
import pytest
from numba import float64, int64

from hddss.core import numba_internals as internals


def halve(number):
    return number / 2


def test_users_cache_folder(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
        numba.config.reload_config()
        named = internals.users_cache_folder()
    numba.config.reload_config()
    assert named == tmp_path


def test_njit_cached_in_and_cache_path(tmp_path):
    function = internals.njit_cached_in(tmp_path, halve)
    assert function(3) == 1.5
    assert [path.parent for path in tmp_path.rglob("*.nbc")] == [internals.cache_path(function)]
    assert internals.cache_path(numba.njit(halve)) is None


def test_njit_cached_in_takes_no_other_folder(tmp_path):
    (tmp_path / "a file").touch()
    assert internals.njit_cached_in(tmp_path / "a file", halve) is None


def test_machine_code_and_signature():
    function = numba.njit(halve)
    assert internals.machine_code(function, (int64,))(3) == 1.5
    assert internals.signature(function, (int64,)) == float64(int64)


def test_cached_machine_code(tmp_path):
    first, second = (internals.njit_cached_in(tmp_path, halve) for _ in range(2))
    assert internals.cached_machine_code(first, (int64,)) is None
    internals.machine_code(first, (int64,))
    assert internals.cached_machine_code(second, (int64,))(3) == 1.5


def test_timing_compiler():
    function = numba.njit(halve)
    with internals.timing_compiler() as first:
        function(3)
    with internals.timing_compiler() as second:
        function(3)
    assert sum(first) > sum(second) == 0


def test_without_reference_counts():
    with pytest.raises(Exception, match="NRT"):
        numba.njit(**internals.WITHOUT_REFERENCE_COUNTS)(lambda: np.empty(1))()
