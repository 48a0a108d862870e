"""The little that analysis asks of a dataset. Reading a trial at a time keeps memory small."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from hddss.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

WHOLE = slice(None)


class Source(Protocol):
    attrs: Mapping[str, Any]
    dims: Mapping[str, tuple[str, ...]]
    """Every variable, with its dimensions apart from `algorithm` and `trial`."""

    def attributes(self, name: str) -> Mapping[str, Any]: ...

    def shared(self, name: str) -> np.ndarray:
        """A coordinate, or a variable that is the same for every trial."""

    def of_trial(self, name: str, place: tuple[int, int], span: slice = WHOLE) -> np.ndarray:
        """Any variable, at one (algorithm, trial) position. `span` picks a history's evaluations."""


class DatasetSource:
    """A Dataset, from which one algorithm or trial may have been selected."""

    attrs: Mapping[str, Any]
    dims: Mapping[str, tuple[str, ...]]

    def __init__(self, results: "xr.Dataset") -> None:
        variables: Mapping[Any, xr.Variable] = getattr(results, "variables", {})
        if not {"best_objective", "evaluations_done", "algorithm", "trial", "evaluation"} <= variables.keys():
            raise InputError(
                f"expected results, not this {type(results).__name__}: pass what hddss.open_results or "
                "hddss.run returns, or the `history` of hddss.minimize"
            )
        evaluations = variables["evaluation"].to_numpy()
        if not np.array_equal(evaluations, np.arange(1, evaluations.size + 1)):
            raise InputError("analysis needs each trial from its first evaluation on, with none left out")
        self._variables, self.attrs = variables, results.attrs
        self.dims = {
            name: tuple(str(dim) for dim in variable.dims if dim not in ("algorithm", "trial"))
            for name, variable in variables.items()
        }

    def attributes(self, name: str) -> Mapping[str, Any]:
        return self._variables[name].attrs

    def shared(self, name: str) -> np.ndarray:
        return np.atleast_1d(self._variables[name].to_numpy())

    def of_trial(self, name: str, place: tuple[int, int], span: slice = WHOLE) -> np.ndarray:
        indexers = {"algorithm": place[0], "trial": place[1], "evaluation": span}
        return self._variables[name].isel(indexers, missing_dims="ignore").to_numpy()
