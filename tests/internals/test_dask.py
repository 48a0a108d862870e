"""One test for each use of Dask's private parts. A failure here names what a new Dask has changed."""

import asyncio
import logging
import socket
import threading
from pathlib import Path
from urllib.request import urlopen

import pytest
from distributed import Client, SpecCluster, Worker, WorkerPlugin, get_worker
from tornado.web import RequestHandler

from hddss.clusters import dask_internals as internals
from tests.helpers import wait_until

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def cluster():
    scheduler = {"cls": internals.PromptScheduler, "options": LOOPBACK}
    with SpecCluster(scheduler=scheduler, silence_logs=logging.CRITICAL) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def client(cluster):
    with Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def worker(cluster, client):
    async def start():
        return await Worker(cluster.scheduler_address, name="mine", nthreads=1, **LOOPBACK)

    worker = client.sync(start)
    yield worker
    client.sync(worker.close)
    wait_until(lambda: not cluster.scheduler.workers)


def get(cluster, path):
    host, port = internals.dashboard_socket(cluster.scheduler)
    with urlopen(f"http://{host}:{port}/{path}") as reply:
        return reply.read().decode()


def test_event_loop(client, worker):
    async def running():
        return asyncio.get_running_loop()

    assert internals.event_loop(client) is internals.event_loop(worker) is client.sync(running)


def test_silence_logs(monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger("distributed"), "handlers", [logging.StreamHandler()])
    with internals.silence_logs():
        logging.getLogger("distributed.client").error("first")
    logging.getLogger("distributed.client").error("second")
    assert capsys.readouterr().err == "second\n"


def test_heartbeats(client, worker):
    def beat():
        return client.sync(internals.heartbeats, client)[worker.address]

    worker.periodic_callbacks["monitor"].stop()  # a cluster may make these measurements rarely
    first = beat()
    assert (first.name, first.threads, first.status, first.is_executing) == ("mine", 1, "running", False)
    worker.hold = threading.Event()
    task = client.submit(lambda: get_worker().hold.wait(), pure=False)
    try:
        wait_until(lambda: beat().is_executing, 30)
    finally:
        worker.hold.set()
    assert task.result()
    last = beat()
    wait_until(lambda: beat().time > last.time, 30)


def test_left_on_purpose_after_a_close(client, worker):
    assert not client.sync(internals.left_on_purpose, client, worker.address)
    client.sync(worker.close)
    wait_until(lambda: client.sync(internals.left_on_purpose, client, worker.address), 30)


def test_announce_leaving(client, worker):
    client.sync(internals.announce_leaving, worker)
    assert client.sync(internals.left_on_purpose, client, worker.address)


def test_sending_promptly(client):
    usual = client.scheduler_comm.interval
    with internals.sending_promptly(client):
        assert client.scheduler_comm.interval < usual
    assert client.scheduler_comm.interval == usual


def test_prompt_scheduler_sends_at_once(cluster, worker):
    assert cluster.scheduler.stream_comms[worker.address].interval == internals.SEND_INTERVAL_SECONDS


def test_prompt_scheduler_advertises_the_machines_name(monkeypatch):
    asked = {}

    async def listen(self, address, **options):
        asked.update(options)

    monkeypatch.setattr("distributed.Scheduler.listen", listen)
    asyncio.run(object.__new__(internals.PromptScheduler).listen("tcp://127.0.0.1:0"))
    monkeypatch.undo()

    async def contact_address():
        from distributed.comm import listen

        async with listen("tcp://127.0.0.1:0", None, **asked) as listener:
            return listener.default_host

    assert asyncio.run(contact_address()) == socket.gethostname()


def test_add_handler_and_call_handler(cluster, client):
    internals.add_handler(cluster.scheduler, "double", lambda number: 2 * number)
    assert client.sync(internals.call_handler, client, "double", number=21) == 42


def test_extensions(cluster):
    assert internals.extensions(cluster.scheduler)["stealing"].scheduler is cluster.scheduler


def test_worker_names(cluster, worker):
    assert internals.worker_names(cluster.scheduler) == ["mine"]


def test_is_connected(cluster, client):
    assert internals.is_connected(cluster.scheduler, client.id)
    assert not internals.is_connected(cluster.scheduler, "another")


def test_dashboard_socket_and_add_route(cluster):
    class Greeting(RequestHandler):
        def initialize(self, text):
            self.text = text

        def get(self):
            self.write(self.text)

    internals.add_route(cluster.scheduler, "/greeting", Greeting, text="hello")
    assert get(cluster, "greeting") == "hello"


def test_dasks_pages_on_demand_and_add_to_navigation(cluster):
    assert "my-page" not in get(cluster, "status")
    internals.add_to_navigation(cluster.scheduler, "my-page")
    assert "my-page" in get(cluster, "status")


def test_add_plugin_and_find_plugin(client, worker):
    assert internals.find_plugin(worker, "mine") is None
    internals.add_plugin(worker, plugin := WorkerPlugin(), "mine")
    assert internals.find_plugin(worker, "mine") is plugin


def test_is_listening(worker):
    assert internals.is_listening(worker)


def test_is_unreachable(cluster, client, worker, monkeypatch):
    assert not client.sync(internals.is_unreachable, worker)

    async def refuse(address):
        raise ConnectionRefusedError

    monkeypatch.setattr(cluster.scheduler.rpc, "connect", refuse)
    assert client.sync(internals.is_unreachable, worker)


def test_remove_own_folder(worker):
    folder = Path(worker.local_directory)
    assert folder.is_dir()
    internals.remove_own_folder(worker)
    assert not list(folder.parent.glob(f"{folder.name}*"))
