# The validated config, and the helpers that rules declare themselves with.
import sys

try:
    from epilatent.launch import Launch
except ModuleNotFoundError as missing:
    sys.exit(
        f"Error: {missing}. This workflow needs the epilatent package beside Snakemake: "
        "run `make setup` and use .venv/bin/snakemake, or pip install the checkout."
    )
from epilatent.paths import NOTEBOOK
from epilatent.steps.schedule import indices, program_files

LAUNCH = Launch.of(workflow, config)
RUN = LAUNCH.run
RESULTS = RUN.results
FOLDER = RESULTS / "{analysis}"
WORK = FOLDER / ".work"
SHARED_WORK = RESULTS / ".work"
PYTHON = sys.executable


wildcard_constraints:
    analysis=r"\w[^/]*",
    batch=r"[a-z]+-\d+-\d+",
    span=r"\d+-\d+",
    model=r"\w+",
    program=r"\w+",
    target="planning|calibration",
    scope="reports|estimates|planning|calibration",


def step(name, arguments="", with_request=False):
    """The command that runs a function of `epilatent.steps`.

    `script:` would add a third of a second to each job, and it cannot start a Python whose
    path holds a space.
    """
    words = ["printf %s {params.request:q} |"] if with_request else []
    words += ["{params.python:q} -P -m epilatent.steps", name, "{log:q} {params.folder:q}"]
    return " ".join([*words, arguments])


def schedule(wildcards):
    return LAUNCH.schedules[wildcards.analysis]


def folder(wildcards):
    return str(RESULTS / wildcards.analysis)


def engine(wildcards):
    """That of a batch of fits; simulations use the analysis's first."""
    batch = wildcards.get("batch")
    return batch.partition("-")[0] if batch else schedule(wildcards).plan.settings.engine[0]


def data_files(wildcards):
    return LAUNCH.inputs(wildcards.analysis)


def data_hashes(wildcards):
    return LAUNCH.hashes(wildcards.analysis)


def programs(wildcards):
    """The sources for an embedded engine, and the compiled programs for CmdStan."""
    plan = schedule(wildcards)
    if engine(wildcards) != "cmdstan":
        return program_files(plan.plan.settings.model, engine(wildcards))
    return [SHARED_WORK / "cmdstan" / plan.plan.settings.model / name for name in plan.programs]


def batches(wildcards):
    return schedule(wildcards).batches


def batch_folders(wildcards):
    return [RESULTS / wildcards.analysis / ".work" / "fits" / name for name in batches(wildcards)]


def spans(wildcards):
    return schedule(wildcards).simulation_batches(wildcards.target)


def span_files(wildcards):
    work = RESULTS / wildcards.analysis / ".work" / wildcards.target
    return [work / f"{span}.pickle" for span in spans(wildcards)]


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
    if wildcards.scope in ("planning", "calibration"):
        return [RESULTS / name / wildcards.scope for name in RUN.names(wildcards.scope)]
    tables = [RESULTS / name / "tables" for name in RUN.names("estimates")]
    index = [RESULTS / "index.html"] if wildcards.scope == "reports" else []
    return [*findings(wildcards), *tables, *index]
