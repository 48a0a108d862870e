"""The test of our one use of xarray's private parts."""

import numpy as np
import xarray as xr

from hddss.store.xarray_internals import lazy_variable


def test_lazy_variable_reads_only_what_is_used():
    whole, sizes_read = xr.Variable(("row", "column"), np.arange(12).reshape(3, 4), {"units": "m"}), []

    def read(key):
        sizes_read.append(whole[key].size)
        return whole[key].to_numpy()

    part = xr.Dataset({"lazy": lazy_variable(whole, read)}).lazy.isel(row=[0, 2]).isel(column=1)
    assert (part.shape, part.attrs, sizes_read) == ((2,), {"units": "m"}, [])
    assert (part.to_numpy().tolist(), sizes_read) == ([1, 9], [2])
