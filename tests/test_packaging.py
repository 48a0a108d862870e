"""hddss as users install it, away from the checkout."""

import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.slow


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *arguments], check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def test_a_wheel_built_from_the_git_url_runs_the_quickstart(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    python("-m", "pip", "wheel", "--quiet", "--no-deps", f"git+{ROOT.as_uri()}")
    python("-m", "pip", "install", "--quiet", "--no-deps", "--target", "site", *folder.glob("*.whl"))
    installed = {"env": os.environ | {"PYTHONPATH": str(folder / "site")}}
    assert python("-c", "import hddss; print(hddss.__file__)", **installed).startswith(str(folder))
    python("-m", "hddss", "example", "quickstart", ".", **installed)
    assert "dds" in python("-m", "hddss", "run", "quickstart.toml", **installed)

    tracked = subprocess.check_output(
        ["git", "ls-tree", "-r", "--name-only", "HEAD", "hddss"], cwd=ROOT, text=True
    )
    assert [name for name in tracked.splitlines() if not (folder / "site" / name).exists()] == []
