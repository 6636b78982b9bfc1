"""Having Snakemake plan from the jobs' receipts.

Snakemake's own triggers cannot do this alone. It compares checksums only once a date has changed,
and takes a result for current if ``.snakemake`` has no record of it. So a job whose receipt no
longer holds is forced, as by ``--forcerun``, and Snakemake then reruns what follows from it.
"""

import functools
import importlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from momentlab.studies.machinery.receipts import Receipt, content, receipt_path

_REASONS_SHOWN = 5


def outdated(jobs: Iterable[Any], results: Path) -> Iterator[tuple[Any, str]]:
    """Each of Snakemake's jobs that cannot be shown to be current, and why."""
    receipts = {job: Receipt.read(receipt_path(results, Path(job.log[0]))) for job in jobs}
    # Samples may have been deleted once used. They count as they were made.
    made = {name: value for r in receipts.values() if r for name, value in r.outputs.items()}

    @functools.cache
    def current(name: str) -> str | None:
        return content(name) or made.get(name)

    for job, receipt in receipts.items():
        if receipt is None:
            yield job, "nothing records how their results were made"
            continue
        arguments, inputs, outputs = (
            [str(word) for word in words] for words in (job.params.job, job.input, job.output)
        )
        if reason := next(receipt.changes(arguments, inputs, outputs, current), None):
            yield job, reason


def plan_from_receipts(command: str, results: Path) -> None:
    """From a Snakefile: judge the jobs that run ``command`` by content. Others keep their dates."""
    dag_class = importlib.import_module("snakemake.dag").DAG
    job_class = importlib.import_module("snakemake.jobs").Job
    logger = importlib.import_module("snakemake.logging").logger
    plan, oldest_output = dag_class.update_needrun, job_class.output_mintime.fget
    judged: set[Any] = set()

    def is_ours(job: Any) -> bool:
        return command in (job.rule.shellcmd or "")

    async def plan_by_content(dag: Any, *arguments: Any, **options: Any) -> None:
        new = [job for job in dag.jobs if is_ours(job) and job not in judged]
        judged.update(new)
        # On a cluster, the copy of Snakemake that runs one job has nothing to decide.
        found = list(outdated(new, results)) if dag.workflow.is_main_process else []
        dag.forcefiles.update(name for job, _ in found for name in job.output)
        reasons = Counter(why for job, why in found if Path(job.output[0]).exists())
        for why, count in reasons.most_common(_REASONS_SHOWN):
            logger.warning(f"Out of date: {count} job(s), because {why}.")
        await plan(dag, *arguments, **options)

    async def never_older_than_an_input(job: Any) -> float | None:
        return math.inf if is_ours(job) else await oldest_output(job)

    dag_class.update_needrun = plan_by_content
    job_class.output_mintime = property(never_older_than_an_input)
