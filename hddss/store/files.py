"""Replacing a file so that a reader, a crash or a power cut meets either the old one or the new."""

import os
import time
from pathlib import Path


def replace_file(path: Path, content: bytes, staging: Path, *, durable: bool = True) -> None:
    """Write to `staging`, on the same disk, and then rename it to `path`."""
    with staging.open("wb") as file:
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    for _ in range(100):
        try:
            staging.replace(path)
        except PermissionError:  # Windows refuses while a reader or a virus scanner has the file open
            time.sleep(0.05)
        else:
            return
    staging.replace(path)
