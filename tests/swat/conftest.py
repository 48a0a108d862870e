import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from hddss.problems.swat import SwatProblem, SwatSettings
from tests.conftest import needed

HUANCANE, LITTLE_RIVER, PLUS = "swat2012-huancane", "swat2012-littleriver", "swatplus-littleriver"


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def engine(name):
    variable = "HDDSS_SWATPLUS" if name == PLUS else "HDDSS_SWAT2012"
    if not Path(os.environ.get(variable, "")).is_file():
        needed = name == PLUS and os.environ.get("CI") == "true"
        (pytest.fail if needed else pytest.skip)(f"no engine; set {variable}")
    return os.environ[variable]


def recorded_output(data, name, *parts):
    """What an engine once printed for one of the projects."""
    path = data.joinpath("swat", name, "outputs", *parts)
    return needed(path, "this recorded engine output is not published, so it cannot be downloaded")


@pytest.fixture
def swat(data, tmp_path):
    """Build a problem on one of the real projects. Unless `real`, its engine is never to be run."""
    built = []

    def build(name, real=False, **keys):
        (tmp_path / "engine").write_bytes(b"not a program")
        table = {
            "project": str(data / "swat" / name / "TxtInOut"),
            "executable": engine(name) if real else "engine",
            "observed": str(data / "swat" / name / "observed.csv"),
            "reach": 1 if name == PLUS else 3,
        }
        table = {key: value for key, value in (table | keys).items() if value is not None}
        built.append(SwatProblem(SwatSettings.parse(table, tmp_path, "problem")))
        return built[-1]

    yield build
    for problem in built:
        problem.close()


@pytest.fixture
def copy_of(data, tmp_path):
    """A project that a test may change, under an awkward path."""

    def copy(name):
        folder = tmp_path / "汤旺河 流域" / "TxtInOut"
        shutil.copytree(data / "swat" / name / "TxtInOut", folder, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        return folder

    return copy


def replace(path, old, new):
    content = path.read_bytes()
    assert old.encode() in content
    path.write_bytes(content.replace(old.encode(), new.encode(), 1))


@pytest.fixture
def stand_in(data, tmp_path):
    """An engine that only runs a shell command, which finds recorded output under $RECORDED."""
    if sys.platform == "win32":
        pytest.skip("uses a shell script")

    def write(line):
        recorded = recorded_output(data, HUANCANE, "rev637") if "$RECORDED" in line else ""
        (tmp_path / "stand in").write_text(f"#!/bin/sh\nRECORDED='{recorded}'\n{line}\n", encoding="utf-8")
        return "stand in"

    return write


DAILY = 'cp "$RECORDED/daily-flowonly/output.rch" .'


def run_by_hand(name, folder):
    """With zeroed memory, since the engines read some that they never set."""
    environment = {"MALLOC_PERTURB_": "255", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    program = shutil.copyfile(engine(name), folder / "swat.exe")
    program.chmod(0o755)
    subprocess.run([program], cwd=folder, check=True, capture_output=True, env=os.environ | environment)


def set_line(path, number, text):
    lines = path.read_bytes().split(b"\n")
    lines[number - 1] = text.encode()
    path.write_bytes(b"\n".join(lines))


def shortened(folder):
    """Make a copy of the SWAT+ project simulate 2005 and 2006, and print the second."""
    set_line(folder / "time.sim", 3, "0 2005 0 2006 0")
    set_line(folder / "print.prt", 3, "1 0 0 0 0 1")
    return folder


def with_point_source(folder, command="reccnst", label="Pnt.Source"):
    """Add 5 m3/s above Huancane's outlet reach, with the label that ArcSWAT puts before the file's name."""
    code = {"recmon": 7, "recyear": 8, "recday": 10, "reccnst": 11}[command]
    commands = f"{command:<10}{code:6d}     9     1\n{label:<10}       3P.dat\n"
    commands += "add            5    10     7     9\nroute          2     8     3    10"
    replace(folder / "fig.fig", "route          2     8     3     7", commands)
    times = {
        "reccnst": [""],
        "recyear": range(2010, 2016),
        "recmon": [f"{month} {year}" for year in range(2010, 2016) for month in range(1, 13)],
        "recday": [f"{day.day_of_year} {day.year}" for day in pd.date_range("2010", "2015-12-31")],
    }[command]
    rows = "".join(f"{time} 432000.0{' 0.0' * 17}\n" for time in times)
    (folder / "3p.dat").write_text("synthetic\n" * 6 + rows, encoding="ascii")
    return folder


def with_reservoir(folder):
    """Add a made-up dam below Huancane's outlet, which is closed in March 2012."""
    values = {2: 3, 3: 3, 4: 2012, 5: 900, 6: 9000, 7: 700, 8: 5000, 9: 2000, 10: 100, 11: 100, 12: 10}
    values |= {23: 8, 24: "", 38: 0.6, 40: 1} | dict.fromkeys(
        (16, 18, 20, 22, 29, 31, 34, 36), "       0.0" * 6
    )
    (folder / "000030000.res").write_text(
        "".join(f"{values.get(line, 0)}\n" for line in range(1, 41)), "ascii"
    )
    (folder / "000030000.lwq").write_text("0\n" * 28, "ascii")
    commands = "routres        3     9     1     8     3\n          000030000.res000030000.lwq\n"
    replace(folder / "fig.fig", "saveconc", f"{commands}saveconc")
    return folder


def mean_flow(problem, values=None):
    outcome = problem.evaluate_named(values or {})
    assert outcome.ok, outcome.reason
    return problem.metrics(outcome)["simulated_mean"]
