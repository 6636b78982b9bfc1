# Prokhorov (2010): Figure 1, and a simulation of the bias formulas.

experiment(
    "prokhorov2010",
    config["prokhorov2010"],
    simulate="prokhorov2010.simulate:samples",
    estimate="prokhorov2010.estimate:estimates",
    cost=5,
)


rule prokhorov2010_tables:
    input:
        estimates("prokhorov2010"),
        "paper/other-seeds.csv",
        code("prokhorov2010.tables", "reporting.table_formats"),
    output:
        tables(
            "prokhorov2010_tables",
            "prokhorov2010_example3",
            "prokhorov2010_bias",
            "prokhorov2010_correction",
            "prokhorov2010_failures",
            "prokhorov2010_claims",
        ),
    log:
        log_file("prokhorov2010_tables"),
    params:
        job=job("tables", "prokhorov2010.tables:tables"),
    shell:
        JOB


rule prokhorov2010_figures:
    input:
        estimates("prokhorov2010"),
        code("prokhorov2010.figures"),
    output:
        figures(
            "prokhorov2010_figures",
            "prokhorov2010_figure1",
            "prokhorov2010_convergence",
            "prokhorov2010_corrected",
        ),
    log:
        log_file("prokhorov2010_figures"),
    params:
        job=job("figures", "prokhorov2010.figures:figures"),
    shell:
        JOB


rule prokhorov2010_notebook:
    input:
        "notebooks/prokhorov2010.ipynb",
        estimates("prokhorov2010"),
        rules.prokhorov2010_figures.output,
        "paper/other-seeds.csv",
        code("reporting.notebook", "prokhorov2010.tables"),
    output:
        notebook("prokhorov2010"),
    log:
        log_file("prokhorov2010_notebook"),
    params:
        job=job("other", "reporting.notebook:execute", paper="prokhorov2010"),
    shell:
        JOB


rule prokhorov2010:
    input:
        rules.prokhorov2010_tables.output,
        rules.prokhorov2010_figures.output,
        rules.prokhorov2010_notebook.output,
