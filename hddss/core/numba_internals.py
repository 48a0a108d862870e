"""Every use of a part of Numba that its reference manual does not promise.

No public call does these jobs. Each has a test in `tests/internals/test_numba.py`, which names the one that a
new Numba has broken.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_config: Any = numba.config

WITHOUT_REFERENCE_COUNTS = {"_nrt": False}
"""The option that compiles a function without Numba's runtime, so that it can make no array."""


def users_cache_folder() -> Path | None:
    """What the user has named in `NUMBA_CACHE_DIR`, or in Numba's configuration file."""
    return Path(_config.CACHE_DIR) if _config.CACHE_DIR else None


def njit_cached_in(folder: Path, function: Callable[..., Any], **options: Any) -> Any:
    """As `njit(cache=True)`, with the cache in this folder and no other. None if it cannot be written."""
    usual = _config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES
    _config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES = str(folder), "UserProvidedCacheLocator"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return None
    finally:
        _config.CACHE_DIR, _config.CACHE_LOCATOR_CLASSES = usual


def cache_path(function: Any) -> Path | None:
    """The folder that holds this function's machine code, if one does."""
    return Path(path) if (path := function.stats.cache_path) else None


def machine_code(function: Any, argument_types: tuple[Any, ...]) -> Callable[..., Any]:
    """Compile or load the function for these types. What is returned does not check its arguments."""
    return function.compile(argument_types)


def cached_machine_code(function: Any, argument_types: tuple[Any, ...]) -> Callable[..., Any] | None:
    """As `machine_code`, but None if it would have to be compiled."""
    try:
        with event.install_listener("numba:compile", _CompilingRefused()):
            return machine_code(function, argument_types)
    except _NotCachedError:
        return None


class _NotCachedError(Exception):
    pass


class _CompilingRefused(event.Listener):
    """Numba tells its listeners when it has missed the cache. They hear of every thread."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _: event.Event) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCachedError

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def timing_compiler() -> Iterator[list[float]]:
    """Yield a list that afterwards holds the seconds spent in compiling or in loading the cache, if any."""
    seconds: list[float] = []
    with event.install_timer("numba:compiler_lock", seconds.append):
        yield seconds


def signature(function: Any, argument_types: tuple[Any, ...]) -> Any:
    """The types of the arguments and the result, once the function has been compiled for them."""
    return function.overloads[argument_types].signature
