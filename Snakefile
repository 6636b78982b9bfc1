# Rebuild every table, figure and notebook, and the report: snakemake --cores 8

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

if not Path("workflow/config/config.yaml").is_file():
    raise WorkflowError(
        f"The workflow reads its files from the folder that it runs in. Run it in {workflow.basedir} "
        "without --directory. To keep the results elsewhere, add --config results=FOLDER."
    )


configfile: "workflow/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


# The common.smk of an earlier release, which an upgrade keeps if it was edited, lacks this.
if "--inputs" not in JOB:

    include: "workflow/rules/receipts.smk"


include: "workflow/rules/experiments.smk"
include: "workflow/rules/crudu2009.smk"
include: "workflow/rules/crudu2010.smk"
include: "workflow/rules/gkv1994.smk"
include: "workflow/rules/prokhorov2010.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/rds.smk"
include: "workflow/rules/archive.smk"
include: "workflow/rules/coverage.smk"


# An edited report.smk of 0.1.0 has no findings to compare.
if workflow.is_rule("findings_tables"):

    include: "workflow/rules/other_seeds.smk"


rule all:
    default_target: True
    input:
        rules.provenance.input,
        rules.provenance.output,
        rules.rds.output,
