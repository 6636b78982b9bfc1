# The stages of every experiment that a paper's rules declare.


rule design:
    input:
        code("machinery.designs"),
    output:
        design(),
    log:
        log_file("design/{experiment}"),
    localrule: True
    params:
        job=lambda w: job(
            "other",
            "machinery.designs:write_design",
            name=w.experiment,
            design=EXPERIMENTS[w.experiment]["design"],
        ),
    shell:
        JOB


rule simulate:
    input:
        design(),
        lambda w: code(EXPERIMENTS[w.experiment]["data"]),
    output:
        chunk_file("data") if config["keep_data"] else temp(chunk_file("data")),
    log:
        log_file("simulate/{experiment}/{chunk}"),
    params:
        job=lambda w: job("data", EXPERIMENTS[w.experiment]["data"], w),
    shell:
        JOB


rule estimate:
    input:
        design(),
        chunk_file("data"),
        lambda w: [chunk_file(s, w.experiment, w.chunk) for s in EXPERIMENTS[w.experiment]["needs"]],
        lambda w: code(EXPERIMENTS[w.experiment]["estimates"]),
    output:
        chunk_file("estimates"),
    log:
        log_file("estimate/{experiment}/{chunk}"),
    # Use up temporary samples before simulating more, so that they do not fill the disk.
    priority: 0 if config["keep_data"] else 1
    params:
        job=lambda w: job("estimates", EXPERIMENTS[w.experiment]["estimates"], w),
    shell:
        JOB
