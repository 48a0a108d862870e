"""Real Slurm on loopback, with its own configuration, munge key and sockets."""

import os
import socket
import subprocess

import pytest

import hddss
from hddss.clusters.queue_cluster import QueueCluster
from tests.clusters.machines import HDDSS, need, until, visitors
from tests.helpers import assert_same_results

pytestmark = pytest.mark.slow

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=short Nodes={host} Default=YES State=UP MaxTime=10
"""


def ask(*words):
    return subprocess.run(words, capture_output=True, encoding="utf-8", check=False).stdout.split()


def jobs(states="pending,running,completing"):
    return set(ask("squeue", "--noheader", "--format=%i", f"--states={states}"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(start, tmp_path_factory, monkeypatch):
    need("munged", "slurmctld", "slurmd", "sbatch", root=True)
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    if not socket.gethostbyname(host).startswith("127."):
        pytest.skip("Slurm would listen beyond loopback, because the host's name leads there")
    text = CONFIGURATION.format(host=host, folder=folder, ports=[free_port(), free_port()])
    (folder / "slurm.conf").write_text(text, encoding="utf-8")
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    start(
        "munged", "--foreground", "--force", *(f"--{key}={folder}/munge.{end}" for key, end in files.items())
    )
    until((folder / "munge.socket").exists, "munge")
    start("slurmctld", "-D")
    start("slurmd", "-D")
    until(lambda: ask("sinfo", "--noheader", "--format=%t") == ["idle"], "an idle node", 60)
    yield
    ask("scancel", "--partition=short")
    until(lambda: not jobs(), "the queue to empty", 60)


def cluster_file(folder, count, extra=""):
    text = f'kind = "slurm"\njobs = {count}\nmemory = "1GB"\nwalltime = 00:01:00\nhost = "127.0.0.1"\n{extra}'
    (folder / "slurm.toml").write_text(text, encoding="utf-8")
    return folder / "slurm.toml"


def test_a_batch_finishes_while_its_jobs_expire_and_are_replaced(
    undisturbed, slurm, start, experiment, gate, tmp_path
):
    second = experiment.with_stem("second")
    second.write_bytes(experiment.read_bytes())
    run = start(*HDDSS, "run", experiment, second, "--cluster", cluster_file(tmp_path, 2))
    until(lambda: len(visitors(gate)) >= 4 or run.process.poll() is not None, "two rounds of jobs to work")
    gate.unlink()
    run.ends()

    for name in ("gated", "second"):
        assert_same_results(hddss.open_results(tmp_path / "results" / f"{name}.zarr"), undisturbed)
    until(lambda: not jobs(), "the jobs to end with the run", 20)
    assert jobs("completed") >= {"1", "2"}
    assert not jobs("timeout")
    said = (tmp_path / "results/jobs/hddss-1.err").read_text(encoding="utf-8")
    assert "Working for tls://127.0.0.1" in said
    assert "Retiring" in said
    assert not list(tmp_path.glob("results/jobs/tls-*"))


def test_jobs_do_not_outlive_a_killed_run(slurm, start, experiment, gate, tmp_path):
    run = start(*HDDSS, "run", experiment, "--cluster", cluster_file(tmp_path, 3, 'setup = "sleep 50"'))
    until(lambda: len(jobs("running")) == 2 and jobs("pending"), "a full node and a waiting job")
    run.process.kill()
    until(lambda: len(jobs("cancelled")) == 3, "all three to be cancelled", 20)
    assert not list(tmp_path.glob("results/jobs/tls-*"))


def test_the_run_says_why_no_worker_will_come(slurm, start, experiment, tmp_path):
    refused = start(*HDDSS, "run", experiment, "--cluster", cluster_file(tmp_path, 1, 'queue = "absent"'))
    assert "invalid partition specified: absent" in refused.ends(1)

    broken = start(*HDDSS, "run", experiment, "--cluster", cluster_file(tmp_path, 3, 'python = "/no/python"'))
    said = broken.ends(1)
    assert "jobs in a row ended before their workers joined" in said
    assert "/no/python: No such file" in said
    until(lambda: not jobs(), "the queue to empty", 20)


def test_a_job_over_the_partitions_time_limit_ends_the_run(slurm, start, experiment, tmp_path):
    too_long = cluster_file(tmp_path, 3, 'directives = "--time=11"')
    said = start(*HDDSS, "run", experiment, "--cluster", too_long).ends(1)
    assert "could never run, and was cancelled: PENDING (PartitionTimeLimit)" in said
    until(lambda: not jobs(), "the queue to empty", 20)


def test_a_held_job_is_named_and_runs_once_it_is_released(slurm, tmp_path, caplog):
    held = cluster_file(tmp_path, 1, 'directives = "--hold"\nlogs = "."\npython = "true"')
    with QueueCluster(held, None, None).client():
        until(lambda: "A job is held in the queue: PENDING (JobHeldUser)" in caplog.text, "the warning", 60)
        assert jobs("all") == {"1"}
        ask("scontrol", "release", "1")
        until(lambda: "1" in jobs("completed"), "the job to run")
