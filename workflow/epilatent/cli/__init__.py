"""The `epilatent` command. Each subcommand is a module, imported only when it is used."""

import argparse
import sys
from collections.abc import Sequence
from enum import IntEnum
from importlib import import_module
from pathlib import Path

from epilatent.errors import InputError, refuse_windows
from epilatent.paths import VERSION


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    NOT_CONVERGED = 3
    INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epilatent",
        description="Bayesian analysis of infection that cannot be seen directly.",
        epilog="Exit codes: 0 done, 1 a job failed, 2 bad input, 3 not converged.",
    )
    parser.add_argument("--version", action="version", version=f"epilatent {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, config: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if config:
            usual = "default: config.yaml, or config/config.yaml"
            sub.add_argument("config", nargs="?", type=Path, metavar="CONFIG", help=usual)
        return sub

    init = command("init", "start a study from your file, or from an example", config=False)
    init.add_argument("folder", type=Path, metavar="DIR", help="where to write it")
    origin = init.add_mutually_exclusive_group()
    origin.add_argument("--data", type=Path, metavar="FILE", help="draft a config for this file")
    init.add_argument("--model", metavar="NAME", help="with --data; default: the likeliest")
    origin.add_argument(
        "--example", default="serosurvey", metavar="NAME", help="a model or an example's name"
    )

    command("check", "validate the config and data, without sampling")

    run = command("run", "fit, check and report")
    run.epilog = "Any other option goes to Snakemake, such as -n, --forceall or --unlock."
    run.add_argument("--cores", "-c", metavar="N", help="default: all")
    run.add_argument("--no-report", action="store_true", help="no figures, notebooks or HTML")
    run.add_argument(
        "--target", choices=["planning", "calibration"], help="simulate and refit instead"
    )
    run.add_argument("--profile", help="slurm, or a Snakemake profile of your own")

    simulate = command("simulate", "write a data set simulated from an analysis's `truth`")
    simulate.add_argument("--out", "-o", type=Path, required=True, metavar="FILE", help="a new CSV")
    simulate.add_argument("--analysis", metavar="NAME", help="needed if there are several")
    simulate.add_argument(
        "--truth", action="append", default=[], metavar="NAME=VALUE", help="set one true value"
    )
    size = simulate.add_mutually_exclusive_group()
    size.add_argument("--size", type=int, help="how many people, subjects, households or herds")
    size.add_argument("--factor", type=float, default=1.0, help="enlarge the design by this")
    simulate.add_argument("--seed", type=int, help="default: the config's")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["run"]:
        from epilatent.cli.run import split_arguments

        words, passed_on = split_arguments(words)
        options = parser.parse_args(words, argparse.Namespace(passed_on=passed_on))
    else:
        options = parser.parse_args(words)
    try:
        refuse_windows()
        return int(import_module(f"epilatent.cli.{options.command}").main(options))
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return Exit.BAD_INPUT
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        return Exit.FAILED
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
