"""A Wine prefix that holds CPython for Windows, with hddss and what it needs."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from tools.quiet_dask import QUIET_DASK

ROOT = Path(__file__).resolve().parents[1]
PYTHON, HDDSS = r"C:\py\python.exe", r"C:\py\Scripts\hddss.exe"
PYTHON_VERSION = "3.11"

# From conda-forge: CPython, and Microsoft's C runtime, because Wine's own lacks functions that NumPy calls.
_CONDA_PACKAGES = ("python=3.11.9", "ucrt=10.0.22621.0")
_TEST_PACKAGES = ("hypothesis", "pip", "pytest")
# Libraries written in Rust draw random numbers from a library that Wine 8 lacks.
_RANDOM_LIBRARY = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
_SITECUSTOMIZE = ROOT / "tools" / "wine_sitecustomize.py"
# Without its preloader, Wine fails to start whenever Linux happens to put the heap where Windows keeps its
# shared data. Debian packs the preloader apart.
_DEBIAN_LOADER, _DEBIAN_PRELOADER = Path("/usr/lib/wine/wine64"), Path("/usr/lib/wine/wine64-preloader")
_DEBIAN_PACKAGES = "wine wine64 wine64-preloader binutils"
_STEP_SECONDS = 600


class SetupError(Exception):
    """What is missing or went wrong, in words for the user."""


class Wine:
    """The prefix in `folder`. Nothing here touches another prefix or its processes."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._prefix = folder / "prefix"
        self.drive_c = self._prefix / "drive_c"
        self._python = self.drive_c / "py"
        self._packages = self._python / "Lib" / "site-packages"

    @property
    def environment(self) -> dict[str, str]:
        """Only these, since Windows programs would misread the likes of PYTHONPATH and TMPDIR."""
        return {
            "PATH": os.environ.get("PATH", os.defpath),
            "HOME": str(self.folder),
            "LANG": "C.UTF-8",
            "WINEPREFIX": str(self._prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe,winemenubuilder.exe=;ucrtbase=n,b",
            "WINEPATH": r"C:\py;C:\py\Scripts",
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
            **QUIET_DASK,
        }

    def start(self, *command: str, variables: dict[str, str] | None = None, **options: Any) -> Any:
        """Start a Windows program. `options` are those of `subprocess.Popen`."""
        environment = self.environment | (variables or {})
        return subprocess.Popen(["wine", *command], stdin=subprocess.DEVNULL, env=environment, **options)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Boot the prefix, making it if need be, and end all its processes afterwards."""
        _check_machine()
        self._prefix.mkdir(parents=True, exist_ok=True)
        (self.folder / ".gitignore").write_text("*\n", encoding="ascii")
        self._stop()
        try:
            # Wine's services keep the pipes of the command that starts them open, so it is given none.
            self._call_silently("wineserver", "--persistent=120")
            self._call_silently("wine", "wineboot")
            yield
        finally:
            self._stop()

    def install(self) -> None:
        """Bring the running prefix up to date with the checkout."""
        python = repr((_CONDA_PACKAGES, _RANDOM_LIBRARY))
        libraries = python + repr((_TEST_PACKAGES, _versions_here(), _dependencies()))
        files = [path for path in sorted((ROOT / "hddss").rglob("*")) if "__pycache__" not in path.parts]
        source = [(path, path.read_bytes()) for path in [ROOT / "pyproject.toml", *files] if path.is_file()]
        self._renew("CPython", python, self._install_python)
        self._renew("libraries", libraries, self._install_libraries)
        shutil.copyfile(_SITECUSTOMIZE, self._packages / "sitecustomize.py")
        self._renew("hddss", libraries + repr(source), self._install_hddss)

    def _renew(self, part: str, made_from: str, install: Callable[[Path], None]) -> None:
        stamp, wanted = self._prefix / f"{part}.installed", hashlib.sha256(made_from.encode()).digest()
        if stamp.exists() and stamp.read_bytes() == wanted:
            return
        print(f"Installing {part} for Windows into {self.folder}", file=sys.stderr)
        stamp.unlink(missing_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            install(Path(scratch))
        stamp.write_bytes(wanted)

    def _install_python(self, scratch: Path) -> None:
        self._call_silently("wine", "winecfg", "-v", "win10")
        source = ("--platform=win-64", "--override-channels", "--channel=conda-forge")
        _call("micromamba", "create", "--yes", "--prefix", scratch / "python", *source, *_CONDA_PACKAGES)
        shutil.rmtree(self._python, ignore_errors=True)
        # Pure Python packages land in a `lib` for Linux, which Wine could not tell from `Lib`.
        shutil.rmtree(scratch / "python" / "lib", ignore_errors=True)
        shutil.copytree(scratch / "python", self._python)

        (scratch / "random.def").write_text(_RANDOM_LIBRARY, encoding="ascii")
        library = self.drive_c / "windows" / "system32" / "bcryptprimitives.dll"
        _call("ld", "-m", "i386pep", "--shared", "-e", "0", "-o", library, scratch / "random.def")

    def _install_libraries(self, scratch: Path) -> None:
        """In the versions that are installed here, as the machines of one cluster must agree."""
        shutil.rmtree(self._packages, ignore_errors=True)
        (scratch / "versions.txt").write_text("\n".join(_versions_here()), encoding="utf-8")
        _call(
            *(sys.executable, "-m", "uv", "pip", "install", "--system-certs", "--python", sys.executable),
            *("--python-platform=x86_64-pc-windows-msvc", f"--python-version={PYTHON_VERSION}"),
            *("--only-binary=:all:", "--target", self._packages, "--constraints", scratch / "versions.txt"),
            *_dependencies(),
            *_TEST_PACKAGES,
        )

    def _install_hddss(self, scratch: Path) -> None:
        """With Windows' own pip, which makes the `hddss.exe` that users start."""
        build = ("build", "--wheel", "--system-certs", "--python", sys.executable, "--out-dir", scratch, ROOT)
        _call(sys.executable, "-m", "uv", *build)
        [wheel] = scratch.glob("*.whl")
        options = ("--no-deps", "--no-index", "--no-compile", "--force-reinstall")
        _call("wine", PYTHON, "-m", "pip", "install", *options, windows_path(wheel), env=self.environment)
        # Last on the path, the checkout gives the tests their helpers, and does not hide that package.
        (self._packages / "checkout.pth").write_text(
            f"import sys; sys.path.append({windows_path(ROOT)!a})\n", encoding="ascii"
        )

    def _call_silently(self, *command: str) -> None:
        _call(*command, env=self.environment, output=subprocess.DEVNULL)

    def _stop(self) -> None:
        for option in ("--kill", "--wait"):
            with suppress(SetupError):  # nothing was running
                self._call_silently("wineserver", option)


def windows_path(path: str | Path) -> str:
    """How a Windows program names a file of this machine."""
    return "Z:" + str(Path(path).resolve()).replace("/", "\\")


def _check_machine() -> None:
    if sys.platform != "linux" or os.uname().machine != "x86_64":
        raise SetupError("this task needs Linux on x86-64. On Windows itself, run `python tasks.py test`")
    missing = [name for name in ("wine", "wineserver", "ld") if not shutil.which(name)]
    if _DEBIAN_LOADER.exists() and not _DEBIAN_PRELOADER.exists():
        missing.append(_DEBIAN_PRELOADER.name)
    if missing:
        raise SetupError(
            f"cannot find {' or '.join(missing)}. On Debian or Ubuntu: apt-get install {_DEBIAN_PACKAGES}"
        )
    if not shutil.which("micromamba"):
        raise SetupError("cannot find micromamba, which fetches CPython for Windows from conda-forge")


def _dependencies() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return project["dependencies"]


def _versions_here() -> list[str]:
    """Pins for a Windows Python of this one's version. Another version may have no such wheels."""
    if not sys.version.startswith(f"{PYTHON_VERSION}."):
        return []
    return sorted({f"{each.name}=={each.version}" for each in metadata.distributions()})


def _call(*command: str | Path, env: dict[str, str] | None = None, output: int = subprocess.PIPE) -> None:
    words: Sequence[str] = list(map(str, command))
    try:
        done = subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=env,
            timeout=_STEP_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise SetupError(f"`{' '.join(words)}` did not end in {_STEP_SECONDS} s") from None
    if done.returncode:
        printed = (done.stdout or b"").decode(errors="replace")
        raise SetupError(f"`{' '.join(words)}` failed with status {done.returncode}\n{printed}".strip())
