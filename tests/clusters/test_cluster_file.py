"""Cluster files, and the job scripts made from them. PBS and SGE are played by stand-in commands."""

import os
import socket
import subprocess

import pytest

from hddss import InputError
from hddss.clusters import queue_cluster
from hddss.clusters.cluster_file import ClusterFile
from hddss.clusters.queues import Queue
from tests.conftest import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="job queues run on POSIX systems")

LEAST = {"kind": "slurm", "memory": "1GB", "walltime": "01:00:00"}


@pytest.mark.parametrize(
    ("walltime", "lifetime"),
    [("0:01:00", 45), ("00:10:00", 540), ("48:00:00", 172_500), ("2-00:00:00", 172_500)],
)
def test_workers_retire_before_the_wall_time(walltime, lifetime):
    assert ClusterFile.parse(LEAST | {"walltime": walltime}).lifetime == lifetime


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"walltime": "30:00"}, "walltime: write it as hours, minutes and seconds"),
        ({"walltime": "00:00:30"}, "too short"),
        ({"memory": 8}, "memory: give an amount with its unit"),
        ({"kind": "slrum"}, "Did you mean 'slurm'"),
        ({"core": 2}, "Did you mean 'cores'"),
        ({"jobs": 0}, "jobs:"),
        ({"queue": "a\nb"}, "one line"),
        ({"host": "a", "interface": "b"}, "keep one"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        ClusterFile.parse(LEAST | keys)


def test_an_interface_is_looked_up_by_its_name():
    [(_, loopback)] = [each for each in socket.if_nameindex() if each[1] in ("lo", "lo0")]
    assert queue_cluster._address_of(loopback) == "127.0.0.1"
    with pytest.raises(InputError, match="'nowhere0' has no IPv4 address here"):
        queue_cluster._address_of("nowhere0")


@pytest.mark.parametrize(
    ("kind", "directives", "reply", "listing"),
    [
        (
            "slurm",
            ["--cpus-per-task=8", "--mem=8G", "-t 04:00:00"],
            "Submitted batch job 417",
            "417|RUNNING|a|None",
        ),
        (
            "pbs",
            ["ncpus=8:mem=8192MB", "walltime=04:00:00"],
            "417.head2",
            "head2:\nJob ID\n417.head2 me R --",
        ),
        (
            "sge",
            ["-pe smp 8", "h_rt=04:00:00", "#$ -S /bin/bash"],
            'Your job 417 ("hddss")',
            "job-ID prior\n   417 0.5 hddss me r",
        ),
    ],
)
def test_each_recipe_is_submitted_and_found_in_its_queue(kind, directives, reply, listing, program, tmp_path):
    program("sbatch" if kind == "slurm" else "qsub", f"cat > submitted; echo 'Quota: 80%'; echo '{reply}'")
    program("squeue" if kind == "slurm" else "qstat", f"echo '{listing}'")
    queue = Queue(ClusterFile.load(ROOT / "cluster" / f"{kind}.toml"), tmp_path)
    assert {queue.submit(queue.script(["tls://login:1"]))} == queue.statuses().keys() == {"417"}
    script = (tmp_path / "submitted").read_text(encoding="utf-8")
    assert [each for each in directives if each not in script] == []


def test_paths_reach_the_worker_as_they_are(program, tmp_path):
    program("my python", 'printf "%s\\n" "$@"')
    queue = Queue(ClusterFile.parse(LEAST | {"python": "my python", "setup": "SECONDS=100"}), tmp_path)
    script = queue.script([awkward := "--tls=/home/o'brien/$HOME; 流域"])
    words = subprocess.check_output(["bash"], input=script, encoding="utf-8").splitlines()
    assert words[-2] == awkward
    assert words[-1] in ("--lifetime=3200", "--lifetime=3199")


def test_a_shell_that_the_user_chose_for_sge_stays(program, tmp_path):
    queue = Queue(ClusterFile.parse(LEAST | {"kind": "sge", "directives": "-S /opt/bash"}), tmp_path)
    assert [line for line in queue.script([]).splitlines() if "-S" in line] == ["#$ -S /opt/bash"]
