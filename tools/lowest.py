"""`python tasks.py lowest`: the quick tests, on the lowest versions that pyproject.toml allows."""

import os
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-lowest"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def lowest_versions() -> list[str]:
    """An exact pin for each dependency, at its declared minimum."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    if unbounded := [requirement for requirement in declared if ">=" not in requirement]:
        sys.exit(f"Error: pyproject.toml gives no lowest version of {', '.join(unbounded)}")
    return [requirement.replace(">=", "==") for requirement in declared]


def main(arguments: Sequence[str]) -> int:
    uv = [sys.executable, "-m", "uv", "--quiet", "--system-certs"]
    make = [*uv, "venv", "--allow-existing", "--python", sys.executable, str(ENVIRONMENT)]
    # Where Python may not write bytecode, each process would otherwise compile every library anew.
    install = [*uv, "pip", "install", "--compile-bytecode", "--python", str(PYTHON)]
    fill = [*install, "--editable", ".[test]", *lowest_versions()]
    # Two versions of Numba would each empty the other's cache.
    variables = os.environ | {"NUMBA_CACHE_DIR": str(ENVIRONMENT / "compiled")}
    for command in (make, fill, [str(PYTHON), "-m", "pytest", *arguments]):
        if status := subprocess.call(command, cwd=ROOT, env=variables):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
