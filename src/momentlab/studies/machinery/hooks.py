"""Acting around a run. Snakemake's own hooks start after the lock and skip a run with no jobs."""

import importlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any


def around_execution(
    context: Callable[[Any], AbstractContextManager[None]], *, dry_run: bool = False
) -> None:
    """From a Snakefile: enter ``context(workflow)`` around a real run, or else around a dry one.

    Neither includes --touch, --list-rules, --report and their like, or the copy of Snakemake that
    runs one job on a cluster.
    """
    workflow = importlib.import_module("snakemake.workflow").workflow
    execute = workflow.execute

    def execute_in_context(*, executor_plugin: Any, **settings: Any) -> Any:
        executor = executor_plugin.common_settings
        wanted = executor.dryrun_exec == dry_run and not executor.touch_exec
        with context(workflow) if wanted and workflow.is_main_process else nullcontext():
            return execute(executor_plugin=executor_plugin, **settings)

    workflow.execute = execute_in_context
