"""Replacing files so that a reader, a crash or a power cut meets either the old one or the new."""

import errno
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from hddss.core.busy_files import rename as _rename

# Files that are flushed together share the disk's journal entries.
_FILES_AT_ONCE = 64


def replace_files(files: Mapping[Path, bytes], staging: Path, *, durable: bool = True) -> None:
    """Write the files in the folder `staging`, on the same disk, and then rename them in order.

    If `durable`, the last file reaches the disk after all the others, so it can say that they are whole.
    """
    paths = list(files)
    for first in range(0, len(paths), _FILES_AT_ONCE):
        group = paths[first : first + _FILES_AT_ONCE]
        staged = {path: staging / f"partial.{number}" for number, path in enumerate(group)}
        with ExitStack() as stack:
            opened = [stack.enter_context(each.open("wb")) for each in staged.values()]
            for path, file in zip(staged, opened, strict=True):
                file.write(files[path])
                file.flush()
            for file in opened if durable else ():
                os.fsync(file.fileno())
        for path, source in staged.items():
            if durable and path is paths[-1]:
                sync_folders(each.parent for each in paths[:-1])
            _rename(source, path)
    if durable:
        sync_folders(path.parent for path in paths[-1:])


def sync_folders(folders: Iterable[Path]) -> None:
    """Put the folders' lists of files on disk. Until then, a power cut may undo a rename in any of them."""
    if sys.platform == "win32":  # where Python cannot open a folder
        return
    for folder in set(folders):
        try:
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        except OSError as error:  # some network disks cannot sync a folder, which is no fault
            if error.errno in (errno.EIO, errno.ENOSPC, errno.EDQUOT):
                raise
