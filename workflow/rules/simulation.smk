# In: an analysis with a design, or data whose design is used.
# Out: planning/ or calibration/, with a table, a figure and every replicate.


rule simulate:
    """Simulate and refit a batch of replicates."""
    input:
        inputs("simulate", ".work/{target}/{span}.pickle", "target", "span"),
    output:
        WORK / "{target}/{span}.pickle",
    log:
        FOLDER / "logs/{target}-{span}.log",
    params:
        python=PYTHON,
        folder=folder,
    resources:
        mem_mb=memory,
        runtime=minutes,
    shell:
        step("simulate", "{wildcards.target} {wildcards.span}")


rule conclude:
    """Summarise the replicates."""
    input:
        inputs("conclude", "{target}", "target"),
    output:
        report(
            directory(FOLDER / "{target}"),
            patterns=["{figure}.png"],
            category="{analysis}",
            labels={"result": "{figure}"},
        ),
    log:
        FOLDER / "logs/{target}.log",
    params:
        python=PYTHON,
        folder=folder,
        spans=spans,
    localrule: True
    shell:
        step("conclude", "{wildcards.target} {params.spans}")
