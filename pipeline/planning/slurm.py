"""Snakemake's Slurm executor, changed so that a run neither waits for ever nor gives up in a second.

The plugin takes a job that was preempted, or that has left the queue, for a running one. It forgets all its jobs when
Slurm does not answer, and it spends a job's retries on a refused submission at once.
"""

import re
import shlex
import subprocess
import threading
from collections import Counter, deque
from collections.abc import AsyncIterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from snakemake_executor_plugin_slurm import Executor

from pipeline.core.errors import MESSAGE_MARK

FAILED = {"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT"}
GONE = "no longer in the queue"
IN_DOUBT = {"PREEMPTED", "NODE_FAIL", GONE}
"""Slurm may still requeue such a job, or a shared file system show that it finished."""
POLLS_IN_DOUBT = 3
NEVER_STARTS = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|BadConstraints|Invalid(Account|QOS)|(QOS|Assoc)Max\w*PerJob\w*"
    r"|launch.failed.requeued.held"
)
"""Reasons for which a job would be pending for ever."""
MOST_REFUSALS = 15
"""Polls in a row at which Slurm may refuse a job although none of ours is in the queue: five minutes by default."""


class State(NamedTuple):
    name: str
    reason: str = ""


def _ask(*command: str) -> list[str] | None:
    """The lines of a Slurm command's answer, or None if it gives none."""
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout.splitlines()
    except (OSError, subprocess.SubprocessError):
        return None


@cache
def time_limit(partition: str) -> int | None:
    """The minutes that a job may ask of a partition, or of the shortest of several; None if there is no limit."""
    limits = _ask("sinfo", "--noheader", "--format=%l", f"--partition={partition}") or []
    return min((minutes_of(limit) for limit in limits if limit[:1].isdigit()), default=None)


def minutes_of(limit: str) -> int:
    """Slurm writes a limit as days-hours:minutes:seconds, and leaves out the days and hours when they are 0."""
    days, hours, minutes, _ = [0, 0, *map(int, re.split("[-:]", limit.strip()))][-4:]
    return 24 * 60 * days + 60 * hours + minutes


class WatchfulExecutor(Executor):
    def __init__(self, workflow: Any, logger: Any) -> None:
        # The plugin starts to poll before its own __init__ returns.
        self.refused: deque[Any] = deque()
        self.refusals = 0
        self.doubts: Counter[str] = Counter()
        self.said: set[str] = set()
        self.is_set_up = threading.Event()
        super().__init__(workflow, logger)
        self.is_set_up.set()

    def _warn_once(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            self.logger.warning(f"{MESSAGE_MARK}warning: {message}")

    # Submitting

    def _receipt(self, job: Any) -> Path:
        """A job leaves this file when it ends well, in case Slurm forgets the job before the next poll."""
        return Path(self.tmpdir) / f"{job.jobid}-{job.attempt}.finished"

    def get_job_exec_suffix(self, job: Any) -> str:
        return f"touch {shlex.quote(str(self._receipt(job)))}"

    def get_partition_arg(self, job: Any) -> str:
        """The plugin calls this just before it reads the job's runtime, which is cut to the partition's limit."""
        argument = super().get_partition_arg(job)
        limit = time_limit(shlex.split(argument)[-1]) if argument else None
        if limit and (job.resources.get("runtime") or 0) > limit:
            if job.is_group():
                job._resources["runtime"] = limit
            else:
                job.resources.runtime = limit
        return argument

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        self.refusals = 0
        super().report_job_submission(job_info, register_job)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        if job_info.external_jobid is None:
            reason = " ".join((msg or "").partition("sbatch call:")[0].split())
            if self.refusals < MOST_REFUSALS:
                self._warn_once(f"{reason} The job is kept, and offered again at each poll.")
                self.refused.append(job_info.job)
                return
            self._warn_once(f"Slurm still refuses the job. {reason}")
        super().report_job_error(job_info, msg, **details)

    def _offer_again(self, queue_is_empty: bool) -> None:
        """Submit the refused jobs, until one is refused again. A full queue is a reason to wait without limit."""
        if self.refused and queue_is_empty:
            self.refusals += 1
        while waiting := len(self.refused):
            self.run_job(self.refused.popleft())
            if len(self.refused) >= waiting:
                return

    # Polling

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Yield the jobs that are still pending or running, and report the others."""
        # A poll that came earlier would fail unseen and end the polling, so that the run would wait for ever.
        self.is_set_up.wait()
        # Only the plugin's own polling knows job arrays and other clusters.
        if self.array_jobs or self._submitted_job_clusters:
            active = [job_info async for job_info in super().check_active_jobs(active_jobs)]
        else:
            active = self._poll(active_jobs)
        self._offer_again(queue_is_empty=not active)
        for job_info in active:
            yield job_info

    def _poll(self, jobs: list[Any]) -> list[Any]:
        if not jobs:
            return []
        lines = _ask("squeue", "--all", "--noheader", "--states=all", "--format=%i|%T|%r", f"--name={self.run_uuid}")
        if lines is None:
            self._warn_once("squeue does not answer. The run waits for it, and notices the jobs that finish meanwhile.")
            return [job_info for job_info in jobs if self._is_active(job_info, State("UNKNOWN"))]
        rows = [line.split("|", 2) for line in lines if line.count("|") >= 2]
        states = {number: State(name, reason) for number, name, reason in rows}
        return [info for info in jobs if self._is_active(info, states.get(info.external_jobid, State(GONE)))]

    def _is_active(self, job_info: Any, state: State) -> bool:
        number, log = job_info.external_jobid, job_info.aux["slurm_logfile"]
        if state.name == "COMPLETED" or self._receipt(job_info.job).exists():
            self.report_job_success(job_info)
            if not self.workflow.executor_settings.keep_successful_logs:
                log.unlink(missing_ok=True)
            return False

        if state.name in IN_DOUBT:
            self.doubts[number] += 1
        else:
            self.doubts[number] = 0
        if state.name == "PENDING" and NEVER_STARTS.fullmatch(state.reason):
            what = f"can never start ({state.reason})"
        elif state.name in FAILED or self.doubts[number] >= POLLS_IN_DOUBT:
            what = f"did not finish ({state.name})"
        else:
            return True
        if state.name not in FAILED:
            _ask("scancel", number)  # so that it cannot come back beside its retry
        self._warn_once(f"Slurm job {number} {what}.")
        self.report_job_error(job_info, f"Slurm job {number} {what}. ", aux_logs=[str(log)])
        return False
