"""Results as an xarray Dataset."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from hddss.store.root import read_root


def open_results(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a store lazily, also while its run is going.

    The histories show the evaluations that were finished at this call; open it again to see more.
    Arrays are read by this process and not through Dask, whose workers may not see the store.
    """
    path = Path(path).expanduser().resolve()
    read_root(path)
    results = xr.open_dataset(path, engine="zarr", chunks=None, cache=False, decode_timedelta=False)
    done = results["evaluations_done"].load().to_numpy()
    if (done < results.sizes["evaluation"]).any():
        for name, array in results.data_vars.items():
            if "evaluation" in array.dims:
                hidden = indexing.LazilyIndexedArray(_FinishedOnly(array.variable, done))
                results[name] = xr.Variable(array.dims, hidden, array.attrs, array.encoding)
    return results


class _FinishedOnly(BackendArray):
    """A history that reads as pending past `done`, whatever the writer has added since."""

    def __init__(self, variable: xr.Variable, done: np.ndarray) -> None:
        self.variable, self.shape, self.dtype = variable, variable.shape, variable.dtype
        self.done = xr.Variable(("algorithm", "trial"), done)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        part = self.variable[key]
        pending = self.done[key[:2]] <= xr.Variable("evaluation", np.arange(self.shape[2]))[key[2]]
        values = np.array(part.to_numpy())
        blank = np.nan if self.dtype.kind == "f" else 0 if self.dtype.kind in "biu" else ""
        values[pending.set_dims(part.sizes).to_numpy()] = blank
        return values
