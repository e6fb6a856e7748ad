"""What the terminal shows of a run: its progress, and what went wrong. Snakemake's log file still gets everything."""

import logging
import shutil
import time
from typing import Any, TextIO

from pipeline.planning.snakemake_internals import ROUTINE_LINES

ROUTINE_EVENTS = {"workflow_started", "resources_info", "job_started", "job_info", "group_info", "job_finished"}
"""These and the other events below are the `LogEvent`s of Snakemake's interface for logger plugins."""
OUR_COMMAND = "steps/_launch.py"
LINES, QUIET_SECONDS = 20, 60
"""Output that is not a terminal gets this many lines of progress, and another whenever it has been silent so long."""


class Progress(logging.Filter):
    """Holds back Snakemake's account of each job, and writes a line of progress in its place."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.stream = stream
        self.in_place = stream.isatty()
        self.running: dict[int, str] = {}
        """The message of each job that has started and not finished."""
        self.finished = ""
        self.done, self.total = 0, 0
        self.lines, self.last_line_at = 0, time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        facts: dict[str, Any] = vars(record)
        event, text = str(facts.get("event")), str(record.msg)
        if event == "run_info":
            self.total = facts.get("stats", {}).get("total", 0)
        elif event == "job_info":
            self.running[facts["jobid"]] = facts["rule_msg"] or facts["rule_name"]
            self._redraw()
        elif event == "job_finished":
            self.finished = self.running.pop(facts["job_id"], "")
        elif event == "progress":
            self._advance(facts["done"], facts["total"])
            return False
        elif event == "job_error" and OUR_COMMAND in (facts["shellcmd"] or ""):
            job = self.running.pop(facts["jobid"], facts["rule_name"])
            self._write(f"Error in rule {facts['rule_name']} ({job}). See {', '.join(facts['log'])}")
            return False
        # The command of a failed job holds its whole task, which would fill the screen.
        if event in ROUTINE_EVENTS or ROUTINE_LINES.match(text) or (event == "error" and OUR_COMMAND in text):
            return False
        self.erase()
        return True

    def _advance(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        self._redraw()
        due = LINES * done // total
        if not self.in_place and (due > self.lines or time.monotonic() - self.last_line_at > QUIET_SECONDS):
            self.lines, self.last_line_at = due, time.monotonic()
            self._write(f"{self._count()} done: {self.finished}")

    def _count(self) -> str:
        return f"{self.done} of {self.total} steps ({100 * self.done // max(self.total, 1)}%)"

    def _redraw(self) -> None:
        if self.in_place:
            line = f"{self._count()} done"
            if self.running:
                line += f"; now {list(self.running.values())[-1]}"
            self.stream.write(f"\r\033[K{line[: shutil.get_terminal_size().columns - 1]}")
            self.stream.flush()

    def erase(self) -> None:
        if self.in_place:
            self.stream.write("\r\033[K")

    def _write(self, line: str) -> None:
        self.erase()
        print(line, file=self.stream, flush=True)
