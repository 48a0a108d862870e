"""Running experiments on Dask."""
