"""A job object such as an SSH server puts a login in. Windows ends its processes when it is closed."""

import ctypes
import subprocess
from contextlib import contextmanager

_KILL_ON_CLOSE, _MAY_BREAK_AWAY, _SUSPENDED = 0x2000, 0x800, 0x4


@contextmanager
def login(command, *, may_break_away, **options):
    """Run a command to its end in a new job, yield what it printed, and then close the job."""
    kernel = ctypes.WinDLL("kernel32")
    kernel.CreateJobObjectW.restype = ctypes.c_void_p
    job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
    limits = (ctypes.c_uint32 * 36)()
    limits[4] = _KILL_ON_CLOSE | _MAY_BREAK_AWAY * may_break_away
    try:
        assert kernel.SetInformationJobObject(job, 9, limits, ctypes.sizeof(limits))
        pipe = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        process = subprocess.Popen(command, creationflags=_SUSPENDED, **pipe, **options)
        handle = ctypes.c_void_p(int(process._handle))
        assert kernel.AssignProcessToJobObject(job, handle)
        ctypes.WinDLL("ntdll").NtResumeProcess(handle)
        output = process.communicate(timeout=600)[0]
        assert process.returncode == 0, output
        yield output
    finally:
        kernel.CloseHandle(job)
