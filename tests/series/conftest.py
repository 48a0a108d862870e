import textwrap

import pytest

from hddss.series.samples import RecordFile


@pytest.fixture
def write(tmp_path):
    """Write text, without its common indent, or bytes to a file."""

    def write(content, encoding="utf-8"):
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode(encoding)
        path = tmp_path / "data.txt"
        path.write_bytes(content)
        return path

    return write


@pytest.fixture
def read_samples(tmp_path):
    def read_text(text, variable="nitrate", **keys):
        (tmp_path / "record.csv").write_text(text, encoding="utf-8")
        return RecordFile.parse({"path": "record.csv", "variable": variable, **keys}, tmp_path).read_samples()

    return read_text
