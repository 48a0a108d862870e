"""The one way that hddss compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, and keep the result on disk.

    There is no `fastmath`: it would let each processor round differently, and so change histories.
    Releasing the GIL keeps a worker's heartbeat going, and division by zero gives NaN as in NumPy.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
