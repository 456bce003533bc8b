# The validated config, and the helpers that rules declare themselves with.
import sys

try:
    from epilatent.runner.launch import Launch
except ModuleNotFoundError as missing:
    sys.exit(
        f"Error: {missing}. This workflow needs the epilatent package beside Snakemake: "
        "run `make setup` and use .venv/bin/snakemake, or pip install the checkout."
    )
from epilatent.steps.request import as_text
from epilatent.steps.batches import indices

LAUNCH = Launch.of(workflow, config)
RUN = LAUNCH.run
RESULTS = RUN.results
FOLDER = RESULTS / "{analysis}"
WORK = FOLDER / ".work"
SHARED_WORK = RESULTS / ".work"


def unrecorded(value):
    """A param that Snakemake does not compare with the last run's. Stamps decide what reruns.

    Snakemake records no param that asks for `output`. Recording one would also import pandas.
    """
    return lambda wildcards, output: value(wildcards) if callable(value) else value


PYTHON = unrecorded(sys.executable)
TOP = unrecorded(str(RESULTS))


wildcard_constraints:
    analysis=r"\w[^/]*",
    batch=r"[a-z]+-\d+-\d+",
    span=r"\d+-\d+",
    model=r"\w+",
    program=r"\w+",
    notebook=r"[^/]+",
    target="planning|calibration",
    scope="reports|estimates|planning|calibration",


def step(name, arguments="", with_request=False):
    """The command that runs a function of `epilatent.steps`.

    `script:` would add a third of a second to each job, and it cannot start a Python whose
    path holds a space.
    """
    words = ["printf %s {params.request:q} |"] if with_request else []
    words += ["{params.python:q} -P -m epilatent.runner", name, "{log:q} {params.folder:q}"]
    return " ".join([*words, arguments])


def schedule(wildcards):
    return LAUNCH.schedules[wildcards.analysis]


@unrecorded
def folder(wildcards):
    return str(RESULTS / wildcards.analysis)


def engine(wildcards):
    """That of a batch of fits; simulations use the analysis's first."""
    batch = wildcards.get("batch")
    return batch.partition("-")[0] if batch else schedule(wildcards).plan.settings.engine[0]


@unrecorded
def request(wildcards):
    return as_text(schedule(wildcards).plan)


def compiled(name):
    """The programs that CmdStan needs built. The embedded engines read theirs as they start."""
    own = LAUNCH.schedules[name]
    builds = SHARED_WORK / "cmdstan" / own.plan.settings.model
    return [builds / p for p in own.programs] if "cmdstan" in own.plan.settings.engine else []


def stages(name):
    """Step: an output of each job that it comes after."""
    top = RESULTS / name
    configured = [top / ".work/request.json"]
    prepared = [*configured, top / ".work/prepared.pickle"]
    reviewed = [*prepared, top / ".work/review.json", *compiled(name)]
    fitted = [*reviewed, *(top / ".work/fits" / b for b in LAUNCH.schedules[name].batches)]
    gathered = [*fitted, top / "findings.json", top / "tables"]
    drawn = [*gathered, top / "figures"]
    return {
        "prepare": configured,
        "priors": prepared,
        "fit": reviewed,
        "check": fitted,
        "tables": [*fitted, top / ".work/across.pickle"],
        "figures": gathered,
        "report": drawn,
        "user_notebook": drawn,
        "simulate": [*configured, *compiled(name)],
    }


def simulated(name, target):
    work, own = RESULTS / name / ".work" / target, LAUNCH.schedules[name]
    batches = [work / f"{span}.pickle" for span in own.simulation_batches(target)]
    return [*stages(name)["simulate"], *batches]


def earlier(name, wildcards):
    if name == "configure":
        return LAUNCH.data(wildcards.analysis)
    if name == "conclude":
        return simulated(wildcards.analysis, wildcards.target)
    return stages(wildcards.analysis)[name]


def inputs(name, output, *arguments):
    """The inputs of a step, given one of its outputs. It runs if its stamp does not hold."""

    def of_job(wildcards):
        job = [name, *(wildcards[argument] for argument in arguments)]
        made = RESULTS / wildcards.analysis / output.format(**wildcards)
        return LAUNCH.inputs(wildcards.analysis, job, made, earlier(name, wildcards))

    return of_job


@unrecorded
def program_source(wildcards):
    every = [one.programs for one in LAUNCH.schedules.values() if "cmdstan" in one.plan.settings.engine]
    return next(str(own[wildcards.program]) for own in every if wildcards.program in own)


def program_inputs(wildcards):
    built = SHARED_WORK / "cmdstan" / wildcards.model / wildcards.program
    return LAUNCH.shared_inputs(["compile_program", wildcards.model, wildcards.program], built, [])


def reports(_):
    names = RUN.names("estimates")
    pages = [RESULTS / name / "report.html" for name in names]
    upstream = [path for name in names for path in stages(name)["report"]]
    return LAUNCH.shared_inputs(["index", *names], RESULTS / "index.html", [*pages, *upstream])


@unrecorded
def batches(wildcards):
    return schedule(wildcards).batches


@unrecorded
def spans(wildcards):
    return schedule(wildcards).simulation_batches(wildcards.target)


def memory(wildcards, attempt):
    return schedule(wildcards).memory_mb(attempt)


def minutes(wildcards, attempt):
    span = wildcards.get("batch") or wildcards.get("span")
    fits = len(indices(span)) if span else 0
    return schedule(wildcards).minutes(attempt, fits, engine(wildcards))


def gates(target, reports=False):
    scopes = LAUNCH.targets(target)
    scopes = ["reports" if reports and scope == "estimates" else scope for scope in scopes]
    return [SHARED_WORK / "gate" / f"{scope}.passed" for scope in scopes]


def findings(wildcards):
    target = "estimates" if wildcards.scope == "reports" else wildcards.scope
    return [str(path) for path in RUN.findings(target)]


def before_gate(wildcards):
    """All that must be done first, so that a failing gate costs no result."""
    scope = wildcards.scope
    if scope in ("planning", "calibration"):
        done = [
            path
            for name in RUN.names(scope)
            for path in (*simulated(name, scope), RESULTS / name / scope)
        ]
    else:
        done = [path for name in RUN.names("estimates") for path in stages(name)["figures"]]
    if scope == "reports":
        done.append(RESULTS / "index.html")
        for name in RUN.names("estimates"):
            own = LAUNCH.request(name).notebooks
            done += [RESULTS / name / "notebooks" / f"{notebook}.html" for notebook in own]
    passed = SHARED_WORK / "gate" / f"{scope}.passed"
    return LAUNCH.shared_inputs(["gate", scope, *findings(wildcards)], passed, done)
