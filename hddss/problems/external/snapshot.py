"""A model's files, held in memory so that they travel with the problem."""

import pickle
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hddss.errors import InputError
from hddss.problems.base import digest

MOST_BYTES = 2_000_000_000


def read_files(paths: Mapping[str, Path], key: str) -> dict[str, bytes]:
    """Read each path, in the order of their names. `key` is the setting to blame for a fault."""
    try:
        sizes = {name: path.stat().st_size for name, path in paths.items()}
        if sum(sizes.values()) > MOST_BYTES:
            largest = paths[max(sizes, key=sizes.__getitem__)]
            raise InputError(
                f"{key}: the model's files come to {sum(sizes.values()) / 1e9:.1f} GB, and at most "
                f"{MOST_BYTES / 1e9:.0f} GB can be sent to a worker. Move out what the model does not "
                f"read; the largest file is {largest}"
            )
        return {name: paths[name].read_bytes() for name in sorted(paths)}
    except OSError as error:
        raise InputError(f"{key}: cannot read {error.filename}: {error.strerror}") from None


@dataclass(frozen=True)
class Snapshot:
    """The contents of a folder, by relative names with forward slashes."""

    files: Mapping[str, bytes]
    executables: frozenset[str] = frozenset()
    folders: frozenset[str] = frozenset()
    """Folders that must exist even if they hold no file."""

    def digest(self, names: Iterable[str] | None = None) -> str:
        """A digest of the named files, or of all, that does not depend on where the folder is."""
        chosen = sorted(self.files if names is None else names)
        return digest(*(f"{name}\0{digest(self.files[name])}".encode(errors="replace") for name in chosen))

    def __reduce__(self) -> tuple[Any, ...]:
        # Packed as a whole, because thousands of HRU files are nearly alike.
        return _unpack, (zlib.compress(pickle.dumps((dict(self.files), self.executables, self.folders)), 1),)


def _unpack(packed: bytes) -> Snapshot:
    return Snapshot(*pickle.loads(zlib.decompress(packed)))
