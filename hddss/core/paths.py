"""The paths that users give for what hddss writes and opens."""

import os
import re
from pathlib import Path

from hddss.errors import InputError

# `Path` has made one slash of two by now. A single letter is a drive on Windows.
_URL = re.compile(r"(?P<scheme>[A-Za-z][A-Za-z0-9+:]+):[/\\]+(?P<rest>.*)", re.DOTALL)


def local_path(given: str | os.PathLike[str]) -> Path:
    refuse_url(given)
    return Path(given).expanduser()


def refuse_url(given: str | os.PathLike[str]) -> None:
    """A URL would otherwise be taken for a folder with a name such as `s3:`."""
    if url := _URL.fullmatch(os.fspath(given)):
        raise InputError(
            f"{url['scheme']}://{url['rest']} is a URL, and hddss reads and writes only on a disk. "
            "Name a local path, and copy the files from there or to there yourself"
        )
