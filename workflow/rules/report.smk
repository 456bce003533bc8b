# In: the checked fits and their tables.
# Out: figures/, report.ipynb, report.html, notebooks/, index.html, and the run's exit status.


rule figures:
    """Draw the model's figures, and those of priors, fit checks and chains."""
    input:
        inputs("figures", "figures"),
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
    priority: -1  # fits take longest, so all of them start first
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
        inputs("report", "report.html"),
    output:
        update(FOLDER / "report.ipynb"),  # else Snakemake would delete one that was edited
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
        step("report")


rule user_notebook:
    """Run one of the user's own notebooks on the results."""
    input:
        inputs("user_notebook", "notebooks/{notebook}.html", "notebook"),
    output:
        update(FOLDER / "notebooks/{notebook}.ipynb"),
        report(
            FOLDER / "notebooks/{notebook}.html",
            category="{analysis}",
            labels={"result": "{notebook}"},
        ),
    log:
        FOLDER / "logs/notebook-{notebook}.log",
    params:
        python=PYTHON,
        folder=folder,
    resources:
        mem_mb=memory,
        runtime=minutes,
    shell:
        step("user_notebook", "{wildcards.notebook:q}")


rule index:
    """List every analysis with its verdict."""
    input:
        reports,
    output:
        RESULTS / "index.html",
    log:
        RESULTS / ".logs/index.log",
    params:
        python=PYTHON,
        folder=TOP,
        names=unrecorded(RUN.names("estimates")),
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
        folder=TOP,
        findings=unrecorded(findings),
    localrule: True
    retries: 0
    shell:
        step("gate", "{wildcards.scope} {params.findings:q}")
