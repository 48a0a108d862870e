"""SWAT+ over TLS, with each machine in a network namespace of its own."""

import shlex
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import psutil
import pytest

import hddss
from tests.clusters.machines import HDDSS, done, need, until
from tests.helpers import assert_same_results, write
from tests.swat.conftest import PLUS, engine, replace

pytestmark = pytest.mark.slow

ADDRESSES = {"hub": "10.86.0.1", "desk": "10.86.0.2", "pc1": "10.86.0.3", "pc2": "10.86.0.4"}
SCHEDULER = f"tls://{ADDRESSES['hub']}:8786"
EVALUATIONS = 20
EXPERIMENT = f"""
    trials = 1
    evaluations = {EVALUATIONS}
    algorithms = ["dds"]

    [problem]
    kind = "swat"
    project = "TxtInOut"
    executable = "${{HDDSS_SWATPLUS}}"
    observed = "observed.csv"
    reach = 1
"""

# It trusts the scheduler and has no certificate of its own, so only the scheduler can say no.
STRANGER = """
import socket, ssl, sys
context = ssl.create_default_context(cafile=sys.argv[1])
context.check_hostname, context.verify_flags = False, ssl.VERIFY_DEFAULT
with context.wrap_socket(socket.create_connection((sys.argv[2], 8786), 60)) as connection:
    try:
        print("greeted" if connection.recv(100) else "closed")
    except ssl.SSLError as error:
        print(error.reason)
"""


class Lab:
    """Machines on one switch, with no way out."""

    def __init__(self):
        self._prefix = f"hddss-{uuid.uuid4().hex[:8]}"
        self._made = []

    def build(self):
        for machine, address in ADDRESSES.items():
            subprocess.run(["ip", "netns", "add", f"{self._prefix}-{machine}"], check=True)
            self._made.append(f"{self._prefix}-{machine}")
            if machine == "hub":
                self.ip("hub", "link add lan type bridge")
            else:
                self.ip("hub", f"link add {machine} type veth peer name lan netns {self._made[-1]}")
                self.ip("hub", f"link set {machine} master lan up")
            for command in (f"address add {address}/24 dev lan", "link set lan up", "link set lo up"):
                self.ip(machine, command)

    def remove(self):
        for namespace in self._made:
            subprocess.run(["ip", "netns", "delete", namespace], check=True)

    def ip(self, machine, command):
        subprocess.run(["ip", "-netns", f"{self._prefix}-{machine}", *command.split()], check=True)

    def on(self, machine, hidden=()):
        """The words that run a command there. `ip` gives each command mounts of its own."""
        covers = "".join(f"mount -t tmpfs none {shlex.quote(str(folder))} && " for folder in hidden)
        return "ip", "netns", "exec", f"{self._prefix}-{machine}", "sh", "-c", f'{covers}exec "$@"', "sh"


@pytest.fixture
def lab():
    need("ip", "ss", "mount", root=True)
    lab = Lab()
    try:
        lab.build()
        yield lab
    finally:
        lab.remove()


def two_years_of_little_river(data, folder):
    """A copy of the project with one year of warm-up and one of flow, so that a run takes a second."""
    shutil.copytree(data / "swat" / PLUS, folder, copy_function=shutil.copyfile)
    replace(folder / "TxtInOut/time.sim", "2003", "2011")
    replace(folder / "TxtInOut/print.prt", "\n3 ", "\n1 ")
    return write(folder / "river.toml", EXPERIMENT)


def listening(lab, machine):
    lines = subprocess.check_output([*lab.on(machine), "ss", "-Hltn"], encoding="utf-8").splitlines()
    return sorted(line.split()[3].rpartition(":")[0] for line in lines)


def test_swat_plus_is_calibrated_over_tls_across_a_cut_link(data, lab, start, certificates, tmp_path):
    desk = tmp_path / "desk"
    experiment, store = two_years_of_little_river(data, desk), desk / "river.zarr"
    hidden = [data, Path(engine(PLUS)).parent, desk]

    tls = "--tls", certificates
    scheduler = start(*lab.on("hub", hidden), *HDDSS, "scheduler", "--host", ADDRESSES["hub"], *tls)
    workers = {
        name: start(*lab.on(name, hidden), *HDDSS, "worker", SCHEDULER, "--workers=1", "--name", name, *tls)
        for name in ("pc1", "pc2")
    }
    scheduler.says("joined", times=2)
    for machine in ("hub", "pc1", "pc2"):
        assert listening(lab, machine) == [ADDRESSES[machine], "127.0.0.1"]
    for worker in workers.values():
        [process] = psutil.Process(worker.process.pid).children()
        assert not [file for folder in hidden for file in Path(f"/proc/{process.pid}/root{folder}").iterdir()]

    stranger = start(
        *lab.on("desk"), sys.executable, "-c", STRANGER, certificates / "ca.pem", ADDRESSES["hub"]
    )
    assert stranger.ends().strip() in ("TLSV13_ALERT_CERTIFICATE_REQUIRED", "closed")

    run = start(*lab.on("desk"), *HDDSS, "run", experiment, "--store", store, "--scheduler", SCHEDULER, *tls)
    run.says("ssh -L 8787:127.0.0.1:8787")
    until(lambda: done(store) >= 3, "the first results")
    # The other worker rests during the cut, so that work is left for the one that comes back.
    lab.ip("hub", "link set pc1 down")
    workers["pc2"].stop()
    scheduler.says(r"pc1-\d+ left")
    assert done(store) < EVALUATIONS
    lab.ip("hub", "link set pc1 up")
    scheduler.says(r"pc1-\d+ joined", times=2)
    before = done(store)
    until(lambda: done(store) > before, "the worker that came back to work")
    start(*lab.on("pc2", hidden), *HDDSS, "worker", SCHEDULER, "--workers=1", *tls)
    run.ends()

    results = hddss.open_results(store)
    assert (results.status == 1).all()
    assert results.best_objective[0, 0, -1] < results.best_objective[0, 0, 0]
    hddss.run(experiment, store=desk / "local.zarr", workers=2)
    assert_same_results(results, hddss.open_results(desk / "local.zarr"))


def test_a_worker_that_the_scheduler_cannot_call_back_says_so_and_leaves(lab, start, certificates):
    tls = "--tls", certificates
    hasty = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "3s"}
    scheduler = start(*lab.on("hub"), *HDDSS, "scheduler", *tls, **hasty)
    worker = start(*lab.on("pc1"), *HDDSS, "worker", SCHEDULER, "--workers=1", "--host=127.0.0.1", *tls)
    assert "the scheduler cannot connect to tls://127.0.0.1" in worker.ends(1)
    scheduler.says("left")
