"""The variables of a NetCDF file that run along its time axis."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from hddss.series.delimited import MAX_CELLS, too_many_cells
from hddss.series.table import Column, DataFile, FileFault, Table


def read_netcdf(path: Path, keys: DataFile) -> Table:
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xr.open_dataset(path, decode_timedelta=False) as dataset,
        ):
            return _table(dataset, keys)
    except FileFault:
        raise
    except Exception as error:  # each of xarray's engines has its own
        raise FileFault(f"xarray cannot read this NetCDF file: {str(error).partition(chr(10))[0]}") from None


def _table(dataset: xr.Dataset, keys: DataFile) -> Table:
    times = [name for name, item in dataset.variables.items() if item.dtype.kind == "M" and item.ndim == 1]
    times = [name for name in times if keys.date_column in (None, name)]
    if not times:
        raise FileFault("there is no time coordinate in the standard calendar")
    time = dataset[max(times, key=lambda name: (name in dataset.dims, dataset[name].size))]
    for name, value in (keys.where or {}).items():
        if name not in dataset.variables and name not in dataset.dims:
            raise FileFault(f"`where` names {name}, which is none of: {', '.join(map(str, dataset.coords))}")
        places = np.flatnonzero(dataset[name].to_numpy().astype(str) == str(value))
        if dataset[name].ndim != 1 or not places.size:
            raise FileFault(f"`where` finds no {name} of {value!r}")
        dataset = dataset.isel({dataset[name].dims[0]: places})

    along = [
        item for item in dataset.data_vars.values() if time.dims[0] in item.dims and item.dtype.kind in "fiu"
    ]
    single = [item for item in along if item.size == time.size]
    if along and not single:
        other = next(dim for dim, size in along[0].sizes.items() if size > 1 and dim != time.dims[0])
        raise FileFault(
            f"{along[0].name} holds a series for each {other}; choose one, as with "
            f"where = {{ {other} = {dataset[other][0].item()!r} }}"
        )
    if time.size * len(single) > MAX_CELLS:
        raise too_many_cells()
    columns = [
        Column(
            number,
            str(item.name),
            item.to_numpy().ravel().astype(str).tolist(),
            str(item.attrs.get("units", "")),
        )
        for number, item in enumerate(single, 1)
    ]
    return Table(time.to_numpy().astype("M8[D]"), [0] * time.size, columns, decimal=".")
