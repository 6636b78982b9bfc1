"""What a run shows on the terminal: a line for each job, and at the end what it made."""

import contextlib
import logging
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from momentlab.studies.machinery.summary import closing_summary

LOG_LINES = 15
# Snakemake's accounts of a failed job, which quote its whole command and list its every input.
_REPEATS = ("RuleException:\nCalledProcessError", "Exiting because a job execution failed")


class Progress(logging.Handler):
    """Turns Snakemake's events into a line for each job."""

    def __init__(self, workflow: Any, quiet: bool) -> None:
        super().__init__()
        self.workflow, self.quiet = workflow, quiet
        self.names: dict[int, str] = {}
        self.finished = 0
        self.failures: dict[int, str] = {}

    def emit(self, record: logging.LogRecord) -> None:
        facts = vars(record)
        event = str(facts.get("event"))
        if event == "job_info":
            if not self.names and not self.quiet:
                _show(f"Running {len(self.workflow.dag)} jobs.")
            words = facts["rule_name"], *map(str, facts["wildcards"].values())
            self.names[facts["jobid"]] = " ".join(words)
        elif event == "job_finished" and not self.quiet:
            self.finished += 1
            total = str(len(self.workflow.dag))
            name = self.names.get(facts["job_id"], record.msg)
            _show(f"[{self.finished:{len(total)}}/{total}] {name}")
        elif event == "job_error" and facts["jobid"] not in self.failures:
            name = self.names.get(facts["jobid"], facts["rule_name"])
            lines = [f"The job {name} failed.", facts.get("rule_msg"), *map(_tail, facts["log"])]
            self.failures[facts["jobid"]] = "\n".join(filter(None, lines))
            _show(f"FAILED: {name}")


def _show(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _tail(log: str) -> str:
    try:
        with Path(log).open(errors="replace") as file:
            lines = deque(file, LOG_LINES)
    except OSError:
        lines = deque()
    if not lines:
        return f"It wrote nothing to {log}; see the messages above."
    return f"Its log, {log}, ends:\n" + "".join(f"    {line}" for line in lines).rstrip()


def _is_news(record: logging.LogRecord) -> bool:
    """Whether one of Snakemake's messages says something that `Progress` does not."""
    repeats = str(vars(record).get("event")) == "job_error" or str(record.msg).startswith(_REPEATS)
    return record.levelno >= logging.WARNING and not repeats


@contextlib.contextmanager
def brief_output(workflow: Any) -> Iterator[None]:
    """Stand in for Snakemake's output, unless its flags ask for detail. Its log file has it all."""
    logger, settings = logging.getLogger("snakemake.logging"), workflow.output_settings
    quiet = {str(subject) for subject in settings.quiet or ()}
    detailed = settings.verbose or settings.printshellcmds or settings.debug_dag
    progress = Progress(workflow, quiet=bool(quiet & {"all", "progress"}))
    terminal = next((h for h in logger.handlers if h.name == "DefaultStreamHandler"), None)
    with contextlib.ExitStack() as stack:
        if terminal and not detailed:
            terminal.addFilter(_is_news)
            logger.addHandler(progress)
            stack.callback(terminal.removeFilter, _is_news)
            stack.callback(logger.removeHandler, progress)
        try:
            yield
        finally:
            for failure in progress.failures.values():
                _show(f"\n{failure}\n")
    if "all" in quiet:
        return
    if terminal and not detailed and not progress.names:
        _show("Nothing to be done: everything is up to date.")
    outputs = {Path(name) for job in workflow.dag.jobs for name in job.output}
    print(closing_summary(outputs), end="", flush=True)
