"""Passing compiled functions to a compiled loop without losing Numba's disk cache.

Numba would specialise a loop on the very function object, which differs in each process and so is
compiled again each time. Typed by its signature alone, the function is a pointer and the loop is cached.
"""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any

from numba import typeof, types
from numba.experimental import structref

from hddss.core import numba_internals
from hddss.core.locks import has_system_locks, lock_at

_LONGEST_WAIT_SECONDS = 120


@structref.register
class _HandleType(types.StructRef):
    pass


class Handle(structref.StructRefProxy):
    """Many arrays and functions behind one pointer, which is quick to pass and to compile for."""

    propose: Any
    update: Any
    arrays: Any


structref.define_proxy(Handle, _HandleType, ["propose", "update", "arrays"])


@cache
def specialised(function: Any, argument_types: tuple[Any, ...]) -> Callable[..., Any]:
    """The machine code of a compiled function for these types. It does not check what it is given."""
    # Loading takes no lock, so that a worker which freezes at that moment holds up no other.
    if code := numba_internals.cached_machine_code(function, argument_types):
        return code
    with ExitStack() as held:
        # Two processes that save to one cache index at once can swap each other's entries. Without system
        # locks, a process that was killed on another machine would make all the others wait.
        if (folder := numba_internals.cache_path(function)) is not None:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if has_system_locks(folder):
                    lock = lock_at(folder / "compiling.lock")
                    lock.acquire(_LONGEST_WAIT_SECONDS)  # a frozen owner must not stop the others
                    held.callback(lock.release)
        return numba_internals.machine_code(function, argument_types)


@cache
def pointer_type(function: Any, argument_types: tuple[Any, ...]) -> Any:
    """The type under which a compiled function is passed to a `specialised` one."""
    specialised(function, argument_types)
    return types.FunctionType(numba_internals.signature(function, argument_types))


class SameTypes:
    """A compiled function whose arguments always have the types of its first call.

    Numba's own dispatch finds the types at each call, which for large tuples costs more than the work.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._code: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._code is None:
            self._code = specialised(self._function, tuple(map(typeof, arguments)))
        return self._code(*arguments)
