"""Replacing files so that a reader, a crash or a power cut meets either the old one or the new."""

import os
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path


def replace_files(files: Mapping[Path, bytes], staging: Path, *, durable: bool = True) -> None:
    """Write the files in the folder `staging`, on the same disk, and then rename them in order."""
    paths = list(files)
    for first in range(0, len(paths), 64):  # flushed together, they share the disk's journal entries
        staged = {
            path: staging / f"partial.{number}" for number, path in enumerate(paths[first : first + 64])
        }
        with ExitStack() as stack:
            opened = [stack.enter_context(each.open("wb")) for each in staged.values()]
            for path, file in zip(staged, opened, strict=True):
                file.write(files[path])
                file.flush()
            for file in opened if durable else ():
                os.fsync(file.fileno())
        for path, source in staged.items():
            _rename(source, path)


def _rename(source: Path, path: Path) -> None:
    for _ in range(100):
        try:
            source.replace(path)
        except PermissionError:  # Windows refuses while a reader or a virus scanner has the file open
            time.sleep(0.05)
        else:
            return
    source.replace(path)
