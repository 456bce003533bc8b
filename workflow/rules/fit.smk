# In: the config and the data files.
# Out: data_flow.csv, priors.csv, summary.csv, diagnostics.csv, draws/, tables/, provenance.json.


rule configure:
    """Store the analysis beside its results, and retire those of any other."""
    input:
        inputs("configure", ".work/request.json"),
    output:
        WORK / "request.json",
    log:
        FOLDER / "logs/configure.log",
    params:
        python=PYTHON,
        folder=folder,
        request=request,
    localrule: True
    shell:
        step("configure", with_request=True)


rule prepare:
    """Read and check the data."""
    input:
        inputs("prepare", "data_flow.csv"),
    output:
        WORK / "prepared.pickle",
        FOLDER / "data_flow.csv",
    log:
        FOLDER / "logs/prepare.log",
    params:
        python=PYTHON,
        folder=folder,
    localrule: True
    resources:
        mem_mb=memory,
        runtime=minutes,
    shell:
        step("prepare")


rule priors:
    """Resolve each prior, and warn of what can be seen before sampling."""
    input:
        inputs("priors", "priors.csv"),
    output:
        WORK / "review.json",
        FOLDER / "priors.csv",
    log:
        FOLDER / "logs/priors.log",
    params:
        python=PYTHON,
        folder=folder,
    localrule: True
    resources:
        mem_mb=memory,
        runtime=minutes,
    shell:
        step("priors")


rule compile:
    """Build a program for CmdStan, once for all analyses and fits."""
    input:
        program_inputs,
    output:
        SHARED_WORK / "cmdstan/{model}/{program}",
    log:
        RESULTS / ".logs/compile-{model}-{program}.log",
    params:
        python=PYTHON,
        folder=TOP,
        source=program_source,
    resources:
        mem_mb=lambda _, attempt: 4000 * attempt,
        runtime=lambda _, attempt: 20 * attempt,
    shell:
        step("compile_program", "{wildcards.model} {wildcards.program} {params.source:q}")


rule fit:
    """Fit a batch of grid cells on one engine, retrying those that miss the gate."""
    input:
        inputs("fit", ".work/fits/{batch}", "batch"),
    output:
        directory(WORK / "fits/{batch}"),
    log:
        FOLDER / "logs/fit-{batch}.log",
    params:
        python=PYTHON,
        folder=folder,
    threads: lambda wildcards: schedule(wildcards).threads(alone=len(RUN.plans) == 1)
    resources:
        mem_mb=memory,
        runtime=minutes,
    shell:
        step("fit", "{wildcards.batch} {threads}")


rule check:
    """Gather the fits, and judge their convergence and the agreement of engines."""
    input:
        inputs("check", "findings.json"),
    output:
        report(FOLDER / "summary.csv", category="{analysis}", labels={"result": "summary"}),
        report(FOLDER / "diagnostics.csv", category="{analysis}", labels={"result": "diagnostics"}),
        FOLDER / "findings.json",
        FOLDER / "provenance.json",
        directory(FOLDER / "draws"),
        WORK / "across.pickle",
    log:
        FOLDER / "logs/check.log",
    params:
        python=PYTHON,
        folder=folder,
        batches=batches,
    localrule: True
    resources:
        mem_mb=memory,
        runtime=minutes,
    shell:
        step("check", "{params.batches}")


rule tables:
    """Write the model's tables and those of the checks."""
    input:
        inputs("tables", "tables"),
    output:
        directory(FOLDER / "tables"),
    log:
        FOLDER / "logs/tables.log",
    params:
        python=PYTHON,
        folder=folder,
        batches=batches,
    localrule: True
    resources:
        mem_mb=memory,
        runtime=minutes,
    shell:
        step("tables", "{params.batches}")
