"""Reading what `squeue` and `qstat` say of a user's jobs. A state that is not known here counts as active."""

import re
from enum import Enum, auto
from typing import NamedTuple


class State(Enum):
    ACTIVE = auto()
    """Running, or waiting for its turn."""
    DELAYED = auto()
    """Suspended, or waiting for something that may or may not come."""
    HELD = auto()
    """It will not start until someone releases it."""
    FAILED = auto()
    """It is still in the queue, but will never run."""
    ENDED = auto()


class JobStatus(NamedTuple):
    state: State
    reason: str
    """The state in the queue's own words."""


SLURM_FORMAT = "%i|%T|%P|%r"
_SLURM_STATES = {
    **dict.fromkeys(["COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "DEADLINE", "PREEMPTED"], State.ENDED),
    **dict.fromkeys(["BOOT_FAIL", "NODE_FAIL", "OUT_OF_MEMORY"], State.ENDED),
    **dict.fromkeys(["SPECIAL_EXIT", "RESV_DEL_HOLD"], State.FAILED),
    **dict.fromkeys(["SUSPENDED", "STOPPED"], State.DELAYED),
}
_SLURM_FAILED = r"DependencyNeverSatisfied|JobHoldMaxRequeue|ReservationDeleted|.*failed.requeued.held"
_SLURM_HELD = r"JobHeld(User|Admin)|.*requeued.in.held.state"
# Limits on one job. Those on a user or a group lift as other jobs end, so they are no fault.
_SLURM_OVER_A_LIMIT = (
    r"Partition(TimeLimit|Config)|BadConstraints|MaxMemPerLimit|InvalidQOS|(Account|QOS)NotAllowed"
    r"|(Assoc|QOS)Max\w+Per(Job|Node)(Limit)?|QOSMin\w+"
)
_SLURM_DELAYED = r"Partition(NodeLimit|Down|Inactive)|InvalidAccount|ReqNodeNotAvail.*"


def read_slurm(listing: str) -> dict[str, JobStatus]:
    """From `squeue` with `SLURM_FORMAT`."""
    jobs = {}
    for job, state, partitions, reason in re.findall(r"(?m)^\s*(\d+)[^|\n]*\|(\w+)\|(.*?)\|(.*)", listing):
        meaning = _SLURM_STATES.get(state, State.ACTIVE)
        if state == "PENDING":
            meaning = _pending_in_slurm(reason.strip(), several_partitions="," in partitions)
        jobs[job] = JobStatus(meaning, f"{state} ({reason.strip()})".removesuffix(" (None)"))
    return jobs


def _pending_in_slurm(reason: str, several_partitions: bool) -> State:
    if re.fullmatch(_SLURM_FAILED, reason):
        return State.FAILED
    if re.fullmatch(_SLURM_HELD, reason):
        return State.HELD
    if re.fullmatch(_SLURM_OVER_A_LIMIT, reason):
        # Slurm gives only one reason, and another of the job's partitions may yet take it.
        return State.DELAYED if several_partitions else State.FAILED
    return State.DELAYED if re.fullmatch(_SLURM_DELAYED, reason) else State.ACTIVE


_PBS_STATES = {
    **dict.fromkeys("CFX", State.ENDED),  # Torque says C where PBS Pro says F.
    **dict.fromkeys("SU", State.DELAYED),
    "H": State.HELD,
}


def read_pbs(listing: str) -> dict[str, JobStatus]:
    """From `qstat -s -u`. The state is a row's last column but one, and a comment is indented below it."""
    jobs = {}
    for job, row, comment in re.findall(r"(?m)^(\d+)(.*)(?:\n +(.*))?", listing):
        state = "".join(row.split()[-2:-1])
        meaning = _PBS_STATES.get(state, State.ACTIVE)
        if state == "H" and "too many failed attempts" in comment:
            meaning = State.FAILED
        elif state == "Q" and "Can Never Run" in comment:
            meaning = State.DELAYED  # PBS says this also while a disk is down, or a cloud's node starts.
        comment = comment.strip(" -")
        jobs[job] = JobStatus(meaning, f"{state} ({comment})" if comment else state)
    return jobs


def read_sge(listing: str) -> dict[str, JobStatus]:
    """From `qstat -u`. The state is the fifth column, and combines letters."""
    jobs = {}
    for job, row in re.findall(r"(?m)^ *(\d+) (.*)", listing):
        state = "".join(row.split()[3:4])
        jobs[job] = JobStatus(_meaning_in_sge(set(state)), state)
    return jobs


def _meaning_in_sge(letters: set[str]) -> State:
    if letters & {"d", "z"}:  # A deleted job stays listed for as long as its node is down.
        return State.ENDED
    if "E" in letters:
        return State.FAILED
    if letters >= {"h", "q"}:  # A hold does nothing to a job that runs already.
        return State.HELD
    return State.DELAYED if letters & {"s", "S", "T"} else State.ACTIVE
