"""What stressfit needs of Snakemake, and no documented interface gives. `slurm.py` is the same for the Slurm plugin.

tests/workflow/test_snakemake_internals.py tells whether a new version still has what the two rely on.
"""

import logging
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import Quietness
from snakemake.target_jobs import parse_target_jobs_cli_args

ROUTINE_LINES = re.compile(
    r"Building DAG|Using shell|Select jobs|Conda environments: ignored|Group jobs: inactive|Updating checkpoint"
    r"|Updating job|DAG of jobs will be updated|Job \S+ has been submitted|Cleaning up SLURM log|Shutting down"
)
"""Snakemake logs these without an event, so only their words tell them from a line that the user needs."""


class Settings:
    """What Snakemake has been told by its command, its profiles, and as much of the Snakefile as it has read."""

    def __init__(self, workflow: Any) -> None:
        config, output = workflow.config_settings, workflow.output_settings
        self.is_main_process: bool = workflow.is_main_process
        self.configfiles = [Path(file) for file in config.configfiles]
        self.named_in_snakefile = [Path(file) for file in dict.fromkeys(workflow.configfiles[len(self.configfiles) :])]
        self.overrides = dict(config.config or {})
        self.deploys_software = bool(workflow.deployment_settings.deployment_method)
        self.is_silent = Quietness.ALL in (output.quiet or [])
        self.has_usual_output = not (output.quiet or output.verbose or output.printshellcmds or output.show_failed_logs)


def around_execution(workflow: Any, context: Callable[[Settings, Any], AbstractContextManager[None]]) -> None:
    """Have the jobs run within `context(settings, the executor's CommonSettings)`, and on Slurm by our executor.

    The hooks `onstart`, `onsuccess` and `onerror` cannot do this. A user's own hooks replace ours, and `--no-hooks`
    or use as a module drops them, which would leave the run without its lock. A logger plugin cannot stop a run.
    """
    execute = workflow.execute

    def execute_in_context(executor_plugin: Any, **others: Any) -> Any:
        if executor_plugin.executor.__module__ == "snakemake_executor_plugin_slurm":
            from pipeline.planning.slurm import WatchfulExecutor

            executor_plugin = replace(executor_plugin, executor=WatchfulExecutor)
        with context(Settings(workflow), executor_plugin.common_settings):
            return execute(executor_plugin=executor_plugin, **others)

    workflow.execute = execute_in_context


def terminal_handler() -> logging.StreamHandler | None:
    """What writes Snakemake's log to the terminal, unless a logger plugin has taken its place."""
    return next((handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"), None)


def target_jobs(command: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
    """The rule and wildcards of each job in a cluster job's command. Snakemake tells them only after the Snakefile."""
    if "--target-jobs" not in command:
        return []
    following = command[command.index("--target-jobs") + 1 :]
    return parse_target_jobs_cli_args(takewhile(lambda word: not word.startswith("-"), following))
