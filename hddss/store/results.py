"""Reading a store's results, which is always done through an xarray Dataset."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from hddss.errors import InputError
from hddss.search.history import OBJECTIVES, Rows
from hddss.store.root import read_root
from hddss.store.schema import ENSEMBLE, TRIAL, UNCALIBRATED
from hddss.store.xarray_internals import lazy_variable

_DECODING_ERRORS = (RuntimeError, ValueError)
_MOST_DAYS_IN_NANOSECONDS = np.iinfo(np.int64).max // (86_400 * 10**9)


def open_results(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a store as an xarray Dataset, also while its run is going.

    Parameters
    ----------
    path : str or path-like
        The store's folder, such as ``results/basin.zarr``.

    Returns
    -------
    xarray.Dataset
        The variables that docs/store.md lists. Each is read from disk only when it is used, by this
        process and not through Dask, whose workers may not see the store. The histories show the
        evaluations that were finished at this call; open the store again to see more.

    Raises
    ------
    InputError
        If `path` is not a store. Using a variable raises it too, if one of its files is damaged.

    Examples
    --------
    With the store of the quick start, which calibrates a synthetic catchment:

    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> results.objective.dims
    ('algorithm', 'trial', 'evaluation')
    >>> results.best_x.sel(algorithm="dds", trial=0).dims
    ('parameter',)
    """
    names = read_root(Path(path).expanduser())["consolidated_metadata"]["metadata"]
    path = Path(path).expanduser().resolve()
    encoded = xr.open_dataset(
        path, engine="zarr", chunks=None, cache=False, decode_cf=False, create_default_indexes=False
    )
    with _reporting_damage(path / "evaluations_done"):
        done = encoded["evaluations_done"].variable.load()
    variables = {}
    for name in names:  # Zarr sorts the names, and tables should keep the store's own order
        variable = encoded.variables[name]
        is_result = name.startswith((UNCALIBRATED, ENSEMBLE)) and variable.dims != (name,)
        if variable.dims[:2] != TRIAL and not is_result:
            _require_every_chunk(path / name, variable)
        variables[name] = lazy_variable(variable, _StoredArray(path / name, variable, done).read)
    variables["evaluations_done"] = done
    return _decode(xr.Dataset(variables, attrs=encoded.attrs))


def _decode(encoded: xr.Dataset) -> xr.Dataset:
    """Apply the CF conventions. Dates are in nanoseconds, or in seconds if some lie outside 1678 to 2261."""
    dates = [variable for variable in encoded.variables.values() if "calendar" in variable.attrs]
    distant = any((abs(days) > _MOST_DAYS_IN_NANOSECONDS).any() for days in dates)
    coder = xr.coders.CFDatetimeCoder(time_unit="s" if distant else "ns")
    return xr.decode_cf(encoded, decode_times=coder, decode_timedelta=False)


class _StoredArray:
    """An array that reports a damaged file by name, and shows no evaluation beyond `done`.

    The writer may add evaluations at any time, and they must read as pending until the store is reopened.
    """

    def __init__(self, folder: Path, variable: xr.Variable, done: xr.Variable) -> None:
        self.folder = folder
        self.variable = variable
        self.done = done
        is_history = variable.dims[:3] == (*TRIAL, "evaluation")
        self.has_pending = is_history and bool((done.to_numpy() < variable.shape[2]).any())
        self.may_lack_files = is_history and folder.name in (*Rows._fields, OBJECTIVES)

    def read(self, key: tuple[Any, ...]) -> np.ndarray:
        if self.may_lack_files:
            _require_committed_chunks(self.folder, self.variable, self.done.to_numpy())
            self.may_lack_files = False
        part = self.variable[key]
        with _reporting_damage(self.folder):
            values = part.to_numpy()
        if self.has_pending:
            pending = (
                self.done[key[:2]] <= xr.Variable("evaluation", np.arange(self.variable.shape[2]))[key[2]]
            )
            blank = np.nan if values.dtype.kind == "f" else 0 if values.dtype.kind in "biu" else ""
            values = values.copy()
            values[pending.set_dims(part.sizes).to_numpy()] = blank
        return values


def _require_every_chunk(folder: Path, variable: xr.Variable) -> None:
    """Refuse an array that was written whole and has lost a file, which Zarr would read as blank."""
    counts = [
        -(-size // chunk) for size, chunk in zip(variable.shape, variable.encoding["chunks"], strict=True)
    ]
    if len(list(folder.glob("c*"))) < prod(counts):
        raise _damaged(folder, "a file is missing")


def _require_committed_chunks(folder: Path, history: xr.Variable, done: np.ndarray) -> None:
    """Refuse a history that has lost the file of finished evaluations, which Zarr would read as pending."""
    present, length = {path.name for path in folder.iterdir()}, history.encoding["chunks"][2]
    for (algorithm, trial), count in np.ndenumerate(done):
        for chunk in range(-(-count // length)):
            if (name := f"c.{algorithm}.{trial}.{chunk}{'.0' * (history.ndim - 3)}") not in present:
                raise _damaged(folder / name, "the file is missing")


@contextmanager
def _reporting_damage(folder: Path) -> Iterator[None]:
    """Replace an error in decoding the array in `folder`, which names no file, with one that does."""
    try:
        yield
    except _DECODING_ERRORS:
        array = zarr.open_array(folder, mode="r")
        for position in np.ndindex(array.cdata_shape):
            try:
                array.blocks[position]
            except _DECODING_ERRORS as error:
                raise _damaged(folder / array.metadata.encode_chunk_key(position), error) from None
        raise


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path} is damaged ({cause}); restore it, or use a new store")
