import os
import shutil
from pathlib import Path

import pytest

from hddss.problems.swat import SwatProblem, SwatSettings

HUANCANE, LITTLE_RIVER, PLUS = "swat2012-huancane", "swat2012-littleriver", "swatplus-littleriver"


def engine(name):
    variable = "HDDSS_SWATPLUS" if name == PLUS else "HDDSS_SWAT2012"
    if not Path(os.environ.get(variable, "")).is_file():
        needed = name == PLUS and os.environ.get("CI") == "true"
        (pytest.fail if needed else pytest.skip)(f"no engine; set {variable}")
    return os.environ[variable]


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
