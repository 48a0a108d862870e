"""Download the real data of the tests, benchmarks and experiments from where it is published."""

import argparse
import os
import sys
from collections.abc import Sequence
from http.client import HTTPException
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import urlopen

from hddss.core.real_data import FOLDER_NAME, VARIABLE
from tools.data_formats import FORMATS
from tools.data_manifest import (
    CREDITS_HEADING,
    File,
    Source,
    credits_page,
    read_manifest,
    sha256,
    sha256_of_files,
)

ROOT = Path(__file__).resolve().parent.parent
GITHUB = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30


class DataError(Exception):
    """Why one file is not in place."""


def find_real_data() -> Path:
    """The folder that the tests and benchmarks read. It need not exist."""
    if named := os.environ.get(VARIABLE):
        return Path(named).resolve()
    beside_the_clone = ROOT.parent / "shared" / "data"
    return beside_the_clone if beside_the_clone.is_dir() else ROOT / FOLDER_NAME


class Download:
    """Fills a folder. A file that fails is named, and counted in `failures`, and the others go on."""

    def __init__(self, folder: Path, server: str, replace: bool = False) -> None:
        self._folder, self._server, self._replace = folder, server.rstrip("/"), replace
        self.written = 0
        self.failures = 0

    def get(self, sources: Sequence[Source]) -> None:
        self._write_credits(sources)
        for source in sources:
            print(source.title, flush=True)
            for file in source.files:
                try:
                    self._get_file(source, file)
                except (DataError, OSError) as error:
                    self._fail(self._folder / file.to, error)

    def place(self, path: Path, content: bytes, replace: bool = False) -> None:
        """Write a file, unless it is there already."""
        try:
            if not _is_in_place(path, sha256(content), replace or self._replace):
                self._write(path, content)
        except (DataError, OSError) as error:
            self._fail(path, error)

    def _get_file(self, source: Source, file: File) -> None:
        url = f"{self._server}/{source.repository}/{source.commit}/{quote(file.path)}"
        target = self._folder / file.to
        if file.unpack is None:
            if not _is_in_place(target, file.sha256, self._replace):
                self._write(target, _download(url, file.sha256))
            return
        # The packed file is kept, so that a later run can check and mend its contents with no network.
        packed = self._folder / ".packed" / file.sha256[:16] / Path(file.path).name
        if not packed.is_file() or sha256(packed.read_bytes()) != file.sha256:
            _write_whole(packed, _download(url, file.sha256))
        for name, content in _unpack(packed, file, file.unpack).items():
            self.place(target / name, content)

    def _write(self, path: Path, content: bytes) -> None:
        replaced = path.exists()
        _write_whole(path, content)
        self.written += 1
        if replaced:
            print(f"  replaced {path}")

    def _write_credits(self, sources: Sequence[Source]) -> None:
        path = self._folder / "CREDITS.md"
        is_ours = path.is_file() and path.read_bytes().startswith(CREDITS_HEADING.encode())
        self.place(path, credits_page(sources).encode(), replace=is_ours)

    def _fail(self, path: Path, error: Exception) -> None:
        self.failures += 1
        print(f"  FAILED {path}: {error}", file=sys.stderr, flush=True)


def _is_in_place(path: Path, checksum: str, replace: bool) -> bool:
    """Whether the right file is there. Another file is an error, unless it may be replaced."""
    if not path.exists():
        return False
    if sha256(path.read_bytes()) == checksum:
        return True
    if not replace:
        raise DataError("it differs from the published file, and was kept. Move it, or add --replace")
    return False


def _download(url: str, checksum: str) -> bytes:
    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            content: bytes = response.read()
    except (OSError, HTTPException) as error:
        raise DataError(f"cannot download {url}: {error}") from None
    if sha256(content) != checksum:
        raise DataError(f"{url} gave {len(content):,} bytes with SHA-256 {sha256(content)}, not {checksum}")
    return content


def _unpack(packed: Path, file: File, kind: str) -> dict[str, bytes]:
    try:
        contents = {name: content for name, content in FORMATS[kind](packed).items() if file.keeps(name)}
    except Exception as error:  # Whatever a reader of these formats raises, the other files go on.
        raise DataError(f"cannot unpack {packed}: {error!r}") from None
    if (found := sha256_of_files(contents)) != file.unpacked_sha256:
        raise DataError(f"{packed} unpacks to files with SHA-256 {found}, not {file.unpacked_sha256}")
    return contents


def _write_whole(path: Path, content: bytes) -> None:
    """Give the file its name only once all of it is on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _server_address(text: str) -> str:
    if urlsplit(text).scheme not in ("http", "https"):
        raise argparse.ArgumentTypeError(f"{text!r} does not start with https:// or http://")
    return text


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python tasks.py data", description=__doc__)
    parser.add_argument("--replace", action="store_true", help="replace files that differ from the published")
    parser.add_argument(
        "--server",
        type=_server_address,
        default=GITHUB,
        help="a mirror that serves SERVER/OWNER/REPOSITORY/COMMIT/PATH (default: %(default)s)",
    )
    options = parser.parse_args(arguments)

    folder = ROOT / FOLDER_NAME
    download = Download(folder, options.server, options.replace)
    download.get(read_manifest())
    for path in folder.glob("catchments/salmon/*.rvt"):  # Raven reads them from its model's own folder.
        download.place(ROOT / "experiments" / "raven-salmon" / path.name, path.read_bytes())

    if download.failures:
        print(f"Wrote {download.written} files; {download.failures} failed. Run it again to try those.")
        return 1
    print(f"Wrote {download.written} files. The data is complete in {folder}; CREDITS.md says whose it is.")
    if (used := find_real_data()) != folder:
        print(f"The tests and benchmarks read {used} instead, unless {VARIABLE} names this folder.")
    return 0


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(main())
