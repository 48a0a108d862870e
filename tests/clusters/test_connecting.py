"""Addresses, options, and what is said when a scheduler cannot be used."""

import socket
import sys
from types import SimpleNamespace

import pytest
from distributed import Client

from hddss import InputError, RunError
from hddss.clusters import addresses, remote_client
from hddss.clusters.addresses import Endpoint, UnreachableError
from hddss.clusters.scheduler import own_scheduler
from hddss.tls import make_certificates, security
from tests.helpers import hddss_command


@pytest.fixture
def secured(certificates):
    with own_scheduler("127.0.0.1", security=security(certificates)) as cluster:
        yield cluster.scheduler_address.removeprefix("tls://")


@pytest.fixture
def closed_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield unused.getsockname()[1]


@pytest.mark.parametrize(
    ("given", "secure", "meant"),
    [
        ("lab-pc", True, "tls://lab-pc:8786"),
        ("lab-pc:9000", False, "tcp://lab-pc:9000"),
        (" tls://lab-pc:9000/", True, "tls://lab-pc:9000"),
        ("[::1]:9000", False, "tcp://[::1]:9000"),
    ],
)
def test_addresses_are_completed(given, secure, meant, certificates):
    assert str(Endpoint.parse(given, certificates if secure else None)) == meant


@pytest.mark.parametrize("given", ["", "pc:port", "pc:70000", "ucx://pc", "a..b", "http://pc:8787/status"])
def test_a_bad_address_is_bad_input(given):
    with pytest.raises(InputError):
        Endpoint.parse(given, None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scheduler", "hddss certificates DIR"),
        ("scheduler --tls x --no-tls", "cannot go together"),
        ("scheduler --tls absent", "has no ca.pem"),
        ("scheduler --no-tls --port 0 --dashboard a:b", "not an address"),
        ("worker 127.0.0.1:1 --wait 0 --host 0.0.0.0", "hddss certificates DIR"),
        ("worker tls://127.0.0.1:1", "--tls DIR"),
        ("worker tcp://127.0.0.1:1 --tls x", "is not encrypted"),
        ("worker 127.0.0.1:1 --ports 9000", "first and last port"),
        ("run x.toml --scheduler 127.0.0.1:1 --cluster c.toml", "drop one"),
        ("run x.toml --scheduler 127.0.0.1:1 --dashboard 1", "belongs to the scheduler"),
    ],
)
def test_options_that_do_not_fit_are_refused(words, message, folder):
    result = hddss_command(*words.split())
    assert result.exit_code == 2
    assert message in result.output


def test_holders_of_the_certificates_are_admitted(secured, certificates):
    with remote_client(secured, certificates) as client:
        assert client.dashboard_link.startswith("http://127.0.0.1:")
    with Client(f"tls://{secured}", security=security(certificates), set_as_default=False) as client:
        assert client.status == "running"


def test_others_are_told_why_not(secured, tmp_path, monkeypatch):
    make_certificates(tmp_path / "other")
    with pytest.raises(RunError, match="does not share these certificates"):
        Endpoint.parse(secured, tmp_path / "other").wait(60)
    monkeypatch.setattr(addresses, "ANSWER_SECONDS", 0.5)
    with pytest.raises(RunError, match="admits only holders of its certificates"):
        Endpoint.parse(secured, None).wait(60)


def test_a_plain_scheduler_is_told_from_its_dashboard(certificates, monkeypatch):
    with own_scheduler("127.0.0.1", dashboard="0") as cluster:
        with pytest.raises(RunError, match="does not use TLS"):
            Endpoint.parse(f"127.0.0.1:{cluster.scheduler.port}", certificates).wait(60)
        monkeypatch.setattr(addresses, "ANSWER_SECONDS", 0.2)
        with pytest.raises(UnreachableError, match="no Dask scheduler answers"):
            Endpoint.parse(f"127.0.0.1:{cluster.scheduler.http_server.port}", None).probe()


def test_a_scheduler_on_another_python_is_refused(secured, certificates, monkeypatch):
    monkeypatch.setattr(addresses, "sys", SimpleNamespace(version_info=(3, 99, 0)))
    with pytest.raises(RunError, match=rf"runs Python 3\.{sys.version_info.minor}, and this is 3\.99"):
        Endpoint.parse(secured, certificates).wait(60)


def test_a_worker_gives_up_when_told_to(closed_port):
    result = hddss_command("worker", f"127.0.0.1:{closed_port}", "--wait", 0)
    assert result.exit_code == 1
    assert f"cannot reach the scheduler at tcp://127.0.0.1:{closed_port}" in result.output


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(RunError, match=rf"127.0.0.1:{port}.*in use"), own_scheduler("127.0.0.1", port):
            pass


@pytest.mark.parametrize("dashboard", [None, "0", ":0"])
def test_the_dashboard_stays_on_loopback_unless_a_host_is_given(dashboard):
    with own_scheduler("127.0.0.1", dashboard=dashboard) as cluster:
        assert cluster.scheduler.http_server.address == "127.0.0.1"


def announce_to_clients_that_connect(scheduler, times):
    """As a busy scheduler does by chance, when a task that was cancelled ends at that moment."""
    handle_stream, left = scheduler.handle_stream, iter(range(times))

    def announce_and_handle(*arguments, **options):
        if next(left, None) is not None:
            scheduler.report({"op": "cancelled-keys", "keys": []})
        return handle_stream(*arguments, **options)

    scheduler.handle_stream = announce_and_handle


def test_a_scheduler_that_is_busy_with_another_client_is_joined():
    with own_scheduler("127.0.0.1") as cluster:
        announce_to_clients_that_connect(cluster.scheduler, times=1)
        with remote_client(cluster.scheduler_address) as client:
            assert client.nthreads() == {}


def test_a_handshake_that_always_fails_is_an_error_in_words(monkeypatch):
    monkeypatch.setattr("hddss.clusters.clients.HANDSHAKE_ATTEMPTS", 2)
    with own_scheduler("127.0.0.1") as cluster:
        announce_to_clients_that_connect(cluster.scheduler, times=2)
        with (
            pytest.raises(RunError, match="handshake failed 2 times"),
            remote_client(cluster.scheduler_address),
        ):
            pass
