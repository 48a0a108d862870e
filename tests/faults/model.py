"""The campaign's model: a Python objective, and a program. It logs when each run finished."""

import os
import sys
import time
from pathlib import Path


def residuals(x):
    time.sleep(float(os.environ["FAULT_MODEL_SECONDS"]))
    with Path(os.environ["FAULT_MODEL_LOG"]).open("a", encoding="utf-8") as log:
        log.write(f"{time.time()}\n")
    if x[0] > 1.6:
        raise ValueError("unstable")
    return [x[0] - 0.5, 3 * (x[1] - x[0] ** 2), (x[2] - 0.3) * (1 + x[1] ** 2), 0.1]


def two_objectives(x):
    return residuals(x), [x[0] + 0.5, x[1] - 1, x[2] + 0.3]


if __name__ == "__main__":
    x = [float(word) for word in Path(sys.argv[1]).read_text(encoding="utf-8").split()]
    Path(sys.argv[2]).write_text(repr(sum(each**2 for each in residuals(x))), encoding="utf-8")
