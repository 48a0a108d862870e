"""The build of the manual's site fails for each kind of fault in a page."""

import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.slow
pytest.importorskip("material", reason="`python tasks.py docs` installs the site's builder")

# The page, what is added to it, and what the build must name.
FAULTS = [
    ("docs/swat.md", "[a](no-such-page.md)", "no-such-page.md"),
    ("docs/swat.md", "[a](scoring.md#no-such-heading)", "#no-such-heading"),
    ("docs/swat.md", "[a](../experiments/no-such-file.toml)", "no-such-file.toml"),
    ("docs/swat.md", "![a](images/no-such-image.png)", "no-such-image.png"),
    ("docs/swat.md", "`hddss.analysis.no_such_table(results)`", "hddss.analysis.no_such_table"),
    ("README.md", "[a](no-such-folder)", "no-such-folder"),
    ("cluster/README.md", "[a](../docs/clusters.md#no-such-queue)", "#no-such-queue"),
    ("docs/stray.md", "# A page that the navigation lacks", "docs/stray.md"),
]


def test_the_build_fails_and_names_each_fault_and_nothing_else(tmp_path):
    project = tmp_path / "project"
    left_out = shutil.ignore_patterns(".*", "__pycache__", "results", "site", "real-data")
    shutil.copytree(ROOT, project, ignore=left_out)
    for page, text, _ in FAULTS:
        with (project / page).open("a", encoding="utf-8") as file:
            file.write(f"\n{text}\n")

    build = subprocess.run(
        [sys.executable, "-m", "mkdocs", "build"], cwd=project, capture_output=True, encoding="utf-8"
    )

    assert build.returncode == 1
    assert [named for *_, named in FAULTS if named not in build.stderr] == []
    assert f"Aborted with {len(FAULTS)} warnings" in build.stdout + build.stderr, build.stderr
