"""Pickling what goes to a worker, which may run on another operating system."""

import io
from pathlib import Path, PosixPath, WindowsPath
from typing import Any

import cloudpickle


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Windows cannot make a PosixPath, nor Linux a WindowsPath. Both read forward slashes.
        if type(value) in (PosixPath, WindowsPath):
            return Path, (value.as_posix(),)
        return super().reducer_override(value)


def portable_pickle(value: Any) -> bytes:
    """As `cloudpickle.dumps`, but every path in `value` becomes a path of the system that unpickles it."""
    with io.BytesIO() as file:
        _Pickler(file).dump(value)
        return file.getvalue()
