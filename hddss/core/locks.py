"""Locks between processes, which end with their owner however it dies, on any kind of disk."""

import errno
import os
import platform
import random
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol
from urllib.parse import quote

import psutil
from filelock import FileLock, Timeout

from hddss.core.busy_files import remove_file

# The clock's adjustments move a process's time of creation by a second or two.
_SAME_PROCESS_SECONDS = 60


class Lock(Protocol):
    @property
    def is_mine(self) -> bool: ...

    def acquire(self, seconds: float) -> bool:
        """Take the lock, waiting so long for another owner to let go. Return whether it was taken."""

    def release(self) -> None: ...

    def is_taken(self) -> bool:
        """Whether some process holds the lock."""

    def doubt(self) -> str | None:
        """If it cannot be known whether the owner is alive: why not, and what the user can do."""


def lock_at(path: Path) -> Lock:
    """A lock in a folder that exists. Raises `OSError` if that cannot be written."""
    return _SystemLock(path) if has_system_locks(path.parent) else _OwnerFiles(path)


def has_system_locks(folder: Path) -> bool:
    """Whether the folder's disk has them. Some network disks, such as Lustre without `flock`, do not."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            return False
    return True


class _SystemLock:
    def __init__(self, path: Path) -> None:
        self._lock = FileLock(path, thread_local=False)

    @property
    def is_mine(self) -> bool:
        return self._lock.is_locked

    def acquire(self, seconds: float) -> bool:
        with suppress(Timeout):
            self._lock.acquire(timeout=seconds, poll_interval=0.005)
        return self.is_mine

    def release(self) -> None:
        self._lock.release()

    def is_taken(self) -> bool:
        if self.is_mine or not self.acquire(0.1):  # another who asks holds it for an instant
            return True
        self.release()
        return False

    def doubt(self) -> None:
        return None


class _Owner(NamedTuple):
    file: Path
    machine: str
    pid: int
    created: int

    @property
    def is_here(self) -> bool:
        return self.machine == _machine()

    @property
    def is_dead(self) -> bool:
        if not self.is_here:
            return False
        try:
            process = psutil.Process(self.pid)
            is_another = abs(process.create_time() - self.created) > _SAME_PROCESS_SECONDS
            return is_another or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True
        except psutil.AccessDenied:
            return False


class _OwnerFiles:
    """Each contender makes a file that names it, and owns the lock if it then sees no other living one's.

    Two cannot both succeed, since whichever looks later sees the other's file.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        me = (path.name, _machine(), os.getpid(), int(psutil.Process().create_time()), uuid.uuid4().hex[:8])
        self._mine = path.with_name("+".join(map(str, me)))
        self.is_mine = False

    def acquire(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while True:
            self._mine.touch()
            for owner in self._others():
                if owner.is_dead:
                    remove_file(owner.file)
            self.is_mine = not any(self._others())
            if not self.is_mine:
                remove_file(self._mine)
            if self.is_mine or time.monotonic() > deadline:
                return self.is_mine
            time.sleep(random.SystemRandom().uniform(0.01, 0.1))

    def release(self) -> None:
        self.is_mine = False
        remove_file(self._mine)

    def is_taken(self) -> bool:
        return self.is_mine or any(not owner.is_dead for owner in self._others())

    def doubt(self) -> str | None:
        for owner in self._others():
            if not owner.is_here:
                return (
                    f"Its disk has no file locks, so only {owner.machine} can tell whether process "
                    f"{owner.pid} there is still alive. If it is not, delete {owner.file}"
                )
        return None

    def _others(self) -> Iterator[_Owner]:
        for file in self._path.parent.glob(f"{self._path.name}+*"):
            with suppress(ValueError):
                _, machine, pid, created, _ = file.name.split("+")
                if file != self._mine:
                    yield _Owner(file, machine, int(pid), int(created))


def _machine() -> str:
    return quote(platform.node(), safe="")
