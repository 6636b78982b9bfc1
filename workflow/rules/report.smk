# The replication report, and the record of the run.

# The rules that make tables and figures, in the report's order.
CATALOGUED = [
    "crudu2009_tables",
    *(f"{paper}_{kind}" for paper in PAPERS[1:] for kind in ("tables", "figures")),
]


rule report:
    input:
        [getattr(rules, name).output for name in CATALOGUED],
        [design(name) for name in EXPERIMENTS],
        sorted(map(str, Path("paper/report").glob("*.typ"))),
        code("reporting.report"),
    output:
        report(
            str(RESULTS / "report.pdf"),
            caption=str(ROOT / "workflow" / "report" / "report.rst"),
            category="Replication report",
        ),
    log:
        log_file("report"),
    conda:
        ENVIRONMENT
    params:
        job=job(
            "other",
            "reporting.report:compile_report",
            rules=CATALOGUED,
            experiments=list(EXPERIMENTS),
            default=has_default_designs(config, ROOT / "workflow" / "config"),
        ),
    shell:
        JOB


rule provenance:
    input:
        [getattr(rules, paper).input for paper in PAPERS],
        rules.report.output,
        estimates(*EXPERIMENTS),
        estimates("crudu2010", stage="block_lengths"),
        code("machinery.provenance"),
    output:
        str(RESULTS / "provenance.json"),
    log:
        log_file("provenance"),
    conda:
        ENVIRONMENT
    params:
        job=job(
            "other", "machinery.provenance:record", config=config, experiments=list(EXPERIMENTS)
        ),
    shell:
        JOB
