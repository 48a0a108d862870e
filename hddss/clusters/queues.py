"""Talking to Slurm, PBS or SGE. dask-jobqueue knows their directives and commands."""

import getpass
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.sge import SGEJob
from dask_jobqueue.slurm import SLURMJob

from hddss.clusters.cluster_file import ClusterFile
from hddss.clusters.job_states import SLURM_FORMAT, JobStatus, read_pbs, read_sge, read_slurm
from hddss.errors import InputError, RunError

COMMAND_SECONDS = 120

# For each kind: its jobs, the command that lists a user's jobs, and the reader of that list.
_KINDS = {
    "slurm": (
        SLURMJob,
        ["squeue", "--all", "--states=all", "--noheader", f"--format={SLURM_FORMAT}", "-u"],
        read_slurm,
    ),
    "pbs": (PBSJob, ["qstat", "-s", "-u"], read_pbs),
    "sge": (SGEJob, ["qstat", "-u"], read_sge),
}


class Queue:
    """Jobs are submitted from the folder `logs`, because directives cannot quote a path."""

    def __init__(self, settings: ClusterFile, logs: Path) -> None:
        self._settings, self.logs = settings, logs
        job_type, self._list_command, self._read_listing = _KINDS[settings.kind]
        minutes, seconds = divmod(settings.walltime, 60)
        self._job = job_type(
            job_name="hddss",
            cores=settings.cores,
            processes=settings.cores,
            memory=settings.memory,
            walltime=f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
            queue=settings.queue,
            job_extra_directives=list(settings.directives) or None,
            log_directory=".",
            shebang="#!/usr/bin/env bash",
            **{"project" if settings.kind == "sge" else "account": settings.account},
        )
        self.cancel_command = shlex.split(self._job.cancel_command)
        for command in (self._job.submit_command, self._list_command[0]):
            if not shutil.which(command):
                raise InputError(f"kind: there is no `{command}` here. Run this on the cluster's login node")

    def script(self, worker_arguments: Sequence[str]) -> str:
        settings = self._settings
        words = [settings.python or sys.executable, "-P", "-m", "hddss", "worker", *worker_arguments]
        header = self._job.job_header
        if settings.kind == "sge" and not re.search(r"\s-S\s", header):
            header += "\n#$ -S /bin/bash"  # By default SGE ignores the #! line, and may choose csh.
        lines = [
            self._job.shebang,
            header,
            f"cd {shlex.quote(str(Path.cwd()))}",
            *settings.setup,
            f"exec {shlex.join(words)} --lifetime=$(({settings.lifetime} - SECONDS))",
        ]
        return "\n".join(lines) + "\n"

    def submit(self, script: str) -> str:
        """Return the new job's id."""
        reply = self._call([self._job.submit_command], script)
        # Take the last line with a number, because a site may print a banner first.
        for line in reversed(reply.splitlines()):
            if match := re.search(self._job.job_id_regexp, line):
                return match["job_id"]
        raise RunError(f"{self._job.submit_command} gave no job id: {reply.strip()}")

    def statuses(self) -> dict[str, JobStatus]:
        """The user's jobs by id. One that has ended may or may not be among them."""
        return self._read_listing(self._call([*self._list_command, getpass.getuser()]))

    @property
    def holds_are_expected(self) -> bool:
        """Whether the jobs are told to wait for another job, which PBS and SGE show as a hold."""
        return bool(re.search(r"-hold_jid|-W.*\bdepend=", self._job.job_header))

    def error_of(self, job: str) -> str:
        """What the queue knows of a job's failure beyond its status. Only SGE keeps that apart."""
        if self._settings.kind != "sge":
            return ""
        details = self._call(["qstat", "-j", job])
        return "\n".join(re.findall(r"(?m)^error reason\s+\d+:\s*(.*)", details))

    def cancel(self, job: str) -> None:
        self._call([*self.cancel_command, job])

    def log_tail(self, job: str) -> str:
        """The last five lines of a job's logs."""
        logs = sorted(path for path in self.logs.iterdir() if re.search(rf"(?<!\d){job}(?!\d)", path.name))
        text = "".join(path.read_text("utf-8", errors="replace") for path in logs if path.is_file())
        return "\n".join(text.strip().splitlines()[-5:]) or f"(no log; the nodes must see {self.logs})"

    def _call(self, command: list[str], script: str = "") -> str:
        try:
            done = subprocess.run(
                command,
                input=script,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                cwd=self.logs,
                timeout=COMMAND_SECONDS,
                start_new_session=True,  # Ctrl-C before the id is read would leave the job uncancelled
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise RunError(f"{command[0]} failed: {error}") from None
        if done.returncode:
            raise RunError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()}")
        return done.stdout
