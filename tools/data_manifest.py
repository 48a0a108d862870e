"""The manifest of the real data: where each file is published, what it must hold, and whose it is."""

import hashlib
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

MANIFEST = Path(__file__).with_name("data.toml")
CREDITS_HEADING = "# Credits for the real data of hddss\n"


@dataclass(frozen=True)
class File:
    """One published file. The head of `data.toml` explains the fields."""

    path: str
    sha256: str
    to: str
    unpack: str | None = None
    only: Sequence[str] = ("*",)
    leave_out: Sequence[str] = ()
    unpacked_sha256: str | None = None

    def keeps(self, name: str) -> bool:
        """Whether an unpacked file of this name is wanted."""
        wanted = any(fnmatchcase(name, pattern) for pattern in self.only)
        return wanted and not any(fnmatchcase(name, pattern) for pattern in self.leave_out)


@dataclass(frozen=True)
class Source:
    """One commit of a repository on GitHub."""

    title: str
    repository: str
    commit: str
    credit: str
    licence: str
    files: Sequence[File]


def read_manifest(path: Path = MANIFEST) -> list[Source]:
    tables = tomllib.loads(path.read_text(encoding="utf-8"))["sources"]
    return [Source(**table | {"files": [File(**file) for file in table["files"]]}) for table in tables]


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sha256_of_files(contents: Mapping[str, bytes]) -> str:
    """The checksum of the lines that `sha256sum` prints for these files, in the order of their names."""
    return sha256("".join(f"{sha256(contents[name])}  {name}\n" for name in sorted(contents)).encode())


def credits_page(sources: Sequence[Source]) -> str:
    lines = [
        CREDITS_HEADING,
        "`python tasks.py data` writes this page. The data are the work of those named here, and the",
        "licence of hddss does not cover them.",
    ]
    for source in sources:
        lines += [
            f"\n## {source.title}\n",
            f"- Credit: {source.credit}",
            f"- Licence: {source.licence}",
            f"- Origin: https://github.com/{source.repository}/tree/{source.commit}\n",
            "| here | at the origin |",
            "| --- | --- |",
        ]
        for file in source.files:
            lines.append(f"| `{file.to}` | {'unpacked from ' if file.unpack else ''}`{file.path}` |")
    return "\n".join(lines) + "\n"
