"""Run a project task in `.venv`, which is made and filled first if need be.

python tasks.py quickstart        calibrate the example catchment
python tasks.py test [ARGUMENTS]  the quick tests; further arguments go to pytest
python tasks.py lowest [ARGS]     the same, on the lowest versions of the libraries that hddss allows
python tasks.py windows [ARGS]    the tests that matter on Windows, under Wine; the arguments go to pytest
python tasks.py lint              ruff, mypy and the import rules
python tasks.py data [--replace]  download the real data of the tests and experiments into real-data/
python tasks.py docs              build the manual into site/, and fail on a broken link
python tasks.py install [EXTRA]   only install, for example with `notebooks` or `benchmarks`
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
QUICK_TESTS = ("--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder", "-m", "not slow")


def run(program: str, *arguments: str) -> None:
    if status := subprocess.call([PROGRAMS / program, *arguments], cwd=ROOT):
        sys.exit(status)


def install(extra: str = "") -> None:
    stamp = ENVIRONMENT / f"hddss-{extra or 'base'}.installed"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).digest()
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing hddss into {ENVIRONMENT}", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True)
    run("python", "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]" if extra else ".")
    run("python", "-m", "compileall", "-q", "hddss")  # as pip does for all but an editable package
    stamp.write_bytes(wanted)


def quickstart() -> None:
    install()
    if not (ROOT / "quickstart" / "quickstart.toml").exists():
        run("hddss", "example", "quickstart", "quickstart")
    run("hddss", "run", str(Path("quickstart", "quickstart.toml")))


def test(*arguments: str) -> None:
    install("test")
    run("python", "-m", "pytest", *QUICK_TESTS, *arguments)


def lowest(*arguments: str) -> None:
    install("lowest")
    run("python", "-m", "tools.lowest", *QUICK_TESTS, *arguments)


def windows(*arguments: str) -> None:
    install("windows")
    run("python", "-m", "tools.windows", *arguments)


def lint() -> None:
    install("lint")
    run("ruff", "check", ".")
    run("ruff", "format", "--check", ".")
    run("mypy")
    run("lint-imports")


def data(*arguments: str) -> None:
    install("data")
    run("python", "-m", "tools.data", *arguments)


def docs() -> None:
    install("docs")
    run("python", "-m", "mkdocs", "build")
    print(f"Open {ROOT / 'site' / 'index.html'}")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (quickstart, test, lowest, windows, lint, data, docs, install)}
    if sys.version_info < (3, 11):  # noqa: UP036 - an older Python must reach this message
        sys.exit("hddss needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    try:
        tasks[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
    except KeyboardInterrupt:
        sys.exit(130)
