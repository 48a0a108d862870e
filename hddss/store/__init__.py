"""The Zarr store: its layout, and writing and opening it."""
