# What the rules share: the checked config, the names of files, and the job command.

import json
from pathlib import Path

from momentlab.core.errors import InputError
from momentlab.studies.machinery.config import check_config, has_default_designs, resolve_design
from momentlab.studies.machinery.environment import np_folder, prepare_environment
from momentlab.studies.machinery.hooks import around_execution
from momentlab.studies.machinery.progress import brief_output
from momentlab.studies.machinery.receipts import short_name
from momentlab.studies.machinery.recovery import recover
from momentlab.studies.machinery.sources import check_bytecode_by_content, sources

ROOT = Path(workflow.basedir)
# Rule files of 0.1.0 say `conda: ENVIRONMENT`. Every job runs in Snakemake's own environment.
ENVIRONMENT = None
RESULTS = Path(str(config["results"]))
PAPERS = ["crudu2009", "crudu2010", "gkv1994", "prokhorov2010"]
EXPERIMENTS = {}
JOB = "python -m momentlab.studies.machinery.job {params.job:q} --log {log:q}"

for path in sorted((ROOT / "workflow" / "config" / "schemas").glob("*.yaml")):

    configfile: f"workflow/config/{path.name}"


# As the jobs will see it: DGP 1 of a YAML file and DGP "1" of a JSON file are the same.
config.update(json.loads(json.dumps(config, default=str)))
try:
    check_config(config, ROOT / "workflow" / "config" / "schemas")
except InputError as error:
    raise WorkflowError(str(error)) from None

prepare_environment(Path(".snakemake"))
recover(Path(".snakemake"))
around_execution(brief_output)


include: "receipts.smk"


onstart:
    check_bytecode_by_content()
    # Under any rate limit, each finished job leaves a timer that wakes the scheduler every second
    # for good, until it takes a whole core. The default limit never binds here; a user's is kept.
    limit = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limit is not None and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


wildcard_constraints:
    experiment=r"[a-z0-9_]+",
    paper=r"[a-z0-9]+",
    chunk=r"\d+-\d+",


def experiment(name, section, *, simulate, estimate, needs=(), cost=1):
    """Declare an experiment. `needs` names the stages between its data and its estimates.

    `cost` divides the chunk size, so that slow replications do not hold up the whole run.
    """
    design = resolve_design(section, {**config, "chunk_size": -(-config["chunk_size"] // cost)})
    EXPERIMENTS[name] = dict(design=design, data=simulate, estimates=estimate, needs=needs)


def job(kind, function, wildcards=None, **options):
    """The arguments of momentlab.studies.machinery.job."""
    words = [kind, function, "--results", str(RESULTS)]
    if wildcards is not None:
        words += ["--experiment", wildcards.experiment, "--chunk", wildcards.chunk]
    return words + (["--options", json.dumps(options)] if options else [])


def code(*functions):
    """Every source file behind these `module:function` names under momentlab.studies."""
    names = [function.split(":")[0] for function in ("machinery.job", *functions)]
    found = {path for name in names for path in sources(f"momentlab.studies.{name}")}
    return [short_name(path) for path in sorted(found)]


def np_installation():
    """Where R's np is, if rpy2 could reach it. Installing either must rerun the block lengths."""
    return np_folder(config["block_length"])


def design(name="{experiment}"):
    return str(RESULTS / "designs" / f"{name}.json")


def chunk_file(stage, name="{experiment}", chunk="{chunk}"):
    return str(RESULTS / stage / name / f"{chunk}.{'npz' if stage == 'data' else 'parquet'}")


def estimates(*names, stage="estimates"):
    """The designs of these experiments, and every chunk of one of their stages."""
    chunks = [(name, chunk) for name in names for chunk in EXPERIMENTS[name]["design"]["chunks"]]
    return [design(name) for name in names] + [chunk_file(stage, *chunk) for chunk in chunks]


def catalogue(rule):
    return str(RESULTS / "catalogue" / f"{rule}.json")


def log_file(name):
    """The first part of `name` is the rule's own name, under which the job's cost is recorded."""
    return str(RESULTS / "logs" / f"{name}.log")


def shown(path, kind):
    """Flag a result for `snakemake --report`, under its paper."""
    made, fixed = RESULTS / "catalogue" / f"{path.stem}.rst", ROOT / "workflow/report/notebook.rst"
    return report(
        str(path),
        caption=str(fixed if kind == "Notebook" else made.resolve()),
        category=path.stem.split("_")[0],
        subcategory=kind,
        labels={"name": path.stem},
    )


def tables(rule, *names):
    """The files of these tables, and their catalogue."""
    folder = RESULTS / "tables"
    laid_out = [str(folder / f"{n}.{end}") for n in names for end in ("wide.csv", "tex", "md")]
    return [shown(folder / f"{n}.csv", "Tables") for n in names] + laid_out + [catalogue(rule)]


def figures(rule, *names):
    """The files of these figures, and their catalogue."""
    folder = RESULTS / "figures"
    others = [str(folder / f"{n}.{end}") for n in names for end in ("pdf", "csv")]
    return [shown(folder / f"{n}.png", "Figures") for n in names] + others + [catalogue(rule)]


def notebook(paper):
    """The outputs of a paper's notebook."""
    folder = RESULTS / "notebooks"
    return [str(folder / f"{paper}.ipynb"), shown(folder / f"{paper}.html", "Notebook")]
