"""`epilatent check`: everything up to the sampler, printed."""

import argparse
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd

from epilatent.cli import Exit
from epilatent.config.plan import Plan
from epilatent.config.run_files import default_config
from epilatent.errors import InputError
from epilatent.inference.engines.availability import require_engines
from epilatent.models import get_model
from epilatent.models.plans import load_config
from epilatent.models.problems import pose
from epilatent.reporting.regions import merge_messages
from epilatent.results.tabulate import flow_table
from epilatent.simulation.studies import lay_out, own_study, true_problem
from epilatent.steps.batches import replicates
from epilatent.steps.preparation import read_studies, review_priors
from epilatent.text import counted, estimate, labelled, listing

_MOST_LINES = 40
_MOST_ALIKE = 8


def main(options: argparse.Namespace) -> int:
    run = load_config(options.config or default_config())
    faulty = 0
    for plan in run.plans.values():
        print(f"{plan.name} ({plan.settings.model})", flush=True)
        try:
            _check(plan)
        except InputError as error:
            sys.stdout.flush()
            print(f"Error: {error}", file=sys.stderr)
            faulty += 1
        print()
    if faulty:
        print(f"{faulty} of {counted(len(run.plans), 'analysis', 'analyses')} cannot run.")
        return Exit.BAD_INPUT
    print("The config and data are ready to run.")
    return Exit.OK


def _check(plan: Plan) -> None:
    settings = plan.settings
    model = get_model(settings.model)
    require_engines(settings.engine)
    for path in settings.notebooks:
        if not Path(path).is_file():
            raise InputError(f"{plan.place}.notebooks: there is no file {path}. Correct its path.")
    if settings.can_fit:
        studies = read_studies(plan)
        variants = list(studies.variants.values())
        print(f"  Data: {listing(studies.hashes)}")
        _lines([_flow_line(row) for row in flow_table(variants).to_dict("records")])
        told = [(labels, [*one.understood, *one.notes]) for labels, one in variants]
        _lines(merge_messages(plan, model.wording.words, told))
        priors, warnings = review_priors(studies)
        if len(priors):
            print("  Priors, with their median and 95% interval:")
            _lines(_prior_lines(priors))
        _lines([f"Warning: {warning}" for warning in warnings], indent=2)
        fits = counted(len(plan) * len(settings.engine), "fit")
        print(f"  {fits} will run: {counted(len(plan), 'cell')} on {listing(settings.engine)}.")
    for target in ("planning", "calibration"):
        if getattr(settings, target) is not None:
            study = lay_out(settings, own_study(settings), None, np.random.default_rng(plan.seed))
            pose(settings, study)
            if target == "planning":
                true_problem(settings, study)
            print(f"  The {target} target will run {len(replicates(plan, target)):,} fits.")


def _flow_line(row: dict[str, object]) -> str:
    step, rows, reason = row.pop("step"), row.pop("rows"), row.pop("reason")
    cell = "".join(f" [{key} = {label}]" for key, label in row.items())
    return f"{step} {counted(int(str(rows)), 'row')}{f': {reason}' if reason else ''}{cell}"


def _prior_lines(priors: pd.DataFrame) -> list[str]:
    """Many labels with one prior share a line, so that they hide no other prior."""
    lines, priors = [], priors.drop_duplicates(["parameter", "resolved"])
    stems = priors["parameter"].str.partition("[")[0]
    alike = priors.groupby([stems, "resolved"])["parameter"].transform("size")
    names = priors["parameter"].where(
        alike <= _MOST_ALIKE, stems + alike.map("[{:,} labels]".format)
    )
    priors = priors.assign(parameter=names).drop_duplicates(["parameter", "resolved"])
    shown = priors["parameter"].isin(priors["parameter"].unique()[: _MOST_LINES + 1])
    for name, rows in priors[shown].groupby("parameter", sort=False):
        fixed = rows["lower"] == rows["upper"]
        if fixed.any():
            lines.append(f"{name}: fixed at {listing(f'{x:g}' for x in rows['median'][fixed])}")
        lines += [
            f"{name}: {row.resolved}, {estimate(row.median, row.lower, row.upper)}"
            + ", the default" * row.default
            + f" ({row.note})" * bool(row.note)
            for row in rows[~fixed].itertuples()
        ]
    return lines


def _lines(lines: list[str], indent: int = 4) -> None:
    if len(lines) > _MOST_LINES:
        lines = [*lines[:_MOST_LINES], "and more"]
    margin = " " * indent
    for line in lines:
        shown = labelled(line, {})
        print(textwrap.fill(shown, 98, initial_indent=margin, subsequent_indent=margin + "  "))
