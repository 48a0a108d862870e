"""The folder `<store>.run` beside a store: its lock, status, log and cancel request.

They are kept out of the store, which holds only what a rerun would reproduce.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from hddss.core.busy_files import remove_file
from hddss.core.locks import Lock, lock_at
from hddss.errors import InputError
from hddss.store.files import replace_files
from hddss.store.root import is_vacant, read_root


class Control:
    def __init__(self, store: Path) -> None:
        self.store = store
        self.folder = store.resolve().with_name(store.resolve().name + ".run")
        self.log = self.folder / "log.txt"
        self._status, self._cancel = self.folder / "status.json", self.folder / "cancel"
        self._lock_file = self.folder / "lock"
        self._held: Lock | None = None

    def acquire(self) -> None:
        if not is_vacant(self.store):
            read_root(self.store)  # leave nothing beside a folder that is not ours
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = lock_at(self._lock_file)
            is_acquired = lock.acquire(0.5)  # `is_alive` holds it for an instant
        except OSError as error:
            raise InputError(
                f"cannot write beside {self.store}: {error.strerror}; name another --store"
            ) from None
        if not is_acquired:
            advice = lock.doubt() or "See `hddss status`, or stop it with `hddss cancel`"
            raise InputError(f"{self.store}: another run is writing this store. {advice}")
        self._held = lock
        remove_file(self._cancel)
        remove_file(self._status)

    def release(self) -> None:
        if self._held:
            self._held.release()
            self._held = None

    def is_alive(self) -> bool:
        if not self.folder.is_dir():  # on Windows, trying the lock would make the folder
            return False
        try:
            return lock_at(self._lock_file).is_taken()
        except OSError:  # it has never run here, or this is a read-only copy
            return False

    def request_cancel(self) -> None:
        self._cancel.touch()

    @property
    def cancel_requested(self) -> bool:
        return self._cancel.exists()

    def write_status(self, status: dict[str, Any]) -> None:
        if not self._held:
            return  # the store may belong to another run by now
        with suppress(OSError):  # a full disk is for the store's writer to report
            replace_files({self._status: json.dumps(status).encode()}, self.folder, durable=False)

    def read_status(self) -> dict[str, Any]:
        try:
            return json.loads(self._status.read_bytes())
        except (OSError, ValueError):
            return {}
