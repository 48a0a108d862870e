"""Makes Wine behave as Windows does, where the difference would stop a test.

It is installed as the `sitecustomize` of the Python under Wine, which runs it at every start.
"""

import socket
import threading
import time
from contextlib import nullcontext

_TICKS_PER_SECOND = 64
_fine_time, _send = time.time, socket.socket.send
# A finaliser or a signal handler may send while its own thread is sending.
_turn_to_send = threading.RLock()


def _coarse_time() -> float:
    """Tick as the clock of Windows does. Dask spins on Wine's finer one."""
    return _fine_time() * _TICKS_PER_SECOND // 1 / _TICKS_PER_SECOND


def _send_in_turn(connection: socket.socket, data: bytes, flags: int = 0, /) -> int:
    """Let one thread at a time send without blocking, as Wine says that the socket is full to a second.

    A thread wakes an asyncio loop by sending it a byte. If the socket is full, asyncio takes it that a
    byte is already waiting, and does not try again. Zarr's loop has no timers, so it would sleep for ever.
    """
    with nullcontext() if connection.getblocking() else _turn_to_send:
        return _send(connection, data, flags)


time.time = _coarse_time
socket.socket.send = _send_in_turn
