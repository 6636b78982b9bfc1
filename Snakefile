# Rebuild every table, figure and notebook, and the report: snakemake --cores 8

from snakemake.utils import min_version

min_version("9.27")


configfile: "workflow/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/crudu2009.smk"
include: "workflow/rules/crudu2010.smk"
include: "workflow/rules/gkv1994.smk"
include: "workflow/rules/prokhorov2010.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/rds.smk"
include: "workflow/rules/archive.smk"
include: "workflow/rules/coverage.smk"


rule all:
    default_target: True
    input:
        rules.provenance.input,
        rules.provenance.output,
        rules.rds.output,
