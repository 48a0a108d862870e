"""Starting hddss's own processes: quickly, and able to print any text.

While the scientific libraries load, the garbage collector walks their growing heap again and again,
and once more at exit. That is a third of a short run's processor time.
"""

import atexit
import gc
import os
import sys
from pkgutil import resolve_name

_USUAL = gc.get_threshold()
_WHILE_LOADING = 200_000


def start(main: str = "hddss.cli:main") -> None:
    """Import and call `main` with the collector held back."""
    gc.set_threshold(_WHILE_LOADING, *_USUAL[1:])
    atexit.register(gc.freeze)
    set_up_printing()
    resolve_name(main)()


def set_up_printing() -> None:
    """Print UTF-8 on Windows, where a file or a pipe would get the local code page, unless told otherwise."""
    print_any_text("utf-8" if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ else None)


def print_any_text(encoding: str | None = None) -> None:
    """Have `print` write an escape for a character that its encoding lacks, where it would raise."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def loaded() -> None:
    """Collect as usual from now on, since a user's model may leave large cycles behind."""
    if gc.get_threshold()[0] == _WHILE_LOADING:
        gc.freeze()
        gc.set_threshold(*_USUAL)
