# The replication report, and the record of the run.

# The rules that make tables and figures, in the report's order.
PAPER_RULES = [
    "crudu2009_tables",
    *(f"{paper}_{kind}" for paper in PAPERS[1:] for kind in ("tables", "figures")),
]
CATALOGUED = [*PAPER_RULES, "findings_tables", "findings_figures"]


include: "graph.smk"


rule findings_tables:
    input:
        [getattr(rules, f"{paper}_tables").output for paper in PAPERS],
        code("reporting.findings.tables", "reporting.table_formats"),
    output:
        tables("findings_tables", "findings_verdicts"),
    log:
        log_file("findings_tables"),
    params:
        job=job("tables", "reporting.findings.tables:tables"),
    shell:
        JOB


rule findings_figures:
    input:
        [getattr(rules, name).output for name in PAPER_RULES if name != "crudu2010_figures"],
        code("reporting.findings.figures"),
    output:
        figures(
            "findings_figures",
            *expand("findings_{name}", name=["agreement", "gmm", "unit_root", "bias", "rules"]),
        ),
    log:
        log_file("findings_figures"),
    params:
        job=lambda w: job("figures", "reporting.findings.figures:figures", edges=rule_edges()),
    shell:
        JOB


rule report:
    input:
        [getattr(rules, name).output for name in CATALOGUED],
        [design(name) for name in EXPERIMENTS],
        sorted(map(str, Path("paper/report").glob("*.typ"))),
        "paper/other-seeds.csv",
        code("reporting.report"),
    output:
        report(
            str(RESULTS / "report.pdf"),
            caption=str(ROOT / "workflow" / "report" / "report.rst"),
            category="Replication report",
        ),
    log:
        log_file("report"),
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
    params:
        job=job(
            "other", "machinery.provenance:record", config=config, experiments=list(EXPERIMENTS)
        ),
    shell:
        JOB
