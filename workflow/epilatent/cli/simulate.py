"""`epilatent simulate`: write a data set in a model's input format."""

import argparse
import math
import re
from dataclasses import replace

from epilatent.cli import Exit
from epilatent.config.grid import with_setting
from epilatent.config.priors import fold_labelled_keys
from epilatent.config.run_files import default_config
from epilatent.config.yaml_text import parse_yaml
from epilatent.errors import InputError, suggest
from epilatent.models.plans import load_config
from epilatent.results.atomic import write_text
from epilatent.simulation.studies import simulate_frames
from epilatent.text import counted


def main(options: argparse.Namespace) -> int:
    plans = load_config(options.config or default_config()).plans
    name = options.analysis or (next(iter(plans)) if len(plans) == 1 else "")
    if name not in plans:
        raise InputError(f"Choose an analysis with --analysis NAME. {suggest(name, plans)}")
    if options.out.suffix.lower() != ".csv":
        raise InputError(f"--out {options.out}: the file is CSV, so end its name in .csv.")
    if not 0 < options.factor < math.inf or (options.size is not None and options.size < 1):
        raise InputError("--size and --factor must be above 0.")
    if options.seed is not None and options.seed < 0:
        raise InputError("--seed must be 0 or more.")
    plan = plans[name]
    written = plan.written | {"truth": fold_labelled_keys(plan.written.get("truth") or {})}
    for setting in options.truth:
        key, _, value = setting.rpartition("=")
        if not key:
            raise InputError(f"--truth {setting}: write NAME=VALUE, as in prevalence=0.3.")
        written = with_setting(written, f"truth.{key}", parse_yaml(value, f"--truth {key}"))
    settings = replace(plan, written=written).settings
    seed = plan.seed if options.seed is None else options.seed
    frames = simulate_frames(settings, seed, options.size, options.factor)

    paths = dict.fromkeys(frames, options.out)
    for key in frames.keys() - {"data"}:
        paths[key] = options.out.with_stem(f"{options.out.stem}_{re.sub(r'\W', '_', key)}")
    for path in paths.values():
        if path.exists():
            raise InputError(f"{path} exists, and is not overwritten. Choose another --out.")
    for key, frame in frames.items():
        write_text(paths[key], frame.to_csv(index=False, lineterminator="\n"))
        print(f"Wrote {counted(len(frame), 'simulated row')} to {paths[key]}.")
    print("To fit it, point `data` at it, add `simulated: true`, and leave out `read`.")
    return Exit.OK
