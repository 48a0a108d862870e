"""How the parts of hddss-plus are compiled."""

from collections.abc import Callable
from typing import cast

from numba.extending import register_jitable

from hddss.compiled import Function


def inner(function: Function) -> Function:
    """Compile into each compiled caller. The function must neither make nor return an array.

    With no entry point from Python and no counting of references, it compiles in half the time.
    """
    register = cast(Callable[[Function], Function], register_jitable(error_model="numpy", _nrt=False))
    return register(function)
