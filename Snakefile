"""Rebuild every table, figure and notebook: snakemake --cores 8"""

from snakemake.utils import min_version

min_version("9.0")


configfile: "workflow/config/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/crudu2009.smk"
include: "workflow/rules/crudu2010.smk"


rule all:
    default_target: True
    input:
        rules.crudu2009.input,
        rules.crudu2010.input,
