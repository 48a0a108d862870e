"""`python tasks.py data`, against a server on loopback with synthetic files, and how its folder is found."""

import hashlib
import io
import os
import re
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rdata

import tools.data
from hddss.core.settings import resolve_path
from hddss.errors import InputError
from tests.conftest import ROOT, needed
from tools.data import find_real_data
from tools.data_formats import FORMATS
from tools.data_manifest import File, Source, read_manifest, sha256_of_files

COMMIT = "0123456789" * 4
AT = f"/owner/river/{COMMIT}"
FLOW, RAIN = b"date,flow\r\n2001-01-01,\xb5\r\n", b"1.5\n"


def digest(content):
    return hashlib.sha256(content).hexdigest()


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.mkdir("demo")
        for name, content in members.items():
            archive.writestr(f"demo/{name}", content)
    return file.getvalue()


ARCHIVE = zipped(cio=b"control", sol=b"soil", out=b"stale")
UNPACKED = digest(f"{digest(b'control')}  cio\n{digest(b'soil')}  sol\n".encode())
FILES = [
    File("gauges/flow (1).csv", digest(FLOW), "series/flow.csv"),
    File("project.zip", digest(ARCHIVE), "swat", "zip", leave_out=["o*"], unpacked_sha256=UNPACKED),
    File("rain.rvt", digest(RAIN), "catchments/salmon/rain.rvt"),
]
EXPECTED = {
    "series/flow.csv": FLOW,
    "swat/cio": b"control",
    "swat/sol": b"soil",
    "catchments/salmon/rain.rvt": RAIN,
}
FLOW_URL = f"{AT}/gauges/flow%20%281%29.csv"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if (content := self.server.files.get(self.path)) is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[:5] if self.path in self.server.cut_short else content)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {FLOW_URL: FLOW, f"{AT}/project.zip": ARCHIVE, f"{AT}/rain.rvt": RAIN}
        server.asked, server.cut_short = [], []
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def clone(tmp_path, monkeypatch):
    root = tmp_path.resolve() / "汤旺河 clone"
    root.mkdir()
    monkeypatch.setattr(tools.data, "ROOT", root)
    monkeypatch.delenv("HDDSS_DATA", raising=False)
    return root


@pytest.fixture
def task(server, clone, monkeypatch, capsys):
    """Run the task, always against the server on loopback."""
    address = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(tools.data, "GITHUB", address)

    def run(*arguments, files=FILES):
        source = Source("A synthetic river", "owner/river", COMMIT, "Université X", "MIT", files)
        monkeypatch.setattr(tools.data, "read_manifest", lambda: [source])
        server.asked.clear()
        status = tools.data.main(["--server", f"{address}/", *arguments])
        folder = clone / "real-data"
        found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
        kept = {name: path.read_bytes() for name, path in found.items() if not name.startswith(".packed")}
        page = kept.pop("CREDITS.md").decode()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, files=kept, credits=page, out=out, err=err)

    return run


def without(*names):
    return {name: content for name, content in EXPECTED.items() if name not in names}


def test_files_arrive_as_published_with_their_credits(task, clone):
    done = task()
    assert (done.status, done.files, done.err) == (0, EXPECTED, "")
    for fact in ("Université X", "MIT", f"github.com/owner/river/tree/{COMMIT}", "`series/flow.csv`"):
        assert fact in done.credits
    assert (clone / "experiments" / "raven-salmon" / "rain.rvt").read_bytes() == RAIN


def test_a_second_run_asks_only_for_what_is_lost(task, server, clone):
    task()
    assert "Wrote 0 files" in task().out
    assert server.asked == []
    (clone / "real-data" / "series" / "flow.csv").unlink()
    (clone / "real-data" / "swat" / "sol").unlink()
    assert task().files == EXPECTED
    assert server.asked == [FLOW_URL]
    next(clone.rglob("project.zip")).write_bytes(b"damaged")
    assert task().status == 0
    assert server.asked == [f"{AT}/project.zip"]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda server: server.files.pop(FLOW_URL), "404"),
        (lambda server: server.files.update({FLOW_URL: FLOW.replace(b"\r", b"")}), f"not {digest(FLOW)}"),
        (lambda server: server.cut_short.append(FLOW_URL), "IncompleteRead"),
    ],
    ids=["missing", "changed", "cut short"],
)
def test_a_failed_download_is_named_and_leaves_nothing_and_the_rest_go_on(task, server, fault, reason):
    fault(server)
    done = task()
    assert (done.status, done.files) == (1, without("series/flow.csv"))
    assert re.search(rf"FAILED .*flow\.csv: .*{reason}", done.err)
    assert "1 failed" in done.out


def test_a_full_disk_leaves_no_part_of_a_file(task, clone, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    task()
    (clone / "real-data" / "series" / "flow.csv").unlink()
    monkeypatch.setattr(os, "fsync", full)
    done = task()
    assert (done.status, done.files) == (1, without("series/flow.csv"))
    assert "No space left" in done.err


@pytest.mark.parametrize("name", ["series/flow.csv", "swat/sol"])
def test_a_changed_file_is_kept_until_its_replacement_is_asked_for(task, clone, name):
    task()
    path = clone / "real-data" / name
    path.write_bytes(b"mine")
    done = task()
    assert (done.status, done.files) == (1, EXPECTED | {name: b"mine"})
    assert f"{path}: it differs" in done.err
    done = task("--replace")
    assert (done.status, done.files) == (0, EXPECTED)
    assert f"replaced {path}" in done.out


def test_a_changed_file_outlasts_a_replacement_that_fails(task, server, clone):
    task()
    (clone / "real-data" / "series" / "flow.csv").write_bytes(b"mine")
    server.files[FLOW_URL] = b"a login page"
    assert task("--replace").files["series/flow.csv"] == b"mine"


def test_the_credits_follow_the_manifest_but_spare_another_page(task, clone):
    assert "rain.rvt" not in task(files=FILES[:1]).credits
    assert "rain.rvt" in task().credits
    (clone / "real-data" / "CREDITS.md").write_bytes(b"mine")
    done = task()
    assert (done.status, done.credits) == (1, "mine")


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"leave_out": []}, f"not {UNPACKED}"), ({"unpack": "r-text-files"}, "cannot unpack")],
)
def test_what_is_unpacked_is_checked_too(task, change, reason):
    done = task(files=[FILES[0], replace(FILES[1], **change), FILES[2]])
    assert (done.status, done.files) == (1, without("swat/cio", "swat/sol"))
    assert reason in done.err


def test_r_data_becomes_text(tmp_path):
    days = [10956.0, 10957.0, 10958.0, 10959.0]  # R counts from 1970, so the second is 1 January 2000.
    rdata.write_rds(tmp_path / "q.rds", pd.DataFrame({"date": days, "q": [9.0, 0.1, np.nan, 13.77]}))
    assert FORMATS["r-gauge-record"](tmp_path / "q.rds") == {
        "observed.csv": b"date,flow_m3s\n2000-01-01,0.1\n2000-01-03,13.77\n"
    }
    rdata.write_rda(tmp_path / "project.rda", {"project": {"file.cio": np.array([" a", "", "b"])}})
    assert FORMATS["r-text-files"](tmp_path / "project.rda") == {"file.cio": b" a\n\nb\n"}


def test_the_manifest_pins_and_credits_every_file_that_the_experiments_name():
    sources = read_manifest()
    assert all(re.fullmatch("[0-9a-f]{40}", each.commit) and each.credit and each.licence for each in sources)
    files = [file for source in sources for file in source.files]
    given = {f"{file.to}/observed.csv" if file.unpack == "r-gauge-record" else file.to for file in files}
    tables = [*ROOT.glob("experiments/*.toml"), *ROOT.glob("benchmarks/**/*.toml")]
    named = set(re.findall(r'\$\{HDDSS_DATA}/([^"]+)', "".join(path.read_text("utf-8") for path in tables)))
    assert len(named) > 40
    assert named <= given


def test_the_checksums_are_those_of_the_data_that_the_tests_read(data):
    for file in (file for source in read_manifest() for file in source.files):
        path = data / file.to
        if file.unpack is None:
            assert digest(path.read_bytes()) == file.sha256, path
        else:
            contents = {each.name: each.read_bytes() for each in path.iterdir() if each.is_file()}
            assert sha256_of_files(contents) == file.unpacked_sha256, path


def test_the_variable_wins_and_then_the_folder_beside_the_clone(clone, monkeypatch):
    assert find_real_data() == clone / "real-data"
    (beside := clone.parent / "shared" / "data").mkdir(parents=True)
    assert find_real_data() == beside
    monkeypatch.setenv("HDDSS_DATA", str(clone / "mine"))
    assert find_real_data() == clone / "mine"


def test_an_experiment_finds_the_download_with_no_setting(task, clone, monkeypatch):
    given, experiments = "${HDDSS_DATA}/series/flow.csv", clone / "experiments"
    with pytest.raises(InputError, match=r"HDDSS_DATA is not set.*python tasks\.py data"):
        resolve_path(given, experiments)
    task()
    assert resolve_path(given, experiments).read_bytes() == FLOW
    monkeypatch.setenv("HDDSS_DATA", str(clone / "mine"))
    assert resolve_path(given, experiments) == clone / "mine" / "series" / "flow.csv"


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)], ids=["at home", "CI"])
def test_a_missing_file_skips_a_test_but_fails_it_in_ci(tmp_path, monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match=r"output\.rch") as raised:
        needed(tmp_path / "output.rch", "make it")
    assert raised.type is outcome.Exception
