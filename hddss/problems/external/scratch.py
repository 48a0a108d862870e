"""Scratch folders that are kept equal to a snapshot, at the cost of only what has changed."""

import hashlib
import os
import platform
import shutil
import stat
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hddss.core.busy_files import remove_file, remove_folder
from hddss.core.locks import lock_at
from hddss.problems.external.snapshot import Snapshot

_LEAST_FREE_BYTES = 1_000_000
_LONG_AGO = 946_684_800  # 2000-01-01, in seconds
_WRITE = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)


class _Stamp(NamedTuple):
    """A file as we left it."""

    size: int
    modified: int
    edit: int | None
    """The hash of an edited file's content; None for the snapshot's own."""


class Mirror:
    """A folder that `lay` makes equal to a snapshot again, whatever a model has done to it."""

    def __init__(self, folder: Path, snapshot: Snapshot) -> None:
        self.folder, self._snapshot = folder, snapshot
        self._stamps: dict[str, _Stamp] = {}
        self._writes = 0
        inner = [name for name in snapshot.files if "/" in name] + [f"{name}/_" for name in snapshot.folders]
        self._folders = sorted({str(parent) for name in inner for parent in PurePosixPath(name).parents})

    def lay(self, edited: Mapping[str, bytes]) -> None:
        """Leave in the folder exactly the snapshot, with `edited` in place of files of the same name."""
        self.folder.mkdir(parents=True, exist_ok=True)
        self._stamps = dict(self._sweep(str(self.folder), ""))
        for name in self._folders:
            (self.folder / name).mkdir(exist_ok=True)
        for name, content in edited.items():
            if name not in self._stamps or self._stamps[name].edit != hash(content):
                self._write(name, content, hash(content))
        edited_names = set(edited)
        for name in self._snapshot.files:
            if name not in edited_names and (name not in self._stamps or self._stamps[name].edit is not None):
                self._write(name, self._snapshot.files[name], None)

    def _sweep(self, folder: str, prefix: str) -> Iterator[tuple[str, _Stamp]]:
        """Yield the files that are as we left them, and remove all else."""
        others = []
        with os.scandir(folder) as entries:
            for entry in entries:
                name, found = prefix + entry.name, entry.stat(follow_symlinks=False)
                stamp = self._stamps.pop(name, None)
                if stamp and stamp.size == found.st_size and stamp.modified == found.st_mtime_ns:
                    yield name, stamp
                else:
                    others.append((name, entry.path, stat.S_ISDIR(found.st_mode)))
        for name, path, is_folder in others:
            if not is_folder:
                remove_file(Path(path))
            elif name in self._folders:
                yield from self._sweep(path, f"{name}/")
            else:
                remove_folder(Path(path))

    def _write(self, name: str, content: bytes, edit: int | None) -> None:
        path = f"{self.folder}/{name}"
        mode = 0o777 if name in self._snapshot.executables else 0o666
        before = self._stamps.pop(name, None)
        # Overwritten and then cut: ext4 flushes a file to disk if it is emptied first.
        descriptor = os.open(path, _WRITE, mode)
        try:
            written = os.write(descriptor, content)
            while written < len(content):
                written += os.write(descriptor, memoryview(content)[written:])
            if before is None or before.size > written:
                os.ftruncate(descriptor, written)
        finally:
            os.close(descriptor)
        # A date in the past shows any later write, however coarse the file system's clock.
        self._writes += 1
        modified = (_LONG_AGO + 2 * (self._writes % 10**8)) * 10**9
        os.utime(path, ns=(modified, modified))
        self._stamps[name] = _Stamp(len(content), modified, edit)


class Scratch:
    """A folder under the system's temporary one, locked for as long as its owner lives."""

    def __init__(self) -> None:
        # Named for the machine, because a lock may not be seen across a shared temporary folder.
        prefix = f"hddss-model-{hashlib.sha256(platform.node().encode()).hexdigest()[:6]}-"
        _remove_abandoned(prefix)
        self.folder = Path(tempfile.mkdtemp(prefix=prefix)).resolve()
        with ExitStack() as on_failure:
            on_failure.callback(shutil.rmtree, self.folder, ignore_errors=True)
            self._lock = lock_at(self.folder / "lock")
            self._lock.acquire(0)  # nobody else looks at the lock until the folder is marked
            on_failure.callback(self._lock.release)
            (self.folder / "locked").touch()
            on_failure.pop_all()

    def is_full(self, *, try_writing: bool) -> bool:
        """Whether the disk has no room. Only writing finds a quota that is used up."""
        try:
            if try_writing:
                with tempfile.TemporaryFile(dir=self.folder) as file:
                    file.write(bytes(_LEAST_FREE_BYTES))
            return shutil.disk_usage(self.folder).free < _LEAST_FREE_BYTES
        except OSError:
            return True

    def unlock(self) -> None:
        self._lock.release()

    def remove(self) -> None:
        self.unlock()
        with suppress(OSError):
            remove_folder(self.folder)


def _remove_abandoned(prefix: str) -> None:
    """Clear what a power cut left, or a kill that took the supervisors too."""
    for folder in Path(tempfile.gettempdir()).glob(f"{prefix}*"):
        with suppress(OSError):  # it is another user's
            if (folder / "locked").exists() and (lock := lock_at(folder / "lock")).acquire(0):
                lock.release()
                remove_folder(folder)
