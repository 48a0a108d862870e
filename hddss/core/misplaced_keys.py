"""A key that is added at the end of an experiment file lands in its last table, and not at the top."""

import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from hddss.errors import InputError, InputWarning

_BELONGS = "belongs at the top of the file; move it above [problem]"
_UNKNOWN_KEY = re.compile(r"(.+?): unknown key '(\w+)'")
_USUAL_FOR_A_PARAMETER = ("seed",)


@contextmanager
def naming_misplaced_keys(
    problem: Mapping[str, Any], top_keys: Collection[str], *, has_own_names: bool
) -> Iterator[None]:
    """Around the parsing of `[problem]`, this tells of any of the `top_keys` that has strayed into it.

    Unless the model `has_own_names` for its parameters, `trials = 5` could be a fixed one, and is allowed.
    """
    parameters = problem.get("parameters")
    strays = [key for key in parameters if key in top_keys] if isinstance(parameters, Mapping) else []
    if strays and has_own_names:
        raise InputError(f"problem.parameters.{strays[0]}: {_BELONGS}")
    try:
        yield
    except InputError as error:
        for key in strays:
            if re.match(rf"problem\.parameters\W+{key}\b", str(error)):
                raise InputError(f"{error}. If {key} is not a parameter, it {_BELONGS}") from None
        if (unknown := _UNKNOWN_KEY.match(str(error))) and unknown[2] in top_keys:
            raise InputError(f"{unknown[1]}.{unknown[2]}: {_BELONGS}") from None
        raise
    for key in strays:
        if isinstance(problem["parameters"][key], int) and key not in _USUAL_FOR_A_PARAMETER:
            message = (
                f"problem.parameters.{key} is read as a fixed parameter. If it is not one, it {_BELONGS}"
            )
            warnings.warn(message, InputWarning, stacklevel=1)
