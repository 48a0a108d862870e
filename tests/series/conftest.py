import textwrap

import pytest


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
