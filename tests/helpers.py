import time
import tomllib
from pathlib import Path
from textwrap import dedent

import numpy as np
import xarray as xr
from click.testing import CliRunner

from hddss.cli import main
from hddss.search.registry import ALGORITHMS

STRATEGY_FILE = Path(__file__).with_name("strategy.py")
STRATEGY = f"{STRATEGY_FILE}:Strategy"
EVERY_ALGORITHM = [*ALGORITHMS, STRATEGY]
"""The built-in ones, and one in plain Python as a user would give it."""


def write(path, text):
    Path(path).write_text(dedent(text), encoding="utf-8")
    return Path(path)


def hddss_command(*arguments):
    """Run the command line in this process. Anything that would be a traceback fails the test."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def assert_same_results(one, other):
    """Equal to the bit, apart from timings."""
    xr.testing.assert_equal(one.drop_vars("seconds").compute(), other.drop_vars("seconds").compute())


def ending_of(trial, target=None, patience=None, tolerance=0.0, maximize=False):
    """The evaluations that `stop` leaves of a whole trial, by the rule as the manual words it."""
    sign = -1 if maximize else 1
    losses, violations = sign * np.asarray(trial.best_objective), np.asarray(trial.best_violation)
    gain = None
    for row, (loss, violation) in enumerate(zip(losses, violations, strict=True)):
        if np.isnan(loss):
            continue
        if gain is None or violation < violations[gain] or loss < losses[gain] - tolerance:
            gain = row
        if row - gain == patience or (target is not None and violation == 0 and loss <= sign * target):
            return row + 1
    return len(losses)


def file_contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return found


def with_revision_1(file):
    """An experiment in the current folder, with release 0.1.0's `hddss-plus`."""
    table = tomllib.loads(Path(file).read_text(encoding="utf-8"))
    given = table.get("algorithms", "hddss-plus")
    table["algorithms"] = [
        {"name": each, "revision": 1} if each == "hddss-plus" else each
        for each in ([given] if isinstance(given, str) else given)
    ]
    return table


def by_day(series):
    return {f"{day:%Y-%m-%d}": value for day, value in series.items()}
