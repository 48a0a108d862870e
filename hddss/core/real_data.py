"""Where `${HDDSS_DATA}` leads in a path when that variable is not set."""

import os
from pathlib import Path

from hddss.errors import InputError

VARIABLE = "HDDSS_DATA"
FOLDER_NAME = "real-data"
"""The folder of a clone that `python tasks.py data` fills."""


def with_real_data(path: str, start: Path) -> str:
    """Put the downloaded data in `start`, or in the nearest folder above it, for an unset variable."""
    reference = f"${{{VARIABLE}}}"
    if reference not in path or os.environ.get(VARIABLE):
        return path
    start = start.resolve()
    for folder in (start, *start.parents):
        if (folder / FOLDER_NAME).is_dir():
            return path.replace(reference, str(folder / FOLDER_NAME))
    raise InputError(
        f"the environment variable {VARIABLE} is not set, and there is no folder {FOLDER_NAME} in or above "
        f"{start}. Run `python tasks.py data` in a clone of hddss to download it, or set the variable"
    )
