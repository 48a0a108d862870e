"""Starting hddss's own processes quickly.

While the scientific libraries load, the garbage collector walks their growing heap again and again,
and once more at exit. That is a third of a short run's processor time.
"""

import atexit
import gc
from pkgutil import resolve_name

_USUAL = gc.get_threshold()
_WHILE_LOADING = 200_000


def start(main: str = "hddss.cli:main") -> None:
    """Import and call `main` with the collector held back."""
    gc.set_threshold(_WHILE_LOADING, *_USUAL[1:])
    atexit.register(gc.freeze)
    resolve_name(main)()


def loaded() -> None:
    """Collect as usual from now on, since a user's model may leave large cycles behind."""
    if gc.get_threshold()[0] == _WHILE_LOADING:
        gc.freeze()
        gc.set_threshold(*_USUAL)
