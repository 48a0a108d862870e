"""A store's root document, which lists its arrays and describes its experiment."""

import json
from pathlib import Path
from typing import Any

from hddss.core.paths import refuse_url
from hddss.errors import InputError

FORMAT = 1


def is_vacant(path: Path) -> bool:
    """Whether a new store may be made at `path`."""
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def read_root(path: Path) -> dict[str, Any]:
    """Read `zarr.json`, and refuse anything but a store of a format that this release knows."""
    if not path.exists():
        refuse_url(path)
        raise InputError(f"{path}: there is no such store. `hddss run` writes results/<file stem>.zarr")
    if path.suffix == ".toml":
        raise InputError(f"{path}: is not an hddss store; its store is results/{path.stem}.zarr by default")
    try:
        root = json.loads((path / "zarr.json").read_bytes())
        stored_format = root["attributes"]["hddss_format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is not an hddss store; name a store such as results/basin.zarr") from None
    if stored_format != FORMAT:
        raise InputError(f"{path}: has store format {stored_format}, from a later hddss; upgrade to open it")
    return root
