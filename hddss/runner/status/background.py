"""Starting a process that outlives the terminal, and the login, that it is started from."""

import subprocess
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from hddss.errors import InputWarning

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    def start_in_background(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
        """The process leaves our job object if it may, because an SSH server ends its job at logout."""
        # A hidden console, which its workers share, and no Ctrl-C from ours.
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            process = subprocess.Popen(
                command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **options
            )
        except PermissionError:
            process = subprocess.Popen(command, creationflags=flags, **options)
        if _is_in_job(process.pid):  # even after a breakaway, which stops at the first job that forbids it
            warnings.warn(
                "Windows does not let the run leave the job of the program that started it, so it may end "
                "when that program or this login does. If so, the same command resumes it. To avoid that, "
                "submit it from an ordinary Command Prompt",
                InputWarning,
                stacklevel=2,
            )
        return process

    def _is_in_job(pid: int) -> bool:
        kernel, answer = ctypes.WinDLL("kernel32"), wintypes.BOOL()
        kernel.OpenProcess.restype = wintypes.HANDLE
        process = wintypes.HANDLE(kernel.OpenProcess(0x400, False, pid))  # PROCESS_QUERY_INFORMATION
        kernel.IsProcessInJob(process, None, ctypes.byref(answer))
        kernel.CloseHandle(process)
        return bool(answer)

else:

    def start_in_background(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
        """The process gets a session of its own, which no hang-up reaches."""
        return subprocess.Popen(command, start_new_session=True, **options)
