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
"""A state in doubt, or a reason never to start, is believed once so many polls in a row have found it."""

# Slurm gives the reason why a job is pending as a code or, where it has more to say, as a sentence.
NEVER_STARTS = re.compile(
    r"BadConstraints|Invalid(Account|QOS)|DependencyNeverSatisfied|JobHoldMaxRequeue|.*failed.requeued.held"
    r"|ReservationDeleted|Reservation .* was deleted"
)
"""Reasons for which a job would be pending for ever."""
NEVER_STARTS_IN_PARTITION = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|MaxMemPerLimit|(QOS|Assoc)Max\w*Per(Job|Node)\w*|QOSMin\w+"
    r"|(Account|QOS)NotAllowed|Job's (account|QOS) not .* use this partition.*"
)
"""The same, unless the job has another partition. The limits per user, account or group pass as other jobs end."""
NEEDS_A_PERSON = re.compile(
    r"JobHeld(Admin|User)|job requeued in .* state|Partition(Down|Inactive)|QOSUsageThreshold"
    r"|(QOS|Assoc)Grp(\w*(?<!Run)Minutes(Limit)?|WallLimit)"
)
"""A hold, a closed partition and a spent budget of time may be lifted, so the job is kept and the user is told."""
MOST_REFUSALS = 15
"""Polls in a row at which Slurm may refuse a job although none of ours is in the queue: five minutes by default."""


class State(NamedTuple):
    name: str
    partitions: str = ""
    """With commas between them, while the job is pending."""
    nodes: str = ""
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


def can_never_start(state: State) -> bool:
    if state.name not in ("PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD"):
        return False
    if NEVER_STARTS.fullmatch(state.reason):
        return True
    # Of several partitions, Slurm gives the reason of just one.
    if "," in state.partitions or not NEVER_STARTS_IN_PARTITION.fullmatch(state.reason):
        return False
    return not (state.reason == "PartitionNodeLimit" and _is_out_of_service(state.partitions))


def _is_out_of_service(partition: str) -> bool:
    """Whether all of its nodes are down or drained, for which Slurm may also say PartitionNodeLimit."""
    nodes = _ask("sinfo", "--noheader", "--format=%T", f"--partition={partition}") or []
    return bool(nodes) and all(node.startswith(("down", "drain", "fail", "maint")) for node in nodes)


class WatchfulExecutor(Executor):
    _failed_nodes: set[str]

    def __init__(self, workflow: Any, logger: Any) -> None:
        # The plugin starts to poll before its own __init__ returns.
        self.refused: deque[Any] = deque()
        self.refusals = 0
        self.doubts: Counter[str] = Counter()
        self.said: set[str] = set()
        self.excluded: set[str] = set()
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
            if "node configuration is not available" in reason:
                self._readmit_nodes()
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

    # Failed nodes. The plugin submits with --exclude for its `_failed_nodes`. Another thread may be reading that set,
    # so it is replaced and never changed.

    def _exclude_nodes(self, nodes: str) -> None:
        if nodes and nodes not in self._failed_nodes:
            self.excluded.add(nodes)
            self._failed_nodes = self._failed_nodes | {nodes}
            self._warn_once(f"The node {nodes} failed, and is excluded from the jobs that follow.")

    def _readmit_nodes(self) -> None:
        """The failed nodes may be the only ones that suit a job. Those that the user excluded stay so."""
        excluded, self.excluded = self.excluded, set()
        if excluded:
            self._failed_nodes = self._failed_nodes - excluded
            self._warn_once(f"A job cannot start, so {', '.join(sorted(excluded))} is no longer excluded.")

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
        columns = "--format=%i|%T|%P|%N|%r"
        lines = _ask("squeue", "--all", "--noheader", "--states=all", columns, f"--name={self.run_uuid}")
        if lines is None:
            self._warn_once("squeue does not answer. The run waits for it, and notices the jobs that finish meanwhile.")
            return [job_info for job_info in jobs if self._is_active(job_info, State("UNKNOWN"))]
        rows = [line.split("|", 4) for line in lines if line.count("|") >= 4]
        states = {number: State(*fields) for number, *fields in rows}
        return [info for info in jobs if self._is_active(info, states.get(info.external_jobid, State(GONE)))]

    def _is_active(self, job_info: Any, state: State) -> bool:
        number, log = job_info.external_jobid, job_info.aux["slurm_logfile"]
        if state.name == "COMPLETED" or self._receipt(job_info.job).exists():
            self.report_job_success(job_info)
            if not self.workflow.executor_settings.keep_successful_logs:
                log.unlink(missing_ok=True)
            return False

        if state.name == "NODE_FAIL":
            self._exclude_nodes(state.nodes)
        never_starts = can_never_start(state)
        if never_starts or state.name in IN_DOUBT:
            self.doubts[number] += 1
        else:
            self.doubts[number] = 0
        if never_starts and self.doubts[number] >= POLLS_IN_DOUBT:
            what = f"can never start ({state.reason})"
            self._readmit_nodes()
        elif state.name in FAILED or self.doubts[number] >= POLLS_IN_DOUBT:
            what = f"did not finish ({state.name})"
        else:
            if not never_starts:
                self._explain_waiting(state)
            return True
        if state.name not in FAILED:
            _ask("scancel", number)  # so that it cannot come back beside its retry
        self._warn_once(f"Slurm job {number} {what}.")
        self.report_job_error(job_info, f"Slurm job {number} {what}. ", aux_logs=[str(log)])
        return False

    def _explain_waiting(self, state: State) -> None:
        if NEEDS_A_PERSON.fullmatch(state.reason) or NEVER_STARTS_IN_PARTITION.fullmatch(state.reason):
            self._warn_once(
                f"A job is waiting in {state.partitions} ({state.reason}). The run waits too, since that may pass; "
                "if it does not, ask the cluster's administrator."
            )
