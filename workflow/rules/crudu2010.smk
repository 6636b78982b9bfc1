# Crudu (2010): Table 1, Figures 1 to 8, and the coverage of intervals.

experiment(
    "crudu2010",
    config["crudu2010"]["main"],
    simulate="crudu2010.simulate:samples",
    estimate="crudu2010.estimate:estimates",
    needs=["block_lengths"],
)
experiment(
    "crudu2010_coverage",
    config["crudu2010"]["coverage"],
    simulate="crudu2010.simulate:samples",
    estimate="crudu2010.coverage:estimates",
)

CRUDU2010_TABLE_INPUTS = [
    *estimates("crudu2010", "crudu2010_coverage"),
    *estimates("crudu2010", stage="block_lengths"),
    "paper/published/crudu2010_table1.csv",
]


rule block_lengths:
    input:
        design(),
        chunk_file("data"),
        code("crudu2010.block_lengths"),
    output:
        chunk_file("block_lengths"),
    log:
        log_file("block_lengths/{experiment}/{chunk}"),
    priority: 2
    params:
        job=lambda w: job(
            "block_lengths", "crudu2010.block_lengths:lengths", w, backend=config["block_length"]
        )
        + [f"--context={np_installation()}"],
    shell:
        JOB


rule crudu2010_tables:
    input:
        CRUDU2010_TABLE_INPUTS,
        "paper/other-seeds.csv",
        code("crudu2010.tables", "reporting.table_formats"),
    output:
        tables(
            "crudu2010_tables",
            "crudu2010_table1",
            "crudu2010_arch_check",
            "crudu2010_ends",
            "crudu2010_coverage",
            "crudu2010_claims",
        ),
    log:
        log_file("crudu2010_tables"),
    params:
        job=job("tables", "crudu2010.tables:tables"),
    shell:
        JOB


rule crudu2010_figures:
    input:
        estimates("crudu2010"),
        code("crudu2010.figures"),
    output:
        figures(
            "crudu2010_figures",
            *expand(
                "crudu2010_figure{number}",
                number=range(1, 4 * len(config["crudu2010"]["main"]["dgps"]) + 1),
            ),
        ),
    log:
        log_file("crudu2010_figures"),
    priority: 1
    params:
        job=job("figures", "crudu2010.figures:figures"),
    shell:
        JOB


rule crudu2010_notebook:
    input:
        "notebooks/crudu2010.ipynb",
        CRUDU2010_TABLE_INPUTS,
        rules.crudu2010_figures.output,
        "paper/other-seeds.csv",
        code("reporting.notebook", "crudu2010.tables"),
    output:
        notebook("crudu2010"),
    log:
        log_file("crudu2010_notebook"),
    params:
        job=job("other", "reporting.notebook:execute", paper="crudu2010"),
    shell:
        JOB


rule crudu2010:
    input:
        rules.crudu2010_tables.output,
        rules.crudu2010_notebook.output,
