"""Renaming and removing, with patience for a virus scanner, an indexer or a reader.

Windows refuses both while another program has the file open, or any file in the folder.
"""

import errno
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PATIENCE_SECONDS = 10.0
_PAUSE_SECONDS = 0.05
# A folder is "not empty" for as long as a file that was removed from it is still open.
_BUSY = (errno.EACCES, errno.EPERM, errno.ENOTEMPTY)


def rename(source: Path, target: Path) -> None:
    """Rename a file or a folder. A file takes the place of any that is there."""
    _when_free(lambda: source.replace(target))


def remove_file(path: Path) -> None:
    """Remove the file, if there is one."""

    def remove() -> None:
        try:
            path.unlink(missing_ok=True)
        except PermissionError:  # Windows also keeps a read-only file
            _make_writable(path)
            path.unlink(missing_ok=True)

    _when_free(remove)


def remove_folder(folder: Path) -> None:
    """Remove the folder, if there is one, with all that it holds."""

    def remove() -> None:
        try:
            shutil.rmtree(folder)
        except PermissionError:
            for parent, folders, files in os.walk(folder):
                for name in (".", *folders, *files):
                    _make_writable(Path(parent, name))
            shutil.rmtree(folder)

    if os.path.lexists(folder):
        _when_free(remove)


@contextmanager
def temporary_folder(parent: Path | None = None, prefix: str = "hddss-") -> Iterator[Path]:
    """A folder that is removed afterwards if it can be. One that stays is no reason to fail."""
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    try:
        yield folder
    finally:
        with suppress(OSError):
            remove_folder(folder)


def _make_writable(path: Path) -> None:
    if not path.is_symlink():
        path.chmod(stat.S_IRWXU)


def _when_free(action: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            action()
        except OSError as error:
            if error.errno not in _BUSY or time.monotonic() > deadline:
                raise
            time.sleep(_PAUSE_SECONDS)
        else:
            return
