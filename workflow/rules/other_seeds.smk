# Independent replications: which findings and judgements hold on other seeds. Not in the default run.

FINDINGS = [rules.findings_tables.output, rules.findings_figures.output]
# The run within decides what to redo, so its job need only notice that something has changed.
REPLICATED = [
    *(getattr(rules, name).output for name in PAPER_RULES if name.endswith("_tables")),
    *(code(each[stage]) for each in EXPERIMENTS.values() for stage in ("data", "estimates")),
    code("crudu2010.block_lengths", "reporting.findings.figures", *(f"{p}.tables" for p in PAPERS)),
]


rule other_seed:
    input:
        FINDINGS,
        REPLICATED,
        code("other_seeds"),
    output:
        str(RESULTS / "other_seeds" / "{shift}.csv"),
    log:
        log_file("other_seed/{shift}"),
    wildcard_constraints:
        shift=r"\d+",
    params:
        job=lambda w: job("other", "other_seeds:replicate", config=config, shift=int(w.shift)),
    shell:
        JOB


rule other_seeds:
    input:
        FINDINGS,
        expand(rules.other_seed.output, shift=config["other_seeds"]),
        code("other_seeds", "reporting.table_formats"),
    output:
        tables("other_seeds", "other_seeds", "other_seeds_findings", "other_seeds_claims"),
    log:
        log_file("other_seeds"),
    params:
        job=job("tables", "other_seeds:tables", shifts=config["other_seeds"]),
    shell:
        JOB
