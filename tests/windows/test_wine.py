"""Two faults of Wine's own are held off. Each is rare, and would fail or hang any other test by chance."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tools.wine import Wine

pytestmark = pytest.mark.slow


@pytest.mark.skipif(sys.platform != "win32", reason="needs Windows or Wine")
def test_no_thread_is_refused_when_several_wake_an_event_loop_at_once():
    def wake(_):
        return sum(sender.send(b"\0") for _ in range(250))

    sender, receiver = socket.socketpair()
    sender.setblocking(False)
    with sender, receiver, ThreadPoolExecutor(4) as threads:
        assert sum(threads.map(wake, range(4))) == 1000


@pytest.mark.wine
@pytest.mark.skipif("HDDSS_WINE" not in os.environ, reason="runs with `python tasks.py windows`")
def test_a_program_starts_wherever_linux_puts_its_heap():
    # Without Wine's preloader, a heap of this size is in the way about one time in twenty.
    wine, large_heap = Wine(Path(os.environ["HDDSS_WINE"])), {"MALLOC_TOP_PAD_": str(64 * 2**20)}
    statuses = {
        wine.start("hostname.exe", variables=large_heap, stdout=subprocess.DEVNULL).wait(60)
        for _ in range(100)
    }
    assert statuses == {0}
