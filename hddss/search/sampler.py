"""Samplers: algorithms in plain Python, which ask for points in the unit cube and are told their losses."""

import copy
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, Protocol

import numpy as np

from hddss.core.outcome import Floats
from hddss.core.parameters import Parameter
from hddss.core.settings import Settings
from hddss.errors import AlgorithmError, NotRepeatableError, describe_error

_global_generator_lock = threading.RLock()
_MOST_BEFORE_STALLING = 200


class Sampler(Protocol):
    """It is made as `Sampler(dimensions=, evaluations=, seed=, **options)`."""

    def ask(self) -> Any:
        """One point, or a batch of points as rows, in the unit cube."""

    def tell(self, points: Floats, losses: Floats) -> None:
        """Take the rows of the last `ask`, with a loss for each. Lower is better.

        With several objectives, each has a row of losses.
        """


class SamplerAlgorithm(ABC):
    """A sampler's class and its options. It can be pickled, although the samplers need not be."""

    name: str
    follows_trial: ClassVar[bool] = False
    """Whether the class is also given the trial's `in_flight`, and its `start` in the unit cube or None.
    It then asks for that point first. Any other class is not told of a starting point."""

    @property
    @abstractmethod
    def options(self) -> Mapping[str, Any]:
        """What the class is given besides `dimensions`, `evaluations` and `seed`."""

    @abstractmethod
    def load(self) -> Callable[..., Sampler]:
        """The class."""

    @property
    def namespace(self) -> AbstractContextManager[None]:
        """What the loaded class must be used inside, so that it imports its own modules."""
        return nullcontext()

    def source_digest(self) -> str | None:
        """A digest that changes when the class is edited, or None if there is no telling."""
        return None

    def rehearsal(
        self, parameters: Iterable[Parameter], evaluations: int, objectives: int
    ) -> Iterator[Floats]:
        """Raise `NotRepeatableError` as soon as two samplers with one seed ask for different batches.

        It yields each batch, and the caller may stop there. They are told made-up losses, so no model runs.
        Those stop improving early on, to bring about any restart. `objectives` counts several, or is 0.
        """
        dimensions = sum(not parameter.fixed for parameter in parameters)
        first, second = (GuardedSampler(self, dimensions, evaluations, seed=1) for _ in range(2))
        while True:
            batch = first.ask()
            if not np.array_equal(batch, second.ask()):
                raise self.not_repeatable()
            yield batch[: evaluations - first.told]
            if first.told + len(batch) >= evaluations:
                return
            losses = np.square(batch - 0.3).sum(axis=1)
            if objectives:
                losses = np.square(batch[..., None] - np.linspace(0.3, 0.7, objectives)).sum(axis=1)
            losses += dimensions * (first.told > min(evaluations / 10, _MOST_BEFORE_STALLING))
            first.tell(losses)
            second.tell(losses)

    def not_repeatable(self) -> NotRepeatableError:
        return NotRepeatableError(
            f"the algorithm {self.name} is not repeatable: given the same seed and losses, it asked for "
            "other points. Draw all its random numbers from `numpy.random.default_rng(seed)`, and keep "
            "all its state in the instance"
        )


class BuiltInSampler(Settings, SamplerAlgorithm):
    """A sampler that hddss lists by name. Its fields are its options, and `load` gives its class."""

    name: ClassVar[str]  # type: ignore[misc]

    @property
    def options(self) -> Mapping[str, Any]:
        return dict(self)

    def rehearsal(
        self, parameters: Iterable[Parameter], evaluations: int, objectives: int
    ) -> Iterator[Floats]:
        """Nothing needs to be tried, since the tests show that it is repeatable."""
        yield from ()


class GuardedSampler:
    """One sampler, whose answers are checked and whose faults become an `AlgorithmError`.

    Arrays are copied in both directions, so the sampler may keep or change them.
    """

    def __init__(
        self, algorithm: SamplerAlgorithm, dimensions: int, evaluations: int, seed: int, **of_trial: Any
    ) -> None:
        self.told = 0
        """How many points it has been told the loss of."""
        self._name = algorithm.name
        self._dimensions = dimensions
        self._batch: Floats | None = None
        """The rows that were asked for and are not told yet."""
        is_built_in = isinstance(algorithm, BuiltInSampler)  # and so draws from a generator of its own
        self._global_generator = nullcontext() if is_built_in else _PrivateGlobalGenerator(seed)
        make = algorithm.load()
        self._namespace = algorithm.namespace
        arguments = {"dimensions": dimensions, "evaluations": evaluations, "seed": seed, **of_trial}
        self._sampler: Sampler = self._call(
            "__init__", lambda: make(**arguments, **copy.deepcopy(algorithm.options))
        )

    def ask(self) -> Floats:
        """The batch that awaits its losses. The sampler is asked only if there is none."""
        if self._batch is None:
            self._batch = self._checked(self._call("ask", lambda: self._sampler.ask()))
        return self._batch

    def tell(self, losses: Floats) -> None:
        batch = self.ask()
        self.told += len(batch)
        self._batch = None
        self._call("tell", lambda: self._sampler.tell(batch.copy(), losses.copy()))

    def _call(self, method: str, call: Callable[[], Any]) -> Any:
        try:
            with self._namespace, self._global_generator:
                return call()
        except (Exception, SystemExit) as error:
            raise self._fault(method, f"raised {describe_error(error)}") from error

    def _checked(self, returned: Any) -> Floats:
        """What `ask` returned, as a new array of rows."""
        try:
            points = np.asarray(returned)
        except Exception:  # rows of different lengths, for one
            points = np.array(None)
        size = self._dimensions
        if points.dtype.kind not in "biuf":
            raise self._fault("ask", f"returned {returned!r:.80}, not a point or rows of {size} numbers")
        if not points.size:
            raise self._fault("ask", "returned no point. It must go on until the budget is spent")
        if points.ndim not in (1, 2) or points.shape[-1] != size:
            wanted = f"({size},) or (rows, {size}), with a column for each parameter that is not fixed"
            raise self._fault("ask", f"returned the shape {points.shape}, not {wanted}")
        points = np.array(points, dtype=float, order="C", ndmin=2)
        if not (points.min() >= 0 and points.max() <= 1):
            row, column = np.argwhere(~((points >= 0) & (points <= 1)))[0]
            raise self._fault(
                "ask",
                f"returned a point outside the unit cube: {points[row, column]} at [{row}, {column}]. "
                "Every coordinate must be from 0 to 1; hddss scales it to the parameter's bounds",
            )
        return points

    def _fault(self, method: str, what: str) -> AlgorithmError:
        when = f", after {self.told:,} evaluations," if self.told else ""
        return AlgorithmError(f"the algorithm {self._name}: {method}(){when} {what}")


class _PrivateGlobalGenerator:
    """Inside `with`, NumPy's global generator is a seeded one that nothing else draws from.

    Libraries such as `cma` use the global generator. Without this, their points would depend on the
    objective and on the other trials in the process.
    """

    def __init__(self, seed: int) -> None:
        self._bits = np.random.MT19937()
        np.random.RandomState(self._bits).seed(seed)
        self._state_with_spare: Any = None
        """NumPy draws normal numbers in pairs, and forgets the spare one when the generator is swapped."""

    def __enter__(self) -> None:
        _global_generator_lock.acquire()
        self._outer_bits = np.random.get_bit_generator()  # type: ignore[attr-defined]
        np.random.set_bit_generator(self._bits)  # type: ignore[attr-defined]
        if self._state_with_spare:
            np.random.set_state(self._state_with_spare)

    def __exit__(self, *_: object) -> None:
        try:
            state: Any = np.random.get_state(legacy=False)
            self._state_with_spare = state if state["has_gauss"] else None
            np.random.set_bit_generator(self._outer_bits)  # type: ignore[attr-defined]
        finally:
            _global_generator_lock.release()
