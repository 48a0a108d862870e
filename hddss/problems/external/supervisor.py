"""The supervisor: a small process that runs a model for a worker, and cleans up even if the worker dies.

It runs as a script, with no site packages. Each line of its input is JSON: a command to
start, or `null` to kill the running one. It answers a command with `{"pid": ...}` and, once the whole
process tree is gone, `{"code": ..., "output": ...}`; or with `{"errno": ..., "error": ...}`. When its input
ends, as it does however the worker dies, it kills the tree and removes the scratch folder.
"""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Any

_TAIL_BYTES = 16_384
_STREAMS: dict[str, Any] = {
    "stdin": subprocess.DEVNULL,
    "stdout": subprocess.PIPE,
    "stderr": subprocess.STDOUT,
    "bufsize": 0,
}

if sys.platform == "win32":

    class ProcessTree:
        """A process and its descendants, in a job that Windows also kills if the supervisor dies."""

        def __init__(self, command: list[str], **options: Any) -> None:
            self._kernel = ctypes.WinDLL("kernel32", use_last_error=True)
            self._kernel.SetErrorMode(0x8003)  # the model inherits this, so a crash opens no dialog
            self._kernel.CreateJobObjectW.restype = ctypes.c_void_p
            self._job = ctypes.c_void_p(self._kernel.CreateJobObjectW(None, None))
            limits = (ctypes.c_uint32 * (36 if sys.maxsize > 2**32 else 28))()  # the extended limits
            limits[4] = 0x2000  # JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
            self._kernel.SetInformationJobObject(self._job, 9, limits, ctypes.sizeof(limits))
            suspended = 0x4  # so that it starts no child before it is in the job
            self.process = subprocess.Popen(command, creationflags=suspended, **_STREAMS, **options)
            handle = ctypes.c_void_p(int(self.process._handle))  # type: ignore[attr-defined]
            if not self._kernel.AssignProcessToJobObject(self._job, handle):
                self.process.kill()
                raise ctypes.WinError(ctypes.get_last_error())
            ctypes.WinDLL("ntdll").NtResumeProcess(handle)

        def kill(self) -> None:
            self._kernel.TerminateJobObject(self._job, 1)

        def clear(self) -> None:
            """Kill what is left after the first process has ended."""
            self.kill()
            job, self._job = self._job, ctypes.c_void_p()
            self._kernel.CloseHandle(job)

else:

    class ProcessTree:
        """A process group. On Linux the supervisor also adopts the descendants that leave the group."""

        def __init__(self, command: list[str], **options: Any) -> None:
            if sys.platform == "linux":
                ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)  # PR_SET_CHILD_SUBREAPER
            self.process = subprocess.Popen(command, process_group=0, **_STREAMS, **options)

        def kill(self) -> None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)

        def clear(self) -> None:
            """Kill what is left after the first process has ended."""
            self.kill()
            with suppress(ChildProcessError, PermissionError):
                while True:
                    if os.waitpid(-1, os.WNOHANG)[0] == 0:
                        for child in _children():
                            os.kill(child, signal.SIGKILL)
                            os.waitpid(child, 0)


def _children() -> list[int]:
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            if int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(folder.name))
    return found


def _reply(**message: Any) -> None:
    with suppress(OSError):  # the worker is gone
        sys.stdout.buffer.write(json.dumps(message).encode() + b"\n")
        sys.stdout.buffer.flush()


def _read_tail(pipe: FileIO, tail: bytearray, ended: threading.Event) -> None:
    with pipe:
        while chunk := pipe.read(65_536):
            tail += chunk
            del tail[:-_TAIL_BYTES]
            if len(chunk) < 2048:
                ended.wait(0.01)  # SWAT+ prints a line a day; waking for each would slow it


def _watch(tree: ProcessTree, ended: threading.Event) -> None:
    tail = bytearray()
    reader = threading.Thread(target=_read_tail, args=(tree.process.stdout, tail, ended), daemon=True)
    reader.start()
    code = tree.process.wait()
    tree.clear()
    ended.set()
    reader.join(1)
    _reply(code=code, output=tail.decode("latin-1"))


def _serve(scratch: Path) -> None:
    from hddss.core.busy_files import remove_folder

    tree, ended = None, threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        for line in sys.stdin.buffer:
            if request := json.loads(line):
                ended = threading.Event()
                try:
                    environment = {**os.environ, "PWD": request["folder"], **request["environment"]}
                    tree = ProcessTree(request["command"], cwd=request["folder"], env=environment)
                except OSError as error:
                    tree = None
                    _reply(errno=error.errno, error=error.strerror)
                else:
                    _reply(pid=tree.process.pid)
                    threading.Thread(target=_watch, args=(tree, ended)).start()
            elif tree and not ended.is_set():
                tree.kill()
    finally:
        # Close the reply pipe, so that a worker that is still alive sees that its supervisor is gone.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if tree and not ended.is_set():
            tree.kill()
            ended.wait(10)
        with suppress(OSError):
            remove_folder(scratch)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[3]))  # where hddss is
    _serve(Path(sys.argv[1]))
