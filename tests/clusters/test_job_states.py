"""Jobs that are held, failed or finished but still listed. The states are those of each queue's manual."""

import os
from types import SimpleNamespace

import pytest

from hddss.clusters import queue_cluster
from hddss.clusters.job_states import State, read_pbs, read_sge, read_slurm
from hddss.clusters.queue_cluster import QueueCluster
from hddss.errors import RunError
from tests.clusters.machines import until
from tests.helpers import write

ACTIVE, DELAYED, HELD, FAILED, ENDED = State.ACTIVE, State.DELAYED, State.HELD, State.FAILED, State.ENDED

PBS_HEAD = """
head2:
                                                            Req'd  Req'd   Elap
Job ID          Username Queue    Jobname    SessID NDS TSK Memory Time  S Time
--------------- -------- -------- ---------- ------ --- --- ------ ----- - -----
"""
SGE_HEAD = f"job-ID  prior   name       user         state submit/start at     queue     slots\n{'-' * 80}\n"


def pbs_row(job, state, comment="--"):
    return f"{job}.head2       me   workq   hddss   --   1   8   8gb 04:00 {state}   --\n   {comment}\n"


def sge_row(job, state):
    return f"    {job} 0.55500 hddss      me           {state:5} 03/01/2024 10:00:00               8\n"


@pytest.mark.parametrize(
    ("row", "state"),
    [
        ("RUNNING|a|None", ACTIVE),
        ("PENDING|a|Priority", ACTIVE),
        ("PENDING|a|Dependency", ACTIVE),
        ("PENDING|a|QOSMaxNodePerUserLimit", ACTIVE),
        ("PENDING|a|AssocMaxJobsLimit", ACTIVE),
        ("A_NEW_STATE|a|None", ACTIVE),
        ("SUSPENDED|a|None", DELAYED),
        ("PENDING|a|ReqNodeNotAvail, Reserved for maintenance", DELAYED),
        ("PENDING|a,b|PartitionTimeLimit", DELAYED),
        ("PENDING|a|JobHeldAdmin", HELD),
        ("PENDING|a|job requeued in held state", HELD),
        ("PENDING|a|PartitionTimeLimit", FAILED),
        ("PENDING|a|QOSMaxWallDurationPerJobLimit", FAILED),
        ("PENDING|a,b|DependencyNeverSatisfied", FAILED),
        ("PENDING|a|launch failed requeued held", FAILED),
        ("SPECIAL_EXIT|a|JobHeldUser", FAILED),
        ("NODE_FAIL|a|NodeDown", ENDED),
        ("CANCELLED|a|JobHeldUser", ENDED),
    ],
)
def test_slurm_states(row, state):
    assert read_slurm(f"416|RUNNING|a|None\n417|{row}\n")["417"].state is state


def test_pbs_states():
    rows = {
        "1": ("R", "Job run at Fri Mar 01 at 10:00 on (node1:ncpus=8)", ACTIVE),
        "2": ("Q", "4 jobs are ahead", ACTIVE),
        "3": ("Q", "Can Never Run: Insufficient amount of resource: ncpus", DELAYED),
        "5": ("H", "--", HELD),
        "6": ("H", "job held, too many failed attempts to run", FAILED),
        "7": ("C", "--", ENDED),
        "8": ("F", "--", ENDED),
        "9": ("S", "--", DELAYED),
    }
    jobs = read_pbs(PBS_HEAD + "".join(pbs_row(job, *row[:2]) for job, row in rows.items()))
    assert {job: status.state for job, status in jobs.items()} == {job: row[2] for job, row in rows.items()}
    assert (jobs["5"].reason, jobs["6"].reason) == ("H", "H (job held, too many failed attempts to run)")


def test_sge_states():
    states = dict.fromkeys(["qw", "r", "t", "Rq", "hr"], ACTIVE) | {"s": DELAYED, "hqw": HELD, "hRq": HELD}
    states |= {"Eqw": FAILED, "Ehqw": FAILED, "dr": ENDED}
    jobs = read_sge(SGE_HEAD + "".join(sge_row(*row) for row in enumerate(states)))
    assert {status.reason: status.state for status in jobs.values()} == states


@pytest.fixture
def queue(program, tmp_path, monkeypatch):
    """A cluster of one job on stand-in commands, whose queue lists every job with the given row."""
    if os.name != "posix":
        pytest.skip("job queues run on POSIX systems")
    monkeypatch.setattr(queue_cluster, "SHORTEST_POLL_SECONDS", 0)

    def lines(name):
        return (tmp_path / name).read_text("utf-8").split() if (tmp_path / name).exists() else []

    def make(kind, row, directives=()):
        write(tmp_path / "listing", "".join(map(row, range(1, 50))))
        program("qsub", "echo job >> submitted; wc -l < submitted")
        program("qdel", f'echo "$@" >> "{tmp_path}/cancelled"')
        program("qstat", 'echo x >> asked; [ $1 = -j ] && echo "error reason    1:  no home" || cat listing')
        text = f'kind = "{kind}"\nmemory = "1GB"\nwalltime = 01:00:00\nhost = "127.0.0.1"\nlogs = "."\n'
        path = write(tmp_path / "cluster.toml", f"{text}directives = {list(directives)}")
        return SimpleNamespace(cluster=QueueCluster(path, None, None), lines=lines)

    return make


def failure_of(cluster):
    with pytest.raises(RunError) as raised:
        until(cluster.check, "the run to be stopped", 60)
    return str(raised.value)


@pytest.mark.slow
def test_a_job_in_error_is_cancelled_and_replaced_until_the_run_stops(queue, caplog):
    sge = queue("sge", lambda job: sge_row(job, "Eqw"))
    with sge.cluster.client():
        assert "could never run, and was cancelled: Eqw\nno home" in failure_of(sge.cluster)
        assert sge.lines("cancelled")[:3] == ["1", "2", "3"]
    assert "Another is submitted" in caplog.text


@pytest.mark.slow
def test_a_finished_job_that_is_still_listed_is_replaced(queue):
    pbs = queue("pbs", lambda job: pbs_row(job, "C"))
    with pbs.cluster.client():
        assert "jobs in a row ended before their workers joined" in failure_of(pbs.cluster)
        assert pbs.lines("cancelled") == []


@pytest.mark.slow
def test_a_held_job_is_named_and_left_alone_until_the_run_gives_up(queue, caplog, monkeypatch):
    pbs = queue("pbs", lambda job: pbs_row(job, "H", "Job held by root"))
    with pbs.cluster.client():
        until(lambda: len(pbs.lines("asked")) > 2, "the queue to be polled")
        pbs.cluster.check()
        assert caplog.text.count("A job is held in the queue: H (Job held by root)") == 1
        monkeypatch.setattr(queue_cluster, "LONGEST_HOLD_SECONDS", 0)
        assert "every job has been held" in failure_of(pbs.cluster)
        assert (pbs.lines("submitted"), pbs.lines("cancelled")) == (["job"], [])
    assert pbs.lines("cancelled") == ["1"]


@pytest.mark.slow
def test_a_job_that_waits_for_another_may_be_held_for_any_time(queue, monkeypatch):
    monkeypatch.setattr(queue_cluster, "LONGEST_HOLD_SECONDS", 0)
    sge = queue("sge", lambda job: sge_row(job, "hqw"), ["-hold_jid 7"])
    with sge.cluster.client():
        until(lambda: len(sge.lines("asked")) > 3, "the queue to be polled")
        sge.cluster.check()
