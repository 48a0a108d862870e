"""Why a run failed, in words that are the same on every worker and at any time."""

import re
import signal
import sys
from pathlib import Path

from hddss.core.text import decode
from hddss.problems.external.slot import Exit

_KEPT_LINES, _KEPT_CHARACTERS = 15, 1500
_CLOCK = r"\d?\d: ?\d?\d: ?\d?\d(?:[.,]\d+)?"
_FLEETING = [
    (rf"\b\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d{{1,4}}(?:T| +| +Time +){_CLOCK}", "<time>"),
    (rf"\b(?:\w{{3}},? )?\w{{3}} +\d\d? {_CLOCK}(?: [A-Z]{{3,4}})? \d{{4}}", "<time>"),
    (rf" *\b{_CLOCK}", " <time>"),
    (r"(?<![\d.])\d+(?:\.\d+)? ?(?:ms|s|secs?|seconds?)\b", "<time>"),
    (r"(?i)\b0x[0-9a-f]{6,}\b|\b[0-9a-f]{16}\b", "<address>"),
    (r"(?i)\b(pid|process)([ :=]{1,3})\d+", r"\1\2<pid>"),
    (r"(line \d+: ) *\d+ (?=[A-Z])", r"\1<pid> "),  # as a shell reports a child's death
]
# GNU Fortran follows an error with a backtrace, which would push the error out of the lines that are kept.
_BACKTRACE = re.compile(r"#\d+ +0x[0-9a-fA-F]+|\tat \S+:\d+$")
_OUTSIDE_SIGNALS = (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL, SIGTERM
# How Windows ends a program: Ctrl-C; logging off; and a failure to set it up, for want of resources or at
# logging off.
_WINDOWS_CODES = (0xC000013A, 0x40010004, 0xC0000142, 0xC000026B)
_NO_ROOM = re.compile(rb"No space left on device|Disk quota exceeded|not enough space on the disk")


def ended_from_outside(run: Exit) -> bool:
    """Whether someone killed the model. A shell reports it as 128 + the signal; Intel Fortran traps it."""
    return (
        -run.code in _OUTSIDE_SIGNALS
        or run.code - 128 in _OUTSIDE_SIGNALS
        or run.code in _WINDOWS_CODES
        or (run.code != 0 and re.search(rb"forrtl: error \((69|78|200)\)", run.output) is not None)
    )


def reports_full_disk(run: Exit) -> bool:
    return _NO_ROOM.search(run.output) is not None


def describe_exit(code: int) -> str:
    if code < 0:
        names = {number.value: number.name for number in signal.Signals}
        return f"the model was ended by {names.get(-code, f'signal {-code}')}"
    return f"the model exited with status {code if code < 2**16 else hex(code)}"


def explain(cause: str, run: Exit, scratch: Path) -> str:
    """The cause, followed by the last lines that the model printed."""
    output = decode(run.output.replace(b"\0", b"").lstrip(b"\xfe\xff\xef\xbb\xbf"))
    output = _without_paths(output, scratch)
    telling = [line for line in output.splitlines() if line.strip() and not _BACKTRACE.match(line)]
    lines = [line.rstrip()[-_KEPT_CHARACTERS:] for line in telling]
    output = "\n".join(lines[-_KEPT_LINES:])
    for pattern, replacement in _FLEETING:
        output = re.sub(pattern, replacement, output)
    if run.pid > 9999:  # a smaller number may as well be a year or a line
        output = re.sub(rf"(?<![\d.]){run.pid}(?![\d.])", "<pid>", output)
    output = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "", output)[-_KEPT_CHARACTERS:]
    cause = _without_paths(cause, scratch)
    return f"{cause}. Its output ended:\n{output}" if output else cause


def _without_paths(text: str, scratch: Path) -> str:
    places = {scratch / "model": ".", scratch: "..", Path(sys.prefix): "<python>"}
    for path, name in (places | {Path(sys.base_prefix): "<python>"}).items():
        for spelling in (str(path), path.as_posix(), ascii(str(path))[1:-1], repr(str(path))[1:-1]):
            text = text.replace(spelling, name)
    return text
