# Ghysels, Khalaf and Vodounou (1994): Table 3.1, and what the paper left out.

experiment(
    "gkv1994",
    config["gkv1994"]["table"],
    simulate="gkv1994.simulate:first_order",
    estimate="gkv1994.estimate:table",
)
experiment(
    "gkv1994_curve",
    config["gkv1994"]["curve"],
    simulate="gkv1994.simulate:first_order",
    estimate="gkv1994.estimate:curve",
)
experiment(
    "gkv1994_coverage",
    config["gkv1994"]["coverage"],
    simulate="gkv1994.simulate:first_order",
    estimate="gkv1994.estimate:coverage",
)
experiment(
    "gkv1994_orders",
    config["gkv1994"]["orders"],
    simulate="gkv1994.simulate:higher_order",
    estimate="gkv1994.estimate:orders",
    cost=10,
)


rule gkv1994_tables:
    input:
        estimates("gkv1994", "gkv1994_coverage", "gkv1994_orders"),
        "paper/published/gkv1994_table31.csv",
        "paper/other-seeds.csv",
        code("gkv1994.tables", "reporting.table_formats"),
    output:
        tables(
            "gkv1994_tables",
            "gkv1994_agreement",
            "gkv1994_table31",
            "gkv1994_causes_agreement",
            "gkv1994_causes",
            "gkv1994_withheld",
            "gkv1994_yardsticks",
            "gkv1994_boundary",
            "gkv1994_sound",
            "gkv1994_coverage",
            "gkv1994_orders",
            "gkv1994_claims",
        ),
    log:
        log_file("gkv1994_tables"),
    params:
        job=job("tables", "gkv1994.tables:tables"),
    shell:
        JOB


rule gkv1994_figures:
    input:
        estimates("gkv1994_curve"),
        code("gkv1994.figures"),
    output:
        figures("gkv1994_figures", "gkv1994_bias_rmse"),
    log:
        log_file("gkv1994_figures"),
    params:
        job=job("figures", "gkv1994.figures:figures"),
    shell:
        JOB


rule gkv1994_notebook:
    input:
        "notebooks/gkv1994.ipynb",
        estimates("gkv1994", "gkv1994_coverage", "gkv1994_orders"),
        rules.gkv1994_figures.output,
        "paper/published/gkv1994_table31.csv",
        "paper/other-seeds.csv",
        code("reporting.notebook", "gkv1994.tables"),
    output:
        notebook("gkv1994"),
    log:
        log_file("gkv1994_notebook"),
    params:
        job=job("other", "reporting.notebook:execute", paper="gkv1994"),
    shell:
        JOB


rule gkv1994:
    input:
        rules.gkv1994_tables.output,
        rules.gkv1994_figures.output,
        rules.gkv1994_notebook.output,
