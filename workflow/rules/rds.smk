# The tables, for R.


rule rds:
    input:
        [getattr(rules, name).output for name in CATALOGUED],
        code("archive.rds"),
    output:
        str(RESULTS / "tables.rds"),
    log:
        log_file("rds"),
    params:
        job=job("other", "archive.rds:write_tables", rules=CATALOGUED),
    shell:
        JOB
