import os
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import pytest

from tools.data import find_real_data
from tools.quiet_dask import QUIET_DASK

ROOT = Path(__file__).parent.parent
COMPILES_THE_SEARCHES = ROOT / "tests" / "search" / "test_contract.py"
NEED_LITTLE_COMPILED_CODE = {ROOT / "tests" / name for name in ("series", "swat", "command", "clusters")}


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Order the files so that, in a fresh checkout, the two test processes do not compile the same code.

    One compiles the searches while the other runs tests that do not need them. Files with few tests come
    last, so that both processes end at about the same time.
    """
    tests_in = Counter(item.path for item in items)

    def place(item):
        file = item.path
        return file != COMPILES_THE_SEARCHES, file.parent not in NEED_LITTLE_COMPILED_CODE, -tests_in[file]

    items.sort(key=place)


def needed(path, remedy):
    """A path of the real data. Without it a test skips, but in CI it fails."""
    if not path.exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{path} is missing; {remedy}")
    return path


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the project."""
    folder = needed(find_real_data(), "run `python tasks.py data`, or set HDDSS_DATA")
    os.environ["HDDSS_DATA"] = str(folder)
    return folder


@pytest.fixture(scope="session")
def client():
    """A real cluster of two worker processes."""
    from hddss.clusters import local_client

    with ExitStack() as cluster:
        with patch.dict(os.environ, QUIET_DASK):  # every other cluster keeps the settings that users have
            client = cluster.enter_context(local_client(2))
            client.wait_for_workers(2, timeout=120)
        yield client


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
