"""The only use of a part of xarray that its API reference does not promise.

xarray's guide to writing a backend uses these names, but they live in `xarray.core`, and no public call makes
a variable that is read lazily without Dask. `tests/internals/test_xarray.py` names what a new xarray breaks.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

Reader = Callable[[tuple[Any, ...]], np.ndarray]
"""It takes an integer, a slice or an array of indices for each dimension, and gives those values."""


def lazy_variable(like: xr.Variable, read: Reader) -> xr.Variable:
    """A variable with the form of `like`, whose values are read only when and where they are used."""
    lazy = indexing.LazilyIndexedArray(_ReadOnDemand(like, read))
    return xr.Variable(like.dims, lazy, like.attrs, like.encoding)


class _ReadOnDemand(BackendArray):
    def __init__(self, like: xr.Variable, read: Reader) -> None:
        self.shape, self.dtype, self._read = like.shape, like.dtype, read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)
