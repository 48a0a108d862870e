"""Reading an entry of `algorithms`: a built-in algorithm's name, or a user's class."""

import inspect
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from hddss.core.pickling import portable_pickle
from hddss.core.settings import as_json_data, choose
from hddss.errors import InputError, RunError
from hddss.problems.base import digest
from hddss.problems.python.problem import Reference, UserFunction, parse_reference
from hddss.problems.python.sources import Sources
from hddss.search.registry import AnyAlgorithm, built_in
from hddss.search.sampler import Sampler, SamplerAlgorithm

AlgorithmEntry = str | type | Mapping[str, Any]
GIVEN_BY_HDDSS = ("dimensions", "evaluations", "seed")


def parse_algorithm(
    given: AlgorithmEntry, key: str = "algorithm", folder: Path | None = None
) -> tuple[str, AnyAlgorithm]:
    """Read `"dds"`, `"mine.py:Strategy"`, a class, or a table of `name`, `label` and options.

    Return the label and the algorithm. A relative path starts at `folder`.
    """
    options = dict(given) if isinstance(given, Mapping) else {"name": given}
    if "name" not in options:
        raise InputError(f'{key}: the table needs a name, such as name = "dds"')
    name = options.pop("name")
    label = options.pop("label", None)
    algorithm: AnyAlgorithm
    if callable(name) or (isinstance(name, str) and ":" in name):
        algorithm = UserAlgorithm(name, options, key, folder)
    elif hasattr(name, "ask"):
        raise InputError(
            f"{key}: give the class {type(name).__name__} itself; hddss makes one for each trial"
        )
    elif isinstance(name, str) and name.endswith(".py"):
        raise InputError(f'{key}: name the class too, as "{name}:Strategy"')
    else:
        known = built_in()
        algorithm = known[choose(name, known, key)].parse(options, key=key)
    if label is None:
        label = algorithm.name.rpartition(":")[2]
    if not isinstance(label, str) or not label.strip():
        raise InputError(f"{key}.label: should be some text, not {label!r}")
    return label, algorithm


def describe_algorithm(algorithm: AnyAlgorithm) -> dict[str, Any]:
    """The name and the options, as JSON data."""
    options = algorithm.options if isinstance(algorithm, UserAlgorithm) else algorithm
    return {"name": algorithm.name, **as_json_data(options)}


class UserAlgorithm(SamplerAlgorithm):
    """A user's class, which travels to the workers in the same way as a user's objective.

    It is imported when it is first needed, so that a command that runs no search does not need it.
    """

    def __init__(self, given: Any, options: Mapping[str, Any], key: str, folder: Path | None) -> None:
        for option in options.keys() & GIVEN_BY_HDDSS:
            raise InputError(f"{key}.{option}: hddss gives the class this itself; remove it")
        self._options = options
        self._key = key
        self._class: Callable[..., Sampler] | None = None
        self._pickled: bytes | None = None
        self._token = uuid.uuid4().hex
        _in_this_process[self._token] = self
        if callable(given):
            self.name = getattr(given, "__name__", type(given).__name__)
            self._has_source = False
            self._code = UserFunction(given, {})
            return
        try:
            reference: Reference = parse_reference(given, folder, "a class", "Strategy", "mine")
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None
        # Without its folder, because a file may move.
        self.name = f"{reference.file.name if reference.file else reference.module}:{reference.name}"
        self._has_source = True
        sources = {reference.file: Sources(reference.file)} if reference.file else {}
        self._code = UserFunction(reference, sources)

    @property
    def options(self) -> Mapping[str, Any]:
        return self._options

    def load(self) -> Callable[..., Sampler]:
        if self._class is None:
            try:
                self._class = self._checked(self._code.load())
            except InputError as error:
                raise InputError(f"{self._key}: {error}") from None
        return self._class

    @property
    def namespace(self) -> AbstractContextManager[None]:
        return self._code.namespace

    def source_digest(self) -> str | None:
        return digest(repr(self._code.digests("class")).encode()) if self._has_source else None

    def _checked(self, loaded: Any) -> Callable[..., Sampler]:
        for method in ("ask", "tell"):
            if not callable(getattr(loaded, method, None)):
                raise InputError(
                    f"{self.name} has no method `{method}`. An algorithm is a class with `ask()` and "
                    "`tell(points, losses)`"
                )
        arguments = [*GIVEN_BY_HDDSS, *self.options]
        try:
            inspect.signature(loaded).bind(**dict.fromkeys(arguments))
        except TypeError as error:
            call = ", ".join(f"{argument}=" for argument in arguments)
            raise InputError(
                f"cannot make {self.name}({call}): {error}. hddss passes {', '.join(GIVEN_BY_HDDSS)} by "
                "those very names, and any other argument from the algorithm's table"
            ) from None
        except ValueError:  # a class from a C extension may have no signature
            pass
        return loaded

    def __reduce__(self) -> tuple[Any, ...]:
        if self._pickled is None:
            # A notebook's class, or a function among the options, can only be pickled by value.
            self._pickled = portable_pickle(self.__dict__ | {"_class": None})
        return _unpickle, (self._token, self._pickled)


_in_this_process: WeakValueDictionary[str, UserAlgorithm] = WeakValueDictionary()
_recently_received: deque[UserAlgorithm] = deque(maxlen=32)


def _unpickle(token: str, pickled: bytes) -> UserAlgorithm:
    """An algorithm arrives with every stretch of every trial, and is imported only the first time."""
    if algorithm := _in_this_process.get(token):
        return algorithm
    algorithm = UserAlgorithm.__new__(UserAlgorithm)
    try:
        algorithm.__dict__ = pickle.loads(pickled) | {"_pickled": pickled}
        algorithm.load()
    except (ImportError, InputError) as error:
        raise RunError(f"{error}. Install there what the algorithm imports") from None
    _in_this_process[token] = algorithm
    _recently_received.append(algorithm)
    return algorithm
