# The default intervals and tests on a wide grid. Declared after the report, so not in the default run.

COVERAGE = {
    "means": "autoregressions",
    "moment_models": "autoregressions",
    "moving_averages": "moving_averages",
}
for family, series in COVERAGE.items():
    experiment(
        f"coverage_{family}",
        config["coverage"][family],
        simulate=f"coverage.simulate:{series}",
        estimate=f"coverage.estimate:{family}",
        cost=10,
    )


rule coverage:
    input:
        estimates(*(f"coverage_{family}" for family in COVERAGE)),
        code("coverage.tables", "reporting.table_formats"),
    output:
        tables("coverage", *(f"coverage_{family}" for family in COVERAGE)),
    log:
        log_file("coverage"),
    params:
        job=job("tables", "coverage.tables:tables"),
    shell:
        JOB
