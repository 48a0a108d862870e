"""How hddss compiles its functions.

There is no `fastmath`: it would let each processor round differently, and so change histories.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from hddss.core.compile_cache import cache_folders
from hddss.core.numba_internals import WITHOUT_REFERENCE_COUNTS, njit_cached_in

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is any place for it.

    Releasing the GIL keeps a worker's heartbeat going, and division by zero gives NaN as in NumPy.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    for folder in cache_folders():
        if dispatcher := njit_cached_in(folder, function, **options):
            return cast(Function, dispatcher)
    return cast(Function, numba.njit(**options)(function))


def inner(function: Function) -> Function:
    """Compile into each compiled caller. The function must neither make nor return an array.

    With no entry point from Python and no counting of references, it compiles in half the time.
    """
    register = register_jitable(error_model="numpy", **WITHOUT_REFERENCE_COUNTS)
    return cast(Callable[[Function], Function], register)(function)


def allocating(function: Function) -> Function:
    """As `inner`, for a function that makes arrays."""
    return cast(Callable[[Function], Function], register_jitable(error_model="numpy"))(function)
