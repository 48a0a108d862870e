"""Run both cases of Chu et al. (2015) at full size, on synthetic data, and write their reports.

python experiments/paper.py [DIR] [options of `hddss run`]

DIR is results/paper by default. Run again, it resumes.
"""

import subprocess
import sys
from pathlib import Path

CASES = ("paper-basin", "paper-reservoirs")


def hddss(*arguments: str | Path) -> None:
    if status := subprocess.call([sys.executable, "-m", "hddss", *arguments]):
        sys.exit(status)


def main(arguments: list[str]) -> None:
    if {"-h", "--help"} & {*arguments}:
        print(__doc__)
        return
    named = arguments and not arguments[0].startswith("-")
    folder = Path(arguments.pop(0) if named else "results/paper")
    files = [folder / f"{case}.toml" for case in CASES]
    for file in files:
        if not file.exists():
            hddss("example", file.stem, folder)
    hddss("run", *files, "--store", folder, *arguments)
    for file in files:
        hddss("report", file.with_suffix(".zarr"))


if __name__ == "__main__":
    main(sys.argv[1:])
