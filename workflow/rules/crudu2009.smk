# Crudu (2009): Tables 1 to 5.

experiment(
    "crudu2009",
    config["crudu2009"],
    simulate="crudu2009.simulate:samples",
    estimate="crudu2009.estimate:estimates",
)


rule crudu2009_tables:
    input:
        estimates("crudu2009"),
        "paper/published/crudu2009_tables.csv",
        "paper/other-seeds.csv",
        code("crudu2009.tables", "reporting.table_formats"),
    output:
        tables(
            "crudu2009_tables",
            *expand(
                "crudu2009_table{number}{kind}",
                number=[*config["crudu2009"]["dgps"], "s"],
                kind=["", "_companion"],
            ),
            "crudu2009_agreement",
            "crudu2009_causes",
            "crudu2009_controls",
            "crudu2009_gmm",
            "crudu2009_ends",
            "crudu2009_claims",
        ),
    log:
        log_file("crudu2009_tables"),
    params:
        job=job("tables", "crudu2009.tables:tables"),
    shell:
        JOB


rule crudu2009_notebook:
    input:
        "notebooks/crudu2009.ipynb",
        estimates("crudu2009"),
        "paper/published/crudu2009_tables.csv",
        "paper/other-seeds.csv",
        code("reporting.notebook", "crudu2009.tables"),
    output:
        notebook("crudu2009"),
    log:
        log_file("crudu2009_notebook"),
    params:
        job=job("other", "reporting.notebook:execute", paper="crudu2009"),
    shell:
        JOB


rule crudu2009:
    input:
        rules.crudu2009_tables.output,
        rules.crudu2009_notebook.output,
