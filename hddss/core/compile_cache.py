"""Where compiled code is kept.

Numba notices a change in a function's own file, but not in those that it calls. After an update it would run
stale code, or fail on an index that names a type which no longer exists. So each state of the source has a
folder of its own, and Numba is never left to choose another.
"""

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from hddss.core.numba_internals import users_cache_folder
from hddss.version import __version__

_PACKAGE = Path(__file__).parents[1]


def cache_folders() -> Iterator[Path]:
    """The folders to try, the best first."""
    for root in _roots():
        yield root / _source_digest()


def _roots() -> Iterator[Path]:
    if named := users_cache_folder():
        yield named
    # Numba's names are over 100 characters long, and inside a deep install they pass Windows's limit of 260.
    if sys.platform != "win32":
        yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):  # there is no home
        if (home := user_cache_path("hddss", appauthor=False)).is_absolute():
            yield home
    with suppress(OSError):
        yield _private_temporary_folder()


def _private_temporary_folder() -> Path:
    """A cache is code, so on a shared machine nobody else may be able to write it."""
    if sys.platform == "win32":  # where each user has a temporary folder of their own
        return Path(tempfile.gettempdir(), "hddss-cache")
    folder = Path(tempfile.gettempdir(), f"hddss-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise PermissionError(f"others can write {folder}")
    return folder


@cache
def _source_digest() -> str:
    """A digest of the version, of each file with compiled code, and of the tuples that these share."""
    digest = hashlib.sha256(__version__.encode() + (_PACKAGE / "core" / "compiled.py").read_bytes())
    paths = [
        path for part in ("search", "objectives", "problems") for path in _PACKAGE.glob(f"{part}/**/*.py")
    ]
    contents = {path: path.read_bytes() for path in sorted(paths)}
    compiling = {path for path, content in contents.items() if b"hddss.core.compiled" in content}
    folders = {path.parent for path in compiling}
    for path, content in contents.items():
        if path in compiling or (path.parent in folders and b"NamedTuple" in content):
            digest.update(content)
    return digest.hexdigest()[:8]
