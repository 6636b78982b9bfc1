# The archived replication package. Not part of the default target.

from momentlab import __version__
from momentlab.studies.archive.contents import source_files

# The Snakefile of 0.1.0, which an upgrade keeps if it was edited, does not include this.
if not workflow.is_rule("rds"):

    include: "rds.smk"


ARCHIVE = f"momentlab-{__version__}.tar.gz"
ARCHIVE_WITH_WHEELS = f"momentlab-{__version__}-wheels.tar.gz"
ARCHIVED = [
    rules.provenance.output,
    rules.provenance.input,
    rules.rds.output,
    lambda w: list(map(str, source_files())),
]


rule archive:
    input:
        *ARCHIVED,
    output:
        str(RESULTS / "archive" / ARCHIVE),
    log:
        log_file("archive"),
    params:
        job=job(
            "other",
            "archive.pack:pack",
            name=ARCHIVE,
            rules=CATALOGUED,
            papers=PAPERS,
            wheels=False,
        ),
    shell:
        JOB


rule wheels:
    input:
        "envs/requirements.txt",
        "envs/requirements-dev.txt",
    output:
        directory(str(RESULTS / "wheels")),
    log:
        log_file("wheels"),
    localrule: True
    params:
        job=job("other", "archive.pack:fetch_wheels"),
    shell:
        JOB


use rule archive as archive_with_wheels with:
    input:
        *ARCHIVED,
        rules.wheels.output,
    output:
        str(RESULTS / "archive" / ARCHIVE_WITH_WHEELS),
    log:
        log_file("archive_with_wheels"),
    params:
        job=job(
            "other",
            "archive.pack:pack",
            name=ARCHIVE_WITH_WHEELS,
            rules=CATALOGUED,
            papers=PAPERS,
            wheels=True,
        ),
