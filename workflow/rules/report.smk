# In: the checked fits and their tables.
# Out: figures/, report.ipynb, report.html, index.html, and the run's exit status.


rule figures:
    """Draw the model's figures, and those of priors, fit checks and chains."""
    input:
        WORK / "prepared.pickle",
        FOLDER / "draws",
        FOLDER / "tables",
        batch_folders,
    output:
        report(
            directory(FOLDER / "figures"),
            patterns=["{figure}.png"],
            category="{analysis}",
            labels={"result": "{figure}"},
        ),
    log:
        FOLDER / "logs/figures.log",
    params:
        python=PYTHON,
        folder=folder,
        batches=batches,
        code=lambda wildcards: schedule(wildcards).code_version(drawing=True),
    resources:
        mem_mb=memory,
        runtime=minutes,
    group:
        "presentation"
    shell:
        step("figures", "{params.batches}")


rule notebook:
    """Run the report's notebook with papermill, and export it."""
    input:
        multiext(f"{FOLDER}/", "summary.csv", "diagnostics.csv", "priors.csv", "data_flow.csv"),
        multiext(f"{FOLDER}/", "findings.json", "provenance.json", "tables", "figures"),
        template=NOTEBOOK,
    output:
        FOLDER / "report.ipynb",
        report(FOLDER / "report.html", category="{analysis}", labels={"result": "report"}),
    log:
        FOLDER / "logs/report.log",
    params:
        python=PYTHON,
        folder=folder,
    resources:
        mem_mb=memory,
        runtime=minutes,
    group:
        "presentation"
    shell:
        step("report", "{input.template:q}")


rule index:
    """List every analysis with its verdict."""
    input:
        [RESULTS / name / "report.html" for name in RUN.names("estimates")],
    output:
        RESULTS / "index.html",
    log:
        RESULTS / ".logs/index.log",
    params:
        python=PYTHON,
        folder=lambda _: str(RESULTS),
        names=RUN.names("estimates"),
    localrule: True
    shell:
        step("index", "{params.names:q}")


rule gate:
    """Fail the run, once all else is done, if a fit did not converge."""
    input:
        before_gate,
    output:
        SHARED_WORK / "gate/{scope}.passed",
    log:
        RESULTS / ".logs/gate-{scope}.log",
    params:
        python=PYTHON,
        folder=lambda _: str(RESULTS),
        findings=findings,
    localrule: True
    retries: 0
    shell:
        step("gate", "{wildcards.scope} {params.findings:q}")
