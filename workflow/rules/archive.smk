# The archived replication package. Not part of the default target.

from momentlab import __version__
from momentlab.studies.archive.contents import source_files
from momentlab.studies.machinery.provenance import source_commit

# The Snakefile of 0.1.0, which an upgrade keeps if it was edited, does not include this.
if not workflow.is_rule("rds"):

    include: "rds.smk"


# One with too few replications must not be mistaken for the real one.
ARCHIVE_STEM = f"momentlab-{__version__}{'-quick' if config['replication_factor'] < 1 else ''}"
ARCHIVE = f"{ARCHIVE_STEM}.tar.gz"
ARCHIVE_WITH_WHEELS = f"{ARCHIVE_STEM}-wheels.tar.gz"
ARCHIVED = [
    rules.provenance.output,
    rules.provenance.input,
    rules.rds.output,
    lambda w: list(map(str, source_files())),
]
PACKING = dict(kind="other", function="archive.pack:pack", rules=CATALOGUED, papers=PAPERS)


rule archive:
    input:
        *ARCHIVED,
    output:
        str(RESULTS / "archive" / ARCHIVE),
    log:
        log_file("archive"),
    params:
        # The archive names the commit, so a new one makes it out of date.
        job=lambda w: [*job(**PACKING, name=ARCHIVE, wheels=False), f"--context={source_commit()}"],
    shell:
        JOB


rule wheels:
    input:
        "envs/requirements.txt",
        "envs/requirements-dev.txt",
        code("archive.pack"),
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
        job=lambda w: [
            *job(**PACKING, name=ARCHIVE_WITH_WHEELS, wheels=True),
            f"--context={source_commit()}",
        ],
