"""`python tasks.py windows`: the tests that matter on Windows, run under Wine.

pytest runs twice. The first runs on Windows' CPython. The second runs on this machine's, and has the
tests marked `wine`, which start Windows programs from Linux.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence

from tools.wine import PYTHON, ROOT, SetupError, Wine, windows_path

FOLDER = ROOT / ".wine"
TESTS = (
    "tests/windows",
    "tests/command/test_faults.py::test_children_do_not_outlive_a_normal_exit",
    "tests/command/test_faults.py::test_cancelling_kills_the_tree_and_leaves_no_trace_in_the_next_run",
    "tests/command/test_faults.py::test_abandoned_scratch_is_cleared_and_scratch_in_use_is_not",
)
"""What runs unless the arguments name tests."""
LONGEST_SECONDS = 1800
_NO_TESTS = 5  # pytest's exit status
_PATHS = ("HDDSS_DATA", "HDDSS_SWAT2012_WINDOWS", "HDDSS_SWATPLUS_WINDOWS")


def on_windows(wine: Wine, arguments: Sequence[str]) -> int:
    # Without -P and the empty option, the checkout would hide the package that was installed.
    pytest = ("-P", "-m", "pytest", "-o", "pythonpath=", "-p", "no:cacheprovider", "-m", "not wine")
    variables = {name: windows_path(os.environ[name]) for name in _PATHS if os.environ.get(name)}
    # Through a pipe, since Python does not start under Wine if its output is a file.
    pipe = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process = wine.start(PYTHON, *pytest, *arguments, variables=variables, cwd=ROOT, **pipe)
    relay = threading.Thread(target=_relay, args=(process.stdout.fileno(),), daemon=True)
    relay.start()
    status = _wait(process)
    relay.join(5)
    return status


def from_linux(wine: Wine, arguments: Sequence[str]) -> int:
    command = [sys.executable, "-m", "pytest", *arguments, "-m", "wine"]
    environment = os.environ | {"HDDSS_WINE": str(wine.folder)}
    return _wait(subprocess.Popen(command, stdin=subprocess.DEVNULL, cwd=ROOT, env=environment))


def _relay(pipe: int) -> None:
    while chunk := os.read(pipe, 4096):
        sys.stdout.buffer.write(chunk.replace(b"\r", b""))
        sys.stdout.buffer.flush()


def _wait(process: "subprocess.Popen[bytes]") -> int:
    try:
        return process.wait(LONGEST_SECONDS)
    except subprocess.TimeoutExpired:
        raise SetupError(f"the tests did not end in {LONGEST_SECONDS // 60} minutes") from None
    finally:
        process.kill()


def main(arguments: Sequence[str]) -> int:
    if not any((ROOT / word.partition("::")[0]).is_relative_to(ROOT / "tests") for word in arguments):
        arguments = [*TESTS, *arguments]
    wine = Wine(FOLDER)
    with wine.running():
        wine.install()
        statuses = {on_windows(wine, arguments), from_linux(wine, arguments)}
    return max(statuses - {_NO_TESTS}, key=abs, default=_NO_TESTS)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that Wine's processes are ended too
    try:
        sys.exit(main(sys.argv[1:]))
    except SetupError as error:
        sys.exit(f"Error: {error}")
